"""Equations for ρ alone: the resolvent and the memory kernel, Eqs. (19) to (21).

Both are d² × d² matrices that act on `rho.ravel()`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import (
    UNSOLVED,
    Block,
    Budget,
    Check,
    Footprint,
    Generator,
    Problem,
    Request,
    Side,
    Solved,
    Truncation,
    from_stages,
    relative,
    solve_request,
)
from hqme.engine.convergence.checks.transfer import Transfer
from hqme.engine.hierarchy import equation
from hqme.engine.hierarchy.links import Network
from hqme.engine.numerics import propagation
from hqme.errors import InputError
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method, is_exact
from hqme.expansions.modes import Modes
from hqme.expansions.selection import method_noise
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.kinetics import MemoryKernel, Resolvent
from hqme.solvers import reduction

OUTPUT_BYTES = 5 * 16  # for each element of a result, with its copies


@explained
def resolvent(
    system: OpenSystem,
    s: complex,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Resolvent:
    r"""The Green's function G(s) of Eq. (19). The Laplace transform of ρ(t) is G(s) ρ(0).

    .. math:: G(s) = \frac{1}{s + i\mathcal{L}' + \Pi(s)}

    L′ has the Hamiltonian, the jumps and the baths' white noise. Π(s) is the Laplace transform of the `memory_kernel`.

    Args:
        system: an `OpenSystem` without drives.
        s: the Laplace variable, any complex number, in 1/time.
        tol: the error of G, and that of Π, each relative to its largest element.

    Returns:
        A `Resolvent`, with `green`, `kernel` (Π) and `local` (iL′). An exact method has its whole bath in Π.

    >>> found = hqme.resolvent(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), s=1 + 2j)
    >>> print(found.green[0, 0].round(2))
    (0.22-0.38j)
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    request.refuse_drives("resolvent")
    request.refuse_disorder("resolvent")
    s = validate.number("s", s)
    layout = request.layout()
    levels = system.levels
    block = reduction.block_for(layout, np.arange(levels), s)
    footprint = Footprint(reduction.bytes_per_ado(block, levels**2), OUTPUT_BYTES * levels**4)

    def distance(a: Resolvent, b: Resolvent) -> float:
        # Methods split the bath between Π and iL′ in different ways, so only their sums can be compared.
        return max(relative(a.kernel + (a.local - b.local), b.kernel), relative(a.green, b.green) if s else 0)

    def problem_for(method: Method) -> Problem[Resolvent]:
        def solve(truncation: Truncation, budget: Budget) -> Solved[Resolvent]:
            basis = _hermitian_basis(levels)
            local = _local(request, method_noise(request.merged.baths, method))
            matrix = reduction.reduced(layout, block, basis, s, truncation, budget, relative)
            kernel = -_on_elements(matrix.value, basis) - local
            return from_stages(Resolvent(system, *UNSOLVED, s, kernel, local), matrix)

        def checks_of(found: Resolvent) -> list[Check]:
            return [Transfer(layout, [np.eye(levels)], 1 / abs(s) if s else np.inf)]

        return Problem(solve, distance, layout.frequency + abs(s), np.inf, footprint, checks_of=checks_of)

    return solve_request(request, problem_for, Prediction.widths)


@explained
def memory_kernel(
    system: OpenSystem,
    times: ArrayLike,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> MemoryKernel:
    r"""The memory kernel Π(t) of the master equation for ρ alone, Eq. (21).

    .. math:: \dot\rho(t) = -i\mathcal{L}' \rho(t) - \int_0^t \Pi(t - \tau)\, \rho(\tau)\, d\tau

    L′ is the part without memory: the Hamiltonian, the jumps and the baths' white noise.

    Args:
        system: an `OpenSystem` without drives.
        times: the delays t, increasing from zero or later, in the system's unit of time.
        method: **an approximation** for the Drude terms: `"hqme"` (one exponential plus white noise), `"mhqme"` (the
            same with the exact coefficient), `"ze"` (high temperature), `"sle"` (classical), or `Matsubara` or `Pade`
            with a fixed number of terms. A Drude term's exact kernel diverges at t = 0, so it rules out `"heom"`.
        tol: the error relative to the largest element of Π.

    Returns:
        A `MemoryKernel`, with `values` (Π at each time) and `local` (iL′).

    >>> found = hqme.memory_kernel(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), [0], "ze")
    >>> print(found.values[0, 2, 2].round(2))  # C(0) = λ (2T − iγ)
    (8-4j)
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    request.refuse_drives("memory_kernel")
    request.refuse_disorder("memory_kernel")
    if is_exact(request.method) and any(bath.drude_terms for bath in system.acting_baths):
        raise InputError(
            f"method must be approximate, got {request.method}: a Drude term's exact kernel diverges at t = 0"
        )
    delays = validate.times("times", times, delays=True)
    layout = request.layout()
    levels = system.levels
    grid = np.union1d([0], delays)
    block = layout.block(np.arange(levels))

    def solve(truncation: Truncation, budget: Budget) -> Solved[MemoryKernel]:
        # Expanded about Q = 0, the first row is ρ with an uncoupled bath. The kernel is what returns to ρ from the
        # other ADOs, which ρ drives only at t = 0.
        network = Network(
            [replace(c, centre=0.0) for c in truncation.couplings], truncation.index, truncation.has_terminator
        )
        links = network.links
        basis = _hermitian_basis(levels)
        columns = []
        trajectories = []
        whole = Generator(layout.motion(block), network)
        hidden = Generator(layout.motion(block), network, links.where(links.source != 0))
        rows, factors = network.force_terms
        for part in block.pack(basis):
            x = whole(np.outer(network.uncoupled, part))
            x[0], size = 0, np.abs(x[1:]).max(initial=0) or 1.0
            propagated = propagation.propagate(hidden, x / size, grid, budget, rows=rows)
            seen = propagated.value[0][-len(delays) :]
            forces = size * block.unpack(np.einsum("br,trn->btn", factors, seen))
            returned = sum((1j * (q @ f - f @ q) for q, f in zip(layout.couplings, forces, strict=True)), 0 * basis[0])
            columns.append(np.broadcast_to(returned, (len(delays), levels, levels)).reshape(len(delays), -1))
            trajectories.append(from_stages(None, propagated))
        values = np.stack(columns, axis=-1) @ basis.reshape(len(basis), -1).conj()
        kernel = MemoryKernel(system, *UNSOLVED, delays, values, _local(request, [c.modes for c in network.couplings]))
        return from_stages(kernel, *trajectories)._replace(
            error=max(trajectory.error for trajectory in trajectories)
        )  # each is one column

    footprint = Footprint(8 * block.numbers * (propagation.STATES + 2), OUTPUT_BYTES * len(grid) * levels**4)
    problem = Problem(solve, lambda a, b: relative(a.values, b.values), layout.frequency, delays[-1], footprint)
    return solve_request(request, lambda _: problem, Prediction.widths, measurable=False)


def _hermitian_basis(levels: int) -> Array:
    units = np.eye(levels**2).reshape(-1, levels, levels)
    return ((1 + 1j) * units + (1 - 1j) * units.swapaxes(1, 2)) / 2


def _on_elements(matrix: Array, basis: Array) -> Array:
    """From a matrix on the coefficients in `basis` to one on `rho.ravel()`."""
    columns = basis.reshape(len(basis), -1).T
    return columns @ matrix @ columns.conj().T


def _local(request: Request, modes: Sequence[Modes]) -> Array:
    """iL′ = iL + δR, with the jumps, and with the instant part of each bath's `modes`."""
    levels, system = request.system.levels, request.system
    whole = Block(every := Side(np.arange(levels)), every, hermitian=False)
    units = np.eye(levels**2).reshape(-1, levels, levels)
    change = equation.applied(equation.commutator(whole, system.hamiltonian), units)
    for jump in system.losses:
        change += equation.applied(equation.dissipator(whole, jump), units)
    for bath, part in zip(request.merged.baths, modes, strict=False):
        *_, diffusion, shift = equation.bath_actions(whole, bath.coupling, 0.0)
        change += part.white_noise * equation.applied(diffusion, units) + part.shift * equation.applied(shift, units)
    return -change.reshape(len(units), -1).T
