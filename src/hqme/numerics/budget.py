"""What one solve may lose and use, and what it has lost and seen so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hqme.errors import DivergenceError
from hqme.model.checks import Array

MOST_SPARE = 2.5e8
RUNAWAY = 1e20  # growth at which a run is given up


class Journal(Protocol):
    """Keeps the progress of walks through time, so that an interrupted search can take them up again."""

    def recall(self, key: str) -> dict[str, Array] | None: ...

    def note(self, key: str, progress: dict[str, Array]) -> None: ...


@dataclass
class Effort:
    accuracy: float
    spend: Callable[[float], None] = lambda _: None  # takes work done, in nominal seconds. It raises to stop a solve
    report: Callable[[float], None] = lambda _: None  # takes the fraction done
    free: float = 0.0  # bytes that the limit leaves, beyond what the solve is known to need
    journal: Journal | None = None
    caution: float = 1.0  # another value gives other steps, and so other rounding errors
    error: float = 0.0
    weights: Array | None = None  # of each auxiliary matrix: its largest norm, relative to that of ρ
    stretch: Array = field(default_factory=lambda: np.ones(2))  # what a generator's extent was found to need

    @property
    def spare(self) -> float:
        """Bytes for vectors that only save time."""
        return min(self.free / 2, MOST_SPARE)

    def weigh(self, norms: Array) -> None:
        """Take note of the largest norms of the auxiliary matrices in one stage of the solve."""
        if norms[0] > 0:
            relative = norms / norms[0]
            self.weights = relative if self.weights is None else np.maximum(self.weights, relative)


def norms_of(x: Array) -> Array:
    """That of each auxiliary matrix."""
    return np.sqrt(np.einsum("ne,ne->n", x, x))


class Scale:
    """The largest norm that each auxiliary matrix has had since the state x."""

    def __init__(self, x: Array) -> None:
        self.norms = norms_of(x)
        self.limit = RUNAWAY * self.norms.max()

    def see(self, norms: Array) -> None:
        if not norms.max() <= self.limit:
            reached = np.maximum(self.norms, norms) if np.isfinite(norms).all() else None
            raise DivergenceError("the hierarchy grows without bound", reached)
        self.norms = np.maximum(self.norms, norms)
