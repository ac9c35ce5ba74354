"""Corrects a fit near the system's narrow lines, where a grid of frequencies is too coarse to show the true bath.

Narrow exponentials are added one by one, by orthogonal matching pursuit: of many decay rates at the frequencies where
the fit is worst, the one that removes the most of the weighted error is taken. Nonlinear least squares then adjusts it
together with its neighbours.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg

from hqme.arrays import Array
from hqme.expansions.fit_error import FitError
from hqme.expansions.modes import Modes, exponential_term, joined

MOST_TERMS = 60
WORST_POINTS = 6  # whose frequencies are tried
RATES_PER_DECADE = 2  # of the decay rates that are tried
UNRESOLVED = 0.1  # the grid says nothing about a decay rate below this share of its resolution
# The least decay rates, in units of the narrowest linewidth. Slow noise may be static for all that the system can tell.
NARROWEST_PEAK, SLOWEST_NOISE = 0.1, 1e-3
CANCELLATION = 30  # terms that are this many times as large as the true transform are penalised like the allowed error
GRID_WEIGHT = 0.3  # of the grid in the least squares. Its many points would otherwise outweigh the few at a line
WORTHWHILE = 0.02  # the share of the shortfall that a further term has to remove
ROUNDING = 1e-14  # on the diagonal of the normal equations, which keeps them regular
NEIGHBOURS, MOST_ITERATIONS = 6, 15  # of the nonlinear least squares: terms adjusted together, and evaluations


def corrected(
    fit: Modes, lines: FitError, grid: FitError, allowed: float, pause: Callable[[], None]
) -> tuple[Modes, Modes]:
    """The part of the fit that is kept, and new terms that bring its error at the `lines` to `allowed` if possible.

    The fit's own narrow terms near the lines are fitted anew, since the `grid` has not resolved their widths.
    """
    terms, resolution = fit.exponentials, grid.points.real.min()
    distances = np.abs(np.subtract.outer(np.abs(terms.rates.imag), np.abs(lines.points.imag))).min(axis=1)
    is_unresolved = (terms.rates.real < UNRESOLVED * resolution) & (distances < resolution) & (terms.rates.imag >= 0)
    kept = fit.without(np.flatnonzero(is_unresolved))

    missing = _Missing(kept, lines, grid, allowed)
    limits = np.append(
        np.full(len(lines.points), allowed), np.full(len(grid.points), GRID_WEIGHT * max(allowed, grid(fit)))
    )
    rates = np.zeros(0, complex)
    for rate in terms.rates[is_unresolved]:
        rates = missing.adjusted(
            np.append(rates, abs(rate.real) + 1j * rate.imag * (rate.imag > UNRESOLVED * resolution))
        )
    weights, error = missing.fitted(rates)
    while len(rates) < MOST_TERMS and (excess := missing.by_point(error) / limits).max() > 1:
        pause()
        worst = lines.points[np.argsort(-excess[: len(lines.points)])[:WORST_POINTS]]
        candidates = missing.candidates(np.unique(np.abs(worst.imag)))
        tried = missing.adjusted(np.append(rates, candidates[missing.gains(rates, candidates).argmax()]))
        new_weights, new_error = missing.fitted(tried)
        if not _shortfall(missing.by_point(new_error) / limits) < (1 - WORTHWHILE) * _shortfall(excess):
            break
        rates, weights, error = tried, new_weights, new_error
    return kept, joined([Modes.none(), *map(exponential_term, rates, weights)])


def _shortfall(excess: Array) -> float:
    """A sum of squares of errors in units of their limits. Errors below 1/2 do not count, since a grid has many."""
    return float(np.sum(np.maximum(excess - 1 / 2, 0) ** 2))


class _Missing:
    """What a fit misses, as two problems of weighted least squares: for the transforms of Re C and of Im C.

    Each point gives two real rows. The rate γ + iω gives two columns, for exp(−γt) cos ωt and exp(−γt) sin ωt.
    """

    def __init__(self, fit: Modes, lines: FitError, grid: FitError, allowed: float) -> None:
        measure = lines + replace(grid, horizon=GRID_WEIGHT * grid.horizon)
        self.points, self.horizon = measure.points, measure.horizon.T
        self.wanted = _real_rows((measure.wanted - fit.transform(measure.points)).T * self.horizon)
        self.ridge = allowed / CANCELLATION
        self.narrowest, self.widest = lines.resolutions.min(), lines.resolutions.max()

    def _least_decay(self, frequencies: Array) -> Array:
        return self.narrowest * np.where(frequencies, NARROWEST_PEAK, SLOWEST_NOISE)

    def candidates(self, frequencies: Array) -> Array:
        least = SLOWEST_NOISE * self.narrowest
        decays = np.geomspace(self.widest, least, 1 + int(RATES_PER_DECADE * np.log10(self.widest / least)))
        rates = np.add.outer(decays, 1j * frequencies).ravel()
        return rates[rates.real >= self._least_decay(rates.imag)]

    def _columns(self, rates: Array) -> tuple[Array, Array]:
        """The columns for these rates as unit vectors (problem, rate, cos or sin, row), and their lengths."""
        s, omega = np.broadcast_arrays(self.points + rates.real[:, None], rates.imag[:, None])
        transforms = np.stack([s, omega], axis=1) / ((s + 1j * omega) * (s - 1j * omega))[:, None]
        columns = _real_rows(transforms * self.horizon[:, None, None])
        sizes = np.linalg.norm(columns, axis=-1)
        sizes[sizes == 0] = np.inf
        return columns / sizes[..., None], sizes

    def fitted(self, rates: Array) -> tuple[Array, Array]:
        """The best weights (rate, cos or sin), and the rows' errors followed by the penalties on the weights."""
        columns, sizes = self._columns(rates)
        columns = columns.reshape(2, 2 * len(rates), self.wanted.shape[1])
        gram = columns @ columns.swapaxes(1, 2) + (self.ridge**2 + ROUNDING) * np.eye(2 * len(rates))
        found = np.linalg.solve(gram, columns @ self.wanted[..., None])[..., 0]
        of_re, of_im = found.reshape(sizes.shape) / sizes
        return of_re + 1j * of_im, np.hstack(
            [self.wanted - np.einsum("pc,pcr->pr", found, columns), self.ridge * found]
        )

    def by_point(self, error: Array) -> Array:
        return np.hypot(*np.split(error[:, : self.wanted.shape[1]], 2, axis=1)).sum(axis=0)

    def gains(self, rates: Array, candidates: Array) -> Array:
        """By how much each candidate would lower the squared error that the `rates` leave."""
        gains = np.zeros(len(candidates))
        for chosen, offered, wanted in zip(
            self._columns(rates)[0], self._columns(candidates)[0], self.wanted, strict=True
        ):
            spanned = linalg.orth(chosen.reshape(-1, len(wanted)).T)
            new = offered - offered @ spanned @ spanned.T
            strengths, mixtures = np.linalg.eigh(new @ new.swapaxes(1, 2))
            overlaps = np.einsum("cjk,cj->ck", mixtures, new @ wanted)
            gains += (overlaps**2 / (np.abs(strengths) + self.ridge**2)).sum(axis=1)
        return gains

    def adjusted(self, rates: Array) -> Array:
        """The rates, with the decay and frequency optimised for the last term and the latest that overlap with it."""
        from scipy.optimize import least_squares

        near = np.flatnonzero(np.abs(rates.imag - rates[-1].imag) <= rates.real + rates[-1].real)[-NEIGHBOURS:]
        least = self._least_decay(rates[near].imag)
        decays, turning = np.clip(rates[near].real, 2 * least, self.widest), near[rates[near].imag != 0]
        scales = np.maximum(rates[turning].real, self.narrowest)

        def moved(x: Array) -> Array:
            """x has the logarithms of the factors on the decay rates, and then the detunings in units of those."""
            found = rates.copy()
            found.real[near] = decays * np.exp(x[: len(near)])
            found.imag[turning] += scales * x[len(near) :]
            return found

        lowest = np.append(np.log(least / decays), -np.minimum(self.widest, rates[turning].imag / 2) / scales)
        highest = np.append(np.log(2 * self.widest / decays), self.widest / scales)
        best = least_squares(
            lambda x: self.fitted(moved(x))[1].ravel() / self.ridge,
            0 * lowest,
            bounds=(lowest, highest),
            method="dogbox",
            max_nfev=MOST_ITERATIONS,
        )
        return moved(best.x)


def _real_rows(values: Array) -> Array:
    return np.concatenate([values.real, values.imag], axis=-1)
