"""Long chains, of which a run keeps only the sites that it can reach."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import hqme
from hqme.engine.hierarchy.sectors import within_reach
from tests.samples import close

SITES = 48
HOPS = np.eye(SITES, k=1) + np.eye(SITES, k=-1)
ENERGIES = np.diag(np.random.default_rng(0).normal(0, 0.3, SITES))


def projectors(kets):
    return kets[..., :, None] * kets[..., None, :].conj()


@pytest.mark.parametrize("duration", [0.01, 1, 4])
def test_the_sum_over_paths_bounds_what_leaves_the_levels(duration):
    start = np.eye(SITES)[20]
    levels, bound = within_reach(np.abs(HOPS + ENERGIES) * duration, start > 0, 1e-6)
    assert len(levels) < SITES
    whole = expm(-1j * (HOPS + ENERGIES) * duration) @ start
    whole[levels] -= expm(-1j * (HOPS + ENERGIES)[np.ix_(levels, levels)] * duration) @ start[levels]
    assert np.linalg.norm(whole) <= bound <= 1e-6


def test_a_chain_in_static_noise_goes_on_beyond_the_sites_of_its_first_run():
    noisy = np.diag(np.eye(SITES)[2])
    system = hqme.OpenSystem(HOPS + ENERGIES, [hqme.ExponentialBath(noisy, [0.25], [0])])
    first = hqme.evolve(system, np.eye(SITES)[0], [0, 2], "heom", tol=1e-5)
    assert not first.states[:, -1].any()
    offsets, weights = np.polynomial.hermite_e.hermegauss(80)
    kets = np.array([expm(-14j * (HOPS + ENERGIES + 0.5 * offset * noisy))[:, 0] for offset in offsets])
    wanted = np.tensordot(weights / weights.sum(), projectors(kets), 1)
    close(hqme.evolve(system, first, [2, 14], "heom", tol=1e-5).states[-1], wanted, 3e-5)


def test_a_drive_or_a_jump_can_bridge_the_chain():
    system, start, across = hqme.OpenSystem(HOPS + ENERGIES), np.eye(SITES)[0], np.eye(SITES, k=1 - SITES)
    driven = replace(system, drives=[hqme.Drive(across + across.T, lambda t: 0.8)])
    wanted = projectors(expm(-1j * (HOPS + ENERGIES + 0.8 * (across + across.T))) @ start)
    close(hqme.evolve(driven, start, [0, 1]).states[-1], wanted, 1e-3)
    assert hqme.evolve(replace(system, jumps=[hqme.Jump(across, 1)]), start, [0, 1]).populations[-1, -1] > 0.2
