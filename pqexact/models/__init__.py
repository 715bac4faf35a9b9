"""The models, with a folder for each family."""
