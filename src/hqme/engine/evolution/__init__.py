"""A state of the hierarchy on one truncation: where it lives, how it moves, and the history that led to it."""
