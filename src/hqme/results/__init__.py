"""What the solvers return, and the files that hold it."""
