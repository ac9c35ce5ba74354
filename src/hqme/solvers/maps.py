"""The dynamical map: the evolution of every initial state at once."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix
from hqme.engine import (
    UNSOLVED,
    ADOs,
    Budget,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    from_stages,
    solve_request,
)
from hqme.engine.convergence.checks.extra_times import lasting_difference, with_extra_times
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.maps import DynamicalMap
from hqme.solvers import start
from hqme.solvers.dynamics import OUTPUT_BYTES


@explained
def dynamical_map(
    system: OpenSystem,
    times: ArrayLike,
    method: Method = "hqme",
    *,
    gate: Matrix | None = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> DynamicalMap:
    r"""The superoperator Λ(t) that takes any ρ at the first time to ρ(t). The baths start uncorrelated with it.

    .. math:: \rho_{ab}(t) = \sum_{jk} \Lambda_{ab,jk}(t)\, \rho_{jk}(t_0)

    All d² initial matrices are propagated on one hierarchy, and the map is converged as a whole. The baths have a
    memory, so the maps of two successive intervals do not multiply to that of both.

    Args:
        system: the `OpenSystem`: the Hamiltonian with its baths, drives and jumps.
        times: the output times, increasing at any spacing, in the system's unit of time. The first is t₀.
        gate: the unitary matrix at which you aim, for `fidelity` and `plot`. None stands for the identity.
        tol: the largest absolute error of an element of Λ, at any of the times.

    Returns:
        A `DynamicalMap`, with `values`, `choi` and `fidelity`.

    >>> flip = np.array([[0, 1], [1, 0]])
    >>> qubit = hqme.OpenSystem(flip / 2, [hqme.DrudeBath(np.diag([0, 1]), lam=0.01, gamma=1, temperature=1)])
    >>> print(hqme.dynamical_map(qubit, [0, np.pi], "heom").fidelity(flip).round(2))
    [0.33 0.99]
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    asked, levels = validate.times("times", times), system.levels
    aim = validate.unitary("gate", np.eye(levels) if gate is None else gate, levels)
    uniform = np.full((levels, levels), 1 / levels)  # for the checks: it has every population and every coherence
    state = start.start_from(request, uniform)
    system, leg = start.leg(request, asked)
    layout = request.layout(leg.system)
    grid, places = asked, np.arange(len(asked))
    if request.depth is None:
        grid, places = with_extra_times(asked, layout.system, layout.period)
    block = layout.block(np.arange(levels))

    def solve(truncation: Truncation, budget: Budget) -> Solved[DynamicalMap]:
        basis = _hermitian_basis(levels)  # only now, once the search has checked that d⁴ numbers fit the memory
        images = np.zeros((len(grid), levels**2, levels**2), complex)
        so_far, error = Solved(None), 0.0
        for k, packed in enumerate(block.pack(basis)):
            begun = ADOs(block, np.outer(truncation.network.uncoupled, packed), levels)
            moved = layout.evolve(begun, truncation, grid, budget)
            images[:, :, k] = moved.value[0].reshape(len(grid), -1)
            so_far, error = from_stages(None, so_far, moved), max(error, moved.error)
        values: Array = images @ basis.reshape(len(basis), -1).conj()
        return Solved(DynamicalMap(system, *UNSOLVED, grid, values, aim), np.sqrt(2) * error, so_far.norms)

    def problem_for(method: Method) -> Problem[DynamicalMap]:
        past = request.history(state.under(str(method)), leg)
        visited = [np.eye(levels), uniform]
        return replace(
            Problem.along(
                past,
                solve,
                lambda a, b: lasting_difference(a.values, b.values, places),
                lambda _: visited,
                OUTPUT_BYTES * len(grid) * levels**4,
            ),
            as_asked=lambda found: replace(found, times=asked, values=found.values[places]),
            method_distance=lambda a, b: absolute(a.values, b.values),
        )

    def predicted(model: Prediction) -> float:
        return max(model.dynamics(rho, leg.stop - leg.start) for rho in (uniform, *map(np.diag, np.eye(levels))))

    return solve_request(request, problem_for, predicted)


def _hermitian_basis(levels: int) -> Array:
    """d² orthonormal Hermitian matrices."""
    units = np.eye(levels**2).reshape(-1, levels, levels)
    return ((1 + 1j) * units + (1 - 1j) * units.swapaxes(1, 2)) / 2
