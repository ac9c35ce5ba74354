"""The coherence f(t) of a pair of states, which needs no hierarchy, and its transform F(z) = ∫₀^∞ exp(−zt) f(t) dt.

    ln f = −i gap t − Σ_baths [(q_a − q_b)² Re g(t) + i (q_a² − q_b²) Im g(t) + i (q_a − q_b) ∫ mean force dt],  g″ = C.

The mean force is that of a bath that was displaced before t = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.errors import DivergenceError
from hqme.expansions.modes import Modes
from hqme.model.quadrature import gauss_nodes

NODES, WEIGHTS = legendre.leggauss(24)
# Maps the values in a panel to the last two coefficients of their Legendre series, which measure the roughness.
ROUGHNESS = legendre.legvander(NODES, len(NODES) - 1)[:, -2:] * WEIGHTS[:, None] * len(NODES)
SMOOTH = 1e-6  # a roughness whose square, the error of Gauss's rule, is close to rounding
RADIANS = 16  # in a panel
MOST_PANELS = 12_000
GONE = 23  # e-foldings after which nothing is left
SURVEY = 2.0 ** np.arange(-3, 60, 0.5)  # the times of a first, coarse scan of f, in units of its shortest time scale
BULK_HEIGHT = 0.01  # the bulk of a line is above this share of ∫ |f| dt, the greatest height that it could have
BULK_WIDTH = 4  # the half width of the bulk, in 1/lifetime. A Lorentzian has fallen to 0.06 there, a Gaussian to 0.006
UNPHYSICAL = 1.05  # a larger mean of |f| marks a bath as unphysical, since no real bath raises it above 1
STATIC = 1e-100  # stands in for a rate of zero
SERIES_BELOW = 1e-2  # below this |γt| a Taylor series is used, since the closed integrals of exp(−γt) lose digits
NUMBERS_AT_ONCE = 200_000


class Pair(NamedTuple):
    """The element ρ_ab of two states in which H and all couplings are taken to be diagonal."""

    gap: float  # H_aa − H_bb
    left: Array  # Q_aa, for each bath
    right: Array  # Q_bb

    @property
    def commutator(self) -> Array:
        """The factor by which T = −i[Q, ·] multiplies this element, for each bath."""
        return -1j * (self.left - self.right)

    @property
    def anticommutator(self) -> Array:
        """The factor by which P = {Q, ·} multiplies this element, for each bath."""
        return self.left + self.right


def integrals(rates: Array, times: Array) -> tuple[Array, Array]:
    """The first and the second integral of exp(−γt) from 0, as arrays (time, rate)."""
    first, second = np.empty((2, times.size, len(rates)), complex)
    _integrate(rates, times.ravel().astype(float), first, second)
    return first.reshape(*times.shape, len(rates)), second.reshape(*times.shape, len(rates))


@compiled(allocates=False)
def _integrate(rates: Array, times: Array, first: Array, second: Array) -> None:
    for k in range(len(rates)):
        lifetime = 1 / rates[k] if rates[k] != 0 else 0j
        for j in range(len(times)):
            t = times[j]
            x = rates[k] * t
            if x.real**2 + x.imag**2 < SERIES_BELOW**2:
                series = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720)))
                first[j, k] = t * (1 - x * series)
                second[j, k] = t * t * series
            else:
                first[j, k] = (1 - np.exp(-x)) * lifetime if x.real < 2 * GONE else lifetime
                second[j, k] = (t - first[j, k]) * lifetime


class Transform(NamedTuple):
    """Re F(s − iω), as arrays (ω, start)."""

    exact: Array
    first_order: Array  # as one tier of a hierarchy gives it, with one quantum of the baths at a time
    unhindered: Array  # ∫ exp(−st) |f| dt for each start: what F would be if no phases cancelled
    damping: float  # s
    blurring: float  # the factor by which the sharpest sideband is lowered, if s is larger than was asked for


@dataclass(eq=False)
class Coherence:
    """f(t) of a pair, for a few *starts*, or initial states of its baths.

    In each start, a bath has felt Q = `starts[start, bath]` for the time 1/slowest. The coherence is held as ln f =
    slope t + Σ_k (once[start, k] ∫ + twice[k] ∫∫) exp(−rates[k] t).
    """

    pair: Pair
    baths: Sequence[Modes]
    starts: Array
    slowest: float

    def __post_init__(self) -> None:
        T, P = self.pair.commutator, self.pair.anticommutator
        self.slope = -1j * self.pair.gap
        rates = []
        rings = []
        once = []
        twice = []
        for modes in dict.fromkeys(self.baths):  # equal baths share their exponentials
            alike = np.array([other is modes for other in self.baths])
            terms = modes.exponentials
            noise = T[alike] @ T[alike]
            friction = T[alike] @ P[alike]
            force = terms.readout * (terms.dual @ modes.displacement(self.slowest))
            self.slope += noise * modes.white_noise + friction * modes.shift
            rates.append(terms.rates)
            rings.append(terms.rings)
            once.append(np.outer(self.starts[:, alike] @ T[alike], force))
            twice.append(terms.readout * (noise * terms.noise + friction * terms.friction))
        self.rates = np.concatenate(rates)
        self.once = np.hstack(once)
        self.twice = np.concatenate(twice)
        finite = np.where(self.rates, self.rates, STATIC)
        self.sizes = np.abs(self.twice / finite**2) + np.abs(self.once / finite).max(axis=0)  # of each term of ln f
        self.rings = np.concatenate(rings) & (self.sizes > SMOOTH)  # whether each term can cause a revival

    def logarithm(self, times: Array) -> Array:
        """ln f, with the starts on the last axis."""
        first, second = integrals(self.rates, times)
        return (self.slope * times + second @ self.twice)[..., None] + first @ self.once.T

    def values(self, times: Array) -> Array:
        """f for the first start."""
        return np.exp(self.logarithm(times)[..., 0])

    def gone_after(self, size: float) -> float:
        """The time from which |f| stays below that size, for as long as the modes stand for the bath."""
        times, highest, _ = self._survey
        is_gone = highest < np.log(size)
        if not is_gone.any():
            raise DivergenceError("the coherence does not decay")
        return float(times[is_gone.argmax()])

    def growth(self, time: float) -> Array:
        """d ln f/dt."""
        built_up = integrals(self.rates, np.array(time))[0] @ self.twice if time else 0
        return self.slope + built_up + self.once @ np.exp(-self.rates * time)

    def _to_first_order(self, z: Array) -> Array:
        """F(z) as an array (z, start), from the first step of its continued fraction."""
        shifted = z[:, None] - self.slope - self.once.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # static noise has a pole at the line's centre
            return 1 / (
                shifted - ((self.twice - self.rates * self.once) / (shifted[..., None] + self.rates)).sum(axis=-1)
            )

    @cached_property
    def _survey(self) -> tuple[Array, Array, Array]:
        """Times on a log scale, a bound on ln |f| around each with its revivals, and the size of its exponentials."""
        times = SURVEY / self._fastest(0.0)
        amplitudes = self.sizes * np.exp(-np.outer(times, np.maximum(self.rates.real, 0)))
        highest = self.logarithm(times).real.max(axis=1) + 2 * amplitudes @ self.rings
        return times, np.minimum(highest, 0), amplitudes.sum(axis=1)

    @cached_property
    def lifetime(self) -> float:
        """About ∫ |f| dt."""
        times, highest, _ = self._survey
        return float(np.exp(highest[:-1]) @ np.diff(times))

    def is_in_the_bulk(self, frequencies: Array, known: Transform | None = None) -> Array:
        """Whether ω lies within the line, as an array (ω, start): by its height if that is `known`, or by its width.

        A line with resolved sidebands has no bulk.
        """
        has_sidebands = (np.abs(self.rates.imag[self.rings]) * self.lifetime > 2 * np.pi).any()
        if known:
            return (known.exact > BULK_HEIGHT * known.unhindered) & ~has_sidebands
        detuning = np.abs(frequencies[:, None] + self.growth(0.0).imag)
        return (detuning * self.lifetime < BULK_WIDTH) & ~has_sidebands

    def transform(self, damping: float, frequencies: Array) -> Transform:
        """Re F(s − iω) at s = `damping`, or at a larger s if f would have to be followed through too many periods."""
        wanted = damping
        carrier = -self.growth(0.0)[0].imag
        detuning = np.abs(frequencies - carrier).max()
        end, bandwidth = self._horizon(damping, detuning)
        while end * bandwidth > RADIANS * MOST_PANELS:
            damping = max(2 * damping, GONE * bandwidth / (RADIANS * MOST_PANELS))
            end, bandwidth = self._horizon(damping, detuning)

        times, weighted = self._quadrature(end, bandwidth, damping - 1j * carrier)
        count = max(NUMBERS_AT_ONCE // len(times), 1)
        parts = np.array_split(frequencies - carrier, -(-len(frequencies) // count))
        values = np.vstack([np.exp(1j * np.outer(part, times)) @ weighted for part in parts])
        z = (damping - 1j * frequencies)[:, None]
        exact = (values + self._beyond(end, z)).real
        first_order = self._to_first_order(z[:, 0]).real
        # An approximate method's bath can make f grow. Its transform then need not exist, and nothing is known.
        unhindered = np.abs(weighted).sum(axis=0)
        if unhindered.max() * max(damping, 1 / end) > UNPHYSICAL:
            exact = np.full_like(exact, np.nan)
        return Transform(exact, first_order, unhindered, damping, self._blurring(wanted, damping))

    def _beyond(self, end: float, z: Array) -> Array:
        """∫ exp(−zt) f dt from that time on, to first order in the terms of ln f that have not yet died away.

        However small such a term is, it dominates the transform where it is in resonance.
        """
        finite = np.where(self.rates, self.rates, STATIC)
        left = (self.twice / finite**2 - self.once / finite) * np.exp(-self.rates * end)  # (start, term)
        left = np.where(np.abs(left) < SMOOTH, left, 0)  # where a larger one is left, f is gone
        detuned = z - self.growth(end) - left @ self.rates
        resonant = (left / (detuned[..., None] + finite)).sum(axis=-1)
        return np.exp(self.logarithm(np.array(end)) - z * end) * ((1 - left.sum(axis=1)) / detuned + resonant)

    def _blurring(self, wanted: float, used: float) -> float:
        if used == wanted or not self.rings.any():
            return 1.0
        width = max(self.rates.real[self.rings].min(), SMOOTH * used)
        return float((used + width) / (wanted + width))

    def _horizon(self, damping: float, detuning: float) -> tuple[float, float]:
        """The time after which f has vanished for good or is a plain exponential, and the frequency to resolve."""
        times, highest, unsettled = self._survey
        is_over = ~(highest - damping * times > -GONE) | (unsettled < np.exp(-GONE))
        end = times[is_over.argmax()] if is_over.any() else times[-1]
        # The revivals of a strong vibration are narrow, and could lie between the nodes of a wider panel.
        revivals = (np.abs(self.rates.imag) * np.sqrt(self.sizes))[self.rings & (self.sizes > 1)]
        return float(end), float(detuning + 2 * revivals.sum())

    def _fastest(self, other: float) -> float:
        return float(np.abs(self.rates).max() + np.sqrt(np.abs(self.twice).sum()) + other)

    def _quadrature(self, end: float, bandwidth: float, z: complex) -> tuple[Array, Array]:
        """Times, and exp(−zt) f there with Gauss's weights. Panels are halved until it is smooth in each."""
        first = min(RADIANS / self._fastest(bandwidth), end)
        on_a_log_scale = np.geomspace(first, end, int(np.log(end / first)) + 2)
        edges = np.union1d(np.linspace(0, end, int(end * bandwidth / RADIANS) + 2), on_a_log_scale)
        panels = np.column_stack([edges[:-1], edges[1:]])
        times: list[Array] = []
        weighted: list[Array] = []
        while len(panels):
            nodes, weights = (part[:, 0] for part in gauss_nodes(panels, len(NODES)))
            pieces = np.array_split(nodes, 1 + nodes.size * len(self.rates) // NUMBERS_AT_ONCE)
            values = np.exp(np.concatenate([self.logarithm(piece) for piece in pieces]) - z * nodes[..., None])
            roughness = np.abs(values.swapaxes(1, 2) @ ROUGHNESS).max(axis=(1, 2))
            # Weak and fast ripples are not resolved in the end, but they also add next to nothing to the integral.
            allowed = SMOOTH * np.maximum(np.abs(values).max(axis=(1, 2)), SMOOTH)
            rough = (roughness > allowed) & (len(panels) + sum(len(done) for done in times) < 2 * MOST_PANELS)
            times.append(nodes[~rough])
            weighted.append((values * weights[..., None])[~rough])
            (left, right), middle = panels[rough].T, panels[rough].mean(axis=1)
            panels = np.column_stack([np.append(left, middle), np.append(middle, right)])
        return np.concatenate(times).ravel(), np.concatenate(weighted).reshape(-1, len(self.once))
