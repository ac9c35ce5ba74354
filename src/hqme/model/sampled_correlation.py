"""C(t) from a table: the cubic spline through its rows, that spline's Laplace transform, and checks of both."""

import math

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn

FEWEST_ROWS = 8
REDUNDANT = 1e-8  # of the largest value: rows that the others give as well as this are left out
FADING = 0.1  # of the table's length: the time after its end in which C falls to zero
SHORT, TAYLOR_TERMS = 0.1, 9  # |s| times the length of a piece that is integrated by a series in s
NUMBERS_AT_ONCE = 1_000_000
TAIL, DECAYED = 0.05, 3e-3  # the last part of a table, and what may be left there of the largest value
SAMPLES = 2**15  # for the spectrum
# How far the spectrum may fall below zero, relative to its peak. Noise and the high-temperature form both do that.
SUSPECT, IMPOSSIBLE = 0.01, 0.2
FAINT_PEAK, MOST_PEAKS = 1e-3, 200


class SampledCorrelation:
    """C(t) as a cubic spline through a table. Beyond the table it fades to zero."""

    def __init__(self, times: Array, values: Array) -> None:
        from scipy.interpolate import CubicSpline, PPoly

        self.end = float(times[-1])
        largest = np.abs(values).max()
        kept = np.arange(len(times))
        spline = CubicSpline(times, values)
        while len(kept) > 2 * FEWEST_ROWS:
            kept = np.union1d(kept[::2], kept[-1])
            coarser = CubicSpline(times[kept], values[kept])
            if np.abs(coarser(times) - values).max() > REDUNDANT * largest:
                break
            spline = coarser
        length = FADING * self.end
        fading = values[-1] * np.array([2 / length**3, -3 / length**2, 0, 1])
        self.spline = PPoly(np.column_stack([spline.c, fading]), np.append(spline.x, self.end + length))

        # For Re C and Im C on each piece, with u counted from its start: the moments ∫ uⁿ C du / n!, and the
        # derivatives at both ends.
        self.lengths = np.diff(self.spline.x)
        series = np.stack([self.spline.c.real, self.spline.c.imag], axis=-1)[::-1]
        h = self.lengths[:, None]
        moments = [
            sum(series[k] * h ** (k + n + 1) / (k + n + 1) for k in range(4)) / math.factorial(n)
            for n in range(TAYLOR_TERMS)
        ]
        at_start = [math.factorial(n) * series[n] for n in range(4)]
        at_end = [sum(math.perm(k, n) * series[k] * h ** (k - n) for k in range(n, 4)) for n in range(4)]
        self.moments, self.at_start, self.at_end = (np.stack(part, axis=1) for part in (moments, at_start, at_end))

    def __call__(self, times: Array) -> Array:
        values = self.spline(np.minimum(np.abs(times), self.spline.x[-1]))
        return np.where(times < 0, values.conj(), values)

    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C and Im C, as an array (point, 2)."""
        parts = np.array_split(s, math.ceil(len(s) * len(self.lengths) / NUMBERS_AT_ONCE) or 1)
        return np.concatenate([self._transform(part[:, None]) for part in parts])

    def _transform(self, s: Array) -> Array:
        """Integrate short pieces by the series of exp(−su), and long ones by parts."""
        decay = np.exp(-s * self.spline.x)
        is_short = np.abs(s) * self.lengths < SHORT
        series = np.tensordot(decay[:, :-1] * is_short, self.moments, 1)
        by_parts = np.tensordot(decay[:, :-1] * ~is_short, self.at_start, 1)
        by_parts -= np.tensordot(decay[:, 1:] * ~is_short, self.at_end, 1)
        total = np.einsum("pn,pnc->pc", (-s) ** np.arange(TAYLOR_TERMS), series)
        return total + np.einsum("pn,pnc->pc", s ** -np.arange(1.0, 5), by_parts)

    def spectrum(self) -> tuple[Array, Array]:
        """ω and Re ∫ exp(iωt) C(t) dt. Under a triangular window, this is positive for any possible C(t)."""
        times = np.linspace(0, self.end, SAMPLES)
        windowed = self(times) * (1 - times / self.end)
        windowed[0] /= 2
        omega = -2 * np.pi * np.fft.fftfreq(4 * SAMPLES, times[1])
        order = np.argsort(omega)
        return omega[order], np.fft.fft(windowed, 4 * SAMPLES).real[order] * times[1]

    def peaks(self) -> Array:
        """The frequencies at which the spectrum has maxima, and the lowest that the table resolves."""
        omega, power = self.spectrum()
        is_peak = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & (power[1:-1] > FAINT_PEAK * power.max())
        highest = np.argsort(-power[1:-1][is_peak])[:MOST_PEAKS]
        return np.unique(np.append(np.abs(omega[1:-1][is_peak][highest]), 1 / self.end))


def check_table(times: Array, values: Array) -> None:
    """Refuse what cannot be a bath's C(t), and warn of what may not be the one that is meant."""
    if values.shape != times.shape or len(times) < FEWEST_ROWS:
        raise InputError(
            f"times and values must be lists of one length, {FEWEST_ROWS} or more, got {times.shape} and {values.shape}"
        )
    if times[0]:
        raise InputError(f"a table of C(t) must start at t = 0, got {times[0]:g}")
    if not (largest := np.abs(values).max()):
        return
    if largest > (1 + IMPOSSIBLE) * abs(values[0]):
        where = times[np.abs(values).argmax()]
        raise InputError(f"values are no possible correlation function: |C| is larger at t = {where:g} than at 0")
    sampled = SampledCorrelation(times, values)
    omega, power = sampled.spectrum()
    if (dip := -power.min() / np.abs(power).max()) > SUSPECT:
        fault = f"its spectrum is negative at ω = {omega[power.argmin()]:.3g}, by {dip:.0%} of its largest size"
        if dip > IMPOSSIBLE:
            raise InputError(f"values are no possible correlation function: {fault}")
        warn(f"the table is not quite a possible C(t): {fault}. It is used as it is")
    if (left := np.abs(values[times >= (1 - TAIL) * times[-1]]).max()) > DECAYED * largest:
        warn(
            f"C(t) has not decayed: it is still {left / largest:.1%} of its largest value where the table ends, at "
            f"t = {times[-1]:g}. It is taken as zero beyond, so longer runs, rates and steady states may be wrong"
        )
    if power[omega < 0].sum() > (1 + SUSPECT) * power[omega > 0].sum():
        warn("Im C(t) has the sign of a bath at negative temperature. Is the table the complex conjugate of C(t)?")
