"""What a check is asked, and what it answers."""

from collections.abc import Callable
from typing import NamedTuple

from hqme.arrays import Array
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget


class CheckContext(NamedTuple):
    """The search is about to accept the result on `truncation`."""

    truncation: Truncation
    before: Truncation | None  # the one whose result it agrees with
    negligible: float  # an error that is not worth a closer look
    budget: Budget
    distance_on: Callable[[Truncation], float]  # solves the problem again: how far is that result from this one?


class CheckError(NamedTuple):
    """Errors, in the sense of `tol`, that the agreement of the last results cannot have shown."""

    hierarchy: float = 0.0
    modes: float = 0.0
    feature: str = ""  # what the truncation misses
    norms: Array | None = None  # of the ADOs, as that feature needs them
    quanta: Array | None = None  # that it puts into each mode

    @property
    def error(self) -> float:
        return self.hierarchy + self.modes


Check = Callable[[CheckContext], CheckError]
