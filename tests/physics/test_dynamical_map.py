"""Dynamical maps against an explicit oscillator, and their Choi matrices and fidelities."""

import numpy as np
import pytest

import hqme
from tests.problems.families import FAMILIES
from tests.samples import SX, SZ, close


@pytest.mark.parametrize("seed", range(4))
def test_beside_an_oscillator_it_is_exact_completely_positive_and_keeps_the_trace(seed):
    case = FAMILIES["dynamical_map"](seed)
    found, one = case.solve(method="heom"), np.eye(case.system.levels)
    assert case.true_error(found) < 1e-3
    assert np.linalg.eigvalsh(found.choi).min() > -1e-3
    close(one.ravel() @ found.values - one.ravel(), 0, found.error + 1e-9)
    close(found.choi[0], np.outer(one, one), 1e-12)


def test_the_fidelity_is_the_mean_over_the_six_axial_states():
    drive = hqme.Drive([[0, -0.5j], [0.5j, 0]], lambda t: np.pi / 2 * np.sin(np.pi * t / 2) ** 2)
    qubit, gate = (
        hqme.OpenSystem(0.2 * SZ, [hqme.DrudeBath(SZ, 0.05, 1, 1)], [drive]),
        np.array([[1, 1j], [1, -1j]]) / 2**0.5,
    )
    kets = [ket for axis in (SX, SZ, 1j * SX @ SZ) for ket in np.linalg.eigh(axis)[1].T]
    overlaps = [(gate @ ket).conj() @ hqme.evolve(qubit, ket, [0, 2], "heom").states[-1] @ gate @ ket for ket in kets]
    found = hqme.dynamical_map(qubit, [0, 2], "heom", gate=gate)
    close([found.fidelity(gate)[-1], found.gate_fidelity[-1]], np.mean(overlaps), 1e-3)


def test_a_map_that_is_not_positive_gets_a_warning():
    with pytest.warns(hqme.PositivityWarning, match="not completely positive"), pytest.warns(hqme.ApplicabilityWarning):
        hqme.dynamical_map(hqme.electron_transfer(e0=-6, v=2.5, lam=3, gamma=4), np.linspace(0, 2, 21), "ze")


def test_a_map_beyond_the_memory_is_refused_before_its_basis_is_built():
    with pytest.raises(hqme.SizeError, match="the output alone"):
        hqme.dynamical_map(hqme.OpenSystem(np.diag(np.arange(500))), [0, 1])
