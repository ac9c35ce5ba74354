"""The hierarchy of Eq. (A6): which auxiliary density operators (ADOs) are kept, their links, and the terminator."""
