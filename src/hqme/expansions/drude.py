"""Ever finer modes for a Drude bath above T = 0, from ever longer Padé or Matsubara series."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hqme.arrays import Array
from hqme.expansions.fit_error import NEARLY_BEST, REFINEMENT, Demand, Description, FitError, fewest
from hqme.expansions.methods import MOST_TERMS, Matsubara, Method, expand, is_exact, pade
from hqme.expansions.modes import Modes
from hqme.expansions.series import balanced, exponential_modes
from hqme.model.bath import DrudeBath
from hqme.theory.baths import Expansion

MORE_TERMS = 1.25  # from one length of a series to the next that is tried
FAR_FINER = 1000  # the fit error of a description, over that of the series that stands for the true bath
FEWEST_TRUE_TERMS, ROUNDING = 8, 1e-13  # of that series, and a fit error that it need not beat
SAMPLES_PER_DECADE = 4
FAR_ABOVE = 1e3  # how far beyond the system's frequencies the fit error is sampled


def series_descriptions(bath: DrudeBath, method: Method, demand: Demand, textbook: bool) -> Iterator[Description]:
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
    fit_error_of = FitError.of(points, (fixed or bath).transform(points), bath.span, probed, demand)
    if textbook:
        # A Matsubara series has to reach past γ before it starts to converge.
        yield from _longer_series(series, int(bath.gamma / (2 * np.pi * bath.temperature) + 0.5), fit_error_of)
        return

    lengths = _lengths(int(bath.gamma / (2 * np.pi * bath.temperature) + 1.5) if isinstance(method, Matsubara) else 1)
    expansion = fixed or series(next(lengths))
    allowed = demand.fit_error
    if isinstance(method, Matsubara) and not fixed:  # the search needs two descriptions to see what their error does
        allowed = max(allowed, REFINEMENT * NEARLY_BEST * fit_error_of(series(MOST_TERMS)))
    count = 1
    own = fit_error_of(expansion)
    while True:
        while own > allowed / REFINEMENT and (terms := next(lengths, None)):
            expansion = series(terms)
            own = fit_error_of(expansion)
        everything = balanced(exponential_modes(expansion), cutoff)
        count, fit_error = fewest(everything, count, fit_error_of, max(allowed, NEARLY_BEST * own))
        complete = fixed is not None and count == len(everything)
        finest = everything if fixed else _true_bath(bath, fit_error_of, allowed / FAR_FINER)
        yield Description(everything.leading(count), len(expansion.poles), 0.0 if complete else fit_error, finest)
        if complete or fit_error > allowed:
            return
        allowed = fit_error / REFINEMENT


def _true_bath(bath: DrudeBath, fit_error_of: FitError, allowed: float) -> Modes:
    """A Padé series that is so long that the checks can take it for the bath itself."""
    for terms in _lengths(FEWEST_TRUE_TERMS):
        if fit_error_of(series := pade(bath.lam, bath.gamma, bath.temperature, terms)) < max(allowed, ROUNDING):
            break
    return exponential_modes(series)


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


def _longer_series(series: Callable[[int], Expansion], first: int, fit_error_of: FitError) -> Iterator[Description]:
    allowed = np.inf
    for terms in _lengths(first):
        expansion = series(terms)
        if (fit_error := fit_error_of(expansion)) <= allowed:
            yield Description(exponential_modes(expansion), terms, fit_error)
            allowed = fit_error / REFINEMENT  # at a fixed depth this halves the error, which goes as its square root
