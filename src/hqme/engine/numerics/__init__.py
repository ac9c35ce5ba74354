"""Time steps, with and without drives, and linear solves, for any generator A."""
