"""The fit error: how well some bath modes reproduce a bath's C(t), in a given problem.

It is a rough estimate of the error that the modes cause in ρ. It only has to order the candidates and to say where to
start, since the search compares the results of one fit and the next. The *horizon* of a point s is the time for which
an error of the Laplace transform at s adds up in ρ, times the square of the coupling.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.expansions.modes import Modes
from hqme.theory.baths import Expansion

REFINEMENT = 4  # the factor by which the fit error falls from one fit to the next
NEARLY_BEST = 1.5  # no modes are added to get below this many times the fit error of all the modes at hand
LEAST_FREQUENCY, LEAST_DURATION = 1e-3, 1e-9  # in the bath's own unit
OFF_ROUND = 0.1  # shifts the steps of `rounded` by this share of one, so that users' round numbers avoid their ends


class Lines(NamedTuple):
    """Points s around the system's narrow lines, and their horizons as `FitError` has them."""

    points: Array = np.zeros(0, complex)
    horizons: Array = np.zeros((0, 2))
    are_all: bool = False  # whether the system has no other lines


class Demand(NamedTuple):
    """What a problem asks of its baths."""

    frequency: float  # the highest frequency at which the system probes them
    duration: float  # infinite for a steady state
    fit_error: float  # the aim for the first fit
    turning: float = 0.0  # the total angle, in radians, by which drives and pulses rotate the system
    lifetime: float = np.inf  # of the signal, if that ends an endless run
    pause: Callable[[], None] = lambda: None  # is called between long steps. It raises to stop them
    memory: float = np.inf  # bytes
    # Maps a bath's key and a width to the system's lines that are narrower than that.
    resonances: Callable[[Hashable, float], Lines] = lambda key, width: Lines()

    def rounded(self, unit: float) -> "Demand":
        """The demand rounded up coarsely, so that a continued run usually finds the same modes again."""
        frequency = unit * _next_power(self.frequency / unit + LEAST_FREQUENCY, math.sqrt(2))
        duration = _next_power(self.duration * unit + LEAST_DURATION, 4) / unit
        turning = _next_power(1 + self.turning, 4) - 1 if self.turning else 0.0
        return self._replace(frequency=frequency, duration=duration, turning=turning)


def _next_power(value: float, base: float) -> float:
    return float(base ** np.ceil(math.log(value, base) + OFF_ROUND))


class Fit(NamedTuple):
    modes: Modes
    terms: int  # poles of the Bose function
    fit_error: float  # 0 if the modes are all that the method has
    finest: Modes | None = None  # far finer modes to check these by, if there are any
    oscillators: int = 0  # how many pairs among the last modes are oscillators, as `separated` gives them
    linewidth: float = np.inf  # the system's narrowest linewidth, if some of the modes are about as narrow


@dataclass(frozen=True, eq=False)
class FitError:
    """Measures the fit error of a Laplace transform of C(t), on some points s."""

    points: Array
    wanted: Array
    horizon: Array  # (point, 2): for the transforms of Re C and of Im C

    @classmethod
    def of(cls, points: Array, wanted: Array, span: float, probed: float, demand: Demand) -> "FitError":
        """The measure on these points, for a bath whose transforms are `wanted`.

        An error acts until the run ends or the bath has relaxed the system, and off resonance for the time 1/ω. A drive
        can undo what the detuning does, so each radian by which it rotates the system adds another 1/ω.
        """
        relaxation = span**2 * np.abs(wanted.real).max(axis=1)
        detuning = np.where(points.imag > probed, points.imag, 0) / (1 + demand.turning)
        horizon = span**2 / (1 / demand.duration + relaxation + detuning)
        return cls(points, wanted, np.column_stack([horizon, horizon]))

    def __add__(self, other: "FitError") -> "FitError":
        """The same measure on the points of both."""
        return FitError(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def __call__(self, candidate: Modes | Expansion) -> float:
        return float(self.by_point(candidate).max(initial=0))

    def by_point(self, candidate: Modes | Expansion) -> Array:
        return (np.abs(candidate.transform(self.points) - self.wanted) * self.horizon).sum(axis=1)

    @property
    def resolutions(self) -> Array:
        """Re s of the points at which the noise, Re C, counts."""
        return self.points.real[self.horizon[:, 0] > 0]

    def where(self, chosen: Array) -> "FitError":
        return FitError(self.points[chosen], self.wanted[chosen], self.horizon[chosen])


def fewest(modes: Modes, least: int, fit_error_of: FitError, allowed: float, shift: float = 0.0) -> tuple[int, float]:
    """How many leading modes are needed, and their fit error."""
    count = min(least, len(modes))
    while (fit_error := fit_error_of(modes.leading(count, shift))) > allowed and count < len(modes):
        count = min(count + 1 + count // 10, len(modes))
    return count, fit_error
