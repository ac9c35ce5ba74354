"""What a solver hands to the search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import Check
from hqme.engine.convergence.memory import Footprint
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget, Solved
from hqme.expansions.methods import Method
from hqme.results.state import Snapshot
from hqme.results.types import Numerics, Result
from hqme.validate import largest_differences

R = TypeVar("R", bound=Result)

# For a result that the search has not yet seen. It fills in the numerics and the error.
UNSOLVED = Numerics("", 0.0, False, 0, 0, 0, 0, 0.0, 0.0, 0), np.inf
# The error of a result over the fit error, as a first guess. The first fit is chosen by it, and then tested.
OF_A_STATE, OF_A_RATE, OF_A_CURRENT = 0.1, 1.0, 10.0


@dataclass(frozen=True)
class Details(Generic[R]):
    """Parts of a result that get errors of their own, such as single rates."""

    differences: Callable[[R, R], Array]  # one number for each
    with_errors: Callable[[R, Array], R]


@dataclass(frozen=True)
class Problem(Generic[R]):
    solve: Callable[[Truncation, Budget], Solved[R]]
    distance: Callable[[R, R], float]  # of a result from a better one, in the sense of tol
    frequency: float  # the highest at which the system probes its baths
    duration: float
    footprint: Footprint
    snapshots: Sequence[Snapshot] = ()  # whose truncations are tried first
    lifetime: float = np.inf  # of the signal, if that ends it before the `duration` does
    sensitivity: float = OF_A_STATE  # to the fit error
    turning: float = 0.0  # the angle by which drives and pulses turn the system
    checks_of: Callable[[R], Sequence[Check]] = lambda _: ()  # those that bear on a result
    as_asked: Callable[[R], R] = lambda result: result  # without the points that only the search wants
    details: Details[R] | None = None
    placeholder: R | None = None  # what a checkpoint holds until the first attempt has ended
    method_distance: Callable[[R, R], float] | None = None  # from the exact result, if that is not `distance`


# A problem as it stands under a method.
Pose = Callable[[Method], Problem[R]]


def absolute(a: Array, b: Array) -> float:
    """The largest difference."""
    return float(largest_differences(a, b).max())


def relative(a: Array, b: Array) -> float:
    """The largest difference, relative to the largest value."""
    return absolute(a, b) / (max(np.abs(a).max(), np.abs(b).max()) or 1.0)
