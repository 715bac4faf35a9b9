"""Sparse matrices: orderings, solving, determinants, powers and eigenvalues."""
