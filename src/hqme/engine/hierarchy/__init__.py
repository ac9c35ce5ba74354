"""The hierarchy of Eq. (A6): its sets of auxiliary density operators (ADOs), its terminator, and its generator."""
