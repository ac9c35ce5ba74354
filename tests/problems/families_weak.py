"""Seeded problems in thermal baths whose answers are of second order in something that is drawn small enough."""

import math
from dataclasses import replace

import numpy as np

import hqme
from tests.problems import cases
from tests.problems.draws import SX, SZ, UPPER, damping_ratio, grid, pick, pure_state
from tests.problems.systems import hermitian, log_uniform
from tests.problems.truths import GoldenRule, WeakCoupling

NEGLECTED = 1.2e-4  # the largest estimate of the next order
SLOWEST = 1e-11  # rate that is asked for, with bath frequencies of about 1


def _admixture(relaxed, bath):
    """The share of the upper level's population, for each V², that is only mixed into the lower level.

    Rates obey detailed balance with the exact populations, so the uphill rate exceeds the golden rule's by this share.
    The mixing is about (V / vertical gap)², and up to twice that where the gap fluctuates.
    """
    gap = np.ptp(relaxed)
    return 2 * np.exp(gap / bath.temperature) / (gap + bath.density.lam) ** 2


def _hopping(rng, draw_levels, solvers):
    """A chain of levels whose hopping is as fast as the golden rule allows, or up to three times slower.

    `draw_levels()` gives their energies after relaxation and the bath. It is called until the rates are fast enough.
    """
    solver = pick(rng, *solvers)
    while True:
        relaxed, bath = draw_levels()
        diagonal = np.diag(relaxed + bath.density.lam * bath.coupling.diagonal().real ** 2)
        links = np.eye(len(relaxed), k=1) + np.eye(len(relaxed), k=-1)
        rule = GoldenRule(hqme.OpenSystem(diagonal + links, [bath]))
        if len(relaxed) > 2 and rule.overlaps.real.min() < 0:  # a rate is lost in rounding, and so is the correction
            continue
        correction = rule.correction() + (_admixture(relaxed, bath) if solver == "rates" else 0)
        squared = NEGLECTED * log_uniform(rng, 0.3, 1) / correction
        forward, backward = (squared * rule.rates().diagonal(offset).min() for offset in (-1, 1))
        if forward > SLOWEST and (backward > SLOWEST or solver != "rates"):
            break
    system, neglected = hqme.OpenSystem(diagonal + np.sqrt(squared) * links, [bath]), squared * correction
    first, last = np.eye(len(relaxed))[[0, -1]]
    if solver == "rates":
        return cases.rates(system, lambda refinement: GoldenRule(system, refinement).rates(), neglected)
    if solver == "steady_state":
        system = replace(system, jumps=[hqme.Jump(np.outer(first, last), forward * log_uniform(rng, 0.3, 3))])
        return cases.steady_state(system, lambda refinement: GoldenRule(system, refinement).steady_state(), neglected)
    times = grid(rng, 0, log_uniform(rng, 0.1, 10) / forward)
    return cases.evolution(system, first, times, lambda fine: GoldenRule(system, fine).evolve(times), neglected)


def activated_transfer(seed):
    """Marcus transfer at k_BT = 1 and λ = 3 to 50, from uphill to the inverted regime."""
    rng = np.random.default_rng([201, seed])

    def draw_levels():
        lam = pick(rng, log_uniform(rng, 3, 50), rng.uniform(25, 50))
        barrier = min(lam / 4 + 1, 13) * np.sqrt(rng.random())  # (ΔG + λ)² / 4λ
        free_energy = pick(rng, 1, 1, -1) * np.sqrt(4 * lam * barrier) - lam
        return np.array([0, free_energy]), hqme.DrudeBath(UPPER, lam, log_uniform(rng, 0.3, 3), 1)

    return _hopping(rng, draw_levels, ("evolve", "rates", "steady_state"))


def three_sites(seed):
    """Donor, bridge and acceptor on one solvent coordinate, at k_BT = 1. The two hops have unlike barriers."""
    rng = np.random.default_rng([202, seed])

    def draw_levels():
        coupling = np.diag(pick(rng, [0, rng.uniform(0.3, 0.7), 1], [0, 1, rng.uniform(0.3, 0.6)]))
        relaxed = np.array([0, rng.uniform(-3, 4), rng.uniform(-6, 1)])
        return relaxed, hqme.DrudeBath(coupling, rng.uniform(8, 50), log_uniform(rng, 0.5, 3), 1)

    return _hopping(rng, draw_levels, ("evolve", "evolve", "steady_state"))


def vibronic_transfer(seed):
    """Slow transfer across a gap of 2 to 5 quanta of one Brownian vibration, or of a combination of two."""
    rng = np.random.default_rng([203, seed])

    def draw_levels():
        frequencies = pick(rng, [1], [1], [1, rng.uniform(1.3, 2.7)])
        quanta = rng.integers(2, 6, 1) if len(frequencies) == 1 else rng.integers(1, 3, 2)
        ratio, temperature = damping_ratio(rng, 0.3, 5e-3, 0.3), log_uniform(rng, 0.2, 1.5)
        gamma, width = log_uniform(rng, 0.2, 2), log_uniform(rng, 0.02, 0.2)
        density = hqme.Drude(width * gamma / (2 * temperature), gamma)
        for frequency in frequencies:
            density += hqme.Brownian(frequency * log_uniform(rng, 0.1, 1) / len(quanta), frequency, ratio * frequency)
        return np.array([0, -quanta @ frequencies + width * rng.normal()]), hqme.Bath(UPPER, density, temperature)

    return _hopping(rng, draw_levels, ("evolve", "rates", "steady_state"))


def through_a_bath(seed):
    """Levels that a strong solvent tells apart, and that only a faint second bath joins, both at k_BT = 1.

    They end in the Boltzmann distribution of their relaxed energies, which hangs on the ratios of very slow rates.
    """
    rng = np.random.default_rng([205, seed])
    levels = pick(rng, 2, 2, 3)
    charges = np.append([0, 1], rng.random(levels - 2)) - rng.random()
    lam, relaxed = log_uniform(rng, 1, 20), rng.uniform(-3, 3, levels)
    gamma = log_uniform(rng, 0.1, 5)
    coupling, neglected = hermitian(rng, levels), NEGLECTED * log_uniform(rng, 0.1, 1)
    faint = neglected / (2 * np.linalg.norm(coupling, 2) ** 2)  # it moves a free energy by λQ² at most
    frequency = log_uniform(rng, 0.3, 20)
    shapes = hqme.Drude(faint, frequency), hqme.Ohmic(faint, frequency + 3), hqme.Brownian(faint, frequency, frequency)
    second = hqme.Bath(coupling, pick(rng, *shapes), 1)
    solvent = hqme.Ohmic(lam, gamma + 1) if lam < 4 and rng.random() < 0.5 else hqme.Drude(lam, gamma)
    system = hqme.OpenSystem(np.diag(relaxed + lam * charges**2), [hqme.Bath(np.diag(charges), solvent, 1), second])
    return cases.steady_state(system, lambda _: np.diag(np.exp(-relaxed) / np.exp(-relaxed).sum()), neglected)


def driven_spin(rng):
    """A strongly driven spin with a silent bath, its period, and one of its Floquet lines: frequency and amplitude.

    The drive's frequencies are about 1. The line is one that the undriven spin does not have.
    """
    kind, period = pick(rng, "spin lock", "spin lock", "carrier", "shaking", "pulses"), 2 * np.pi
    hamiltonian, coupling, operator = log_uniform(rng, 1e-4, 1e-2) * SZ, SZ / 2, SX / 2
    amplitude, sharpness = rng.uniform(0.3, 1), log_uniform(rng, 3, 20)
    if kind == "carrier":
        hamiltonian, coupling = SZ / 2, pick(rng, SZ, SX) / 2
    elif kind == "shaking":
        amplitude = rng.uniform(1, 3)
    elif kind == "pulses":
        period = np.pi
        bump = np.exp(sharpness * (np.cos(np.linspace(0, 2 * np.pi, 200, endpoint=False)) - 1))
        amplitude = rng.uniform(0.9, 1.1) / bump.mean()  # an area of about π

    def envelope(t):
        if kind == "pulses":
            return amplitude * math.exp(-sharpness * (math.cos(2 * t) + 1))
        return 1.0 if kind == "spin lock" else amplitude * math.cos(t)

    drive = hqme.Drive(operator, envelope, period=pick(rng, period, None))
    system = hqme.OpenSystem(hamiltonian, [hqme.ExponentialBath(coupling, [0], [1])], [drive])
    floquet = WeakCoupling(system, period)
    sizes = np.abs(floquet.components).max(axis=(1, 2))
    line = rng.choice(np.flatnonzero((sizes > 0.08) & (floquet.frequencies > 0.1) & (floquet.frequencies < 3.5)))
    return system, period, floquet.frequencies[line], sizes[line]


def strong_drive(seed):
    """2,000 to 10,000 radians of a drive that puts a Floquet line on a weak Brownian peak, above a slow Drude bath."""
    rng = np.random.default_rng([204, seed])
    spin, period, line, _ = driven_spin(rng)
    damping, temperature = line * damping_ratio(rng, 0.35, 0.01, 0.3), line * log_uniform(rng, 0.002, 0.3)
    frequency, duration = line + damping * rng.uniform(-0.3, 0.3), log_uniform(rng, 2e3, 1e4) / max(line, 1)
    gamma = min(damping / 2, temperature) * log_uniform(rng, 0.3, 1)
    background = log_uniform(rng, 0.03, 1)  # the exponent by which the Drude bath would dephase an undriven spin

    def with_peak(lam):
        solvent = hqme.Drude(background * gamma / (2 * temperature * duration), gamma)
        density = solvent + hqme.Brownian(lam, frequency, damping)
        return replace(spin, baths=[hqme.Bath(spin.baths[0].coupling, density, temperature)])

    def correction(lam):
        return WeakCoupling(with_peak(lam), period).correction(duration, 2 / damping)

    while correction(0) > NEGLECTED / 50:
        background /= 2
    lam = np.sqrt(NEGLECTED * rng.uniform(0.5, 0.8) / correction(1))
    system, rho, times = with_peak(lam), pure_state(rng, 2), grid(rng, 0, duration)

    def exact(refinement):
        return WeakCoupling(system, period, refinement).evolve(rho, times)

    return cases.evolution(system, rho, times, exact, correction(lam))
