"""A state of the hierarchy on one truncation: the block of ρ that it occupies, its evolution, and its history."""
