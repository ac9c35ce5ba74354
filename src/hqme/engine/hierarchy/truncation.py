"""One finite hierarchy: the modes of each bath, the ADOs that are kept, and whether there is a terminator."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from hqme.arrays import Array
from hqme.engine.hierarchy.equation import Coupling
from hqme.engine.hierarchy.index import Cells, textbook_indices, textbook_size
from hqme.engine.hierarchy.links import Network
from hqme.engine.hierarchy.oscillators import oscillator_columns
from hqme.expansions.modes import Modes


@dataclass(frozen=True, eq=False)
class Truncation:
    couplings: tuple[Coupling, ...]
    has_terminator: bool
    level: int  # how many times the baths' fits have been refined
    terms: int
    fit_error: float = 0.0  # of the modes, summed over all baths
    remainder: float = 0.0  # the part of the fit error that no finer fit removes
    finest: tuple[Modes, ...] = ()  # for each bath, the most accurate modes at hand, which the checks take as exact
    depth: int = 0  # of the printed hierarchy, whose index is built only when it is needed
    grown: Array | None = None  # the index of any other hierarchy
    expected: Array | None = None  # the expected log norms of its cells (`index.py`)
    threshold: float = 0.0  # the largest norm that it is expected to leave out
    stored_norms: Array | None = None  # the ADOs' norms in the earlier run that this truncation comes from
    linewidth: float = np.inf  # the system's narrowest linewidth, if some modes are about as narrow

    @property
    def modes(self) -> int:
        return sum(len(coupling.modes) for coupling in self.couplings)

    @property
    def size(self) -> float:
        return textbook_size(self.modes, self.depth) if self.grown is None else len(self.grown)

    @cached_property
    def index(self) -> Array:
        return textbook_indices(self.modes, self.depth) if self.grown is None else self.grown

    @cached_property
    def log_factorials(self) -> Array:
        """Σ_k ln n_k! for each ADO."""
        return special.gammaln(self.index + 1.0).sum(axis=1)

    @cached_property
    def network(self) -> Network:
        return Network(self.couplings, self.index, self.has_terminator)

    @cached_property
    def oscillator_columns(self) -> Array:
        return oscillator_columns(self.couplings)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.index, self.network.above, self.oscillator_columns)

    def importances(self, norms: Array) -> Array:
        """The ADOs' norms, raised for those that decay much faster than a narrow line does.

        An ADO of norm w and decay rate D drains the one below it at the rate w²D. However small w is, that sets the
        damping of a narrow mode's tiers, which the terminator would take from the bath at ω = 0.
        """
        if self.linewidth == np.inf:
            return norms
        decay = self.index @ np.abs(np.concatenate([coupling.modes.damping.diagonal() for coupling in self.couplings]))
        return np.clip(norms * np.sqrt(decay / self.linewidth), norms, np.maximum(norms, norms[0]))

    def left_out(self, norms: Array | None) -> float:
        """The largest norm left out: `threshold`, raised by as much as the outermost ADOs are larger than expected."""
        if norms is None or self.expected is None or not self.threshold:
            return self.threshold
        outermost = (self.cells.above < 0).all(axis=1)
        norms = self.cells.norms(norms)
        surprise = (norms / np.exp(self.expected))[outermost].max()
        return float(np.fmax(self.threshold, np.fmin(self.threshold * surprise, norms[outermost].max())))

    @cached_property
    def key(self) -> str:
        """A hash of the modes and the terminator. Truncations with equal keys and indices can exchange states."""
        return _key(self.has_terminator, self.couplings)


@lru_cache(maxsize=4)  # successive truncations mostly have the same modes
def _key(has_terminator: bool, couplings: tuple[Coupling, ...]) -> str:
    numbers = [has_terminator, *(n for c in couplings for n in (c.centre, *c.modes.table.ravel().tolist()))]
    return hashlib.sha256(" ".join(f"{number:.9e}" for number in numbers).encode()).hexdigest()[:16]
