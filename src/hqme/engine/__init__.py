"""The fast solver. Only `hqme.solvers` depends on it."""
