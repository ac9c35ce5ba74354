"""Redfield's theory against QuTiP, against its equation written out, and against the exact method in weak baths."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
from scipy.linalg import expm

import hqme
from hqme.standard import redfield
from tests.problems import truths
from tests.problems.systems import chain, cold_qubit, hermitian
from tests.samples import SX, SZ, close

pytestmark = pytest.mark.filterwarnings("ignore::hqme.PositivityWarning")
ALONE = {"method_error": False}
SECULAR = hqme.Redfield(secular=True)
TIMES = np.linspace(0, 12, 7)
OHMIC, OMEGA = hqme.Ohmic(0.05, 2), np.linspace(0, 40, 4001)
DENSITIES = {"Drude": hqme.Drude(0.05, 2), "Ohmic": OHMIC, "table": hqme.Tabulated(OMEGA, OHMIC(OMEGA))}


def trimer(density, temperature, part=np.asarray):
    rng = np.random.default_rng(0)
    couplings = np.diag([1, 0, 0]), part(hermitian(rng, 3))
    return hqme.OpenSystem(part(hermitian(rng, 3, 3)), [hqme.Bath(q, density, temperature) for q in couplings])


@pytest.mark.parametrize("method", ["redfield", SECULAR], ids=str)
@pytest.mark.parametrize(("name", "temperature"), [("Drude", 0.7), ("table", 0.7), ("Ohmic", 0), ("table", 0)])
def test_without_the_lamb_shift_it_is_qutips(name, temperature, method, monkeypatch):
    """With real operators. With complex ones QuTiP 5.3 departs from the equation, so those are tested against HEOM."""
    whole = redfield.Equation._transform
    monkeypatch.setattr(redfield.Equation, "_transform", lambda *arguments: whole(*arguments).real)
    density = DENSITIES[name]
    system = replace(trimer(density, temperature, np.real), jumps=[hqme.Jump(np.eye(3, k=1), 0.05)])

    def spectrum(w):  # QuTiP goes by this name
        omega = w or 1e-6
        return 2 * float(density(abs(omega))) * (abs(1 / np.expm1(-omega / temperature)) if temperature else omega > 0)

    noises = [(qutip.Qobj(bath.coupling), spectrum) for bath in system.baths]
    wanted = qutip.brmesolve(
        qutip.Qobj(system.hamiltonian),
        qutip.fock_dm(3, 2),
        TIMES,
        a_ops=noises,
        c_ops=[qutip.Qobj(jump) for jump in system.losses],
        sec_cutoff=1e-6 if method == SECULAR else -1,
    )
    close(hqme.evolve(system, [0, 0, 1], TIMES, method, **ALONE).states, [rho.full() for rho in wanted.states], 1e-4)


def written_out(system, is_secular):
    """The equation as a matrix on rho.ravel(), with F from a separate quadrature."""
    energies, basis = np.linalg.eigh(system.hamiltonian)
    bohr, one = np.subtract.outer(energies, energies), np.eye(len(basis))
    matrix = np.diag(-1j * bohr.ravel())
    for bath in system.baths:
        q = basis.conj().T @ bath.coupling @ basis
        lam = q * truths.transform(bath, 1e-7 + 1j * bohr, 3)
        matrix += np.kron(lam, q.T) + np.kron(q, lam.conj()) - np.kron(q @ lam, one) - np.kron(one, (q @ lam).conj())
    if is_secular:
        matrix *= np.abs(np.subtract.outer(bohr.ravel(), bohr.ravel())) < 1e-9
    rotation = np.kron(basis, basis.conj())
    return rotation @ matrix @ rotation.conj().T


@pytest.mark.parametrize("method", ["redfield", SECULAR], ids=str)
@pytest.mark.parametrize("sites", [4, 18])
def test_a_ring_with_degenerate_excitons_follows_the_equation_as_it_is_written(sites, method):
    hops = np.roll(np.eye(sites), 1, axis=0)
    system = hqme.OpenSystem(hops + hops.T, [hqme.DrudeBath(np.diag(site), 0.1, 2, 1) for site in np.eye(sites)])
    matrix, start = written_out(system, method == SECULAR), np.diag(np.eye(sites)[0])
    found = hqme.evolve(system, start, [0, 3], method, **ALONE)
    close(found.states[-1].ravel(), expm(3 * matrix) @ start.ravel(), 1e-4)
    close(matrix @ hqme.steady_state(system, method, **ALONE).rho.ravel(), 0, 1e-7)
    populations = np.arange(sites) * (sites + 1)
    green = np.linalg.inv((0.3 + 0.2j) * np.eye(sites**2) - matrix)[np.ix_(populations, populations)]
    wanted = (0.3 + 0.2j) * np.eye(sites) - np.linalg.inv(green)
    close(hqme.rates(system, method, 0.3 + 0.2j, **ALONE).matrix, wanted, 1e-5)


def test_its_distance_from_the_exact_dynamics_falls_with_lambda_and_is_measured():
    distances = []
    for lam in (0.02, 0.002):
        system, times = trimer(hqme.Drude(lam, 2), 1), np.linspace(0, 0.2 / lam, 9)
        found = hqme.evolve(system, [1, 0, 0], times, "redfield")
        distances.append(np.abs(found.states - hqme.evolve(system, [1, 0, 0], times, "heom", tol=1e-5).states).max())
        assert found.method_error_kind == "measured"
        assert found.method_error == pytest.approx(distances[-1], rel=0.5, abs=3e-3)
    assert distances[1] < min(distances[0] / 5, 2e-3)


def test_in_weak_baths_its_rates_and_its_steady_state_are_the_exact_ones():
    system = trimer(hqme.Drude(3e-4, 2), 1)
    close(hqme.steady_state(system, "redfield", **ALONE).rho, hqme.steady_state(system, "heom").rho, 1e-3)
    close(hqme.rates(system, "redfield", **ALONE).matrix / hqme.rates(system, "heom").matrix, 1, 5e-3)


def test_a_qubit_relaxes_over_a_million_radians():
    found = hqme.evolve(cold_qubit(2e4), [1, 0], [0, 2e4], "redfield", **ALONE)
    close(found.populations[-1, 0], np.exp(-1), 1e-4)


def test_two_traps_share_the_population_as_a_long_run_does():
    hamiltonian = np.pad([[1, 0.5], [0.5, 0]], (0, 2))
    jumps = [hqme.Jump(np.outer(np.eye(4)[k + 2], np.eye(4)[k]), rate) for k, rate in enumerate((0.1, 0.02))]
    system = hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag([1, 0, 0, 0]), 0.1, 2, 1)], jumps=jumps)
    late = hqme.evolve(system, [1, 0, 0, 0], [0, 2000], "redfield", **ALONE).states[-1]
    close(hqme.steady_state(system, "redfield", initial=[1, 0, 0, 0], **ALONE).rho, late, 1e-5)


def test_a_strong_bath_gets_both_warnings():
    system = hqme.electron_transfer(e0=-4, v=1, lam=2, gamma=0.5)
    with pytest.warns(hqme.PositivityWarning), pytest.warns(hqme.ApplicabilityWarning, match="baths that are weak"):
        hqme.evolve(system, [0, 1], np.linspace(0, 3, 31), "redfield")


def test_where_no_exact_solve_is_cheap_the_error_is_not_estimated():
    found = hqme.evolve(chain(50, lam=100), np.eye(50)[25], [0, 200], SECULAR)
    assert "not estimated" in repr(found)
    assert np.isnan(found.method_error)


@pytest.mark.parametrize("bath", [hqme.Bath(SZ, hqme.Ohmic(0.1, 1, 0.5), 1), hqme.ExponentialBath(SZ, [1], [0])])
def test_noise_without_a_finite_spectrum_at_zero_is_refused_if_it_dephases(bath):
    with pytest.raises(hqme.InputError, match="finite spectrum"):
        hqme.evolve(hqme.OpenSystem(SX + SZ, [bath]), [1, 0], TIMES, "redfield")
    assert hqme.evolve(hqme.OpenSystem(SX, [bath]), [1, 0], TIMES, "redfield", **ALONE).error < 1e-3
