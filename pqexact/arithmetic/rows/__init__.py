"""Work on whole rows that each number system does its own way."""
