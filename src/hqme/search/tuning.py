"""The tuning numbers of the search. docs/algorithm.md has the formulas that they enter."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Tuning:
    steps_share: float = 1 / 3
    modes_share: float = 1 / 4
    growth: float = 2.3
    least_growth: float = 1.7
    token_growth: float = 1.3
    slowest_fall: float = 0.75
    fastest_fall: float = 3
    accident: float = 100
    textbook_margin: float = 1.5
    close: float = 4
    negligible: float = 1e-3
    ample: float = 0.05
    first_misfit: float = 10
    sensitivity: float = 10
    most_sensitive: float = 30
    stale: float = 3
    most_attempts: int = 60
    most_divergences: int = 6
    patience: int = 4
    rounding: float = 1e-14
    near_rounding: float = 1e-7
    absurd: float = 1e6


TUNING = Tuning()
