"""A task over a grid of parameters, on many cores or machines, with a store that resumes."""
