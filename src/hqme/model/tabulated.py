"""Spectral densities that are known by their values: tables, and any function of ω."""

import math
import reprlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.model import environments, parameters, quadrature
from hqme.model.densities import NEGLIGIBLE, Density, DensitySum, octaves
from hqme.model.piecewise import NODES, TO_SERIES, Piecewise, Sampler, fit
from hqme.units import Units
from hqme.validate import INPUT_ROUNDING

CUT_SHORT = 0.02  # the share of λ that a table may seem to miss beyond its end
# A function is first looked at coarsely over all these frequencies, and then scanned finely around its peak.
LOWEST, HIGHEST, COARSE = 1e-24, 1e24, 4801
SCAN, SCALAR_SCAN, SCANNED_DECADES = 2**19, 2**16, 3
RELATIVE, AREA = 1e-8, 1e-11  # the error of a piece: relative to its values, or the share of λ that it misplaces
MOST_PIECES = 20_000
FAINT = 1e-14  # of the highest value: below it, J has ended
BENT = 2  # the factor by which J grows less in a decade than at its low end, where it is no longer a power
LEAST_POWER = 0.01  # with which J has to fall at both ends, for λ to be finite

NOISE = 0.05  # of the peak: the most by which a value may miss zero, or the mirror image of another
NOISE_AREA = 0.05  # of ∫ J dω: the most that lies below zero
NEIGHBOURS = 3  # rows after ω = 0


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Tabulated(Density):
    """A spectral density on straight lines through a table, which may be noisy and unevenly spaced.

    It starts from J(0) = 0, and is zero beyond the last frequency. Falling or negative frequencies, and noise at ω = 0
    or slightly below J = 0, are corrected with a warning.

    Args:
        frequencies: two or more increasing frequencies ω, in the system's unit of energy.
        values: J(ω) at each frequency, in the system's unit of energy.

    >>> omega = np.linspace(0, 60, 601)
    >>> print(round(hqme.Tabulated(omega, hqme.Ohmic(lam=3, cutoff=5)(omega)).lam, 1))
    3.0
    """

    frequencies: Array  #: The rising frequencies ω ≥ 0, with the shape (rows,), in the system's unit of energy.
    values: Array  #: J(ω) ≥ 0, with the shape (rows,), in the system's unit of energy.

    def __init__(self, frequencies: ArrayLike, values: ArrayLike) -> None:
        omega = validate.grid("frequencies", frequencies)
        heights = np.asarray(values)
        is_nan = np.isnan(heights) if heights.dtype.kind in "fc" else False
        heights = np.where(
            is_nan, np.nan, validate.grid("values", np.where(is_nan, 0, values) if np.any(is_nan) else values)
        )
        if len(omega) != len(heights) or len(omega) < 2:
            raise InputError(
                f"a table needs two or more frequencies and as many values, got {len(omega)} and {len(heights)}"
            )
        omega, heights = tidied(omega, heights)
        self._hold(frequencies=omega, values=heights)
        # A tail that falls as slowly as Drude's, 1/ω, adds J/π to λ.
        if (tail := float(heights[-1]) / np.pi) > CUT_SHORT * self.lam:
            warn(
                f"the table ends at ω = {omega[-1]:g}, where J is still {heights[-1] / heights.max():.0%} of its peak. "
                f"J is taken as zero beyond, which may leave out {tail / (tail + self.lam):.0%} of λ: extend the table"
            )

    def _hold(self, **arrays: Array) -> Self:
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        return self

    @classmethod
    def known(cls, **arrays: Array) -> Self:
        """A table from columns that have been checked before."""
        return cls.__new__(cls)._hold(**arrays)

    @cached_property
    def lam(self) -> float:  # type: ignore[override]
        r"""The reorganisation energy :math:`\lambda = \int_0^\infty J(\omega) / (\pi\omega)\, d\omega`, an energy."""
        return quadrature.reorganisation(self)

    def at(self, omega: Array) -> Array:
        return np.interp(omega, np.append(0, self.frequencies), np.append(0, self.values), right=0)

    @cached_property
    def panels(self) -> Array:
        inner = self.frequencies[self.frequencies > 0]
        return np.union1d(octaves(NEGLIGIBLE**0.5 * inner[0], inner[-1]), inner)

    @cached_property
    def key(self) -> Hashable:
        return self.frequencies.tobytes(), self.values.tobytes()

    def scaled(self, factor: float) -> Self:
        return self.known(frequencies=factor * self.frequencies, values=factor * self.values)

    def describe(self, units: Units | None) -> str:
        lam, peak = (parameters.energy_text(x, units) for x in (self.lam, self.frequencies[self.values.argmax()]))
        return f"table of {len(self.values)} points, λ = {lam}, highest at {peak}"

    def __repr__(self) -> str:
        return f"<{self.describe(None)}>"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Sampled(Tabulated):
    """A function as a table: its values at the Chebyshev nodes, in ln ω, of pieces that end at `edges`.

    Within each piece it is the polynomial through them, and beyond the ends a power of ω.
    """

    edges: Array

    def __init__(self, frequencies: Array, values: Array, edges: Array) -> None:
        self._hold(frequencies=frequencies, values=values, edges=edges)

    @cached_property
    def _pieces(self) -> Piecewise:
        return Piecewise(np.log(self.edges), self.values.reshape(-1, len(NODES)) @ TO_SERIES.T)

    @cached_property
    def powers(self) -> tuple[float, float]:
        """The powers of ω with which J falls beyond its lower and its upper end."""
        omega, values = (
            column.reshape(-1, len(NODES))[[0, -1]][:, [0, -1]] for column in (self.frequencies, self.values)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.log(values[:, 1] / values[:, 0]) / np.log(omega[:, 1] / omega[:, 0])
        low, high = np.where(values.all(axis=1), slopes * [1, -1], 1)
        return float(low), float(high)

    def at(self, omega: Array) -> Array:
        inside = np.clip(omega, self.edges[0], self.edges[-1])
        low, high = self.powers
        beyond = np.minimum(omega / inside, 1) ** low * np.maximum(omega / inside, 1) ** -high
        return np.maximum(self._pieces.at(np.log(inside)), 0) * beyond

    @cached_property
    def panels(self) -> Array:
        halves = np.sqrt(self.edges[:-1] * self.edges[1:])
        return np.union1d(octaves(self.edges[0], self.edges[-1]), np.append(self.edges, halves))

    def scaled(self, factor: float) -> Self:
        return type(self)(factor * self.frequencies, factor * self.values, factor * self.edges)


def _refuse_negative(omega: Array, values: Array) -> None:
    if values.min() < -validate.INPUT_ROUNDING * np.abs(values).max():
        worst = values.argmin()
        raise InputError(f"J must not be negative, but J({omega.flat[worst]:g}) = {values.flat[worst]:g}")


def as_density(given: Any) -> Density:
    """One of our densities as it is, and any other function, or a QuTiP environment, as a table."""
    if type(given) is DensitySum:
        return DensitySum(tuple(map(as_density, given.parts)))
    if isinstance(given, Density) and type(given).__module__.startswith("hqme."):  # a user's subclass may change J
        return given
    if environments.is_an_environment(given):
        return Tabulated(*rows) if (rows := environments.rows_of(given)) else _sampled(environments.function_of(given))
    if not callable(function := getattr(given, "spectral_density", given)):
        raise InputError(f"density must be a spectral density or a function of ω, got {reprlib.repr(given)}")
    return _sampled(function)


def _support(sample: Sampler, omega: Array) -> tuple[float, float, float] | None:
    """The logarithms of the range that has to be fitted, and of where J peaks."""
    values = sample.unchecked(omega)
    finite = np.isfinite(values)
    if not finite.any():
        sample(np.ones(1))
    _refuse_negative(omega[finite], values[finite])
    if not (weighty := np.flatnonzero(finite & (values > FAINT * values[finite].max()))).size:
        return None
    peak = np.where(finite, values, 0).argmax()
    lowest = omega[max(weighty[0] - 1, 0)]
    highest = omega[min(weighty[-1] + 1, len(omega) - 1)]
    if peak in (0, len(omega) - 1) or values[[0, -1]][finite[[0, -1]]].max(initial=0) > values[peak] / 2:
        side = "ω → 0" if values[0] > values[peak] / 2 else "ω → ∞"
        raise InputError(f"λ = ∫ J(ω)/(πω) dω diverges, since J does not fall off as {side}")
    # A warm bath weighs low frequencies more, so the range starts six decades below the peak however faint J is there.
    # Slow noise bends J far below its peak, and the range has to reach below that bend too.
    growth = np.interp(10 * omega[weighty], omega[finite], values[finite]) / values[weighty]  # in a decade
    first_bend = omega[weighty][growth < growth[0] / BENT].min(initial=omega[peak])
    lowest = np.clip(lowest, first_bend * NEGLIGIBLE, first_bend / 1e6)
    highest = min(highest, omega[peak] / NEGLIGIBLE)
    return math.log(lowest), math.log(highest), math.log(omega[peak])


def _sampled(function: Callable[[Any], Any]) -> Sampled:
    sample = Sampler(function, "density", np.geomspace(1e-3, 1e3, 64))
    points = SCAN if sample.takes_arrays else SCALAR_SCAN
    support = _support(sample, np.geomspace(LOWEST, HIGHEST, COARSE))
    if not (support := support or _support(sample, np.geomspace(LOWEST, HIGHEST, 8 * points))):
        raise InputError("density is zero wherever it was sampled. For a very narrow peak, use hqme.Brownian")
    low, high, peak = support
    reach = SCANNED_DECADES * math.log(10)
    dense = np.linspace(peak - reach, peak + reach, points)
    values = sample.unchecked(np.exp(dense))
    last_with_weight = np.flatnonzero(values > FAINT * np.nanmax(values)).max(initial=0)
    high = max(high, dense[min(last_with_weight + 1, points - 1)])
    scan = np.union1d(dense[dense < high], np.linspace(low, high, points // 16))
    values = sample(np.exp(scan))
    _refuse_negative(np.exp(scan), values)
    area = np.trapezoid(values, scan)

    def allowed(middle: Array, half: Array, at_nodes: Array) -> Array:
        # A warm bath weighs J at low frequencies by 1/ω more.
        return RELATIVE * at_nodes.max(axis=1) + AREA * area / half * np.exp(np.minimum(middle - peak, 0))

    found = fit(lambda x: sample(np.exp(x)), scan, values, allowed, MOST_PIECES, math.ceil(high - low))
    if not isinstance(found, Piecewise):
        raise InputError(f"density is too rough to follow near ω = {math.exp(found):g}: give it as hqme.Tabulated")
    nodes = np.exp((found.edges[:-1, None] * (1 - NODES) + found.edges[1:, None] * (1 + NODES)).ravel() / 2)
    table = Sampled(nodes, np.maximum(sample(nodes), 0), np.exp(found.edges))
    for power, value, side in zip(table.powers, table.values[[0, -1]], ("ω → 0", "ω → ∞"), strict=True):
        if power < LEAST_POWER and value > 1e-10 * values.max():
            raise InputError(f"λ = ∫ J(ω)/(πω) dω diverges, since J does not fall off as {side}")
    return table


def tidied(omega: Array, values: Array) -> tuple[Array, Array]:
    """A table as simulations write it, brought to rising ω ≥ 0 and J ≥ 0. Each change is reported.

    `values` may be NaN at ω = 0, where a formula gives 0/0.
    """
    if np.all(np.diff(omega) < 0):
        warn("the table runs from high frequencies to low ones, and is turned round")
        omega, values = omega[::-1], values[::-1]
    for k in np.flatnonzero(np.diff(omega) <= 0)[:1] + 1:
        raise InputError(f"frequencies must increase, but frequencies[{k}] = {omega[k]:g} follows {omega[k - 1]:g}")
    values = _zero_at_zero(omega, values)
    if omega[0] < 0:
        omega, values = _positive_half(omega, values)
    return omega.copy(), _without_negative_noise(omega, values)


def _zero_at_zero(omega: Array, values: Array) -> Array:
    at_zero = np.abs(omega) <= INPUT_ROUNDING * np.abs(np.diff(omega)).min()
    for k in np.flatnonzero(~np.isfinite(values) & ~at_zero)[:1]:
        raise InputError(f"values must be finite, but J({omega[k]:g}) = {values[k]:g}")
    for k in np.flatnonzero(at_zero & (values != 0)):
        # A table of J/ω goes on from ω = 0 at the same height.
        is_large = abs(values[k]) > min(
            NOISE * np.abs(values[~at_zero]).max(), values[k + 1 : k + 1 + NEIGHBOURS].max(initial=0) / 2
        )
        if is_large and abs(values[k]) > INPUT_ROUNDING * np.abs(values[~at_zero]).max():
            raise InputError(f"J(0) = {values[k]:g} makes λ diverge: it must be 0. Is this a table of J(ω)/ω?")
        warn(f"J(0) = {values[k]:g} is taken as 0")
    return np.where(at_zero, 0.0, values)


def _positive_half(omega: Array, values: Array) -> tuple[Array, Array]:
    """The rows with ω ≥ 0. The other half of the table has to be their odd continuation, or zero."""
    kept = omega >= 0
    if np.count_nonzero(kept) < 2:
        raise InputError("a table needs two or more frequencies that are not negative")
    covered = ~kept & (-omega <= omega[-1])
    mirrored = np.interp(-omega[covered], omega[kept], values[kept])
    peak = np.abs(values).max()
    if values[~kept].any() and np.abs(values[covered] + mirrored).max(initial=0) > 2 * NOISE * peak:
        raise InputError("J(−ω) is neither −J(ω) nor 0. Is this a noise spectrum S(ω), or J(ω)/ω?")
    warn("the table has negative frequencies, which are left aside since J is odd")
    return omega[kept], values[kept]


def _without_negative_noise(omega: Array, values: Array) -> Array:
    positive = np.maximum(values, 0)
    if values.min() >= -INPUT_ROUNDING * positive.max():
        return values
    if -values.min() > NOISE * positive.max() or np.trapezoid(positive - values, omega) > NOISE_AREA * np.trapezoid(
        positive, omega
    ):
        raise InputError(f"J must not be negative, but J({omega[values.argmin()]:g}) = {values.min():g}")
    warn(
        f"J is below zero in {np.count_nonzero(values < 0)} rows, by up to {-values.min() / positive.max():.1g} of its "
        "peak. That is taken as noise, and set to 0"
    )
    return positive
