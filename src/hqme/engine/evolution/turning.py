"""When, and by what angle, drives and pulses rotate a system in the course of its history (`history.py`)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hqme.arrays import Array
from hqme.model.piecewise import DEGREE, NODES, Piecewise
from hqme.results.state import Leg, Pulse

SAMPLES_IN_A_PIECE, MOST_SAMPLES = 16, 2**19
GENEROUS = 4  # radians of rotation per unit of ‖U − 1‖ or ‖δH‖ t. A rotation of two levels has √2
MANY_PERIODS, NEWTON_STEPS = 64, 6
REPEATS = 1e-10  # how closely a periodic envelope repeats, relative to its peak. It is tabulated to a tenth of that
PADDING = 8  # zero padding of the Fourier transform, so that a peak is located to a small share of its width
EVENLY = chebyshev.chebvander(np.linspace(-0.95, 0.95, 20), DEGREE).T  # from a piece's series to values across it


class Turns(NamedTuple):
    """From `start[k]` to `stop[k]`, the system rotates by up to `angle[k]` radians. Times count from the first leg."""

    start: Array
    stop: Array
    angle: Array
    is_change: Array  # False for a constant drive, which is just another Hamiltonian

    @property
    def total(self) -> float:
        return float(self.angle.sum())

    def changes_between(self, first: Array, last: Array) -> Array:
        """The total angle of the changes of the Hamiltonian that overlap each interval from `first` to `last`."""
        angle = self.angle * self.is_change

        def up_to(times: Array, edges: Array, side: Literal["left", "right"]) -> Array:
            order = np.argsort(edges, kind="stable")
            return np.append(0, np.cumsum(angle[order]))[np.searchsorted(edges[order], times, side)]

        return up_to(last, self.start, "right") - up_to(first, self.stop, "left")

    def longest_delays(self, window: float, angles: Array) -> Array:
        """The longest times τ for which the changes between τ and window − τ add up to each angle, if they do."""
        delays = np.minimum(np.minimum(self.stop, window - self.start), window / 2)
        order = np.argsort(-delays, kind="stable")
        places = np.searchsorted(np.cumsum((self.angle * self.is_change)[order]), angles)
        return delays[order[places[places < len(order)]]]


def strongest_tone(envelope: Piecewise, start: float, stop: float) -> tuple[float, float, float]:
    """The envelope's mean, and the amplitude and the frequency of the cosine that is closest to the rest of it."""
    count = min(SAMPLES_IN_A_PIECE * len(envelope.series), MOST_SAMPLES)
    values = envelope.at(np.linspace(start, stop, count, endpoint=False))
    amplitudes = 2 * np.abs(np.fft.rfft(values - values.mean(), PADDING * count)) / count
    frequencies = 2 * np.pi * np.fft.rfftfreq(PADDING * count, (stop - start) / count)
    return float(values.mean()), float(amplitudes.max()), float(frequencies[amplitudes.argmax()])


def period_of(envelope: Piecewise) -> float | None:
    """The period of the envelope's strongest frequency, if the whole envelope repeats with it many times, or None."""
    start, stop = envelope.edges[[0, -1]]
    if len(envelope.series) < MANY_PERIODS:
        return None
    frequency = strongest_tone(envelope, start, stop)[2]
    if (periods := int((stop - start) * frequency / (2 * np.pi))) < MANY_PERIODS:
        return None

    # Newton's method finds the shift, of about half the periods, that maps the envelope onto itself.
    period = 2 * np.pi / frequency
    first = start + period * np.linspace(0, 1, 4 * DEGREE)
    shift = periods // 2 * period
    step = 1e-6 * period
    for _ in range(NEWTON_STEPS):
        wanted, found, later = envelope.at(np.array([first, first + shift, first + shift + step]))
        slope = (later - found) / step
        shift += slope @ (wanted - found) / (slope @ slope or np.inf)
    period = shift / (periods // 2)
    if not abs(period * frequency / (2 * np.pi) - 1) < 1 / periods:
        return None

    # Any feature has polynomial pieces of its own. Each piece is compared with both the first and the last period,
    # since the feature may lie in one of those.
    edges = envelope.edges[:, None]
    nodes = ((edges[1:] + edges[:-1] + (edges[1:] - edges[:-1]) * NODES[::2]) / 2).ravel()
    alike = [origin + (nodes - origin) % period for origin in (start, stop - period)]
    departure = np.abs(envelope.at(np.array(alike)) - envelope.at(nodes)).max()
    return float(period) if departure <= REPEATS * envelope.peak else None


def turns_of(legs: Sequence[Leg | Pulse]) -> Turns:
    """The rotations along these legs. An instant pulse, or a new Hamiltonian, counts as π unless it is slight."""
    rows = [np.zeros((4, 0))]
    now = 0.0
    before = None
    window = sum(leg.stop - leg.start for leg in legs if isinstance(leg, Leg))

    def at_once(angle: float) -> None:
        if angle:
            rows.append(np.array([[now], [now], [min(angle, np.pi)], [True]]))

    for leg in legs:
        if isinstance(leg, Pulse):
            phase = np.exp(1j * np.angle(np.trace(leg.operator)))
            at_once(GENEROUS * float(np.linalg.norm(leg.operator - phase * np.eye(len(leg.operator)))))
            continue
        if before and leg.system is not before.system:
            at_once(
                GENEROUS * float(np.linalg.norm(leg.system.hamiltonian - before.system.hamiltonian)) * (window - now)
            )
        for drive in leg.system.timed:
            if isinstance(envelope := drive.envelope, Piecewise):
                edges = now + np.clip(envelope.edges, leg.start, leg.stop) - leg.start
                areas = np.abs(envelope.series @ EVENLY).mean(axis=1) * np.diff(edges)
                is_constant = len(legs) == 1 and len(areas) == 1 and not envelope.series[0, 1:].any()
                rows.append(np.array([edges[:-1], edges[1:], drive.strength * areas, 0 * areas + (not is_constant)]))
        now = now + leg.stop - leg.start
        before = leg
    return Turns(*np.hstack(rows))
