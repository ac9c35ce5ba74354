"""Which modes stand for a bath: as few as its measured misfit allows, in ever finer descriptions.

The misfit is a rough estimate of what the modes' error does to ρ. It only has to order the candidates and to say where
to start, since the search compares the results of one description and the next.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hqme.expansions.expansion import Expansion
from hqme.expansions.methods import MOST_TERMS, Matsubara, Method, expand, is_exact
from hqme.expansions.modes import Modes
from hqme.expansions.series import balanced, exponential_modes
from hqme.model.bath import DrudeBath
from hqme.model.checks import Array

REFINEMENT = 4  # how much smaller the misfit of each description is than that of the last
MORE_TERMS = 1.25  # from one length of a series to the next that is tried
SAMPLES_PER_DECADE = 4
FAR_ABOVE = 1e3  # how far beyond the system's frequencies the misfit is sampled


class Demand(NamedTuple):
    """What a problem asks of its baths."""

    frequency: float  # the highest at which the system probes them
    duration: float  # infinite for a steady state
    misfit: float  # that of the first description

    def rounded(self, unit: float) -> "Demand":
        """Rounded up coarsely, so that a run that goes on usually finds the same modes again."""
        frequency = unit * 2 ** (math.ceil(2 * math.log2(self.frequency / unit + 1e-3) + 0.1) / 2)
        duration = 4 ** np.ceil(np.log2(self.duration * unit + 1e-9) / 2 + 0.1) / unit
        return Demand(frequency, float(duration), self.misfit)


class Description(NamedTuple):
    modes: Modes
    terms: int  # poles of the Bose function
    misfit: float  # 0 if the modes are all that the method has


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures the misfit of a Laplace transform of C(t), on points s = 1/duration + iω."""

    points: Array
    wanted: Array
    horizon: Array  # for how long an error at each point adds up, times the square of Q's span

    @classmethod
    def of(cls, points: Array, wanted: Array, span: float, probed: float) -> "Gauge":
        """An error acts until the run ends or the bath has relaxed the system, and off resonance for 1/ω."""
        relaxation = span**2 * np.abs(wanted.real).max(axis=1)
        detuning = np.where(points.imag > probed, points.imag, 0)
        return cls(points, wanted, span**2 / (points.real + relaxation + detuning))

    def __call__(self, candidate: Modes | Expansion) -> float:
        error = np.abs(candidate.transform(self.points) - self.wanted).sum(axis=1)
        return float((error * self.horizon).max())


def identity(bath: DrudeBath) -> tuple[float, ...]:
    """Equal for two baths that have the same modes."""
    return bath.lam, bath.gamma, bath.temperature, bath.span


def descriptions(bath: DrudeBath, method: Method, demand: Demand, textbook: bool) -> Iterator[Description]:
    """Ever finer modes for a bath, until there are no finer ones. The `textbook` has one for each exponential."""

    def series(terms: int) -> Expansion:
        return expand(method, bath.lam, bath.gamma, bath.temperature, terms)

    fixed = None if is_exact(method) else series(0)
    if fixed is not None and (textbook or not len(fixed.poles)):
        yield Description(exponential_modes(fixed), len(fixed.poles), 0.0)
        return

    demand = demand.rounded(bath.gamma)
    broadening = bath.span * math.sqrt(bath.lam * (2 * bath.temperature + bath.gamma))
    probed = demand.frequency + broadening
    cutoff = probed + bath.gamma + 2 * np.pi * bath.temperature
    points = 1 / demand.duration + 1j * _frequencies(min(probed, bath.temperature), probed, cutoff)
    gauge = Gauge.of(points, (fixed or bath).transform(points), bath.span, probed)
    if textbook:
        # A Matsubara series has to reach past γ before it starts to converge.
        yield from _longer_series(series, int(bath.gamma / (2 * np.pi * bath.temperature) + 0.5), gauge)
        return

    lengths = _lengths(int(bath.gamma / (2 * np.pi * bath.temperature) + 1.5) if isinstance(method, Matsubara) else 1)
    expansion = fixed or series(next(lengths))
    allowed, count, own = demand.misfit, 1, gauge(expansion)
    while True:
        while own > allowed / REFINEMENT and (terms := next(lengths, None)):
            expansion = series(terms)
            own = gauge(expansion)
        everything = balanced(exponential_modes(expansion), cutoff)
        count, misfit = fewest(everything, count, gauge, max(allowed, 1.5 * own))
        complete = fixed is not None and count == len(everything)
        yield Description(everything.leading(count), len(expansion.poles), 0.0 if complete else misfit)
        if complete or misfit > allowed:
            return
        allowed = misfit / REFINEMENT


def fewest(modes: Modes, least: int, gauge: Gauge, allowed: float) -> tuple[int, float]:
    """How many leading modes are needed, and their misfit."""
    for count in range(min(least, len(modes)), len(modes) + 1):
        if (misfit := gauge(modes.leading(count))) <= allowed:
            break
    return count, misfit


def _frequencies(lowest: float, probed: float, cutoff: float) -> Array:
    """Evenly on a log scale, with `probed` among them."""
    below, above = (
        math.ceil(SAMPLES_PER_DECADE * math.log10(r)) for r in (probed / lowest, FAR_ABOVE * cutoff / probed)
    )
    return probed * 10 ** (np.arange(-below - 1, above) / SAMPLES_PER_DECADE)


def _lengths(first: int) -> Iterator[int]:
    """Numbers of terms that grow geometrically, since an error that falls as a power would hardly move otherwise."""
    terms = first
    while terms < MOST_TERMS:
        yield terms
        terms = math.ceil(max(MORE_TERMS * terms, terms + 1))
    yield MOST_TERMS


def _longer_series(series: Callable[[int], Expansion], first: int, gauge: Gauge) -> Iterator[Description]:
    allowed = np.inf
    for terms in _lengths(first):
        expansion = series(terms)
        if (misfit := gauge(expansion)) <= allowed:
            yield Description(exponential_modes(expansion), terms, misfit)
            allowed = misfit / math.sqrt(REFINEMENT)  # every term is a mode here, so the steps are smaller
