"""A function as piecewise polynomials, fitted to a dense scan so that no narrow feature is stepped over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError

DEGREE = 15
NODES = chebyshev.chebpts1(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
SPOT_CHECKS = 17  # of a function's answer to an array, against its answers to single numbers


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Between `edges[k]` and `edges[k + 1]`, the Chebyshev series `series[k]`."""

    edges: Array
    series: Array

    @property
    def peak(self) -> float:
        """An upper bound on the function's magnitude."""
        return float(np.abs(self.series).sum(axis=1).max())

    def at(self, x: Array) -> Array:
        k = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, len(self.series) - 1)
        return _clenshaw(
            self.series, k, (2 * x - self.edges[k] - self.edges[k + 1]) / (self.edges[k + 1] - self.edges[k])
        )

    def __call__(self, t: float) -> float:
        slack = 1e-9 * (self.edges[-1] - self.edges[0])
        if not self.edges[0] - slack <= t <= self.edges[-1] + slack:
            known = f"{self.edges[0]:g} to {self.edges[-1]:g}"
            raise InputError(f"this stored envelope is known from t = {known}, not at {t:g}: make a new Drive")
        return float(self.at(np.asarray(t)))


def _clenshaw(series: Array, rows: Array, u: Array) -> Array:
    later, last = np.zeros((2, *np.shape(u)))
    twice = 2 * u
    for column in series.T[:0:-1]:
        term = twice * later  # summed in place, which halves the time
        term += column.take(rows)
        term -= last
        later, last = term, later
    return series[rows, 0] + u * later - last


class Sampler:
    """Calls a user's real function of one number on many: at once if it turns out to take arrays."""

    def __init__(self, function: Callable[[Any], Any], name: str, examples: Array) -> None:
        self.function, self.name, self.examples = function, name, examples
        spots = np.linspace(0, len(examples) - 1, SPOT_CHECKS).astype(int)
        try:
            with np.errstate(all="ignore"):
                together = self._at_the_examples = np.asarray(function(examples.copy()))
                alone = np.array([function(x) for x in examples[spots].tolist()]).ravel()
            self.takes_arrays = together.shape == examples.shape and together.dtype.kind in "fiub"
            self.takes_arrays &= np.allclose(together[spots], alone, rtol=1e-12, atol=0, equal_nan=True)
        except Exception:  # whatever it raises, it will raise again for a single number if that is the cause
            self.takes_arrays = False

    def unchecked(self, points: Array) -> Array:
        """The function's values, with NaN where it overflows."""
        with np.errstate(all="ignore"):
            if self.takes_arrays:
                at_once = self._at_the_examples if points is self.examples else self.function(points.ravel().copy())
                return np.array(at_once, float).reshape(points.shape)
            values = [self._one(x) for x in points.ravel().tolist()]
        found = np.array(values) if all(np.ndim(value) == 0 for value in values[:1]) else np.array([None])
        if found.dtype.kind not in "fiub":
            found = np.array([self._real(x, value) for x, value in zip(points.ravel(), values, strict=True)])
        return found.astype(float).reshape(points.shape)

    def _one(self, x: float) -> Any:
        try:
            return self.function(x)
        except OverflowError:
            return np.nan

    def _real(self, x: float, value: Any) -> float:
        return validate.real(f"{self.name}({x:g})", value)

    def __call__(self, points: Array) -> Array:
        values = self.unchecked(points)
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            self._real(points.flat[k], float(values.flat[k]))
        return values


def fit(
    sample: Callable[[Array], Array],
    scan: Array,
    values: Array,
    allowed: Callable[[Array, Array, Array], Array],
    most_pieces: int,
    first_pieces: int = 1,
    breaks: Array | None = None,
) -> Piecewise | float:
    """Halve the range of `scan` until a polynomial matches all its `values` in each piece.

    `allowed(middle, half, values at the nodes)` is the error that each piece may have. If the function is too rough
    for `most_pieces`, the place is returned where it is. No piece crosses one of the `breaks`.
    """
    edges = np.union1d(np.linspace(scan[0], scan[-1], first_pieces + 1), [] if breaks is None else breaks)
    left, right = edges[:-1], edges[1:]
    done: list[tuple[Array, Array]] = []
    while len(left):
        if len(left) + sum(len(lefts) for lefts, _ in done) > most_pieces:
            return float(np.median(left))
        middle = (left + right) / 2
        half = (right - left) / 2
        at_nodes = sample(middle[:, None] + half[:, None] * NODES)
        series = at_nodes @ TO_SERIES.T
        flat = np.ptp(at_nodes, axis=1) == 0
        series[flat] = at_nodes[flat, :1] * np.eye(1, DEGREE + 1)
        # Arguments are rounded, which makes a steep function look noisy.
        grain = 64 * np.spacing(np.abs(middle)) / half
        slack = allowed(middle, half, at_nodes) + grain * np.ptp(at_nodes, axis=1)

        # The ends are sampled too: a jump may lie between the last node and the end of the piece.
        ends = series @ chebyshev.chebvander(np.array([-1.0, 1]), DEGREE).T - sample(np.column_stack([left, right]))
        good = np.abs(np.column_stack([ends, series[:, -2:]])).max(axis=1) <= slack
        first = np.searchsorted(scan, left[good])
        last = np.searchsorted(scan, right[good])
        piece = np.repeat(np.flatnonzero(good), last - first)
        inside = np.arange(len(piece)) + np.repeat(first - np.cumsum(last - first) + (last - first), last - first)
        for part in (slice(start, start + 8192) for start in range(0, len(piece), 8192)):  # to stay in the cache
            rows, points = piece[part], inside[part]
            misses = np.abs(_clenshaw(series, rows, (scan[points] - middle[rows]) / half[rows]) - values[points])
            good[rows[misses > slack[rows]]] = False

        good |= grain >= 1
        done.append((left[good], series[good]))
        left = np.append(left[~good], middle[~good])
        right = np.append(middle[~good], right[~good])
    lefts, series = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(lefts)
    return Piecewise(np.append(lefts[order], scan[-1]), series[order])
