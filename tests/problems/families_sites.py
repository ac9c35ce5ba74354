"""Seeded aggregates with a bath on each site, at k_BT = 1."""

import functools
from operator import attrgetter

import numpy as np
from scipy.stats import norm, qmc

import hqme
from tests.problems import cases, truths
from tests.problems.draws import UPPER, grid, pick
from tests.problems.families_weak import NEGLECTED
from tests.problems.systems import log_uniform


def dark_trap(gap, coupling, density, frequencies):
    """The emission of a bright site at 50, which lies that gap above a dark one: that of its Boltzmann population.

    The dark site borrows a share (V / gap)² of the dipole, and the transfer shortens the bright one's life.
    """
    baths = [hqme.Bath(np.diag(site), density, 1) for site in np.eye(2)]
    system = hqme.OpenSystem([[50, coupling], [coupling, 50 - gap]], baths)
    alone = cases.monomer_emission(hqme.OpenSystem(50 * UPPER, [hqme.Bath(UPPER, density, 1)]), frequencies)
    solve = functools.partial(hqme.emission, hqme.Aggregate(system, [1, 0]), frequencies)
    neglected = 3 * (coupling / gap) ** 2 * np.exp(gap)
    return cases.Case(
        "spectrum", system, solve, attrgetter("values"), lambda r: alone.exact(r) / (1 + np.exp(gap)), neglected
    )


def thin_emitter(seed):
    """The bright site holds 3e-4 to 0.05 of the excitation."""
    rng = np.random.default_rng([401, seed])
    gap, lam, gamma = rng.uniform(3, 8), log_uniform(rng, 0.3, 3), log_uniform(rng, 0.5, 4)
    coupling = gap * np.sqrt(NEGLECTED * log_uniform(rng, 0.1, 1) / 3 / np.exp(gap))
    density = pick(rng, hqme.Drude(lam, gamma), hqme.Drude(lam, gamma), hqme.Ohmic(lam, gamma + 1))
    return dark_trap(gap, coupling, density, 50 - 2 * lam + np.sqrt(2 * lam) * np.linspace(-3, 3, pick(rng, 7, 41)))


def _neighbours(rng, sites):
    """The couplings of a chain or a ring, of about 1."""
    links = np.roll(np.diag(rng.uniform(0.7, 1.3, sites)), 1, axis=1)
    links[-1, 0] *= pick(rng, 0, 1)
    return links + links.T


def static_sites(seed):
    """4 to 12 sites in static noise of their own. The answer is an average over a scrambled Sobol sequence."""
    rng = np.random.default_rng([402, seed])
    sites, spread = int(rng.integers(4, 13)), log_uniform(rng, 0.2, 1.5)
    hamiltonian = _neighbours(rng, sites) + np.diag(rng.normal(0, 0.7, sites))
    times = np.linspace(0, min(rng.uniform(1, 2.5) / spread, 6), pick(rng, 2, 11))
    system = hqme.OpenSystem(
        hamiltonian, [hqme.ExponentialBath(np.diag(site), [spread**2], [0]) for site in np.eye(sites)]
    )

    def exact(refinement):
        sequence, total = qmc.Sobol(sites, rng=np.random.default_rng([seed, refinement])), 0
        for _ in range(batches := 2 * 2**refinement):
            offsets = spread * norm.ppf(sequence.random(2**14) + 2.0**-31)
            energies, states = np.linalg.eigh(hamiltonian + offsets[:, :, None] * np.eye(sites))
            kets = (states * states[:, :1]) @ np.exp(-1j * energies[:, :, None] * times)
            total += np.einsum("mit,mkt->tik", kets, kets.conj(), optimize=True) / len(kets)
        return total / batches

    return cases.evolution(system, np.eye(sites)[0], times, exact)


def hopping_sites(seed):
    """Förster transfer among 4 to 12 sites with a Drude bath each, for up to ten hops."""
    rng = np.random.default_rng([403, seed])
    sites, bath = int(rng.integers(4, 13)), (log_uniform(rng, 0.2, 1.5), log_uniform(rng, 0.7, 3), 1)
    energies, links = np.diag(rng.uniform(-1, 1, sites)), _neighbours(rng, sites)
    baths = [hqme.DrudeBath(np.diag(site), *bath) for site in np.eye(sites)]
    rule = truths.GoldenRule(hqme.OpenSystem(energies + links, baths))
    correction = 2 * rule.correction()  # a site has two neighbours, and superexchange is of the same order
    squared = NEGLECTED * log_uniform(rng, 0.3, 1) / correction
    system = hqme.OpenSystem(energies + np.sqrt(squared) * links, baths)
    times = grid(rng, 0, log_uniform(rng, 0.3, 10) / (squared * rule.rates()[1, 0]))
    exact = lambda refinement: truths.GoldenRule(system, refinement).evolve(times)  # noqa: E731
    return cases.evolution(system, np.eye(sites)[0], times, exact, squared * correction)
