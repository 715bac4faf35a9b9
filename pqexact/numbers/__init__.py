"""What users type and hold: `Ball`, and the reading, printing and encoding of numbers."""
