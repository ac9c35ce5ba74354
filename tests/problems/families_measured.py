"""Seeded problems for averages over disorder, pump-probe signals and dynamical maps."""

import itertools
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
from scipy import integrate, special

import hqme
from tests.problems import cases, truths
from tests.problems.draws import UPPER, grid, pick, pure_state
from tests.problems.families_features import any_density, beside_an_oscillator
from tests.problems.systems import hermitian, log_uniform
from tests.problems.truths_explicit import ExplicitBaths, oscillator_bath


def over_a_gaussian(member, refinement, points=24):
    """The mean of member(x) over a standard normal x."""
    nodes, weights = special.roots_hermitenorm(points * (1 + refinement))
    pairs = [(x, weight) for x, weight in zip(nodes, weights / weights.sum(), strict=True) if weight > 1e-9]
    return sum(weight * member(x) for x, weight in pairs)


def _disordered_levels(rng):
    """A run, a steady state or a correlation, with disorder on one level beside an oscillator."""
    solver = pick(rng, "evolve", "evolve", "steady_state", "correlation")
    system, spread = beside_an_oscillator(rng, decays=solver != "evolve"), log_uniform(rng, 0.05, 0.6)
    sigmas, times = spread * np.eye(system.levels)[-1], grid(rng, 0, rng.uniform(1, 4) / spread)
    rho, probe = pure_state(rng, system.levels), hermitian(rng, system.levels)
    case_of = {
        "evolve": lambda each: cases.explicit_evolution(each, rho, times),
        "steady_state": cases.explicit_steady_state,
        "correlation": lambda each: cases.explicit_correlation(each, probe, times),
    }[solver]

    def exact(refinement):
        def member(x):
            return case_of(replace(system, hamiltonian=system.hamiltonian + x * np.diag(sigmas))).exact(refinement)

        return over_a_gaussian(member, refinement, 12)

    return replace(case_of(replace(system, disorder=sigmas)), exact=exact)


def _disordered_dye(rng):
    """A monomer's line in any bath, convolved with a Gaussian."""
    density, temperature = any_density(rng) + hqme.Drude(0.1, 1), log_uniform(rng, 0.3, 3)
    monomer, spread = hqme.OpenSystem(50 * UPPER, [hqme.Bath(UPPER, density, temperature)]), log_uniform(rng, 0.1, 2)
    offsets = (spread + np.sqrt(2 * density.lam * temperature)) * np.linspace(-3, 3, pick(rng, 7, 41))
    solver, frequencies = pick(rng, (hqme.absorption, 50 + offsets), (hqme.emission, 50 - 2 * density.lam - offsets))
    dye = hqme.Aggregate(hqme.OpenSystem([[50]], [hqme.Bath([[1]], density, temperature)], disorder=spread), [1])

    def exact(refinement):
        times = np.linspace(0, 7 / spread, 2000 * 2**refinement + 1)
        signal = np.exp(-truths.line_broadening(monomer.baths[0], times, refinement) - (spread * times) ** 2 / 2)
        return integrate.simpson(np.exp(1j * np.outer(offsets, times)) * signal, x=times).real

    return cases.Case("absorption", monomer, partial(solver, dye, frequencies), attrgetter("values"), exact)


def _disordered_dimer(rng):
    """Absorption or circular dichroism, with an oscillator on one molecule and disorder on both."""
    bath = oscillator_bath(np.diag([1, 0]), log_uniform(rng, 0.05, 0.5), 1, log_uniform(rng, 0.3, 1), 0)
    jumps = [hqme.Jump(np.diag(site), log_uniform(rng, 0.5, 1.5)) for site in np.eye(2)]
    system, sigmas = hqme.OpenSystem(hermitian(rng, 2, 2).real, [bath], jumps=jumps), rng.uniform(0.1, 0.6, 2)
    dipoles, places = rng.normal(size=(2, 2, 3))
    rotational = np.dot(places[0] - places[1], np.cross(*dipoles)) * (1 - np.eye(2))
    solver, strengths = pick(rng, (hqme.absorption, dipoles @ dipoles.T), (hqme.circular_dichroism, rotational))
    frequencies = np.linspace(-3, 3, 25)

    def exact(refinement):
        """The oscillator starts in its ground state, so a non-Hermitian H describes the one excitation."""
        quanta = np.arange(6 + 2 * refinement)
        force = np.sqrt(bath.coefficients.sum().real * quanta[1:])
        whole = np.kron(bath.coupling, np.diag(force, 1) + np.diag(force, -1))
        whole = whole - 1j * np.kron(np.eye(2), np.diag(quanta * bath.rates[bath.coefficients.real.argmax()]))
        losses = np.diag([jump.rate / 2 for jump in jumps])

        def member(x, y):
            own = system.hamiltonian + np.diag(sigmas * [x, y]) - 1j * losses
            energies, states = np.linalg.eig(whole + np.kron(own, np.eye(len(quanta))))
            heights = np.einsum(
                "jk,ja,ak->a", strengths, states[:: len(quanta)], np.linalg.inv(states)[:, :: len(quanta)]
            )
            return (1j / (frequencies[:, None] - energies) @ heights).real / 3

        return over_a_gaussian(lambda x: over_a_gaussian(partial(member, x), refinement), refinement)

    molecules = hqme.Aggregate(replace(system, disorder=sigmas), dipoles, places)
    return cases.Case("absorption", system, partial(solver, molecules, frequencies), attrgetter("values"), exact)


def disorder(seed):
    return (_disordered_levels, _disordered_dye, _disordered_dimer)[seed % 3](np.random.default_rng([507, seed]))


def monomer_pump_probe(monomer, delays, detunings, pump, refinement):
    """Bleach and stimulated emission from the cumulant, by (process, delay, frequency). `pump` is (detuning, τ)."""
    (bath,), (pumped_at, tau) = monomer.baths, pump or (0, 0)
    end = 1.0
    while truths.line_broadening(bath, np.array([end]))[0].real < 14 + refinement:
        end *= 1.2
    nodes, weights = special.roots_legendre(24 + 8 * refinement)
    nodes, weights = (1 + nodes) / 2, weights / 2
    panels = np.arange(count := int(end * (np.abs(detunings).max() + 3) / 20) + 1)
    t3, w3 = (end / count * np.add.outer(panels, nodes)).ravel(), np.tile(end / count * weights, count)
    table = np.linspace(0, end + delays[-1] + 16 * tau, 20_000)
    values = truths.line_broadening(bath, table, refinement)

    def g(t):
        return np.interp(t, table, values)

    def field(t):
        return np.exp(-((t / tau) ** 2) / 2) / (np.sqrt(2 * np.pi) * tau)

    signals = np.zeros((2, len(delays), len(t3)), complex)
    for k, delay in enumerate(delays):
        if tau:
            span = np.clip(delay, -5 * tau, 5 * tau) + 5 * tau
            second, t1 = span * nodes[:, None, None] - 5 * tau, 10 * tau * nodes[:, None]
            shares = span * weights[:, None, None] * 10 * tau * weights[:, None] * field(second) * field(second - t1)
            shares = shares * np.exp(1j * pumped_at * t1)
        else:
            second, t1, shares = np.zeros((1, 1, 1)), np.zeros((1, 1)), 1 / 2
        t2 = np.maximum(delay - second, 0)
        a, b, c, ab, bc, abc = g(t1), g(t2), g(t3), g(t1 + t2), g(t2 + t3), g(t1 + t2 + t3)
        rephasing = -a.conj() - c + (b - ab - bc + abc).conj(), -(a + c + ab - abc).conj() + b - bc
        nonrephasing = -a - c - b + ab + bc - abc, -a - (c + b - bc).conj() + ab - abc
        signals[:, k] = (np.conj(shares) * np.exp(rephasing) + shares * np.exp(nonrephasing)).sum(axis=(1, 2))
    return 2 * np.pi * (signals * w3 @ np.exp(1j * np.outer(t3, detunings))).real


def pump_probe(seed):
    """A monomer in a solvent, sometimes with a vibration, under an instantaneous or a Gaussian pump."""
    rng = np.random.default_rng([508, seed])
    density = hqme.Drude(log_uniform(rng, 0.3, 1.5), log_uniform(rng, 0.3, 1.5))
    density += pick(rng, hqme.Drude(0, 1), hqme.Brownian(log_uniform(rng, 0.1, 0.6), 2, log_uniform(rng, 0.3, 1)))
    temperature, tau = log_uniform(rng, 0.7, 2), pick(rng, 0, 1, 1) * log_uniform(rng, 0.1, 1)
    monomer = hqme.OpenSystem(50 * UPPER, [hqme.Bath(UPPER, density, temperature)])
    dye = hqme.Aggregate(hqme.OpenSystem([[50]], [hqme.Bath([[1]], density, temperature)]), [1])
    pump, delays = (rng.uniform(-2, 2), tau), np.array([-tau, 0.5, 1.5, rng.uniform(3, 20)])
    detunings = np.linspace(-5, 4, 19)
    pulse = hqme.Pulse(50 + pump[0], tau * np.sqrt(8 * np.log(2))) if tau else None
    solve = partial(hqme.pump_probe, dye, delays, 50 + detunings, pump=pulse)

    def exact(refinement):
        parts = monomer_pump_probe(monomer, delays, detunings, pump, refinement)
        return np.array([*parts, parts.sum(axis=0)])

    def read(found):
        return np.array([found.bleach.parallel, found.stimulated_emission.parallel, found.parallel])

    return cases.Case("response", monomer, solve, read, exact)


def dynamical_map(seed):
    """Two or three levels beside an oscillator, half of them under a drive."""
    rng = np.random.default_rng([509, seed])
    system, times = beside_an_oscillator(rng, decays=pick(rng, 0, 1)), grid(rng, 0, log_uniform(rng, 2, 20))
    frequency, operator = log_uniform(rng, 0.3, 3), hermitian(rng, system.levels, log_uniform(rng, 0.1, 2))
    system = replace(system, drives=[hqme.Drive(operator, lambda t: np.sin(frequency * t))] * (seed % 2))

    def exact(refinement):
        whole, kets = ExplicitBaths(system, 0, refinement), np.eye(system.levels)
        images = [whole.propagate(whole.embed(np.outer(j, k)), times) for j, k in itertools.product(kets, repeat=2)]
        return np.stack(images, axis=-1).reshape(len(times), system.levels**2, -1)

    return cases.Case("evolve", system, partial(hqme.dynamical_map, system, times), attrgetter("values"), exact)


MEASURED = disorder, pump_probe, dynamical_map
