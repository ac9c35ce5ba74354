"""Envelopes as piecewise polynomials, so that a solver knows every pulse and jump before it starts."""

import numpy as np

from hqme.errors import InputError
from hqme.model.checks import Array
from hqme.model.piecewise import Piecewise, Sampler, fit
from hqme.model.system import Drive, span

SAMPLES = 2**17
MOST_PIECES = 200_000
# The area, in radians, that a piece may misplace in all, and for each radian of the drive's own area.
ABSOLUTE, RELATIVE = 1e-13, 1e-11


def tabulate(drive: Drive, times: Array) -> Piecewise:
    """The envelope from the first of `times` to the last."""
    start, stop = times[0], times[-1]
    known = drive.envelope
    if isinstance(known, Piecewise) and known.edges[0] <= start and stop <= known.edges[-1]:
        return known
    marks = [t for t in drive.landmarks if start <= t <= stop]
    scan = np.unique(np.concatenate([np.linspace(start, stop, SAMPLES + 1), times, marks]))
    sample = Sampler(drive.envelope, "envelope", scan)
    values, strength = sample(scan), span(drive.operator) or np.finfo(float).tiny ** 0.5

    def allowed(_: Array, half: Array, __: Array) -> Array:
        return np.maximum(RELATIVE * np.abs(values).max(), ABSOLUTE / (strength * half))

    found = fit(sample, scan, values, allowed, MOST_PIECES)
    if not isinstance(found, Piecewise):
        raise InputError(f"envelope is too rough to follow near t = {found:g}: is it noisy, or rounded?")

    # A piece that hardly changes, such as the tail of a pulse, is constant. Equal constants are one piece.
    series, halves = found.series, np.diff(found.edges) / 2
    series[np.abs(series[:, 1:]).sum(axis=1) * strength * halves < ABSOLUTE / 1e3, 1:] = 0
    new = np.append(True, np.count_nonzero(np.column_stack([series[1:, 1:], np.diff(series, axis=0)]), axis=1) > 0)
    return Piecewise(np.append(found.edges[:-1][new], stop), series[new])
