"""The standard theories, which need no hierarchy: Redfield, Förster and cumulant line shapes. All take ħ = 1."""
