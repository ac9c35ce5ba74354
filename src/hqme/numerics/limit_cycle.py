"""The state that one period of the drives leaves as it is: (1 − P) x = 0, by GMRES on the propagator P."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hqme.arrays import Array
from hqme.hierarchy.generator import Generator
from hqme.numerics import driven
from hqme.numerics.budget import Budget, Solved, norms_of, weights_of
from hqme.numerics.linear import BASIS, CYCLES, GOOD_CYCLE, least_residual
from hqme.numerics.propagation import TOP

# A motion that loses the share ε in a period turns an error of P into one of x that is 1/ε times as large.
STEP_SHARE, FINEST_STEPS = 1e-7, 1e-13  # what one period may lose: of the budget, and at least
LONGER, MOST_PERIODS = 4, 4096  # where a period changes too little, P stands for that many times as many


def limit_cycle(
    generator: Generator, starts: Sequence[Array], period: driven.Schedule, budget: Budget
) -> Solved[Array]:
    """Its error is the distance between the ρ that the two `starts` lead to. A slow motion leaves no residual."""
    fine = replace(budget, error=max(STEP_SHARE * budget.error, FINEST_STEPS))

    def drop(periods: int, x: Array) -> Array:
        """(1 − P) x, which keeps the trace and whatever else is conserved."""
        later = x
        for _ in range(periods):
            *_, (_, later, _, _) = driven.integrate(generator, later, period, TOP, period.stops[-1], fine)
        return x - later

    periods, ends = 1, []
    for start in starts:
        x = start
        residual = -drop(periods, start)
        for _ in range(CYCLES):
            size = np.linalg.norm(residual)
            wanted = periods * fine.error * float(np.linalg.norm(x))
            if size <= wanted:
                break
            x = x + least_residual(partial(drop, periods), residual, wanted / 2, BASIS)
            residual = -drop(periods, x)
            if np.linalg.norm(residual) > max(size / GOOD_CYCLE, wanted) and periods < MOST_PERIODS:
                periods *= LONGER
                residual = -drop(periods, x)
        ends.append(x)
        budget.report(len(ends) / len(starts))
    return Solved(ends[0], float(np.abs(ends[0][0] - ends[1][0]).max()), weights_of(norms_of(ends[0])))
