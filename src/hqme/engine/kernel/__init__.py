"""The right-hand side of Eq. (A6) as compiled code, on one block of ρ."""
