"""Envelopes as piecewise polynomials, so that a solver knows every pulse and jump before it starts."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from hqme.errors import InputError
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import Drive, span

SAMPLES = 2**17
DEGREE = 15
MOST_PIECES = 100_000
# The area, in radians, that a piece may misplace in all, and for each radian of the drive's own area.
ABSOLUTE, RELATIVE = 1e-13, 1e-11
_NODES = chebyshev.chebpts1(DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Between `edges[k]` and `edges[k + 1]`, the Chebyshev series `series[k]`."""

    edges: Array
    series: Array

    @property
    def peak(self) -> float:
        """A bound on its size."""
        return float(np.abs(self.series).sum(axis=1).max())

    def piece(self, t: float) -> chebyshev.Chebyshev:
        """The polynomial that holds at `t`."""
        k = int(np.clip(np.searchsorted(self.edges, t, side="right") - 1, 0, len(self.series) - 1))
        return chebyshev.Chebyshev(self.series[k], domain=self.edges[k : k + 2]).trim()

    def __call__(self, t: float) -> float:
        slack = 1e-9 * (self.edges[-1] - self.edges[0])
        if not self.edges[0] - slack <= t <= self.edges[-1] + slack:
            known = f"{self.edges[0]:g} to {self.edges[-1]:g}"
            raise InputError(f"this stored envelope is known from t = {known}, not at {t:g}: make a new Drive")
        return float(self.piece(t)(t))


def _sample(drive: Drive, times: Array) -> Array:
    values = np.array([drive.envelope(t) for t in times.tolist()])
    if values.dtype.kind not in "fiub" or values.ndim != 1 or not np.isfinite(values).all():
        values = np.array([checks.real(f"envelope({t:g})", drive.envelope(t)) for t in times.tolist()])
    return values.astype(float)


def tabulate(drive: Drive, times: Array) -> Piecewise:
    """Halve the window until a polynomial matches every sample of the envelope in each piece."""
    start, stop = times[0], times[-1]
    known = drive.envelope
    if isinstance(known, Piecewise) and known.edges[0] <= start and stop <= known.edges[-1]:
        return known
    marks = [t for t in drive.landmarks if start <= t <= stop]
    scan = np.unique(np.concatenate([np.linspace(start, stop, SAMPLES + 1), times, marks]))
    values = _sample(drive, scan)
    strength, peak = span(drive.operator), np.abs(values).max()
    edges: list[float] = [start]
    series: list[Array] = []
    pending = [(start, stop)]
    while pending:
        left, right = pending.pop()
        middle, half = (left + right) / 2, (right - left) / 2
        at_nodes = _sample(drive, middle + half * _NODES)
        fit = _TO_SERIES @ at_nodes if np.ptp(at_nodes) else np.append(at_nodes[0], np.zeros(DEGREE))
        inside = slice(np.searchsorted(scan, left), np.searchsorted(scan, right, side="right"))
        # The ends are sampled too: a jump may lie between the last node and the edge.
        probes = np.append(scan[inside], [left, right])
        wanted = np.append(values[inside], _sample(drive, probes[-2:]))
        miss = max(np.abs(chebyshev.chebval((probes - middle) / half, fit) - wanted).max(), *np.abs(fit[-2:]))
        # Times are rounded, which makes a steep envelope look noisy.
        grain = 64 * np.spacing(abs(middle)) / half
        if miss > RELATIVE * peak + grain * np.ptp(at_nodes) and miss * strength * half > ABSOLUTE and grain < 1:
            pending += [(middle, right), (left, middle)]
        elif series and not fit[1:].any() and np.array_equal(fit, series[-1]):
            edges[-1] = right
        else:
            edges.append(right)
            series.append(fit)
        if len(series) > MOST_PIECES:
            raise InputError(f"envelope is too rough to follow near t = {left:g}: is it noisy, or rounded?")
    return Piecewise(np.array(edges), np.array(series))
