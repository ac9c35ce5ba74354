"""Reading what users write: YAML, matrix files and Hydra overrides, as data and nothing else."""
