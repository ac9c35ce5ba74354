"""A problem for one of the solvers, together with its exact answer."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

import hqme
from tests.problems import truths
from tests.problems.truths_explicit import ExplicitBaths

BARELY_DAMPED = 0.05  # a vibration's damping over its frequency
SETTLED = 5e-5  # a truth is refined until it changes by less
MOST_REFINEMENTS = 5
REFINING_SECONDS = 60  # after which no further refinement begins, and a result may stay unchecked


@dataclass(frozen=True)
class Case:
    """`solve(**options)` calls hqme, and `read` takes from its result the array that `exact(refinement)` gives.

    `neglected` estimates what the formula behind `exact` leaves out, in the sense of the solver's `tol`.
    """

    solver: str
    system: hqme.OpenSystem
    solve: Callable
    read: Callable
    exact: Callable
    neglected: float = 0.0

    def _distance(self, values, truth):
        """In the sense of the solver's `tol`. The operators of a correlation function have the norm 1 here."""
        if self.solver == "rates":
            return float(np.abs(values / truth - 1).max())
        scale = np.abs(truth).max() if self.solver in ("spectrum", "absorption", "response", "three operators") else 1
        return float(np.abs(values - truth).max() / scale)

    @functools.cached_property
    def _refined(self):
        deadline = time.process_time() + REFINING_SECONDS
        coarse = self.exact(0)
        for refinement in range(1, MOST_REFINEMENTS + 1):
            fine = self.exact(refinement)
            if (change := self._distance(coarse, fine)) < SETTLED or time.process_time() > deadline:
                break
            coarse = fine
        return fine, change

    @property
    def truth(self):
        return self._refined[0]

    @property
    def uncertainty(self):
        """Of the truth: its change in the last refinement, and what its formula neglects."""
        return self._refined[1] + self.neglected

    def true_error(self, result):
        return self._distance(self.read(result), self.truth)

    @property
    def barely_damped(self):
        return any(damping < BARELY_DAMPED * frequency for frequency, damping in self._vibrations())

    def _vibrations(self):
        for bath in self.system.baths:
            if isinstance(bath, hqme.ExponentialBath):
                yield from ((abs(rate.imag), 2 * rate.real) for rate in bath.rates)
            else:
                yield from ((t.frequency, t.damping) for t in bath.density.terms if isinstance(t, hqme.Brownian))


def projector(ket):
    return np.outer(ket, np.conj(ket)) / np.vdot(ket, ket)


def evolution(system, rho, times, exact, neglected=0.0):
    solve = functools.partial(hqme.evolve, system, rho, times)
    return Case("evolve", system, solve, attrgetter("states"), exact, neglected)


def steady_state(system, exact, neglected=0.0):
    solve = functools.partial(hqme.steady_state, system)
    return Case("steady_state", system, solve, attrgetter("rho"), exact, neglected)


def rates(system, exact, neglected=0.0):
    return Case("rates", system, functools.partial(hqme.rates, system), attrgetter("matrix"), exact, neglected)


def pulse_sequence(system, rho, pulses, times):
    """Pure dephasing with instant `pulses`, each a pair (time, U). `times` start at the last of them."""

    def solve(time_limit=None, **options):
        state, start, started = rho, 0, time.process_time()

        def time_left():
            return time_limit and max(time_limit - (time.process_time() - started), 1e-3)

        for moment, pulse in pulses:
            state = hqme.evolve(system, state, [start, moment], time_limit=time_left(), **options).final.apply(pulse)
            start = moment
        return hqme.evolve(system, state, times, time_limit=time_left(), **options)

    exact = functools.partial(truths.pure_dephasing, system, rho, times, pulses)
    return Case("evolve", system, solve, attrgetter("states"), exact)


# A monomer is an `OpenSystem` of two levels, with H₀₀ = 0 and Q = diag(0, 1).
RAISE = np.array([[0, 0], [1, 0]])


def _as_aggregate(monomer):
    baths = [hqme.Bath([[1]], bath.density, bath.temperature) for bath in monomer.baths]
    return hqme.Aggregate(hqme.OpenSystem(monomer.hamiltonian[1:, 1:], baths), [1])


def monomer_correlation(monomer, times):
    def exact(refinement):
        return truths.pure_dephasing(monomer, RAISE, times, refinement=refinement)[:, 1, 0]

    solve = functools.partial(hqme.correlation, monomer, RAISE.T, RAISE, times, [1, 0])
    return Case("correlation", monomer, solve, attrgetter("values"), exact)


def monomer_line(monomer, frequencies, solver):
    if solver == "absorption":
        solve = functools.partial(hqme.absorption, _as_aggregate(monomer), frequencies)
    else:
        solve = functools.partial(hqme.spectrum, monomer, RAISE.T, RAISE, frequencies, [1, 0])
    exact = functools.partial(truths.line_shape, monomer, frequencies)
    return Case(solver, monomer, solve, attrgetter("values"), exact)


def monomer_emission(monomer, frequencies):
    """The mirror image of the absorption, about the line between the two relaxed states."""
    origin = monomer.hamiltonian[1, 1].real - monomer.baths[0].density.lam
    solve = functools.partial(hqme.emission, _as_aggregate(monomer), frequencies)
    exact = functools.partial(truths.line_shape, monomer, 2 * origin - frequencies)
    return Case("spectrum", monomer, solve, attrgetter("values"), exact)


def monomer_response(monomer, t1, t2, t3):
    solve = functools.partial(hqme.response, _as_aggregate(monomer), t1, t2, t3)
    exact = functools.partial(truths.monomer_response, monomer, t1, t2, t3)
    return Case("response", monomer, solve, lambda found: np.array([found.rephasing, found.nonrephasing]), exact)


def explicit_evolution(system, rho, times, edges=()):
    def exact(refinement):
        whole = ExplicitBaths(system, times[-1], refinement)
        return whole.propagate(whole.embed(rho), times, edges)

    return evolution(system, rho, times, exact)


def explicit_correlation(system, probe, times, rho=None):
    """⟨A(t) A(0)⟩ from `rho`, or else in the steady state, which static noise must not take part in."""
    probe = probe / np.linalg.norm(probe, 2)

    def exact(refinement):
        whole = ExplicitBaths(system, times[-1], refinement)
        state = whole.stationary() if rho is None else whole.embed(rho)
        return np.einsum("ik,tki->t", probe, whole.propagate(whole.multiply(probe, state), times))

    solve = functools.partial(hqme.correlation, system, probe, probe, times, rho)
    return Case("correlation", system, solve, attrgetter("values"), exact)


def explicit_steady_state(system, memory=0.0):
    """`memory` is the time after which the jumps have erased all trace of a static force."""

    def exact(refinement):
        whole = ExplicitBaths(system, memory, refinement)
        return whole.reduce(whole.stationary())

    return steady_state(system, exact)


def explicit_spectrum(system, probe, frequencies, memory=0.0):
    def exact(refinement):
        return ExplicitBaths(system, memory, refinement).spectrum(probe, probe, frequencies)

    solve = functools.partial(hqme.spectrum, system, probe, probe, frequencies)
    return Case("spectrum", system, solve, attrgetter("values"), exact)


def explicit_rates(system):
    return rates(system, lambda refinement: ExplicitBaths(system, 0, refinement).rates())
