"""The input and the output of a check."""

from collections.abc import Callable
from typing import NamedTuple

from hqme.arrays import Array
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget


class CheckContext(NamedTuple):
    """What a check is given when the search is about to accept the result on `truncation`."""

    truncation: Truncation
    before: Truncation | None  # the previous truncation, whose result agrees with this one's
    negligible: float  # an error that is not worth a closer look
    budget: Budget
    distance_on: Callable[[Truncation], float]  # solves the problem again: how far is that result from this one?


class CheckError(NamedTuple):
    """Errors, in the sense of `tol`, that the agreement of the last results cannot have shown."""

    hierarchy: float = 0.0
    modes: float = 0.0
    feature: str = ""  # what the truncation misses, in words for a message
    norms: Array | None = None  # the norms that the ADOs reach in that feature
    quanta: Array | None = None  # how many quanta that feature puts into each mode

    @property
    def error(self) -> float:
        return self.hierarchy + self.modes


Check = Callable[[CheckContext], CheckError]
