"""Envelopes as piecewise polynomials, so that a solver knows every pulse and jump before it starts."""

import math

import numpy as np

from hqme.errors import InputError
from hqme.model.checks import Array
from hqme.model.piecewise import Piecewise, Sampler, fit
from hqme.model.system import Drive, span

SAMPLES = 2**17  # over a run's window
FEWEST_IN_A_PERIOD = 2**14
MOST_PIECES = 200_000
# The area, in radians, that a piece may misplace in all, and for each radian of the drive's own area.
ABSOLUTE, RELATIVE = 1e-13, 1e-11
SPOTS, REPEATS = 10_000, 1e-8  # at that many times, a periodic envelope has to repeat to that share of its peak


def tabulate(drive: Drive, times: Array) -> Piecewise:
    """The envelope from the first of `times` to the last."""
    start, stop = times[0], times[-1]
    known = drive.envelope
    if isinstance(known, Piecewise) and known.edges[0] <= start and stop <= known.edges[-1]:
        return known
    if drive.period and stop - start > drive.period:
        return _repeated(drive, drive.period, start, stop)
    return _fitted(drive, np.append(times, [t for t in drive.landmarks if start <= t <= stop]))


def _repeated(drive: Drive, period: float, start: float, stop: float) -> Piecewise:
    """The first period, over and over. The envelope is checked against that."""
    count, phases = math.ceil((stop - start) / period), np.subtract(drive.landmarks, start) % period
    one = _fitted(drive, start + np.append([0, period], phases), max(SAMPLES // (count - 1 or 1), FEWEST_IN_A_PERIOD))
    if count * len(one.series) > MOST_PIECES:
        raise InputError(f"{count} periods are too many to follow: the most is {MOST_PIECES // len(one.series)}")
    edges = np.add.outer(period * np.arange(count), one.edges[:-1]).ravel()
    whole = Piecewise(np.append(edges, max(start + count * period, stop)), np.tile(one.series, (count, 1)))

    spots = np.sort(np.random.default_rng(0).uniform(start, stop, SPOTS))  # at no fixed phase
    departure = np.abs(Sampler(drive.envelope, "envelope", spots)(spots) - whole.at(spots))
    if departure.max() > REPEATS * one.peak:
        where = f"at t = {spots[departure.argmax()]:g} it is {departure.max():.2g} from its value in the first period"
        raise InputError(f"envelope does not repeat with period = {period:g}: {where}")
    return whole


def _fitted(drive: Drive, times: Array, samples: int = SAMPLES) -> Piecewise:
    """Over the range of these times, which are sampled too."""
    start, stop = times.min(), times.max()
    scan = np.sort(np.append(np.linspace(start, stop, samples + 1), times), kind="stable")  # quick for sorted runs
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
