"""The error and the resources that one solve is allowed, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hqme.arrays import Array
from hqme.errors import DivergenceError
from hqme.results.checkpoint import Checkpoint

T = TypeVar("T")
U = TypeVar("U")
MOST_SPARE = 2.5e8  # bytes
# A state can shrink by many digits and come back, as at a revival. Below this norm its accuracy is therefore relative.
SHRUNK = 1e-2
NO_STRETCH = 1.0, 1.0
RUNAWAY = 1e20  # the factor by which the norms may grow before a run is given up


class Shares(NamedTuple):
    """The error that each kind of step aims for, as a share of `Budget.error`. Costlier methods get more of it.

    A run may use the first four together, which makes 0.61. A third-order response uses the last two: the mixtures
    (`orbit.py`) of its three intervals count 3√3 times, which makes 0.49.
    """

    series: float = 0.01  # Chebyshev series and Krylov spaces, in double precision
    single_precision: float = 0.2  # the same in single precision, where that is twice as fast
    driven: float = 0.3  # Runge-Kutta steps, whose error estimates are too high
    rates: float = 0.1  # one linear solve for each level
    line: float = 0.1  # a line shape whose lifetime is known. Each digit costs a further step
    mixtures: float = 0.075  # each digit of them costs further runs through the waiting time
    waiting: float = 0.1  # the runs through the waiting time


SHARES = Shares()


@dataclass(frozen=True)
class Budget:
    error: float  # the error that the time steps and linear solves may make together
    spend: Callable[[float], None] = lambda _: None  # takes work done, in nominal seconds. It raises to stop a solve
    report: Callable[[float], None] = lambda _: None  # takes the fraction done
    time_left: Callable[[], float] = lambda: np.inf  # seconds, until the call's time limit
    free: float = 0.0  # bytes that the limit leaves, beyond what the solve is known to need
    checkpoint: Checkpoint | None = None
    spectral_bound_factor: float = 1.0  # another value gives other steps, and so other rounding errors
    measures_early: bool = True  # whether the first step is split, so that the ADOs' norms are measured within it
    # The factors by which a generator's fastest decay and highest frequency have been found to exceed their estimates.
    stretch: tuple[float, float] = NO_STRETCH
    report_stretch: Callable[[tuple[float, float]], None] = lambda _: None  # so that later solves can start from them

    @property
    def accuracy(self) -> float:
        """The error that a step aims for if further digits cost little, as in a Chebyshev series."""
        return SHARES.series * self.error

    @property
    def spare(self) -> float:
        """The bytes that may go to optional vectors, which only save time."""
        return min(self.free / 2, MOST_SPARE)

    def stretched(self, decay: float, frequency: float) -> "Budget":
        """The budget with that `stretch`, which is also reported."""
        self.report_stretch((decay, frequency))
        return replace(self, stretch=(decay, frequency))

    def aiming_for(self, share: float) -> "Budget":
        """The budget whose `accuracy` is that share of this one's error."""
        return replace(self, error=self.error * share / SHARES.series)


class Solved(NamedTuple, Generic[T]):
    """The value that a solve has found, with its numerical error and the norms of the ADOs on the way to it."""

    value: T
    error: float = 0.0  # of its time steps and linear solves
    norms: Array | None = None  # of each ADO: its largest norm, relative to that of ρ


def from_stages(value: U, *stages: Solved) -> Solved[U]:
    """A value that was made from several solves. Their errors add up, and each ADO gets its largest norm in any."""
    norms = [stage.norms for stage in stages if stage.norms is not None]
    return Solved(value, sum(stage.error for stage in stages), np.max(norms, axis=0) if norms else None)


def relative_norms(norms: Array) -> Array | None:
    """The norms of the ADOs relative to that of ρ, or None if ρ is zero."""
    return norms / norms[0] if norms[0] > 0 else None


def at_most_one(norms: Array | None) -> Array | None:
    """The norms relative to the largest, for a stage that starts from a dephased state.

    Relative to its vanishing ρ, they would be far larger than those of all other stages.
    """
    return None if norms is None else norms / norms.max()


def norms_of(x: Array) -> Array:
    """The Frobenius norm of each ADO in the state x."""
    return np.sqrt(np.einsum("ne,ne->n", x, x))


class Scale:
    """The largest norm that each ADO has had since the state x."""

    def __init__(self, x: Array) -> None:
        self.norms = norms_of(x)
        self.limit = RUNAWAY * self.norms.max()

    def see(self, norms: Array) -> None:
        if not norms.max() <= self.limit:
            reached = np.maximum(self.norms, norms) if np.isfinite(norms).all() else None
            raise DivergenceError("the hierarchy grows without bound", reached)
        self.norms = np.maximum(self.norms, norms)
