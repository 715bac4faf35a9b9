"""What a `Ball` does for one other library at a time."""
