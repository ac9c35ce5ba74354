"""Envelopes as piecewise polynomials, so that a solver knows every pulse and jump before it starts."""

import math

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model.piecewise import Piecewise, Sampler, fit
from hqme.model.system import Drive, Jump

SAMPLES = 2**17  # over a run's window
FEWEST_IN_A_PERIOD = 2**14
MOST_PIECES = 200_000
# The area, in radians, that a piece may misplace in all, and for each radian of the drive's own area.
ABSOLUTE, RELATIVE = 1e-13, 1e-11
SPOTS, REPEATS = 10_000, 1e-8  # at that many times, a periodic envelope has to repeat to that share of its peak


def tabulate(drive: Drive | Jump, times: Array) -> Piecewise:
    """The envelope from the first of `times` to the last."""
    start, stop = times[0], times[-1]
    known = drive.envelope
    if isinstance(known, Piecewise) and known.edges[0] <= start and stop <= known.edges[-1]:
        return known
    if drive.period and stop - start > drive.period:
        return _repeated(drive, drive.period, start, stop)
    return _fitted(drive, times, np.array([t for t in drive.landmarks if start < t < stop]))


def _sampler(drive: Drive | Jump, examples: Array) -> Sampler:
    assert drive.envelope is not None
    return Sampler(drive.envelope, "envelope", examples)


def _repeated(drive: Drive | Jump, period: float, start: float, stop: float) -> Piecewise:
    """The first period of the envelope, repeated. The envelope is checked against the result."""
    count = math.ceil((stop - start) / period)
    phases = np.subtract(drive.landmarks, start) % period
    samples = max(SAMPLES // (count - 1 or 1), FEWEST_IN_A_PERIOD)
    one = _fitted(drive, start + np.array([0, period]), start + phases, samples)
    if count * len(one.series) > MOST_PIECES:
        raise InputError(f"{count} periods are too many to follow: the most is {MOST_PIECES // len(one.series)}")
    edges = np.add.outer(period * np.arange(count), one.edges[:-1]).ravel()
    whole = Piecewise(np.append(edges, max(start + count * period, stop)), np.tile(one.series, (count, 1)))

    spots = np.sort(np.random.default_rng(0).uniform(start, stop, SPOTS))  # at no fixed phase
    departure = np.abs(_sampler(drive, spots)(spots) - one.at(start + (spots - start) % period))
    if departure.max() > REPEATS * one.peak:
        where = f"at t = {spots[departure.argmax()]:g} it is {departure.max():.2g} from its value in the first period"
        raise InputError(f"envelope does not repeat with period = {period:g}: {where}")
    return whole


def _fitted(drive: Drive | Jump, times: Array, landmarks: Array, samples: int = SAMPLES) -> Piecewise:
    """The envelope over the range of these times, which are sampled too. A piece begins at each landmark."""
    start, stop = times[0], times[-1]
    times = np.append(times, landmarks)
    scan = np.sort(np.append(np.linspace(start, stop, samples + 1), times), kind="stable")  # quick for sorted runs
    sample = _sampler(drive, scan)
    values = sample(scan)
    strength = drive.strength or np.finfo(float).tiny ** 0.5
    if isinstance(drive, Jump) and values.min() < -RELATIVE * np.abs(values).max():
        raise InputError(
            f"a jump's envelope must not be negative, but is {values.min():g} at t = {scan[values.argmin()]:g}"
        )

    def allowed(_: Array, half: Array, __: Array) -> Array:
        return np.maximum(RELATIVE * np.abs(values).max(), ABSOLUTE / (strength * half))

    found = fit(sample, scan, values, allowed, MOST_PIECES, breaks=landmarks)
    if not isinstance(found, Piecewise):
        raise InputError(f"envelope is too rough to follow near t = {found:g}: is it noisy, or rounded?")

    # A piece that hardly changes, such as the tail of a pulse, is constant. Equal constants are one piece.
    series = found.series
    halves = np.diff(found.edges) / 2
    series[np.abs(series[:, 1:]).sum(axis=1) * strength * halves < ABSOLUTE / 1e3, 1:] = 0
    new = np.append(True, np.count_nonzero(np.column_stack([series[1:, 1:], np.diff(series, axis=0)]), axis=1) > 0)
    return Piecewise(np.append(found.edges[:-1][new], stop), series[new])
