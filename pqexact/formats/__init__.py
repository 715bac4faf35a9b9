"""Values as JSON and as pickles, and files that are written whole or not at all."""
