"""What to try next, the error estimate, limits, progress and checkpoints."""
