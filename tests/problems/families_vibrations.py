"""Seeded systems of 2 to 4 levels beside one or two strong and long-lived vibrations, and at times a solvent."""

import numpy as np

import hqme
from tests.problems import cases
from tests.problems.draws import grid, pick, pure_state
from tests.problems.systems import hermitian, log_uniform
from tests.problems.truths_explicit import ExplicitBaths, SolvatedOscillators, oscillator_bath, solvent_bath

MOST_WORK = 1.5e7  # of an explicit answer: the numbers in its state times the radians of its fastest motion


def _site(rng, levels):
    """A diagonal coupling from 0 to 1, so that λ/ω is the largest Huang-Rhys factor between two levels."""
    return np.diag(rng.permutation([0, 1, *(pick(rng, 0, 1, rng.random()) for _ in range(levels - 2))]))


def vibrations(seed):
    """Huang-Rhys factors up to 2, damping down to 1e-3 ω, up to 100 periods, and k_BT up to ω.

    Most have any H, and explicit oscillators for their answer. Their time is cut short where that answer would take too
    long. Where not even two periods are left, and in a fifth of the others, H commutes with the couplings instead, so
    that the cumulant is exact.
    """
    rng = np.random.default_rng([401, seed])
    levels, temperature = int(rng.integers(2, 5)), log_uniform(rng, 0.1, 1)
    modes = [
        (_site(rng, levels), log_uniform(rng, 0.03, 2), frequency, frequency * log_uniform(rng, 1e-3, 0.1))
        for frequency in pick(rng, [1], [1, rng.uniform(1.1, 2.5)])
    ]
    gamma = log_uniform(rng, 0.1, 1)
    lam = (gamma * log_uniform(rng, 0.1, 1.5)) ** 2 / (2 * temperature + gamma)  # from fast to slow modulation
    solvents = pick(rng, [], [_site(rng, levels)])
    duration, rho = 2 * np.pi * log_uniform(rng, 2, 100), pick(rng, np.diag(np.eye(levels)[0]), pure_state(rng, levels))

    baths = [
        oscillator_bath(q, omega * np.sqrt(s), omega, zeta, 1 / np.expm1(omega / temperature))
        for q, s, omega, zeta in modes
    ]
    baths += [solvent_bath(q, lam, gamma, temperature) for q in solvents]
    system = hqme.OpenSystem(hermitian(rng, levels, log_uniform(rng, 0.3, 2.5)), baths)

    def written_out(refinement):
        return SolvatedOscillators(system, refinement) if solvents else ExplicitBaths(system, 0, refinement)

    coarsest = written_out(0)
    fastest = sum(mode.size * mode.frequency for mode in coarsest.oscillators)
    numbers = len(coarsest.weights) * (levels * len(coarsest.thermal)) ** 2
    affordable = MOST_WORK / (numbers * fastest)
    if affordable < 4 * np.pi or rng.random() < 1 / 5:
        baths = [hqme.Bath(q, hqme.Brownian(s * omega, omega, zeta), temperature) for q, s, omega, zeta in modes]
        baths += [hqme.DrudeBath(q, lam, gamma, temperature) for q in solvents]
        system = hqme.OpenSystem(np.diag(rng.uniform(-1, 1, levels)), baths)
        return cases.pulse_sequence(system, pure_state(rng, levels), [], grid(rng, 0, duration))

    times = grid(rng, 0, min(duration, affordable))

    def exact(refinement):
        whole = written_out(refinement)
        return whole.propagate(whole.embed(rho), times)

    return cases.evolution(system, rho, times, exact)
