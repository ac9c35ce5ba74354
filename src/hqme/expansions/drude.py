"""Ever finer modes for a Drude bath above T = 0, from ever longer Padé or Matsubara series.

Mode 0 is the Drude mode. It alone carries w, and it feeds no other, so Im C(t) is exact in every basis here.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hqme.arrays import Array
from hqme.expansions.fit_error import NEARLY_BEST, REFINEMENT, Demand, Fit, FitError, fewest
from hqme.expansions.methods import MOST_TERMS, Matsubara, Method, expand, is_exact
from hqme.expansions.modes import Modes, balancing
from hqme.model.bath import DrudeBath
from hqme.theory.baths import Expansion, pade

MORE_TERMS = 1.25  # the factor from one length of a series to the next that is tried
FAR_FINER = 1000  # the series that stands for the true bath has a fit error this many times smaller than the fit's
FEWEST_TRUE_TERMS, ROUNDING = 8, 1e-13  # the least length of that series, and a fit error that is enough for it
SAMPLES_PER_DECADE = 4
FAR_ABOVE = 1e3  # the fit error is sampled up to this many times the cutoff frequency


def series_fits(bath: DrudeBath, method: Method, demand: Demand, textbook: bool) -> Iterator[Fit]:
    """Ever finer fits of a Drude bath, while there are any. With `textbook`, each exponential is one mode."""

    def series(terms: int) -> Expansion:
        return expand(method, bath.lam, bath.gamma, bath.temperature, terms)

    fixed = None if is_exact(method) else series(0)
    if fixed is not None and (textbook or not len(fixed.poles)):
        yield Fit(exponential_modes(fixed), len(fixed.poles), 0.0)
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
    if isinstance(method, Matsubara) and not fixed:  # the search needs two fits to see what their error does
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
        yield Fit(everything.leading(count), len(expansion.poles), 0.0 if complete else fit_error, finest)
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


def _longer_series(series: Callable[[int], Expansion], first: int, fit_error_of: FitError) -> Iterator[Fit]:
    allowed = np.inf
    for terms in _lengths(first):
        expansion = series(terms)
        if (fit_error := fit_error_of(expansion)) <= allowed:
            yield Fit(exponential_modes(expansion), terms, fit_error)
            allowed = fit_error / REFINEMENT  # at a fixed depth this halves the error, which goes as its square root


def exponential_modes(expansion: Expansion) -> Modes:
    """One mode for each exponential, scaled by √|c_k| as in Eq. (A6).

    A pole close to γ stands for (exp(−γt) − exp(−γ_k t)) / (γ_k − γ), which stays finite where they meet.
    """
    gap = expansion.poles - expansion.gamma
    near = np.abs(gap) < 0.02 * expansion.poles
    thermal = expansion.residues / np.where(near, expansion.gamma, gap)
    c = np.append(expansion.variance - thermal[~near].sum(), thermal)
    scale = np.sqrt(np.abs(c))
    damping = np.diag(expansion.rates)
    damping[0, 1:] = near * expansion.gamma * scale[1:] / scale[0]
    readout = scale * np.append(True, ~near)
    return Modes(damping, readout, c.real / scale, c.imag / scale, float(expansion.white_noise))


def balanced(modes: Modes, cutoff: float) -> Modes:
    """`exponential_modes` in a basis where each mode matters much less than the one before.

    The exponentials of Eq. (A1) are large and cancel. The Drude mode first takes over all that the system cannot
    tell from it. The rest is balanced (`balancing`). Frequencies beyond `cutoff` count as 1/ω², as they do for a system
    that is slower than that.
    """
    if len(modes) == 1:
        return modes
    # Γ is diagonal but for `feed` in its first row, so the filter 1/(1 + Γ/cutoff) and the Gramians are explicit.
    gamma = modes.damping[0, 0]
    rates = modes.damping.diagonal()[1:]
    feed = modes.damping[0, 1:]
    drude_readout = modes.readout[0] * cutoff / (cutoff + gamma)
    readout = (modes.readout[1:] * cutoff - drude_readout * feed) / (cutoff + rates)
    noise = modes.noise[1:] * cutoff / (cutoff + rates)
    pair_rates = np.add.outer(rates, rates)
    drude_seen = drude_readout**2 / (2 * gamma)
    jointly_seen = (drude_readout * readout - drude_seen * feed) / (gamma + rates)
    fed = np.outer(feed, jointly_seen)
    seen = (np.outer(readout, readout) - fed - fed.T) / pair_rates

    overlap = jointly_seen / drude_seen
    thermal_basis, thermal_dual = balancing(np.outer(noise, noise) / pair_rates, seen - np.outer(overlap, jointly_seen))
    basis = np.eye(len(modes), 1 + len(thermal_dual))
    dual = np.eye(1 + len(thermal_dual), len(modes))
    basis[1:, 1:], dual[1:, 1:] = thermal_basis, thermal_dual
    basis[0, 1:] = -overlap @ basis[1:, 1:]
    dual[0, 1:] = overlap
    scale = np.sqrt(np.hypot(dual[0] @ modes.noise, modes.friction[0]) / modes.readout[0])
    basis[:, 0] *= scale
    dual[0] /= scale
    reduced = modes.transformed(basis, dual)

    # The modes that were dropped are so fast that they act only as white noise.
    thermal = modes.noise[1:] / rates
    area = modes.readout[0] * (modes.noise[0] - feed @ thermal) / gamma + modes.readout[1:] @ thermal
    lost = area - reduced.readout @ np.linalg.solve(reduced.damping, reduced.noise)
    return replace(reduced, white_noise=modes.white_noise + float(lost))
