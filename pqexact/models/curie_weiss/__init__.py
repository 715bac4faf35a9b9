"""The Curie-Weiss magnet: its weights, couplings, saddle point and methods for large N0."""
