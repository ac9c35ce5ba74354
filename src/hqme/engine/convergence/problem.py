"""What a solver hands to the search, and the memory that it will need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hqme.arrays import Array, largest_differences
from hqme.engine.convergence.checks.choice import of_a_history
from hqme.engine.convergence.checks.context import Check
from hqme.engine.evolution.history import History
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget, Solved
from hqme.errors import SizeError
from hqme.expansions.methods import Method
from hqme.model.limits import GIGABYTE, needs, system_bytes
from hqme.model.system import OpenSystem
from hqme.results.base import Numerics, Result
from hqme.results.state import Snapshot

R = TypeVar("R", bound=Result)

# The numerics and the error of a result that the search has not yet seen. The search fills in the true ones.
UNSOLVED = Numerics("", 0.0, False, 0, 0, 0, 0, 0.0, 0.0, 0), np.inf
# A first guess at the error of a result divided by the fit error. The first fit is chosen by it, and then tested.
OF_A_STATE, OF_A_RATE, OF_A_CURRENT = 0.1, 1.0, 10.0

LINK = 40  # bytes for each link between ADOs: in the network, and in the kernel's tables
INDEX_ENTRY = 24  # bytes for each mode of an ADO: n_k and its neighbours, in this truncation and the last
MODES_EXCITED = 5  # an upper estimate of the mean number of modes with quanta, in an ADO of a grown hierarchy


class Footprint(NamedTuple):
    """The memory that a solve needs, in bytes."""

    states: float  # for each ADO, summed over all the states that are held at once
    output: float = 0.0  # for the result, whatever the size of the hierarchy

    def per_ado(self, truncation: Truncation) -> float:
        modes = truncation.modes
        baths = len(truncation.couplings)
        excited = modes * truncation.depth / (modes + truncation.depth or 1) if truncation.depth else MODES_EXCITED
        hops = max((len(coupling.modes) - 1 for coupling in truncation.couplings), default=0)
        links = min(excited, modes) * (3 + hops * truncation.has_terminator) + 2 * baths * truncation.has_terminator
        return self.states + INDEX_ENTRY * modes + LINK * links


class Memory:
    """What one problem may hold: `limit` GB, and `largest` ADOs."""

    def __init__(self, footprint: Footprint, system: OpenSystem, limit: float, largest: float) -> None:
        self.footprint, self.limit, self.largest = footprint, limit, largest
        self.fixed = footprint.output + system_bytes(system.levels, len(system.baths))
        self.for_ados = limit * GIGABYTE - self.fixed
        if self.for_ados < 0:
            raise SizeError(f"the output alone {needs(self.fixed, limit)}. Try fewer points, or a higher memory_limit")

    def room(self, truncation: Truncation) -> float:
        """How many ADOs like those of the truncation fit within the limits."""
        return min(self.for_ados / self.footprint.per_ado(truncation), self.largest)

    def free(self, truncation: Truncation) -> float:
        """The bytes that are left free during a solve on the truncation."""
        return self.for_ados - truncation.size * self.footprint.per_ado(truncation)

    def needs(self, truncation: Truncation, size: float) -> str:
        """The memory that `size` ADOs like those of the truncation need, in words for a message."""
        if size > self.largest:
            return f"has over {self.largest:.0f} ADOs, which is more than is worth it here"
        return needs(self.fixed + size * self.footprint.per_ado(truncation), self.limit)


@dataclass(frozen=True)
class Details(Generic[R]):
    """Parts of a result that get errors of their own, such as single rates."""

    differences: Callable[[R, R], Array]  # one number for each
    with_errors: Callable[[R, Array], R]


@dataclass(frozen=True)
class Problem(Generic[R]):
    solve: Callable[[Truncation, Budget], Solved[R]]
    distance: Callable[[R, R], float]  # of a result from a better one, in the sense of tol
    frequency: float  # the highest frequency at which the system probes its baths
    duration: float
    footprint: Footprint
    snapshots: Sequence[Snapshot] = ()  # of an earlier run, whose truncations are tried first
    lifetime: float = np.inf  # of the signal, if that ends it before the `duration` does
    sensitivity: float = OF_A_STATE  # the error of the result divided by the fit error, as a first guess
    turning: float = 0.0  # the total angle, in radians, by which drives and pulses rotate the system
    checks_of: Callable[[R], Sequence[Check]] = lambda _: ()  # the checks that apply to a result
    as_asked: Callable[[R], R] = lambda result: result  # removes the points that only the search wants
    details: Details[R] | None = None
    placeholder: R | None = None  # what a checkpoint holds until the first attempt has ended
    method_distance: Callable[[R, R], float] | None = None  # from the exact result, if that is not `distance`
    furthest: Callable[[R, R], str] | None = None  # a sentence that names the part which sets that distance

    @classmethod
    def along(
        cls,
        past: History,
        solve: Callable[[Truncation, Budget], Solved[R]],
        distance: Callable[[R, R], float],
        visited: Callable[[R], Sequence[Array] | Array],
        output_bytes: float = 0.0,
    ) -> "Problem[R]":
        """A problem that follows a history. `visited` gives the density matrices on its way, for the checks."""
        return cls(
            solve,
            distance,
            past.frequency,
            past.whole.duration,
            Footprint(past.bytes_per_ado, output_bytes),
            past.state.snapshots,
            turning=past.turning,
            checks_of=lambda found: of_a_history(past, visited(found)),
        )


# Gives the problem for a method.
ProblemFor = Callable[[Method], Problem[R]]


def absolute(a: Array, b: Array) -> float:
    """The largest difference."""
    return float(largest_differences(a, b).max())


def relative(a: Array, b: Array) -> float:
    """The largest difference, relative to the largest value."""
    return absolute(a, b) / (max(np.abs(a).max(), np.abs(b).max()) or 1.0)
