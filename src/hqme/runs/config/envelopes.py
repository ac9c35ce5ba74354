"""The envelopes of a config's drives and jumps. They are plain data, so that a result's identity can hold them."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.readers.series import read_envelope
from hqme.readers.values import Values
from hqme.runs.config.keys import EnvelopeConfig

KEYS_OF = {
    "gaussian": ("centre", "fwhm", "sigma", "period"),
    "square": ("start", "stop", "period"),
    "continuous": (),
    "table": ("file", "columns", "time_unit", "decimal", "sheet", "variable", "period"),
}
FWHM = math.sqrt(8 * math.log(2))  # in standard deviations
UNEVEN = 4  # the ratio of a table's spacings from which a row may be the corner of a pulse
WHOLE = 1e-12  # how close to a whole number the waves in one period of an envelope have to be


@dataclass(frozen=True)
class Gaussian:
    centre: float
    sigma: float

    def __call__(self, t: Array) -> Array:
        return np.exp(-(((t - self.centre) / self.sigma) ** 2) / 2)

    @property
    def landmarks(self) -> list[float]:
        return [self.centre]


@dataclass(frozen=True)
class Square:
    start: float
    stop: float

    def __call__(self, t: Array) -> Array:
        return 1.0 * ((self.start <= t) & (t < self.stop))

    @property
    def landmarks(self) -> list[float]:
        return [edge for edge in (self.start, self.stop) if math.isfinite(edge)]


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A cubic that keeps the shape of the rows, and is zero outside them. A rate never leaves their range."""

    times: Array
    values: Array
    is_a_rate: bool

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

        if self.is_a_rate:
            return PchipInterpolator(self.times, self.values, extrapolate=False)
        slopes = CubicSpline(self.times, self.values)(self.times, 1)
        return CubicHermiteSpline(self.times, self.values, _limited(slopes, self.times, self.values), extrapolate=False)

    def __call__(self, t: Array) -> Array:
        return np.nan_to_num(self._spline(t))

    @property
    def landmarks(self) -> list[float]:
        return self.times.tolist()


def _limited(slopes: Array, times: Array, values: Array) -> Array:
    """A spline's slopes, cut down so that the curve between two rows stays within their values.

    That is Hyman's filter (SIAM J. Sci. Stat. Comput. 4, 645, 1983). It would flatten the crests of a carrier, so it
    spares the rows around which the curvature is resolved: it keeps its sign over five rows of similar spacing.
    """
    spacings = np.diff(times)
    secants = np.diff(values) / spacings
    before, after = np.append(secants[0], secants), np.append(secants, secants[-1])
    steepest = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    monotone = np.sign(after) * np.clip(np.sign(after) * slopes, 0, steepest)
    if len(times) < 5:
        return monotone
    curvatures, near = sliding_window_view(np.sign(np.diff(secants)), 3), sliding_window_view(spacings, 4)
    is_resolved = (np.abs(curvatures.sum(axis=1)) == 3) & (near.max(axis=1) < UNEVEN * near.min(axis=1))
    is_gentle = np.abs(slopes) <= 3 * np.maximum(np.abs(before), np.abs(after))  # a step further away also tilts it
    return np.where(np.pad(is_resolved, 2, "edge") & is_gentle, slopes, monotone)


@dataclass(frozen=True)
class Envelope:
    """shape(t) × cos(frequency t + phase). With `repeat`, the shape from the time `first` on recurs after that time."""

    shape: Gaussian | Square | Interpolated | None = None
    repeat: float | None = None
    first: float = 0.0
    frequency: float = 0.0
    phase: float = 0.0

    def __call__(self, t: Any) -> Any:
        wave = np.cos(self.frequency * t + self.phase)
        if self.shape is None:
            return wave
        return wave * self.shape(self.first + (t - self.first) % self.repeat if self.repeat else t)

    @property
    def is_constant(self) -> bool:
        return self.shape is None and not self.frequency

    @property
    def timing(self) -> dict[str, Any]:
        """The arguments of a `Drive` or a `Jump`."""
        return {"envelope": self, "landmarks": self.shape.landmarks if self.shape else (), "period": self._period}

    @property
    def _period(self) -> float | None:
        if self.shape is None:
            return 2 * math.pi / abs(self.frequency) if self.frequency else None
        waves = self.frequency * (self.repeat or 0) / (2 * math.pi)
        return self.repeat if math.isclose(waves, round(waves), rel_tol=WHOLE) else None


def build_envelope(key: str, given: EnvelopeConfig | None, values: Values, *, is_a_rate: bool = False) -> Envelope:
    """With no carrier yet."""
    if given is None:
        return Envelope()
    allowed = KEYS_OF[given.kind]
    for name in (field.name for field in fields(given)):
        if name not in ("kind", *allowed) and getattr(given, name) is not None:
            raise InputError(
                f"{key}.{name} does not apply to kind {given.kind}, which takes {', '.join(allowed) or 'no keys'}"
            )

    def time(name: str, default: float | None = None) -> float:
        if (value := getattr(given, name)) is not None:
            return values.quantity(f"{key}.{name}", value, "time")
        if default is None:
            raise InputError(f"{key}.{name} is missing")
        return default

    repeat = None if given.period is None else validate.positive(f"{key}.period", time("period"))
    if given.kind == "continuous":
        return Envelope()
    if given.kind == "gaussian":
        if (given.fwhm is None) == (given.sigma is None):
            raise InputError(f"{key} needs fwhm or sigma, and the other left out or null")
        name, per_sigma = ("fwhm", FWHM) if given.sigma is None else ("sigma", 1)
        pulse = Gaussian(time("centre"), validate.positive(f"{key}.{name}", time(name)) / per_sigma)
        return Envelope(pulse, repeat, pulse.centre - (repeat or 0) / 2)

    shape: Square | Interpolated
    if given.kind == "square":
        shape = Square(start := time("start", 0.0), stop := time("stop", math.inf))
    else:
        shape = Interpolated(*read_envelope(key, given, values), is_a_rate)
        start, stop = shape.times[[0, -1]].tolist()
    if stop <= start:
        raise InputError(f"{key}.stop must come after its start, {start:g}")
    if repeat and stop - start > repeat * (1 + WHOLE):
        raise InputError(f"{key} lasts for {stop - start:g}, which is longer than its period")
    return Envelope(shape, repeat, start)
