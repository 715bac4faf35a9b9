"""Weights, the triangle G, the saddle-point rule and the couplings."""
