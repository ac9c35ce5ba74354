"""The state resolved along the solvation coordinate, Eq. (12)."""

from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import InputError
from hqme.expansions.methods import SINGLE_EXPONENTIAL
from hqme.model import checks
from hqme.model.checks import Array
from hqme.numerics.propagation import propagate
from hqme.results.types import Run, Solvation
from hqme.search import history
from hqme.search.convergence import MEMORY_LIMIT, Request, absolute, converge
from hqme.search.truncation import Truncation


def solvation(
    run: Run,
    coordinates: Any,
    bath: int = 0,
    *,
    tol: float | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
) -> Solvation:
    """ρ(Ω, t) at the times of a run of a single-exponential method. The other baths are traced out.

    Ω is the bath's force in units of √|c_r|. It needs more tiers than ρ(t) does, so the run is repeated, with
    its own method and `depth`, until ρ(Ω, t) is within `tol` (by default the run's). An exact bath has no
    single such coordinate, so `method_error` is the run's.
    """
    if not isinstance(run, Run):
        raise InputError(f"run must be a result of evolve, got a {type(run).__name__}")
    used, system = run.numerics, run.system
    depth = used.depth if used.textbook else None
    request = Request(system, used.method, used.tol if tol is None else tol, depth, memory_limit, time_limit)
    coordinates = checks.grid("coordinates", coordinates)
    if used.method not in SINGLE_EXPONENTIAL:
        raise InputError(f"run must use one of the methods {', '.join(SINGLE_EXPONENTIAL)}, got {used.method}")
    if checks.count("bath", bath) >= len(system.baths) or system.baths[bath] not in system.acting_baths:
        raise InputError(f"bath must be the number of a bath that acts on the system, got {bath}")
    mode = system.acting_baths.index(system.baths[bath])
    leg = run.final.legs[-1]
    state = replace(run.final.bare(), rho=run.states[0], legs=run.final.legs[:-1])

    def solve(truncation: Truncation) -> Solvation:
        coupling, index, effort = truncation.couplings[mode], truncation.index, request.effort()
        # From our scale of the tiers to that of Eq. (11).
        if abs(coupling.modes.noise[0]) < 1e-9 * coupling.modes.readout[0]:
            raise InputError("the solvation coordinate has no scale for this bath, since c_r = 0")
        scale = np.sqrt(coupling.modes.readout[0] / abs(coupling.modes.noise[0]))
        rows = np.flatnonzero(index.sum(axis=1) == index[:, mode])
        tiers = propagate(leg.system, truncation, history.realise(state, truncation, effort), run.times, effort, rows)[
            0
        ]
        functions = diffusion_functions(coordinates - scale * coupling.displacement[0], len(rows))
        values = np.einsum("tnjk,n,nx->txjk", tiers, scale ** np.arange(len(rows)), functions, optimize=True)
        return Solvation(system, request.numerics(truncation), effort.error, state, run.times, coordinates, values)

    truncations = request.truncations(*history.demands(state, leg))
    states = history.held_states(state, leg) + 4 * len(run.times)
    result = converge(request, truncations, solve, lambda a, b: absolute(a.values, b.values), states)
    return replace(result, method_error=run.method_error, method_error_kind=run.method_error_kind)


def diffusion_functions(omega: Array, count: int) -> Array:
    """φ_n(Ω), the right eigenfunctions of Eq. (13), normalised so that φ_0 integrates to 1."""
    functions = [0 * omega, np.exp(-(omega**2) / 2) / np.sqrt(2 * np.pi)]
    for n in range(1, count):
        functions.append((omega * functions[-1] - np.sqrt(n - 1) * functions[-2]) / np.sqrt(n))
    return np.array(functions[1:])
