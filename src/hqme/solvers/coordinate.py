"""The state resolved along the solvation coordinate, Eq. (12)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import UNSOLVED, Budget, Footprint, Problem, Solved, Truncation, absolute, converge, from_stages
from hqme.errors import InputError
from hqme.model.bath import ThermalBath
from hqme.model.limits import MEMORY_LIMIT
from hqme.results.dynamics import Run, Solvation
from hqme.solvers import start
from hqme.theory.baths import SINGLE_EXPONENTIAL


@explained
def solvation(
    run: Run,
    coordinates: ArrayLike,
    bath: int = 0,
    *,
    tol: float | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
) -> Solvation:
    r"""The state resolved along the solvation coordinate Ω of one Drude bath, Eq. (12), at the times of a run.

    .. math:: \rho(\Omega, t) = \sum_n \phi_n(\Omega)\, \rho_n(t)

    The φₙ are the eigenfunctions of the bath's diffusion, Eq. (13), and the other baths are traced out. This needs more
    tiers than ρ(t) does, so the run is repeated with its own method and `depth`. An exact bath has no single such
    coordinate, so the result's `method_error` is the run's.

    Args:
        run: a `Run` of a method with one exponential: `"hqme"`, `"ze"`, `"mhqme"` or `"sle"`.
        coordinates: the values of Ω, which is the bath's force in units of :math:`\sqrt{|c_r|}`. Here :math:`c_r` is
            the real part of the exponential's coefficient, Eq. (9).
        bath: the index of a Drude bath in `OpenSystem.baths`, from 0.
        tol: the largest absolute error of an element of ρ(Ω, t). None takes the run's `tol`.

    Returns:
        A `Solvation`, whose `values` have the shape (times, coordinates, levels, levels).

    >>> run = hqme.evolve(hqme.electron_transfer(e0=-1, v=0.5, lam=1, gamma=1), [1, 0], [0, 1])
    >>> print(hqme.solvation(run, [0]).values[0, 0, 0, 0].real.round(2))  # 1/√(2π) at the start
    0.4
    """
    request, past = start.repeated(run, tol, memory_limit, time_limit)
    used, system, state = run.numerics, run.system, past.state
    omega = validate.grid("coordinates", coordinates)
    if used.method not in SINGLE_EXPONENTIAL:
        raise InputError(f"run must use one of the methods {', '.join(SINGLE_EXPONENTIAL)}, got {used.method}")
    if validate.count("bath", bath) >= len(system.baths) or system.baths[bath] not in system.acting_baths:
        raise InputError(f"bath must be the number of a bath that acts on the system, got {bath}")
    chosen = system.baths[bath]
    if not (isinstance(chosen, ThermalBath) and chosen.density.terms == chosen.drude_terms[:1]):
        raise InputError(f"bath {bath} has no single coordinate, since its density is not one Drude term")
    acting = system.acting_baths.index(chosen)

    def solve(truncation: Truncation, budget: Budget) -> Solved[Solvation]:
        coupling, index = truncation.couplings[acting], truncation.index
        if abs(coupling.modes.noise[0]) < 1e-9 * coupling.modes.readout[0]:
            raise InputError("the solvation coordinate has no scale for this bath, since c_r = 0")
        scale = np.sqrt(coupling.modes.readout[0] / abs(coupling.modes.noise[0]))  # from our tiers to Eq. (11)'s
        rows = np.flatnonzero(index.sum(axis=1) == index[:, truncation.network.first_mode[acting]])
        moved = past.evolve(truncation, run.times, budget, rows)
        tiers, _ = moved.value
        functions = diffusion_functions(omega - scale * coupling.displacement[0], len(rows))
        values = np.einsum("tnjk,n,nx->txjk", tiers, scale ** np.arange(len(rows)), functions, optimize=True)
        return from_stages(Solvation(system, *UNSOLVED, state, run.times, omega, values), moved)

    each_time = 16 * len(run.times) * system.levels**2
    problem = Problem.along(past, solve, lambda a, b: absolute(a.values, b.values), lambda _: run.states)
    problem = replace(problem, footprint=Footprint(past.bytes_per_ado + 2 * each_time, 3 * each_time * len(omega)))
    return replace(converge(request, problem), method_error=run.method_error, method_error_kind=run.method_error_kind)


def diffusion_functions(omega: Array, count: int) -> Array:
    """φ_n(Ω), the right eigenfunctions of Eq. (13), normalised so that φ_0 integrates to 1."""
    functions = [0 * omega, np.exp(-(omega**2) / 2) / np.sqrt(2 * np.pi)]
    for n in range(1, count):
        functions.append((omega * functions[-1] - np.sqrt(n - 1) * functions[-2]) / np.sqrt(n))
    return np.array(functions[1:])
