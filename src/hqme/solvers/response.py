"""Correlation functions and line shapes. B acts on the whole hierarchy, so the bath remembers what came before."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import InputError
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.hierarchy.generator import Generator
from hqme.hierarchy.packing import pack, unpack
from hqme.hierarchy.sectors import active_elements, conserved
from hqme.hierarchy.sweep import MOST_SOLVES, line_shape
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem
from hqme.numerics.linear import Pinned, relax
from hqme.numerics.propagation import Effort, propagate
from hqme.results.state import HierarchyState
from hqme.results.types import Correlation, Spectrum
from hqme.search import history
from hqme.search.convergence import MEMORY_LIMIT, Request, absolute, converge, relative
from hqme.search.method_error import with_method_error
from hqme.search.truncation import Truncation


def correlation(
    system: OpenSystem,
    a: Any,
    b: Any,
    times: Any,
    initial: Any = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Correlation:
    """⟨A(t) B(0)⟩, with the system in `initial` at t = 0: by default its steady state.

    `tol` is relative to ‖A‖ ‖B‖. Other options are as in `evolve`.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    times = checks.times("times", times, delays=True)
    a, b, initial = _prepare(request, a, b, initial)
    grid = np.union1d([0], times)
    (system, leg), size_a, size_b = history.leg(request, grid), _norm(a), _norm(b)

    def search(request: Request) -> Correlation:
        state = initial.under(str(request.method))

        def solve(truncation: Truncation) -> Correlation:
            effort = request.effort()
            x = _kick(b / size_b, state, truncation, effort)
            real, imaginary = (propagate(leg.system, truncation, y.copy(), grid, effort)[0] for y in (x.real, x.imag))
            values = size_b * np.einsum("jk,tkj->t", a, real + 1j * imaginary)[-len(times) :]
            inputs = (a, b, state.bare(), times)
            return Correlation(system, request.numerics(truncation), effort.error, *inputs, values)

        truncations = request.truncations(*history.demands(state, leg))
        return converge(request, truncations, solve, distance, history.held_states(state, leg) + 8)

    def predicted(prediction: Prediction) -> float:
        return history.predicted(prediction, replace(initial, legs=(*initial.legs, leg)))

    def distance(new: Correlation, old: Correlation) -> float:
        return absolute(new.values, old.values) / (size_a * size_b)

    return with_method_error(request, search(request), predicted, search, distance)[0]


def spectrum(
    system: OpenSystem,
    a: Any,
    b: Any,
    frequencies: Any,
    initial: Any = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    """Re ∫₀^∞ exp(iωt) ⟨A(t) B(0)⟩ dt, solved in the frequency domain: there is no window and no broadening.

    `tol` is relative to the largest value. Other options are as in `correlation`.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    request.refuse_drives("spectrum")
    frequencies = checks.grid("frequencies", frequencies)
    if not system.acting_baths:
        raise InputError("spectrum needs a bath with lam > 0: without one, lines have no width. Use correlation")
    a, b, initial = _prepare(request, a, b, initial)
    natural, omega = request.system, frequencies / system.hbar

    def search(request: Request) -> Spectrum:
        state = initial.under(str(request.method))
        # Each attempt projects more accurately, so that comparing them also checks the projection.
        accuracies = (min(request.tol, 1e-2) / 10 / 3 ** min(attempt, 6) for attempt in itertools.count())

        def solve(truncation: Truncation) -> Spectrum:
            effort = request.effort()
            x = _kick(b, state, truncation, effort)
            values, plateau, error = np.zeros(len(frequencies)), 0j, 0.0
            if (elements := active_elements(natural, x)).size:
                generator = Generator(natural.hamiltonian, truncation.couplings, truncation.index, elements)
                x, probe, pins = x[elements], pack(a)[elements], conserved(natural, elements)
                if pins.size:
                    lasting = relax(generator, pins, x[:, 0], request.accuracy * _norm(b), request.tick)[0]
                    x, plateau = x - lasting, complex(probe @ lasting[:, 0])
                values, error = line_shape(Pinned(generator, pins, request.tick), x, probe, omega, next(accuracies))
                if abs(plateau.imag) > request.accuracy * _norm(a) * _norm(b):
                    values = values - plateau.imag / np.where(omega, omega, np.inf)
            inputs = (a, b, state.bare(), frequencies)
            return Spectrum(system, request.numerics(truncation), effort.error + error, *inputs, values, plateau)

        frequency, _, first = history.demands(state)
        truncations = request.truncations(max(frequency, history.frequency(natural)), first=first)
        states = 2 * history.solving(system.levels) + 4 * MOST_SOLVES
        return converge(request, truncations, solve, distance, states)

    def predicted(prediction: Prediction) -> float:
        return float(np.hypot(prediction.widths(), history.predicted(prediction, initial)))

    def distance(new: Spectrum, old: Spectrum) -> float:
        return relative(new.values, old.values)

    return with_method_error(request, search(request), predicted, search, distance)[0]


def _prepare(request: Request, a: Any, b: Any, initial: Any) -> tuple[Array, Array, HierarchyState]:
    levels = request.system.levels
    a, b = checks.matrix("a", a, levels), checks.matrix("b", b, levels)
    return a, b, history.equilibrium(request) if initial is None else history.start_from(request, initial)


def _norm(operator: Array) -> float:
    return float(np.linalg.norm(operator, 2)) or 1.0


def _kick(b: Array, state: HierarchyState, truncation: Truncation, effort: Effort) -> Array:
    """B ρ_n for all n, packed. Its real and imaginary parts are each a Hermitian hierarchy."""
    return pack(b @ unpack(history.realise(state, truncation, effort).T)).T
