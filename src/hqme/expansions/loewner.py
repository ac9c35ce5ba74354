"""Modes for any bath, from samples of the Laplace transform of its C(t), with no optimisation and no Bose expansion.

This is balanced truncation by quadrature (Gosea, Gugercin and Beattie, SIAM J. Sci. Comput. 44, 2022). The transform is
smooth on the line s = η + iω, at T = 0 and for sub-Ohmic baths too, and modes that match it there match C(t) until
about t = 1/η.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from hqme.arrays import Array
from hqme.expansions.correction import UNRESOLVED, corrected
from hqme.expansions.fit_error import NEARLY_BEST, REFINEMENT, Demand, Fit, FitError, fewest
from hqme.expansions.modes import Modes, balancing, joined
from hqme.expansions.oscillators import separated
from hqme.model.any_bath import AnyBath

Transform = Callable[[Array], Array]
SAMPLES_PER_DECADE = 12
FAR_ABOVE = 300  # samples reach up to this many times the cutoff
CUTOFF = 3  # in units of the highest frequency that the system probes; beyond it errors count as 1/ω²
BEND = 0.02  # samples are added until the transform is this close to a straight line between any two
MOST_SAMPLES = 1200
POINTS_AT_ONCE = 200
MOST_MODES = 200
SPARE_MODES = 8  # the reference that a fit is checked against has twice its modes, and this many more
LEAST_IMPORTANCE = 1e-12  # relative to the most important mode. Below this, rounding has taken over
GROWTH_ALLOWED = 0.9  # the fastest growth rate of a mode that is kept, in units of η
MODES_FOR_RESONANCES = 4  # how many further modes are tried at the system's narrow lines, before `corrected` is
AS_NARROW = 30  # a mode's decay rate over the linewidth, below which the system spends time in its tiers
FAR_NARROWER = 2e-5  # the linewidth over the cutoff, below which the fast modes' ADOs are too small to be grown by norm
EXACT_FIT_ERROR = 1e-11  # below this fit error, the modes count as exact
# For an endless run, 1/η starts at this many of the system's radians, and grows by this factor from fit to fit.
FIRST_HORIZON, LONGER_HORIZON = 30, 3
FURTHEST = 4  # η times the duration, at most
LIFETIMES = 2  # 1/η is at most this many lifetimes of a signal that is known to end


class _Line(NamedTuple):
    """What the samples along s = η + iω give."""

    eta: float
    cutoff: float
    everything: Modes
    fit_error_of: FitError
    least_fit_error: float


def sampled_fits(exact_transform: Transform, peaks: Array, bath: AnyBath, demand: Demand) -> Iterator[Fit]:
    """Ever finer modes for the bath, or for the part of it that has this transform.

    `peaks` are frequencies around which the transform may have narrow features.
    """
    span = bath.span

    def transform(s: Array) -> Array:
        parts = []
        for first in range(0, len(s), POINTS_AT_ONCE):
            demand.pause()
            parts.append(exact_transform(s[first : first + POINTS_AT_ONCE]))
        return np.concatenate(parts)

    broadening = _broadening(transform, span, max(demand.frequency, 1 / demand.duration) or float(np.median(peaks)))
    duration = demand.duration
    demand = demand.rounded(2.0 ** round(math.log2(broadening)))
    probed = demand.frequency + 2 ** (math.ceil(2 * math.log2(broadening)) / 2)
    horizon = min(demand.duration / (2 if demand.duration > 2 * duration else 1), LIFETIMES * demand.lifetime)

    def on_the_line(eta: float) -> _Line:
        cutoff = CUTOFF * (probed + eta)
        points, values = _samples(transform, peaks, eta, cutoff)
        everything = realised(points, values, cutoff)
        fit_error_of = FitError.of(points, values, span, probed, demand)
        demand.pause()
        # An error on the line has grown by exp(ηt) at the time t.
        fit_error_of = replace(
            fit_error_of,
            horizon=fit_error_of.horizon * max(math.exp(eta * duration - 1) if duration < np.inf else 1, 1),
        )
        return _Line(eta, cutoff, everything, fit_error_of, fit_error_of(everything))

    line = on_the_line(1 / horizon or probed / FIRST_HORIZON)
    narrow = demand.resonances(bath.key, probed / FIRST_HORIZON)
    resonances = FitError(narrow.points, transform(narrow.points), narrow.horizons) if len(narrow.points) else None
    allowed = max(demand.fit_error, REFINEMENT * line.least_fit_error)  # two fits are needed to show their effect
    count = 1
    fit_error = aim_at_resonances = np.inf
    while True:
        # The rows of a table leave a ripple, which is an echo of C(t) at late times. A line further out hides it.
        while line.least_fit_error > allowed and line.eta * duration <= FURTHEST / 2:
            if (further := on_the_line(2 * line.eta)).least_fit_error > line.least_fit_error:
                break
            line, count = further, 1
        if fit_error < NEARLY_BEST * line.least_fit_error and horizon < np.inf:
            return
        aim = allowed if line.least_fit_error < allowed else NEARLY_BEST * line.least_fit_error
        count, description = _fitted(line, resonances, count, aim, min(aim, aim_at_resonances), demand.pause)
        yield description
        # Two fits with the same narrow terms would agree, and so say nothing of those.
        if resonances and (description.modes.exponentials.rates.real < UNRESOLVED * line.eta).any():
            aim_at_resonances = max(resonances(description.modes), description.fit_error / REFINEMENT) / REFINEMENT
        fit_error = description.fit_error
        if max(line.least_fit_error, fit_error / NEARLY_BEST) > allowed or fit_error < EXACT_FIT_ERROR:
            return
        allowed = fit_error / REFINEMENT
        if horizon == np.inf and not (resonances and narrow.are_all):
            line = on_the_line(line.eta / LONGER_HORIZON)


def _fitted(
    line: _Line, resonances: FitError | None, least: int, aim: float, closer_aim: float, pause: Callable[[], None]
) -> tuple[int, Fit]:
    """The fewest of the line's modes that meet `aim`, and their fit, corrected to `closer_aim` at the resonances."""
    eta, cutoff, everything, on_the_line, _ = line
    count, fit_error = fewest(everything, least, on_the_line, aim, eta)
    if resonances:  # a few more modes may be all that some of them need
        more = everything.leading(count + MODES_FOR_RESONANCES, eta)
        within_reach = resonances.where(resonances.by_point(more) < closer_aim / REFINEMENT)
        count, _ = fewest(more, count, within_reach, closer_aim, eta)
        count, _ = fewest(everything, count, on_the_line, aim, eta)
    fit, added = everything.leading(count, eta), Modes.none()
    finest = everything.leading(2 * count + SPARE_MODES, eta)
    if resonances:
        if resonances(fit) > closer_aim:
            fit, added = corrected(fit, resonances, on_the_line, closer_aim, pause)
        if resonances(finest) > closer_aim / REFINEMENT:
            finest = joined(corrected(finest, resonances, on_the_line, closer_aim / REFINEMENT**2, pause))
        fit_error = (on_the_line + resonances)(joined([fit, added]))
    ordinary, oscillators = _separated(fit, eta, cutoff, rebalance=bool(added))
    slow, narrow = _separated(added, added.damping.diagonal().min(initial=eta), cutoff, rebalance=True)
    # Slow noise needs the most tiers. Its modes come first, so that they keep their place from one fit to the next.
    modes = joined([slow, ordinary, oscillators, narrow])
    linewidth = np.inf
    if resonances:
        narrowest = resonances.resolutions.min()
        if modes.exponentials.rates.real.min() / AS_NARROW < narrowest < FAR_NARROWER * cutoff:
            linewidth = narrowest
    return count, Fit(modes, 0, fit_error, finest, (len(oscillators) + len(narrow)) // 2, linewidth)


def _separated(modes: Modes, eta: float, cutoff: float, rebalance: bool) -> tuple[Modes, Modes]:
    """The ordinary modes in a balanced basis, and the oscillators."""
    if not len(modes):
        return modes, Modes.none()
    ordinary, oscillators = separated(modes, eta)
    if len(ordinary) and (rebalance or len(oscillators)):
        ordinary = _balanced(ordinary, eta, cutoff)
    return ordinary, oscillators


def _broadening(transform: Transform, span: float, guess: float) -> float:
    """The rate r at which the bath broadens the system's levels: r = span² |F(r)|, by a damped iteration."""
    rate = guess
    for _ in range(8):
        rate = math.sqrt(rate * span**2 * float(np.abs(transform(np.array([rate + 0j]))).sum())) or guess
    return rate


def _samples(transform: Transform, peaks: Array, eta: float, cutoff: float) -> tuple[Array, Array]:
    """Points on the line, on a log scale and more densely wherever the transform bends, and its values there."""
    lowest = eta / 8
    highest = FAR_ABOVE * cutoff
    omega = np.geomspace(lowest, highest, math.ceil(SAMPLES_PER_DECADE * math.log10(highest / lowest)))
    # The line is η away from any peak, so peaks closer than that are one.
    inside = peaks[(peaks > lowest) & (peaks < highest)]
    seeds = np.unique(np.round(inside / eta)) * eta
    seeds = seeds[seeds > 8 * eta][:: 1 + 2 * len(seeds) // MOST_SAMPLES]
    omega = np.union1d(omega, seeds)
    omega = omega[np.diff(omega, prepend=-np.inf) > np.minimum(eta, omega) / 20]
    values = transform(eta + 1j * omega)
    open_gaps = np.ones(len(omega) - 1, bool)
    while (gaps := np.flatnonzero(open_gaps & (np.diff(omega) > eta / 2))).size and len(omega) < MOST_SAMPLES:
        middles = (omega[gaps] + omega[gaps + 1]) / 2
        found = transform(eta + 1j * middles)
        straight = (values[gaps] + values[gaps + 1]) / 2
        bend = np.abs(found - straight).sum(axis=1) / np.abs(found).sum(axis=1)
        wanted = min(np.count_nonzero(bend > BEND), MOST_SAMPLES - len(omega))
        kept = np.sort(np.argsort(-bend)[:wanted])
        # Both halves of a gap that is split are looked at again.
        open_gaps = np.insert(np.isin(np.arange(len(omega) - 1), gaps[kept]), gaps[kept], True)
        omega = np.insert(omega, gaps[kept] + 1, middles[kept])
        values = np.insert(values, gaps[kept] + 1, found[kept], axis=0)
    return eta + 1j * omega, values


def realised(points: Array, values: Array, cutoff: float) -> Modes:
    """Balanced modes whose transforms take the `values` (point, 2), from the Loewner matrices of two halves of them."""
    halves = []
    for first in (0, 1):
        s, f = points[first::2], values[first::2]
        bounds = np.concatenate([[0], (s.imag[1:] + s.imag[:-1]) / 2, s.imag[-1:]])
        weights = np.sqrt(np.diff(bounds) / (2 * np.pi) / (1 + (s.imag / cutoff) ** 2))
        halves.append([np.concatenate([part, part.conj()]) for part in (s, f, weights)])
    (a, f_a, q_a), (b, f_b, q_b) = halves

    def loewner(left: Array, right: Array) -> Array:
        """Divided differences of the two transforms, side by side, with conjugate points combined to be real."""
        parts = (
            np.subtract.outer(left[:, k], right[:, k]) * np.outer(q_a, q_b) / np.subtract.outer(a, b) for k in (0, 1)
        )
        return np.hstack([_real(_real(part).T).T.real for part in parts])

    left, importance, right = np.linalg.svd(-loewner(f_a, f_b), full_matrices=False)
    count = min(np.count_nonzero(importance > LEAST_IMPORTANCE * importance[0]), MOST_MODES)
    dual, basis = (part[:count] / np.sqrt(importance[:count, None]) for part in (left.T, right))
    damping = dual @ loewner(a[:, None] * f_a, b[:, None] * f_b) @ basis.T
    sources = dual @ _real(q_a[:, None] * f_a).real
    # The modes that the columns of both transforms share are read out by one u; the rows give v and w.
    readout = basis @ _real(q_b[:, None] * f_b).real.T.ravel()
    return _stable(Modes(damping, readout, sources[:, 0], sources[:, 1]), points[0].real, cutoff)


def _real(rows: Array) -> Array:
    """Rows for points and then for their conjugates, in the orthonormal combinations that are real."""
    first, second = np.split(rows, 2)
    return np.concatenate([first + second, (first - second) / 1j]) / math.sqrt(2)


def _stable(modes: Modes, eta: float, cutoff: float) -> Modes:
    """The modes, balanced anew, without those that grow faster than η. Only gaps between samples cause those."""
    triangle, rotation, good = linalg.schur(modes.damping, sort=lambda real, _: real > -GROWTH_ALLOWED * eta)
    basis = rotation.copy()
    dual = rotation.T.copy()
    if good < len(modes):
        mixing = linalg.solve_sylvester(triangle[:good, :good], -triangle[good:, good:], -triangle[:good, good:])
        basis[:, good:] += basis[:, :good] @ mixing
        dual[:good] -= mixing @ dual[good:]
    return _balanced(modes.transformed(basis, dual).leading(good, eta), eta, cutoff)


def _balanced(modes: Modes, eta: float, cutoff: float) -> Modes:
    """The modes balanced by exact Gramians. Γ + η then damps every combination, so any can be left out safely."""
    shifted = modes.damping + eta * np.eye(len(modes))
    low_pass = np.linalg.inv(np.eye(len(modes)) + shifted / cutoff)
    sources = low_pass @ np.column_stack([modes.noise, modes.friction])
    readout = modes.readout @ low_pass
    driven = linalg.solve_continuous_lyapunov(shifted, sources @ sources.T)
    basis, dual = balancing(driven, linalg.solve_continuous_lyapunov(shifted.T, np.outer(readout, readout)))
    signs = np.where(modes.readout @ basis < 0, -1, 1)  # which an SVD leaves open
    found = modes.transformed(basis * signs, dual * signs[:, None])
    at = np.array([eta])
    lost = (modes.transform(at) - found.transform(at))[0].real  # in modes so fast that they act instantly
    return replace(found, white_noise=found.white_noise + float(lost[0]), shift=found.shift + float(lost[1]))
