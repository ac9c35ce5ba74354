"""The hierarchy of Eq. (A6): its index set, its generator, and time steps and solves on it."""
