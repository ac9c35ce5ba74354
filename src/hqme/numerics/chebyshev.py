"""exp(hA) x as a series of Chebyshev polynomials in A, on an ellipse around the spectrum of A.

The series converges for any ellipse and is summed until its terms are small, so a poor ellipse costs time and
never accuracy. It keeps three states, its length grows only as the square root of the fastest damping, and the
same terms give every output time within the step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from hqme.hierarchy.generator import Generator
from hqme.model.checks import Array

EPSILON = float(np.finfo(float).eps)
MOST_TERMS = 400


class Ellipse(NamedTuple):
    centre: float
    real: float  # semi-axes
    imaginary: float


class Step(NamedTuple):
    state: Array
    observed: Array  # at each of the offsets asked for
    error: float


@njit(cache=True, error_model="numpy")
def coefficients(centre: float, real: float, imaginary: float, times: Array, terms: int) -> Array:
    """c_k(t) in exp(tz) = Σ c_k U_k(z), with U_k scaled to be of size 1 on the ellipse.

    They are Bessel functions, found by backward recurrence and normalised at the ellipse's right end.
    """
    size = real + imaginary
    flatness = (real - imaginary) / size
    at_end = (1 + flatness ** np.arange(terms)) / 2
    table = np.ones((len(times), terms))
    for row, t in zip(table, times):  # noqa: B905 (numba has no strict zip)
        ratio = 0.0
        for k in range(terms + 30, 0, -1):
            ratio = t * size / (2 * k + flatness * t * size * ratio)
            if k < terms:
                row[k] = ratio
        row[1] *= 2
        for k in range(2, terms):
            row[k] *= row[k - 1]
        row *= np.exp(t * (centre + real)) / (row * at_end).sum()
    return table


def _length(ellipse: Ellipse, duration: float, accuracy: float) -> int:
    """The terms that a state with weight all over the ellipse would need."""
    series = coefficients(*ellipse, np.array([duration]), 2 * MOST_TERMS)[0]
    large = np.flatnonzero(~(np.abs(series) < accuracy))
    return int(large[-1]) + 2 if large.size else 2


def plan(extent: Array, duration: float, accuracy: float, longest: int) -> tuple[Ellipse, int]:
    """The ellipse around `Generator.extent`, and the number of steps, that need the fewest terms.

    The ellipse has to reach past 0, and terms grow by exp(reach × step) before they cancel. The digits that
    `accuracy` leaves over set how much growth is allowed.
    """
    growth = float(np.clip(np.log(accuracy / EPSILON) - 5, 2, 14))
    decay, own, swing = np.maximum(extent, 1e-3 * max(extent.sum(), 1 / duration))
    # What the baths shake fastest they also damp, so it lies in the ellipse's belly and not near its end.
    frequency, belly = own + swing / 4, own + swing * min(1, 1.5 * swing / (swing + decay))
    options = []
    for reach in max(frequency, 1e-2 * decay) * np.geomspace(0.01, 1, 9):
        real = decay / 2 + reach
        ellipse = Ellipse(-decay / 2, real, max(belly, frequency / np.sqrt(1 - (decay / 2 / real) ** 2)))
        steps = int(np.ceil(duration * max(reach / growth, ellipse.imaginary / longest, decay / (8 * longest))))
        options.append((steps * _length(ellipse, duration / steps, accuracy), ellipse, steps))
    return min(options)[1:]


def step(
    generator: Generator,
    x: Array,
    ellipse: Ellipse,
    duration: float,
    offsets: Array,
    observe: Callable[[Array], Array],
    accuracy: float,
) -> Step | float:
    """Advance by `duration`, or return the decay rate of a part of the spectrum too far outside the ellipse."""
    size = ellipse.real + ellipse.imaginary
    flatness = (ellipse.real - ellipse.imaginary) / size
    most = int(1.5 * _length(ellipse, duration, accuracy * 1e-3)) + 10
    series = coefficients(*ellipse, np.array([duration]), most + 3)[0]
    # Bessel functions pass through zero, so a term is judged by the largest coefficient still to come.
    ceiling = np.maximum.accumulate(np.abs(series)[::-1])[::-1].tolist()
    start = float(np.sqrt(np.einsum("en,en", x, x)))
    wanted = max(accuracy, EPSILON * start)
    current, other, total = x.copy(), np.zeros_like(x), series[0] * x
    seen, peak, previous = [observe(x)], start, np.inf
    for k in range(1, most):
        scale, keep = (2 / size, -flatness) if k > 1 else (1 / size, 0.0)
        term = ceiling[k] * generator.advance(current, other, total, scale, ellipse.centre, keep, series[k]) ** 0.5
        current, other = other, current
        seen.append(observe(current))
        peak = max(peak, term)
        if not EPSILON * term <= max(accuracy, 1e4 * EPSILON * start):
            break
        if term + previous < wanted and ceiling[k + 2] < 0.8 * ceiling[k]:
            table = coefficients(*ellipse, offsets, most + 3)[:, : k + 1]
            observed = np.einsum("tk,k...->t...", table, np.array(seen))
            return Step(total, observed, term + previous + EPSILON * peak)
        previous = term
    return -float(np.einsum("en,en", current, generator(current)) / np.einsum("en,en", current, current))
