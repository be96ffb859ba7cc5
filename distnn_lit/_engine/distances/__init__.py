"""Distances between cells, and between rows."""
