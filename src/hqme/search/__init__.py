"""What to try next, the error estimate, limits, progress, history and checkpoints."""
