"""What users type and hold: `Ball`, and the reading and printing of numbers."""
