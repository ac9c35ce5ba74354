"""Compares exactly known values of F(z) (`expansions/dephasing.py`) with those from the result's truncation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks import pairs
from hqme.engine.convergence.checks.context import CheckContext, CheckError
from hqme.engine.convergence.checks.pairs import States, largest
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.index import ados_of, shell_columns
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget
from hqme.expansions.dephasing import Coherence, Transform
from hqme.expansions.modes import Modes

MOST_PAIRS = 28  # of states, for which exact values are computed: all the pairs of eight levels
MOST_SOLVED = 3  # how many of the known values are also computed on the truncation
NEAR = 2  # a bath whose displacement holds fewer quanta than this starts near the centre
RESOLUTION = 1e-7  # of F, relative to ∫|f| dt: smaller values are held to an absolute error, since their digits cancel

MOST_FREQUENCIES = 500  # of a spectrum that are examined
SIGNIFICANT = 4  # a wing is checked where several quanta contribute this many times the negligible error


@dataclass(frozen=True, eq=False)
class KnownValue:
    """Re F(s − iω) of a pair, for each start of its baths, and the `effect` of those values on the result."""

    coherence: Coherence
    frequency: float
    known: Transform  # at that one frequency
    effect: Callable[[Array], Array]
    beside: int | None = None  # a bath whose vibration holds one more quantum all the while

    @property
    def exact(self) -> Array:
        return self.known.exact[0]

    @property
    def multiquantum_contribution(self) -> float:
        """How much of the result depends on several quanta of the baths at once."""
        return self.distance(self.exact, self.known.first_order[0])

    @property
    def first_tier_error_factor(self) -> float:
        """The factor by which one tier gets the value wrong. It is large for a process of high order."""
        sizes = np.abs([self.exact, self.known.first_order[0]]) + RESOLUTION * self.known.unhindered
        return float((sizes.max(axis=0) / sizes.min(axis=0)).max())

    def distance(self, a: Array, b: Array) -> float:
        """The distance between two values of Re F, in the sense of `tol`. It is 1 at most, and 1 for a NaN."""
        return float(np.fmin(self.known.blurring * np.abs(self.effect(a) - self.effect(b)).max(), 1))

    def with_the_modes_of(self, truncation: Truncation) -> Array:
        """The value that an infinite hierarchy would give with the modes of this truncation."""
        coherence = replace(self.coherence, baths=[coupling.modes for coupling in truncation.couplings])
        return coherence.transform(self.known.damping, np.array([self.frequency])).exact[0]

    def solved_on(self, truncation: Truncation, budget: Budget) -> Array:
        """The value that the truncation gives."""
        if self.beside is not None:
            truncation = _beside_one_quantum(truncation, self.beside)
        z = self.known.damping - 1j * self.frequency
        readout = pairs.readout(self.coherence.pair, truncation, z, budget).real
        starts = _displacements(self.coherence, truncation)
        return np.array([readout @ truncation.network.coherent(means) for means in starts])


_displacement = lru_cache(maxsize=64)(Modes.displacement)  # every pair of levels needs every bath's displacement


def _displacements(coherence: Coherence, truncation: Truncation) -> Array:
    """The means of the modes in each start of the baths, as seen from the hierarchy's centre."""
    baths = zip(truncation.couplings, coherence.starts.T, strict=True)
    return np.hstack([np.outer(q, _displacement(c.modes, coherence.slowest)) - c.displacement for c, q in baths])


def is_easy(coherence: Coherence, truncation: Truncation, frequencies: Array, known: Transform | None = None) -> Array:
    """Whether the result's own changes can be left to show how F converges, as an array (ω, start).

    That is so in the bulk of a line, unless the baths start far from the centre: the largest ADOs are then not those
    that F depends on, and the growth may miss the latter.
    """
    in_the_bulk = coherence.is_in_the_bulk(frequencies, known)
    return in_the_bulk & (in_the_bulk.any() and (_displacements(coherence, truncation) ** 2).sum(axis=1).max() < NEAR)


def _beside_one_quantum(truncation: Truncation, bath: int) -> Truncation:
    """The part of the hierarchy that is left once the bath's strongest vibration has taken one shell (`index.py`)."""
    oscillators, columns = truncation.couplings[bath].oscillators, truncation.oscillator_columns
    if not oscillators:
        return truncation
    strongest = columns == truncation.network.first_mode[bath + 1] - 2 * oscillators
    cells = truncation.cells.index
    shell = shell_columns(columns)[strongest].item()
    beside = cells[cells[:, shell] > 0] - np.eye(cells.shape[1], dtype=cells.dtype)[shell]
    return replace(truncation, grown=ados_of(beside, columns))


def compare(known_values: Iterable[KnownValue], context: CheckContext, feature: str) -> CheckError:
    """The largest error of the truncation, on those known values that matter and that one tier gets most wrong.

    A wrong value counts only if it has moved by less than its error since the previous truncation. If it is seen to
    converge, then so is a result that depends on it.
    """
    that_matter = []
    errors = [CheckError()]
    for known_value in known_values:
        context.budget.spend(0.0)  # to heed the limits
        if np.isfinite(known_value.exact).all() and known_value.multiquantum_contribution > context.negligible:
            that_matter.append(known_value)
    for known_value in sorted(that_matter, key=lambda known_value: -known_value.first_tier_error_factor)[:MOST_SOLVED]:
        found = known_value.solved_on(context.truncation, context.budget)
        if (error := known_value.distance(found, known_value.exact)) < context.negligible:
            continue
        if (
            context.before
            and error < known_value.distance(found, known_value.solved_on(context.before, context.budget)) < 1
        ):
            continue
        of_the_modes = min(
            known_value.distance(known_value.with_the_modes_of(context.truncation), known_value.exact), error
        )
        errors.append(CheckError(error - of_the_modes, of_the_modes, feature))
    return max(errors, key=lambda found: found.error)


@dataclass(frozen=True)
class Wings:
    """Checks the line wings of the spectrum of Σ_k ⟨A_k(t) B_k(0)⟩ in the state `rho`. `peak` is its maximum."""

    layout: Layout
    a: Array
    b: Array
    rho: Array
    relaxed: bool  # whether the baths have relaxed to that state
    frequencies: Array
    peak: float = 0.0

    def __call__(self, context: CheckContext) -> CheckError:
        return compare(self._known_values(context), context, "a line")

    def _known_values(self, context: CheckContext) -> Iterator[KnownValue]:
        """On either side of each line, the furthest frequency at which several quanta matter."""
        states = States(self.layout, context.truncation, self.layout.system.hamiltonian)
        strengths = sum(np.abs(states.matrix(b) * states.matrix(a).T) for a, b in zip(self.a, self.b, strict=True))
        weights = strengths * states.populations([self.rho]) * (1 - np.eye(len(self.rho)))
        frequencies = np.sort(self.frequencies)
        frequencies = frequencies[np.unique(np.linspace(0, len(frequencies) - 1, MOST_FREQUENCIES).round().astype(int))]
        for upper, lower in largest(weights, MOST_PAIRS):
            pair = states.pair(upper, lower)
            coherence = Coherence(pair, context.truncation.finest, self.relaxed * pair.right[None], 0.0)
            in_the_wings = ~is_easy(coherence, context.truncation, frequencies)[:, 0]
            if not (in_the_wings.any() and (pair.left != pair.right).any()):
                continue
            known = coherence.transform(states.losses[[upper, lower]].mean(), frequencies)
            # A model without lifetimes can have taller lines than the spectrum has.
            scale = max(self.peak / weights[upper, lower], np.abs(known.exact).max(), RESOLUTION * known.unhindered[0])
            contributions = np.abs(known.exact - known.first_order)[:, 0] / scale
            in_the_wings &= ~is_easy(coherence, context.truncation, frequencies, known)[:, 0]
            places = np.flatnonzero(in_the_wings & (contributions > SIGNIFICANT * context.negligible))
            for k in dict.fromkeys(places[[0, -1]] if len(places) else ()):
                there = known._replace(exact=known.exact[[k]], first_order=known.first_order[[k]])
                yield KnownValue(coherence, frequencies[k], there, partial(np.multiply, 1 / scale))
