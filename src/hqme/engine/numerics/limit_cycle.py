"""The state that one period of the drives leaves as it is: (1 − P) x = 0, by GMRES on the propagator P."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import driven
from hqme.engine.numerics.budget import SHARES, Budget, Solved, norms_of, relative_norms
from hqme.engine.numerics.linear import BASIS, CYCLES, GOOD_CYCLE, least_residual
from hqme.engine.numerics.propagation import TOP

# A motion that decays by the fraction ε in a period turns an error of P into an error of x that is 1/ε times as large.
FIRST_SHARE, FINEST_STEPS = 1e-2, 1e-13  # the error of one period: its first share of the budget, and its least value
FINER = 10  # the factor by which the second solve is more accurate than the first
TIGHTER = 300  # the factor by which both become more accurate if they disagree
LONGER, MOST_PERIODS = 4, 4096  # if GMRES stalls, P stands for LONGER times as many periods, up to MOST_PERIODS


def limit_cycle(
    generator: Generator, starts: Sequence[Array], period: driven.Schedule, budget: Budget
) -> Solved[Array]:
    """The limit cycle. Its error is the distance between two solves, with different `starts` and time steps.

    The residual alone would not show it, since a slow motion leaves next to none.
    """
    periods = 1

    def drop(accuracy: float, x: Array) -> Array:
        """(1 − P) x, which keeps the trace and whatever else is conserved."""
        later, steps = x, replace(budget, error=accuracy)
        for _ in range(periods):
            *_, (_, later, _, _) = driven.integrate(generator, later, period, TOP, period.stops[-1], steps)
        return x - later

    def fixed_point(x: Array, accuracy: float) -> Array:
        nonlocal periods
        residual = -drop(accuracy, x)
        for _ in range(CYCLES):
            size = np.linalg.norm(residual)
            wanted = periods * accuracy * float(np.linalg.norm(x))
            if size <= wanted:
                break
            mixture, basis = least_residual(partial(drop, accuracy), residual, wanted / 2, BASIS)
            x = x + np.tensordot(mixture, basis, axes=1)
            residual = -drop(accuracy, x)
            if np.linalg.norm(residual) > max(size / GOOD_CYCLE, wanted) and periods < MOST_PERIODS:
                periods *= LONGER
                residual = -drop(accuracy, x)
        return x

    (rough, fine), accuracy = starts, FIRST_SHARE * budget.error
    while True:
        accuracy = max(accuracy, FINER * FINEST_STEPS)
        rough = fixed_point(rough, accuracy)
        budget.report(0.5)
        fine = fixed_point(fine, accuracy / FINER)
        error = float(np.abs(rough[0] - fine[0]).max())
        if error <= SHARES.driven * budget.error or accuracy <= FINER * FINEST_STEPS:
            return Solved(fine, error, relative_norms(norms_of(fine)))
        accuracy /= TIGHTER
