"""Jobs, their folders, sweeps and `collect`."""
