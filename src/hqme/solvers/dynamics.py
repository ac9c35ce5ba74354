"""ρ(t)."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import (
    UNSOLVED,
    Budget,
    History,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    solve_request,
)
from hqme.engine.convergence.checks.extra_times import lasting_difference, with_extra_times
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.checkpoint import Checkpoint
from hqme.results.dynamics import Run
from hqme.solvers import ensemble, standard, start
from hqme.solvers.start import Initial

# A hierarchy with ADOs this large cancels digits on the way to ρ, and its rounding error is measured.
ILL_CONDITIONED = 1e3
OTHER_BOUND_FACTOR = 1.3  # for the second run that measures it
OUTPUT_BYTES = 8 + 2 * 16  # for each element of ρ(t): as the trajectory has it, and in this attempt and the last


@explained
def evolve(
    system: OpenSystem,
    initial: Initial,
    times: ArrayLike,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    filter: bool | float | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
) -> Run:
    r"""The density matrix ρ(t), with every element within `tol` of the method's converged result.

    It solves the hierarchy of Eq. (A6), whose first member is ρ = ρ₀. For one bath with the correlation function
    :math:`C(t) = \sum_k c_k e^{-\gamma_k t} + 2\Delta\,\delta(t)`, and with ħ = 1, that is

    .. math::
        \dot\rho_n = {}& -i[H(t), \rho_n] - \Delta [Q, [Q, \rho_n]] - \sum_k n_k \gamma_k \rho_n \\
        & - i \sum_k \sqrt{(n_k + 1) |c_k|}\, [Q, \rho_{n_k^+}]
        - i \sum_k \sqrt{n_k / |c_k|}\, (c_k Q \rho_{n_k^-} - c_k^* \rho_{n_k^-} Q).

    Each ADO has an index n = (n₀, n₁, …), in which :math:`n_k^\pm` raises or lowers n_k by one.

    Args:
        system: the `OpenSystem`: the Hamiltonian with its baths, drives and jumps.
        initial: the state at `times[0]`. With a density matrix or a ket, the baths start in equilibrium and
            uncorrelated with the system. A `Run`, a `SteadyState` or a `HierarchyState` of the same method and baths
            keeps its correlation with them.
        times: the output times, increasing at any spacing, in the system's unit of time.
        tol: the largest absolute error of an element of ρ, at any of the times.
        filter: with `depth`, True leaves out the ADOs that are too small to matter, while None and False keep all. A
            number is the largest norm, relative to that of ρ, that an omitted ADO may have, with or without `depth`.

    Returns:
        A `Run`, with `states`, `populations`, `error`, `method_error` and `final`.

    Raises:
        ConvergenceError: `tol` cannot be met. Its `best` is the best run found.

    >>> system = hqme.electron_transfer(e0=-6, v=2.5, lam=3, gamma=4)
    >>> print(hqme.evolve(system, [1, 0], [0, 4], method="heom").populations[-1].round(2))
    [0.14 0.86]
    """
    options = method, tol, depth, memory_limit, time_limit, method_error, filter, checkpoint
    request = Request.of(system, *options, theories=standard.OF_STATES)
    grid = validate.times("times", times)
    state = start.start_from(request, initial)
    if ensemble.is_needed(request, state):

        def of_a_member(member: OpenSystem, **options: Any) -> Run:
            return evolve(member, ensemble.start_of(request, member, state), grid, filter=filter, **options)

        return ensemble.average(request, of_a_member)
    system, leg = start.leg(request, grid)

    def problem_for(method: Method) -> Problem[Run]:
        return _problem(
            system, request.history(state.under(str(method)), leg), grid, textbook=request.depth is not None
        )

    def predicted(model: Prediction) -> float:
        return start.predicted(model, state.followed_by(leg))

    found = standard.run(request, system, state, leg, grid) if request.theory else None
    return solve_request(request, problem_for, predicted, measurable=start.is_cheap_to_replay(state), converged=found)


def _problem(system: OpenSystem, past: History, asked: Array, textbook: bool) -> Problem[Run]:
    layout = past.layout(past.whole.stretches[-1].system)
    times, places = (
        (asked, np.arange(len(asked))) if textbook else with_extra_times(asked, layout.system, layout.period)
    )

    def as_asked(run: Run) -> Run:
        states = run.states if len(times) == len(asked) else run.states[places]
        return replace(run, times=asked, states=states, final=replace(run.final, snapshots=past.whole.snapshots))

    def solve(truncation: Truncation, budget: Budget) -> Solved[Run]:
        # The ADOs' norms within the first step serve to grow the next hierarchy. The whole printed one has no next.
        budget = replace(budget, measures_early=truncation.grown is not None)
        (states, last), error, norms = past.evolve(truncation, times, budget)
        if textbook and norms is not None and norms.max() > ILL_CONDITIONED:
            with_other_steps, _ = past.evolve(
                truncation, times, replace(budget, spectral_bound_factor=OTHER_BOUND_FACTOR)
            ).value
            error = min(error, budget.accuracy) + 2 * absolute(states, with_other_steps)
        final = past.record(truncation, Solved(last, error, norms))
        return Solved(Run(system, *UNSOLVED, times, states[:, 0], final), error, norms)

    def distance(a: Run, b: Run) -> float:
        return lasting_difference(a.states, b.states, places)

    return replace(
        Problem.along(past, solve, distance, lambda run: run.states, OUTPUT_BYTES * len(times) * system.levels**2),
        as_asked=as_asked,
        method_distance=lambda a, b: absolute(a.states, b.states),
        placeholder=Run(system, *UNSOLVED, times[:1], past.state.rho[None], past.state.followed_by()),
    )
