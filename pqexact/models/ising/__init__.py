"""Ising magnets on any graph, summed by eliminating one spin at a time."""
