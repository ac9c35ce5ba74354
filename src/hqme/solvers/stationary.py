"""The steady state (Sec. II C), and its heat currents."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from hqme.arguments import explained
from hqme.arrays import Array, span
from hqme.engine import (
    OF_A_CURRENT,
    UNSOLVED,
    ADOs,
    Block,
    Budget,
    Details,
    Layout,
    Problem,
    Request,
    Side,
    Solved,
    Truncation,
    absolute,
    converge,
    converge_if_affordable,
    from_stages,
    relative,
    solve_request,
)
from hqme.engine.hierarchy import equation
from hqme.engine.hierarchy.equation import COMMUTATOR, KINDS_PER_BATH
from hqme.engine.hierarchy.links import Network
from hqme.errors import ConvergenceError, warn
from hqme.expansions.methods import Method, is_exact
from hqme.model.bath import ThermalBath
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.dynamics import SteadyState
from hqme.results.state import HierarchyState
from hqme.solvers import ensemble, standard, start
from hqme.solvers.start import Initial

# The heat currents may take COSTLIER times as many ADOs as ρ needs, and CHEAP ADOs in any case.
COSTLIER, CHEAP = 30, 20_000

NO_CURRENT = 1e-13  # currents below this share of (range of energies)² count as zero


@explained
def steady_state(
    system: OpenSystem,
    method: Method = "hqme",
    *,
    initial: Initial | None = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> SteadyState:
    r"""The stationary state with the drives off, in which :math:`\dot\rho_n = 0` for every ADO.

    It is the state from which a driven run starts (Sec. II C). For the long-time average under the drives, use
    `periodic_state`.

    Args:
        system: the `OpenSystem`: the Hamiltonian with its baths and jumps.
        initial: a density matrix, a ket or an earlier result, from which the system relaxes. It is needed only if there
            are several steady states, as for an excited state that cannot decay.
        tol: the largest absolute error of an element of ρ. For the heat currents it is relative to the largest.

    Returns:
        A `SteadyState`, with `rho` and `heat_currents`. It is valid as the `initial` of a run.

    Raises:
        NonUniqueSteadyStateError: the system conserves more than the trace, and `initial` is not given.

    >>> system = hqme.electron_transfer(e0=-2, v=0.01, lam=1, gamma=1)
    >>> print(hqme.steady_state(system, "heom").rho[0, 0].real.round(2))  # 1 / (1 + e²)
    0.12
    """
    request = Request.of(
        system, method, tol, depth, memory_limit, time_limit, method_error, theories=standard.OF_STATES
    )
    if ensemble.is_needed(request):
        rho = None if initial is None else start.start_from(request, initial).rho
        return ensemble.average(request, partial(steady_state, initial=rho))
    request = replace(request, separate_baths=_has_currents(request, request.method))
    state = start.equilibrium(request, initial)

    problem_for = partial(_problem, request, state)
    if request.theory:
        result = standard.steady_state(request, state)
    else:
        result = _with_currents(request, state, converge(request, problem_for(request.method)))
    result = solve_request(request, problem_for, lambda model: start.predicted(model, state), converged=result)
    return replace(result, drives_off=bool(system.timed))


def _distance(a: SteadyState, b: SteadyState) -> float:
    return absolute(a.rho, b.rho)


def _by_current(a: SteadyState, b: SteadyState) -> float:
    return max(_distance(a, b), relative(a.heat_currents, b.heat_currents))


def _is_in_equilibrium(system: OpenSystem) -> bool:
    """Whether no heat can flow, in an exact theory."""
    temperatures = {bath.temperature if isinstance(bath, ThermalBath) else bath for bath in system.acting_baths}
    return not system.acting_baths or (len(temperatures) == 1 and not system.losses)


def _has_currents(request: Request, method: Method) -> bool:
    """An approximate method does not quite keep two baths of one temperature in balance."""
    system = request.system
    return not (_is_in_equilibrium(system) and (request.exact or is_exact(method) or len(system.acting_baths) == 1))


def _with_currents(request: Request, state: HierarchyState, rough: SteadyState) -> SteadyState:
    """The state with its currents converged too. If that is too expensive, it keeps the best currents found."""
    if _is_in_equilibrium(request.system) or rough.numerics.attempts == 1:  # nothing flows, or nothing was left out
        return rough
    problem = replace(_problem(request, state, request.method), distance=_by_current, sensitivity=OF_A_CURRENT)
    found = converge_if_affordable(request, problem, most_ados=max(COSTLIER * rough.numerics.size, CHEAP))
    if not isinstance(found, ConvergenceError):
        return replace(found, heat_error=found.error)
    if isinstance(best := found.best, SteadyState) and best.error < np.inf:
        rough = replace(rough, heat_currents=best.heat_currents, heat_error=best.error)
    known = f" (their error is about {rough.heat_error:.1g} of the largest)" if rough.heat_error < np.inf else ""
    warn(f"ρ is within tol, but the heat currents may not be{known}. For them, {found.args[0]}")
    return rough


def _problem(request: Request, state: HierarchyState, method: Method) -> Problem[SteadyState]:
    system = request.system
    past = request.history(state.under(str(method)))
    acting = [bath in system.acting_baths for bath in system.baths]
    flows = _has_currents(request, method)

    def solve(truncation: Truncation, budget: Budget) -> Solved[SteadyState]:
        relaxed = past.realise(truncation, budget)
        currents = np.zeros(len(acting))
        if flows:
            layout = past.layout(state.system)
            currents[acting] = request.given.hbar * _heat_currents(layout, truncation.network, relaxed.value)
        final = past.record(truncation, relaxed)
        found = SteadyState(request.given.undriven, *UNSOLVED, final.rho, final, heat_currents=currents, heat_error=0.0)
        return from_stages(found, relaxed)

    currents = Details[SteadyState](
        lambda a, b: np.array([relative(a.heat_currents, b.heat_currents)]),
        lambda result, errors: replace(result, heat_error=float(errors[0])),
    )
    return replace(
        Problem.along(past, solve, _distance, lambda found: [found.rho]), details=currents if flows else None
    )


def _heat_currents(layout: Layout, network: Network, ados: ADOs) -> Array:
    """The heat current −d⟨H_B⟩/dt from each bath that acts into the system, in natural units.

    With F_K the force of bath K and T_K = −i[Q_K, ·], it is tr H T_K ⟨F_K⟩ + Σ_L tr Q_L T_K ⟨F_K F_L⟩, where ⟨…⟩ is the
    system's state weighted by those forces. The second term is there only for couplings that do not commute (Kato and
    Tanimura, J. Chem. Phys. 145, 224105, 2016).
    """
    whole = Block(every := Side(np.arange(ados.levels)), every, hermitian=False)
    pairs = zip(layout.couplings, network.couplings, strict=True)
    actions = [list(equation.bath_actions(whole, operator, coupling.centre)) for operator, coupling in pairs]
    first_tier, (rows, factors) = network.above[0], network.force_terms
    forces = ados.block.whole(factors @ ados.x[rows], ados.levels)

    def turned(bath: int, matrix: Array) -> Array:
        return equation.applied(actions[bath][0], matrix)

    def instant(bath: int, matrix: Array) -> Array:
        """The part of a bath's force that has no mode: f + ΔT + μP."""
        coupling = network.couplings[bath]
        pushed = equation.applied(actions[bath][1], matrix)
        return (
            coupling.mean_force * matrix
            + coupling.modes.white_noise * turned(bath, matrix)
            + coupling.modes.shift * pushed
        )

    def change(bath: int, row: int) -> Array:
        """The bath's part of dρ_n/dt, for an n without quanta of that bath."""
        links = network.links
        shares = np.bincount(*network.basis.terms_of(row), len(network))
        total = turned(bath, instant(bath, ados.block.whole(shares @ ados.x, ados.levels)))
        for kind, action in enumerate(actions[bath], KINDS_PER_BATH * bath + COMMUTATOR):
            own = links.where((links.kind == kind) & (shares[links.target] != 0))
            sources = (own.weight * shares[own.target]) @ ados.x[own.source]
            total += equation.applied(action, ados.block.whole(sources, ados.levels))
        return total

    def joint(bath: int, other: int) -> float:
        """tr Q_other T_bath ⟨F_bath F_other⟩."""
        rows = first_tier[network.first_mode[other] : network.first_mode[other + 1]]
        readout = network.couplings[other].modes.readout
        coloured = sum(u * change(bath, row) for u, row in zip(readout, rows, strict=True))
        both_instant = (instant(bath, instant(other, ados.rho)) + instant(other, instant(bath, ados.rho))) / 2
        return np.vdot(
            layout.couplings[other], coloured + turned(bath, instant(other, forces[bath]) + both_instant)
        ).real

    found = np.array([np.vdot(layout.system.hamiltonian, change(bath, 0)).real for bath in range(len(actions))])
    for bath, other in itertools.combinations(range(len(actions)), 2):
        first, second = layout.couplings[bath], layout.couplings[other]
        if (first @ second - second @ first).any():
            # The two are equal and opposite but for the truncation, so their mean keeps the sum at zero.
            found[[bath, other]] += np.array([1, -1]) * (joint(bath, other) - joint(other, bath)) / 2
    return found * (np.abs(found).max() > NO_CURRENT * span(layout.system.hamiltonian) ** 2)
