"""Magnets whose weights depend only on how many spins are up, and the triangle G of each."""
