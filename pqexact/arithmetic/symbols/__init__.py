"""The symbolic arithmetic: rational functions on FLINT, and deciding whether one is zero."""
