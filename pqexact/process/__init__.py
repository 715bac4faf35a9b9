"""How mass moves: chains, the lattice, kicks, stopping, sampling and matrices."""
