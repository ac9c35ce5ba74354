"""Seeded problems for limit cycles, forces, three operators, timed jumps, tables of C(t) and correlated baths."""

from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
from scipy.integrate import cumulative_simpson

import hqme
from tests.problems import cases, truths
from tests.problems.draws import grid, pick, pure_state
from tests.problems.systems import hermitian, log_uniform
from tests.problems.truths_explicit import ExplicitBaths, oscillator_bath

FORGOTTEN = 12  # decay times, after which a start has left no trace
PHASES = 32  # of a period, whose mean is its average


def beside_an_oscillator(rng, decays=True):
    """Two or three levels and a damped oscillator. If it `decays`, every level relaxes into the first."""
    levels = pick(rng, 2, 2, 3)
    coupling = pick(rng, hermitian(rng, levels), np.diag(np.linspace(0, 1, levels)))
    bath = oscillator_bath(coupling, log_uniform(rng, 0.05, 0.5), 1, log_uniform(rng, 0.15, 1), pick(rng, 0, 0.1))
    rate, kets = log_uniform(rng, 0.1, 0.5), np.eye(levels)
    jumps = [hqme.Jump(np.outer(kets[0], ket), rate) for ket in kets[1:]] * decays
    return hqme.OpenSystem(hermitian(rng, levels, log_uniform(rng, 0.3, 3)), [bath], jumps=jumps)


def any_density(rng):
    lam, frequency = log_uniform(rng, 0.03, 3), log_uniform(rng, 0.3, 5)
    vibration = hqme.Brownian(lam / 3, frequency, frequency * log_uniform(rng, 0.05, 0.8))
    solvent = hqme.Drude(lam, frequency)
    return pick(rng, solvent, vibration, solvent + vibration, hqme.Ohmic(lam, frequency, pick(rng, 0.7, 1, 3)))


def three_operators(seed):
    """g²(t) of an emitter, or any three matrices, in the steady state."""
    rng = np.random.default_rng([501, seed])
    system, times = beside_an_oscillator(rng), grid(rng, 0, log_uniform(rng, 3, 30))
    lowering = system.jumps[0].operator
    anything = rng.normal(size=(3, system.levels, system.levels, 2)) @ [1, 1j]
    a, b, c = pick(rng, (lowering.T @ lowering, lowering, lowering.T), anything)

    def exact(refinement):
        whole = ExplicitBaths(system, 0, refinement)
        kicked = whole.multiply_from_the_right(whole.multiply(b, whole.stationary()), c)
        size = np.abs(kicked).max()
        return size * np.einsum("jk,tkj->t", a, whole.propagate(kicked / size, times))

    solve = partial(hqme.correlation, system, a, b, times, c=c)
    return cases.Case("three operators", system, solve, attrgetter("values"), exact)


def limit_cycle(seed):
    """Under one tone or two, and sometimes a pump that is modulated too. The truth is the end of a long run."""
    rng = np.random.default_rng([502, seed])
    system, frequency, phase = beside_an_oscillator(rng), log_uniform(rng, 0.4, 4), rng.uniform(0, 6)
    period, overtone = 2 * np.pi / frequency, pick(rng, 0, 0.5)

    def wave(t):
        return np.cos(frequency * t + phase) + overtone * np.sin(2 * frequency * t)

    drive = hqme.Drive(hermitian(rng, system.levels, log_uniform(rng, 0.1, 2)), wave, period=period)
    pump = hqme.Jump(system.jumps[0].operator.T, 0.05, lambda t: 1 + np.sin(frequency * t), period=period)
    system = replace(system, drives=[drive], jumps=[*system.jumps, *[pump] * pick(rng, 0, 1)])
    times, slowest = (
        period * np.arange(PHASES) / PHASES,
        min(system.jumps[0].rate, 2 * system.baths[0].rates[0].real) / 2,
    )

    def exact(refinement):
        whole, late = (
            ExplicitBaths(system, 0, refinement),
            period * np.ceil((FORGOTTEN + refinement) / slowest / period),
        )
        states = whole.propagate(whole.embed(np.eye(system.levels) / system.levels), np.append(0, late + times))[1:]
        return np.array([*states, states.mean(axis=0)])

    solve = partial(hqme.periodic_state, system, times)
    return cases.Case("periodic_state", system, solve, lambda found: np.array([*found.states, found.average]), exact)


def forces(seed):
    """A Gaussian bath responds linearly: ⟨F(t)⟩ = 2 ∫ Im C(t − s) ⟨Q(s)⟩ ds. Q is conserved, or else explicit."""
    rng = np.random.default_rng([503, seed])
    system, duration = beside_an_oscillator(rng, decays=False), log_uniform(rng, 2, 30)
    rho, times, is_conserved = pure_state(rng, system.levels), np.linspace(0, duration, pick(rng, 3, 41)), seed % 2
    if is_conserved:
        bath = hqme.Bath(np.diag(rng.uniform(-0.5, 1, system.levels)), any_density(rng), log_uniform(rng, 0.2, 3))
        system = hqme.OpenSystem(np.diag(system.hamiltonian.diagonal()), [bath])
    (bath,) = system.baths
    coefficients, rates = truths.exponentials(bath, 1) if is_conserved else (bath.coefficients, bath.rates)

    def step_response(t):
        return -2 * (np.expm1(-np.outer(t, rates)) @ (coefficients / rates)).imag

    scale = np.abs(step_response(np.linspace(0, duration, 200))).max() * np.linalg.norm(bath.coupling, 2)

    def exact(refinement):
        if is_conserved:
            return np.vdot(bath.coupling, rho).real * step_response(times) / scale
        whole, dense = ExplicitBaths(system, 0, refinement), np.linspace(0, duration, 200 * (1 + refinement) + 1)
        mean = np.einsum("jk,tkj->t", bath.coupling, whole.propagate(whole.embed(rho), dense)).real
        growing = np.exp(np.outer(dense, rates))
        memory = cumulative_simpson(growing * mean[:, None], x=dense, axis=0, initial=0) / growing
        return 2 * (memory @ coefficients).imag[:: (len(dense) - 1) // (len(times) - 1)] / scale

    def solve(**options):
        return hqme.bath_forces(hqme.evolve(system, rho, times, **options), time_limit=options.get("time_limit"))

    return cases.Case("bath_forces", system, solve, lambda found: found.values[:, 0] / scale, exact)


def timed_jump(seed):
    """A Gaussian or a square burst of any jump."""
    rng = np.random.default_rng([504, seed])
    system, duration = beside_an_oscillator(rng, decays=seed % 2), log_uniform(rng, 5, 50)
    centre, width = duration * rng.uniform(0.2, 0.8), duration * log_uniform(rng, 0.005, 0.2)
    envelope = pick(rng, lambda t: np.exp(-(((t - centre) / width) ** 2)), lambda t: 1.0 * (abs(t - centre) < width))
    operator = rng.normal(size=(system.levels, system.levels, 2)) @ [1, 1j]
    burst = hqme.Jump(operator / np.linalg.norm(operator, 2), log_uniform(rng, 0.1, 5) / width, envelope)
    system = replace(system, jumps=[*system.jumps, burst])
    rho, times, edges = pure_state(rng, system.levels), grid(rng, 0, duration), centre + width * np.arange(-4, 5)

    def exact(refinement):
        whole = ExplicitBaths(system, 0, refinement)
        return whole.propagate(whole.embed(rho), times, edges)

    return cases.evolution(system, rho, times, exact)


def correlation_table(seed):
    """The C(t) of an explicit oscillator as a table, evenly spaced or not, for dynamics or for the steady state."""
    rng = np.random.default_rng([505, seed])
    system = beside_an_oscillator(rng)
    (bath,), rho = system.baths, pure_state(rng, system.levels)
    rows = FORGOTTEN / bath.rates[0].real * np.linspace(0, 1, 1500) ** pick(rng, 1, 1.5)
    tabulated = replace(system, baths=[hqme.CorrelationBath(bath.coupling, rows, bath.correlation(rows))])
    if seed % 3:
        times = grid(rng, 0, log_uniform(rng, 5, 200))
        return replace(cases.explicit_evolution(system, rho, times), solve=partial(hqme.evolve, tabulated, rho, times))
    return replace(cases.explicit_steady_state(system), solve=partial(hqme.steady_state, tabulated))


def correlated_sites(seed):
    """Pure dephasing of three or four levels, by forces with any correlation matrix, which may be singular."""
    rng = np.random.default_rng([506, seed])
    levels, density, temperature = pick(rng, 3, 4), any_density(rng), log_uniform(rng, 0.2, 3)
    directions = rng.normal(size=(levels, pick(rng, 1, 2)))
    matrix = directions @ directions.T / np.abs(directions).max() ** 2 / 4
    baths = hqme.correlated_baths([np.diag(site) for site in np.eye(levels)], density, temperature, matrix)
    energies, rho, times = rng.normal(size=levels), pure_state(rng, levels), grid(rng, 0, log_uniform(rng, 0.5, 5))

    def exact(refinement):
        g = truths.line_broadening(hqme.Bath([[1]], density, temperature), times, refinement)[:, None, None]
        own = matrix.diagonal()
        exponent = (own[:, None] - matrix) * g + (own - matrix) * g.conj()
        return rho * np.exp(-1j * np.subtract.outer(energies, energies) * times[:, None, None] - exponent)

    return cases.evolution(hqme.OpenSystem(np.diag(energies), baths), rho, times, exact)


FEATURES = three_operators, limit_cycle, forces, timed_jump, correlation_table, correlated_sites
