"""Seeded problems whose lines are 1e4 to 1e8 times narrower than their frequencies, which are about 1.

A fit of the bath on a grid of frequencies cannot see what these systems do. The answers are of second order in the
transitions, and exact in the pure dephasing.
"""

import functools
from operator import attrgetter

import numpy as np
from scipy.linalg import expm, null_space

import hqme
from tests.problems import cases, truths
from tests.problems.draws import SX, SZ, UPPER, grid, pick
from tests.problems.systems import log_uniform


def _as_a_function(density):
    return lambda omega: density(omega)


def _slow_terms(rng, kind, spread, temperature):
    """Drude terms whose force has that standard deviation: one slow one, or equal ones on a log scale for 1/f noise."""
    if kind == "slow":
        rates = [spread * log_uniform(rng, 1e-4, 1)]
    else:
        rates = np.geomspace(
            spread * log_uniform(rng, 1e-3, 0.1), spread * log_uniform(rng, 10, 1e3), rng.integers(5, 16)
        )
    return sum(hqme.Drude(spread**2 / (2 * temperature * len(rates)), rate) for rate in rates)


def ramsey(system, times, refinement=0):
    """⟨σ₋(t) σ₊(0)⟩ between the two eigenstates, in equilibrium with a weak bath."""
    (bath,), (energies, states) = system.baths, np.linalg.eigh(system.hamiltonian)
    q, gap, lam = states.conj().T @ bath.coupling @ states, np.ptp(energies), bath.density.lam
    lower, upper = q.diagonal().real
    emission, absorption = truths.transform(bath, np.array([-1j * gap, 1j * gap]), refinement)
    exponent = (1j * (gap - lam * (upper**2 - lower**2)) + abs(q[0, 1]) ** 2 * (emission + absorption.conj())) * times
    exponent += (upper - lower) ** 2 * (truths.line_broadening(bath, times, refinement) + 1j * lam * times)
    return np.exp(-exponent) / (1 + np.exp(-gap / bath.temperature))


def _slow_noise(rng, kind):
    temperature = log_uniform(rng, 0.15, 2)
    if rng.random() < 0.3:  # a dye, whose Stokes shift is a visible part of its linewidth
        spread = temperature * log_uniform(rng, 1e-3, 0.03)
        fast = hqme.Drude(spread * log_uniform(rng, 0.05, 0.5) / (2 * temperature), 1)
        density = fast + _slow_terms(rng, kind, spread, temperature)
        monomer = hqme.OpenSystem(20 * UPPER, [hqme.Bath(UPPER, density, temperature)])
        frequencies = 20 - density.lam + spread * np.linspace(-3, 3, pick(rng, 7, 41))
        return cases.monomer_emission(monomer, frequencies)
    spread, angle = log_uniform(rng, 1e-6, 1e-5), rng.uniform(0.3, 1.1)
    gamma = log_uniform(rng, 0.5, 5)
    density = hqme.Drude(spread * log_uniform(rng, 0.1, 1), gamma) + _slow_terms(rng, kind, spread, temperature)
    hamiltonian = (np.cos(angle) * SZ + np.sin(angle) * SX).real / 2
    system, given = (
        hqme.OpenSystem(hamiltonian, [hqme.Bath(SZ / 2, each, temperature)])
        for each in (density, pick(rng, density, _as_a_function(density)))
    )
    raising = np.outer(*np.linalg.eigh(hamiltonian)[1].T[::-1])
    times = grid(rng, 0, log_uniform(rng, 1, 3) / spread)
    solve = functools.partial(hqme.correlation, given, raising.T, raising, times)
    return cases.Case(
        "correlation", system, solve, attrgetter("values"), functools.partial(ramsey, system, times), 10 * spread
    )


def slow_noise(seed):
    """A qubit or a dye in fast noise and in one slow Drude term, from a relaxed start."""
    return _slow_noise(np.random.default_rng([301, seed]), "slow")


def flicker_noise(seed):
    """The same in 1/f noise over two to six decades."""
    return _slow_noise(np.random.default_rng([302, seed]), "1/f")


def golden_rule(rng, energies, density, temperature, neglected, solver):
    """Levels in a row, between which a weak bath with that J(ω) drives transitions. The answer needs J at the gaps."""
    links = np.eye(len(energies), k=1) + np.eye(len(energies), k=-1)
    system = hqme.OpenSystem(np.diag(energies), [hqme.Bath(links, density, temperature)])
    released = energies - energies[:, None] + np.eye(len(energies))  # from the level of the column to that of the row
    rates = 2 * links * density(np.abs(released)) / np.abs(np.expm1(-released / temperature))
    top, slowest = np.eye(len(energies))[-1], rates.diagonal(1).min()
    if solver == "steady_state":  # a pump, since the equilibrium would not depend on J
        pump = hqme.Jump(np.outer(top, top[::-1]), slowest * log_uniform(rng, 0.3, 3))
        system = hqme.OpenSystem(system.hamiltonian, system.baths, jumps=[pump])
        rates[-1, 0] += pump.rate
    rates -= np.diag(rates.sum(axis=0))
    if solver == "rates":
        return cases.rates(system, lambda _: rates, neglected)
    if solver == "steady_state":
        populations = null_space(rates / slowest)[:, 0]
        return cases.steady_state(system, lambda _: np.diag(populations / populations.sum()), neglected)
    times = grid(rng, 0, log_uniform(rng, 0.5, 5) / slowest)
    return cases.evolution(
        system, top, times, lambda _: np.array([np.diag(expm(rates * t) @ top) for t in times]), neglected
    )


def _ladder(rng, solver):
    """Its energies. Between three levels there are rates of fourth order, which the golden rule does not give."""
    return np.cumsum([0, *rng.uniform(0.5, 2, 1 if solver == "rates" else pick(rng, 1, 1, 2))])


def narrow_feature(seed):
    """A Gaussian dip or bump of J at a gap, 1e-4 to 1e-2 wide: in a function, or as one row of a table."""
    rng = np.random.default_rng([303, seed])
    solver = pick(rng, "rates", "steady_state", "evolve")
    energies, cutoff = _ladder(rng, solver), log_uniform(rng, 0.7, 3)
    height, width = pick(rng, -1, 1) * log_uniform(rng, 0.003, 0.7), log_uniform(rng, 1e-4, 1e-2)
    centre, strength = energies[1] + width * rng.uniform(-1, 1), width * log_uniform(rng, 1e-6, 1e-5)

    def density(omega):
        return strength * omega * np.exp(-omega / cutoff) * (1 + height * np.exp(-(((omega - centre) / width) ** 2)))

    if width > 2e-3 and rng.random() < 0.7:
        rows = np.arange(centre % (2 * width), 15 * cutoff, 2 * width)
        density = hqme.Tabulated(rows, density(rows))
    return golden_rule(rng, energies, density, log_uniform(rng, 0.3, 2), 10 * strength / width, solver)


def rough_table(seed):
    """A table of 100 to 2,000 rows with 1% to 30% of noise, of which the system sees single rows."""
    rng = np.random.default_rng([304, seed])
    solver, cutoff = pick(rng, "rates", "steady_state"), log_uniform(rng, 0.7, 2)
    rows = np.linspace(0, 15 * cutoff, round(log_uniform(rng, 100, 2000)))
    strength, noise = rows[1] * log_uniform(rng, 1e-6, 1e-5), log_uniform(rng, 0.01, 0.3)
    density = hqme.Tabulated(
        rows, strength * rows * np.exp(-rows / cutoff) * (1 + noise * rng.uniform(-1, 1, len(rows)))
    )
    return golden_rule(rng, _ladder(rng, solver), density, log_uniform(rng, 0.3, 2), 10 * strength / rows[1], solver)


def vacuum_rabi(seed):
    """The line of a cold qubit, which one or two narrow peaks of J split. Widths, couplings and detunings are alike."""
    rng = np.random.default_rng([305, seed])
    scale, density = log_uniform(rng, 1e-6, 2e-5), 0
    for _ in range(pick(rng, 1, 2)):
        coupling, damping = scale * log_uniform(rng, 0.1, 2), scale * log_uniform(rng, 0.3, 10)
        density += hqme.Brownian(coupling**2, 1 + scale * rng.uniform(-3, 3), damping)
    density += hqme.Ohmic(scale * log_uniform(rng, 0.03, 1), 2)
    system = hqme.OpenSystem(UPPER, [hqme.Bath(SX, density, 0.06)])
    frequencies = 1 + scale * np.linspace(-6, 6, pick(rng, 7, 61))

    def exact(refinement):
        emission, absorption = (truths.transform(system.baths[0], s * frequencies, refinement) for s in (-1j, 1j))
        return (1 / (1j * (1 - frequencies) + emission + absorption.conj())).real

    solve = functools.partial(hqme.spectrum, system, cases.RAISE.T, cases.RAISE, frequencies)
    return cases.Case("spectrum", system, solve, attrgetter("values"), exact, 5 * scale)
