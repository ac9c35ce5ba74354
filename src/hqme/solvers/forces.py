"""The mean force of each bath, ⟨F⟩ in H_int = Q F, from the first tier of the hierarchy."""

from dataclasses import replace

import numpy as np

from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import (
    OF_A_RATE,
    UNSOLVED,
    Budget,
    History,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    converge,
    from_stages,
)
from hqme.errors import InputError
from hqme.expansions.fit_error import Demand
from hqme.expansions.modes import Modes
from hqme.expansions.selection import fits
from hqme.model.any_bath import AnyBath
from hqme.model.limits import MEMORY_LIMIT
from hqme.results.dynamics import BathForces, Run
from hqme.results.state import HierarchyState, Pulse
from hqme.solvers import start

DECADES = np.geomspace(1e-4, 1, 41)  # of the duration: the times at which a bath's largest force is looked for
MODES_PER_BATH = 30  # for the memory that the first tier takes in the output
FINE_FIT_ERROR = 1e-3  # of `tol`, for a bath that needs no hierarchy


@explained
def bath_forces(
    run: Run, *, tol: float | None = None, memory_limit: float = MEMORY_LIMIT, time_limit: float | None = None
) -> BathForces:
    r"""The solvation coordinates: the mean force ⟨F⟩ of each bath in H_int = Q F, at the times of a run.

    .. math:: \langle F(t) \rangle = \frac{2}{\hbar} \int_0^t \mathrm{Im}\, C(t - \tau) \langle Q(\tau) \rangle d\tau

    This holds for a bath that is uncoupled at t = 0. The force tends to −2λ⟨Q⟩. The run is repeated with its own method
    and `depth`, since the forces may need more bath modes than ρ(t) does. `Run.bath_forces` has just the values.

    Args:
        run: a `Run`, of any method and any baths.
        tol: the error relative to the largest force that each bath can exert, about 2λ‖Q‖. None takes the run's `tol`.

    Returns:
        A `BathForces`, whose `values` have the shape (times, baths) and are in the system's unit of energy.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> print(hqme.bath_forces(hqme.evolve(dye, [0, 1], [0, 1, 10], "heom")).values[1:, 0].round(2))  # the Stokes shift
    [-2.53 -4.  ]
    """
    request, past = start.repeated(run, tol, memory_limit, time_limit)
    system, baths = run.system, request.system.baths
    acting = np.array([bath in request.system.acting_baths for bath in baths], bool)
    if request.depth == 0 and acting.any():
        raise InputError("the forces are in the first tier, which a run of depth = 0 does not have")
    elapsed = run.times - run.times[0]
    inert = np.zeros((len(elapsed), len(baths)))
    scales = np.ones(len(baths))
    for k in np.flatnonzero(~acting).tolist():
        inert[:, k] = _of_an_inert_bath(request, baths[k], past, elapsed)
    sudden_change = _sudden_change(past.state)

    def solve(truncation: Truncation, budget: Budget) -> Solved[BathForces]:
        first_tier, factors = truncation.network.force_terms
        moved = past.evolve(truncation, run.times, budget, np.append(0, first_tier))
        matrices = moved.value[0]
        forces = inert.copy()
        carried = np.einsum("bn,tnjj->bt", factors, matrices[:, 1:]).real
        each = zip(np.flatnonzero(acting).tolist(), truncation.couplings, truncation.finest, carried, strict=True)
        for k, coupling, finest, by_the_modes in each:
            operator, modes = baths[k].coupling, coupling.modes
            displacement = np.einsum("jk,tkj->t", operator, matrices[:, 0]).real - coupling.centre
            forces[:, k] = by_the_modes + coupling.mean_force + 2 * modes.shift * displacement
            # The hierarchy's modes follow part of a sudden change of ⟨Q⟩ at once, while the true bath takes time.
            too_soon = modes.step_response(elapsed) + 2 * modes.shift * (elapsed == 0) - finest.step_response(elapsed)
            forces[:, k] -= np.vdot(operator, sudden_change).real * too_soon
            scales[k] = _largest_force(baths[k], finest, past)
        found = BathForces(system, *UNSOLVED, run.times, system.hbar * forces, system.hbar * scales)
        return from_stages(found, moved)

    def distance(a: BathForces, b: BathForces) -> float:
        return absolute(a.values / b.scales, b.values / b.scales) if baths else 0.0

    output_bytes = MODES_PER_BATH * (1 + len(baths)) * 16 * len(run.times) * system.levels**2
    problem = replace(Problem.along(past, solve, distance, lambda _: run.states, output_bytes), sensitivity=OF_A_RATE)
    return replace(converge(request, problem), method_error=run.method_error, method_error_kind=run.method_error_kind)


def _sudden_change(state: HierarchyState) -> Array:
    """The sudden change of ρ with which a run from this state begins. With uncoupled baths, it is all of ρ."""
    if not (state.relaxed or state.duration):
        return state.rho
    before = state.rho
    for part in reversed(state.legs):
        if not isinstance(part, Pulse):
            break
        before = Pulse(part.operator.conj().T).acting_on(before)
    return state.rho - before


def _largest_force(bath: AnyBath, modes: Modes, past: History) -> float:
    """The largest force over the history, with the system held at an extreme of Q, or 1 without friction."""
    responses = modes.step_response(past.window * DECADES)
    if past.state.relaxed:
        responses = np.append(responses, modes.readout @ modes.displacement() + 2 * modes.shift)
    return float(np.abs(bath.eigenvalues).max() * np.abs(responses).max()) or 1.0


def _of_an_inert_bath(request: Request, bath: AnyBath, past: History, elapsed: Array) -> Array:
    """The force of a bath whose Q is a multiple of the identity. It leaves the system alone, but is displaced."""
    if bath.is_silent or not bath.coupling.any():
        return 0 * elapsed
    if past.state.relaxed:
        slowest = np.array([np.finfo(float).eps * (past.frequency or 1) + 0j])
        return np.full(len(elapsed), 2 * bath.eigenvalues[0] * bath.transform(slowest)[0, 1].real)
    times = past.state.duration + elapsed
    if not times.any():
        return times
    demand = Demand(1 / times[times > 0].min(), times[-1], FINE_FIT_ERROR * request.tol)
    found = next(fits(bath.acting_through(np.diag([0, 1])), request.method, demand, textbook=False))
    return bath.eigenvalues[0] * (found.finest or found.modes).step_response(times)
