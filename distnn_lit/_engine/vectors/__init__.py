"""Cells of vectors: reading them, their square roots, and the search for neighbours."""
