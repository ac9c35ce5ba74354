"""Equations for ρ alone, or for its populations alone: Eqs. (19) to (24)."""

from functools import partial
from typing import Any

import numpy as np

from hqme.errors import DivergenceError, InputError
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import SINGLE_EXPONENTIAL, Method, expand, is_exact
from hqme.hierarchy.equation import Coupling, uncoupled_bath
from hqme.hierarchy.generator import Generator
from hqme.hierarchy.packing import commutator, diffusion, unpack_action
from hqme.hierarchy.sectors import active_elements
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem
from hqme.numerics.linear import Pinned
from hqme.numerics.propagation import Walk
from hqme.results.types import MemoryKernel, Rates, Resolvent
from hqme.search import history
from hqme.search.convergence import MEMORY_LIMIT, Request, converge, relative
from hqme.search.method_error import with_method_error
from hqme.search.truncation import Truncation

# A rate this far below the largest is indistinguishable from one that symmetry forbids.
ZERO_RATE = 1e-13


def rates(
    system: OpenSystem,
    method: Method = "hqme",
    s: complex = 0,
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Rates:
    """K(s) of Eq. (24) between the levels of the basis that `system` is written in.

    `tol` is relative, for each rate by itself. Other options are as in `evolve`.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    request.refuse_drives("rates")
    s = checks.number("s", s)

    def distance(found: Rates, exact: Rates) -> float:
        floor = max(ZERO_RATE * np.abs(exact.matrix).max(), np.finfo(float).tiny)
        return float((np.abs(found.matrix - exact.matrix) / np.maximum(np.abs(exact.matrix), floor)).max())

    return with_method_error(request, _rates(request, s), Prediction.rates, partial(_rates, s=s), distance)[0]


def _rates(request: Request, s: complex) -> Rates:
    system = request.given
    populations = np.eye(system.levels**2)[:, :: system.levels + 1]

    def solve(truncation: Truncation) -> Rates:
        matrix, error = _reduced(request, truncation, s, populations, _each_relative)
        return Rates(system, request.numerics(truncation), error, s, matrix)

    truncations = request.truncations(history.frequency(request.system) + abs(s))
    states = (2 if s.imag else 1) * (history.solving(system.levels) + 3 * system.levels)
    return converge(request, truncations, solve, lambda a, b: _each_relative(a.matrix, b.matrix), states)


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
    """G(s) and Π(s) of Eq. (19), at any complex s. `tol` is relative to the largest element of each."""
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    request.refuse_drives("resolvent")
    s = checks.number("s", s)

    def distance(found: Resolvent, exact: Resolvent) -> float:
        # Methods split the bath between Π and iL′ in different ways, so only their sums can be compared.
        whole = relative(found.kernel + found.local - exact.local, exact.kernel)
        return max(whole, relative(found.green, exact.green) if s else 0)

    return with_method_error(request, _resolvent(request, s), Prediction.widths, partial(_resolvent, s=s), distance)[0]


def _resolvent(request: Request, s: complex) -> Resolvent:
    system, local = request.given, _local(request)

    def solve(truncation: Truncation) -> Resolvent:
        matrix, error = _reduced(request, truncation, s, np.eye(len(local)), relative)
        return Resolvent(system, request.numerics(truncation), error, s, -unpack_action(matrix) - local, local)

    def distance(a: Resolvent, b: Resolvent) -> float:
        return max(relative(a.kernel, b.kernel), relative(a.green, b.green) if s else 0)

    truncations = request.truncations(history.frequency(request.system) + abs(s))
    return converge(request, truncations, solve, distance, 2 * history.solving(system.levels) + 6 * len(local))


def memory_kernel(
    system: OpenSystem,
    times: Any,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> MemoryKernel:
    """The kernel of Eq. (21), for a single-exponential method. `tol` is relative to its largest element."""
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    request.refuse_drives("memory_kernel")
    if request.method not in SINGLE_EXPONENTIAL:
        known = ", ".join(SINGLE_EXPONENTIAL)
        raise InputError(f"method must be one of {known}, got {request.method}: the exact kernel diverges at t = 0")
    times, local = checks.times("times", times, delays=True), _local(request)
    grid = np.union1d([0], times)

    def solve(truncation: Truncation) -> MemoryKernel:
        parts = request.system.hamiltonian, truncation.couplings, truncation.index
        plain = Generator(*parts)
        hidden, columns, error = _Hidden(*parts), [], 0.0
        for element in np.eye(len(local)):
            x = hidden(np.outer(element, hidden.bath))
            scale = np.abs(x).max() or 1.0
            walk = Walk(x / scale, grid, effort := request.effort(), lambda x: plain(x)[:, 0])
            walk.follow(hidden)
            columns.append(-scale * np.concatenate(walk.seen)[-len(times) :])
            error = max(error, effort.error)
        values = unpack_action(np.stack(columns, axis=-1))
        return MemoryKernel(system, request.numerics(truncation), error, times, values, local)

    truncations = request.truncations(history.frequency(request.system), times[-1])
    result = converge(request, truncations, solve, lambda a, b: relative(a.values, b.values), history.STEPPING)
    return with_method_error(request, result, Prediction.widths)[0]


def _each_relative(a: Array, b: Array) -> float:
    size = np.maximum(np.abs(a), np.abs(b))
    counted = size > ZERO_RATE * size.max()
    return float((np.abs(a - b)[counted] / size[counted]).max(initial=0))


def _local(request: Request) -> Array:
    """iL′ = iL + δR. An exact method has no white noise: all of its bath is in Π."""
    action = commutator(request.system.hamiltonian)
    for bath in () if is_exact(request.method) else request.system.acting_baths:
        noise = expand(request.method, bath.lam, bath.gamma, bath.temperature).white_noise
        action = action + noise * diffusion(bath.coupling)
    return -unpack_action(action)


def _reduced(request: Request, truncation: Truncation, s: complex, kept: Array, distance: Any) -> tuple[Array, float]:
    """K(s) in s P(s) − P(0) = K(s) P(s), Eq. (22), for the packed parts `kept` (columns) of ρ, and its error.

    The states that answer a start in each kept part are recombined so that each holds one of them alone.
    Their rates of change are then K, without the cancellation of s − 1/G.
    """
    elements = active_elements(request.system, kept)
    generator = Generator(request.system.hamiltonian, truncation.couplings, truncation.index, elements)
    pins, bath = kept[elements], uncoupled_bath(truncation.couplings, truncation.index)

    def read(states: list[Array]) -> Array:
        held, change = np.array([[x[:, 0] @ pins, generator(x)[:, 0] @ pins] for x in states]).swapaxes(0, 1)
        try:
            return np.linalg.solve(held, change).T
        except np.linalg.LinAlgError:
            raise DivergenceError(f"s = {s} is a pole: an undamped resonance has no rate") from None

    sources = [np.outer(pin, bath) for pin in pins.T]
    return Pinned(generator, pins, request.tick, bath).refine(s, sources, read, distance, request.accuracy)


class _Hidden(Generator):
    """A, followed by taking away ρ with an uncoupled bath: the dynamics that the memory kernel sums up."""

    def __init__(self, hamiltonian: Array, couplings: tuple[Coupling, ...], index: Array) -> None:
        super().__init__(hamiltonian, couplings, index)
        self.bath = uncoupled_bath(couplings, index)

    def advance(
        self, x: Array, out: Array, total: Array, scale: float, shift: float, keep: float, weight: float
    ) -> float:
        super().advance(x, out, total, scale, shift, keep, 0.0)
        out -= np.outer(out[:, 0], self.bath)
        total += weight * out
        return float((out**2).sum())
