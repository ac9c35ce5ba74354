"""One period of a periodic drive as a step, whose powers a Krylov space can then give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import driven
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import Step
from hqme.model.piecewise import Piecewise

DIGITS = 10  # two phases are the same if they agree to this many decimals, in units of the period
FEWEST_STEPS = 4  # in a period
USUAL_VECTORS = 30  # of the Krylov space, each of which takes one period


@dataclass(frozen=True, eq=False)
class Cycle:
    """Times count from a run's first. Output k lies in the period `number[k]`, at the `schedule`'s stop `stop[k]`."""

    period: float
    ends: Array  # of the whole periods in the run
    schedule: driven.Schedule  # of the first period
    number: Array
    stop: Array

    @classmethod
    def of(
        cls, times: Array, envelopes: Sequence[Piecewise], period: float | None, generator: Generator
    ) -> "Cycle | None":
        """The cycle, or None where it would not save time, since each period has to stop at all output phases."""
        if not (period and envelopes) or times[-1] - times[0] < period:
            return None
        window = times[-1] - times[0]
        elapsed = (times - times[0]) / period
        number = np.ceil(elapsed.round(DIGITS)).astype(np.int64) - 1
        phases, which = np.unique((elapsed - number).round(DIGITS), return_inverse=True)
        periods = int(elapsed[-1].round(DIGITS))
        steps = FEWEST_STEPS + driven.expected_steps(generator, period)
        if len(phases) > steps * max(periods / USUAL_VECTORS, 1):
            return None
        within = times[0] + period * np.append(0, phases)  # the first time has the phase 1, so this is a whole period
        schedule = driven.schedule(within, envelopes)
        stop = np.searchsorted(schedule.stops, within[1:] - times[0])[which]
        return cls(period, np.minimum(period * np.arange(1, periods + 1), window), schedule, number, stop)

    def step(self, generator: Generator, x: Array, rows: Array, budget: Budget) -> Step:
        """The state a period later, and its `rows` at each stop."""
        parts = list(driven.integrate(generator, x, self.schedule, rows, self.ends[-1], budget))
        _, states, seen, errors = zip(*parts, strict=True)
        return Step(states[-1], np.concatenate([x[rows][None], *seen]), sum(errors))
