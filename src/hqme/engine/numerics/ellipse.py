"""Ellipses around the spectrum of a generator, and the Chebyshev series of exp(tz) on them."""

import math
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel.generator import Extent
from hqme.model.quadrature import gauss_nodes

RADIANS = 100  # of the highest frequency in one step
# With oscillators, steps are longer. That wastes fewer terms but delays a Krylov step, which comes late there anyway.
RINGING_RADIANS = 400
DECAYS_PER_RADIAN = 50  # how many decay times of the fastest damping a step may span for each of its radians
MOST_TERMS = 600
NODES = 24  # of a Gauss rule, which is exact to rounding for as many radians as it has nodes
TAIL = 70  # terms, over which the coefficients fall by at least a factor e each
# How far an ellipse may reach into Re z > 0, in units of the frequencies near Re z = 0.
OVERHANGS = (1, 0.4, 0.2, 0.1, 0.03, 0.01)


class Ellipse(NamedTuple):
    centre: float
    real: float  # semi-axes
    imaginary: float

    def coefficients(self, times: Array, terms: int) -> Array:
        """c_k(t) in exp(tz) = Σ c_k U_k(z), with U_k scaled to be of size 1 on the ellipse.

        `terms` has to reach to where the coefficients have become small, since their sum normalises them.
        """
        table = np.empty((terms, len(times)))
        _bessel(self.centre, self.real, self.imaginary, np.asarray(times, float), table, np.zeros((2, len(times))))
        return table.T

    def integrals(self, duration: float, exponents: Array, terms: int, taper: bool = False) -> Array:
        """∫ exp(exponent × t) c_k(t) dt over a step. With `taper`, t counts by 1 − t / duration."""
        times, shares = gauss_panels(duration, np.abs(exponents).max() + self.imaginary)
        shares = shares * (1 - taper * times / duration)
        return np.exp(np.outer(exponents, times)) @ (shares[:, None] * self.coefficients(times, terms))


def gauss_panels(duration: float, frequency: float) -> tuple[Array, Array]:
    """Quadrature times and weights for a motion of the hierarchy times a factor, with up to `frequency` in all."""
    panels = math.ceil(duration * frequency / NODES) + 1
    # The fast damping acts at the very start, so the first panel is halved a few times.
    edges = duration / panels * np.concatenate([[0], 2.0 ** np.arange(-5, 0), np.arange(1, panels + 1)])
    times, weights = gauss_nodes(edges, NODES)
    return times.ravel(), weights.ravel()


@compiled(allocates=False)
def _bessel(centre: float, real: float, imaginary: float, times: Array, table: Array, scratch: Array) -> None:
    """The coefficients are Bessel functions, found by backward recurrence and normalised at the ellipse's right end.

    `table` is by term and time. The times go through each recurrence together, so that their divisions overlap.
    """
    size = real + imaginary
    flatness = (real - imaginary) / size
    terms, count = table.shape
    ratio, at_end = scratch[0], scratch[1]
    for k in range(terms + 30, 0, -1):
        for j in range(count):
            argument = times[j] * size
            ratio[j] = argument / (2 * k + flatness * argument * ratio[j])
        for j in range(count if k < terms else 0):
            table[k, j] = ratio[j]
    for j in range(count):
        table[0, j], at_end[j] = 2.0, 1.0
    power = 1.0
    for k in range(1, terms):
        power = power * flatness
        power = power * (abs(power) > 1e-150)  # subnormals are slow
        for j in range(count):
            value = table[k - 1, j] * table[k, j]
            table[k, j] = value * (abs(value) > 1e-150)
            at_end[j] += table[k, j] * (1 + power) / 2
    for j in range(count):
        table[0, j] = 1.0
        factor = np.exp(times[j] * (centre + real)) / at_end[j]
        for k in range(terms):
            table[k, j] *= factor


def length(ellipse: Ellipse, duration: float, accuracy: float) -> int:
    """How many terms the series needs for a state with eigencomponents all over the ellipse."""
    # The k-th coefficient is below about (e x / 2k)^k, where x is the duration times the sum of the semi-axes.
    enough = int(math.e / 2 * duration * (ellipse.real + ellipse.imaginary)) + TAIL
    series = ellipse.coefficients(np.array([duration]), min(enough, MOST_TERMS))[0]
    small = np.abs(series[::-1]) < accuracy
    return len(series) - int(small.argmin()) + 1 if small[0] else 2 * MOST_TERMS


class Plan(NamedTuple):
    terms: int  # in all
    ellipse: Ellipse
    steps: int


def plan(extent: Extent, window: float, accuracy: float, growth: float, radians: float = RADIANS) -> Plan:
    """The ellipse and the number of steps that need the fewest terms.

    The ellipse has to reach past 0, so terms grow by exp(overhang × step) before they cancel. `growth` bounds that
    exponent.
    """
    # ADOs in high tiers oscillate fastest, but also decay fastest. Their eigenvalues therefore lie near the middle of
    # the ellipse, where it is tallest.
    near_end = extent.frequency + extent.bath_frequency / 4
    height = extent.frequency + extent.bath_frequency * min(
        1, 1.5 * extent.bath_frequency / (extent.bath_frequency + extent.decay)
    )
    decays = DECAYS_PER_RADIAN * min(radians, RADIANS)
    plans: list[Plan] = []
    for share in OVERHANGS:
        overhang = share * max(near_end, extent.decay / 100)
        real = extent.decay / 2 + overhang
        height_at_zero = math.sqrt(1 - (extent.decay / 2 / real) ** 2)
        ellipse = Ellipse(-extent.decay / 2, real, max(height, near_end / height_at_zero))
        steps = math.ceil(window * max(overhang / growth, ellipse.imaginary / radians, extent.decay / decays))
        plans.append(Plan(steps * length(ellipse, window / steps, accuracy), ellipse, steps))
        if plans[-1].terms > min(plans).terms:  # the least has been passed, and the ellipses only get taller
            break
    return min(plans)
