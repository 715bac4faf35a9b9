"""Laws and how they move: steps, stretches, kicks and stopping."""
