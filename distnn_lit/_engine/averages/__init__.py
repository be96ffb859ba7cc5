"""Barycenters in bulk: exact, or on bins of levels."""
