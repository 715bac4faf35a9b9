"""The four number systems, rising precision and convolution.

Algorithms elsewhere see raw elements, which have `+ - * /`, and an `Arithmetic` for the rest.
They take a `NumberSystem` only at the edge, where it picks the precision and wraps the result.
"""
