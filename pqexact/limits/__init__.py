"""The limits on one computation, and the watch on the time and memory that it takes."""
