"""From the keys of a system's YAML file to the arguments of the solvers."""
