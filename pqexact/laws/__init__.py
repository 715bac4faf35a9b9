"""Measures and laws: their sums, views and files."""
