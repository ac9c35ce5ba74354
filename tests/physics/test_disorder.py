"""Averages over static disorder, against quadratures of closed forms and of explicit baths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from scipy.linalg import expm

import hqme
from tests.problems.families import FAMILIES
from tests.problems.families_measured import over_a_gaussian
from tests.samples import SX, SZ, close

ALONE = {"method_error": False}
OMEGA = np.linspace(47, 53, 25)


def dimer(disorder, shift=(0, 0), lam=0.3):
    baths = [hqme.DrudeBath(np.diag(site), lam, 1, 1) for site in np.eye(2)]
    return hqme.OpenSystem(np.add(np.diag(shift), [[50.5, 0.6], [0.6, 49.5]]), baths, disorder=disorder)


@pytest.mark.parametrize("seed", [*range(10), 3000001, 3000025, 3000032])
def test_one_of_each_kind(seed):
    case = FAMILIES["disorder"](seed)
    found = case.solve(method="heom")
    assert found.system.disorder is not None
    assert case.true_error(found) < 1e-3


@pytest.mark.parametrize("options", [{"method": "heom"}, {"method": "hqme"}, {"depth": 14}, {"method": "redfield"}])
def test_a_run_is_the_mean_of_its_members(options):
    times = [0, 1, 4]

    def member(x):
        return hqme.evolve(dimer(None, (0.5 * x, 0)), [1, 0], times, **options, **ALONE).states

    close(hqme.evolve(dimer([0.3, 0.4]), [1, 0], times, **options, **ALONE).states, over_a_gaussian(member, 0), 1e-3)


def test_an_echo_refocuses_the_disorder_also_after_the_state_was_stored(tmp_path):
    qubit = hqme.OpenSystem(0 * SZ, disorder=[0, 1])
    hqme.evolve(qubit, np.sqrt([0.5, 0.5]), [0, 4], "heom").save(tmp_path / "first.nc")
    first = hqme.load(tmp_path / "first.nc")
    close(first.states[-1, 0, 1], np.exp(-8) / 2, 1e-3)
    close(hqme.evolve(first.system, first.final.apply(SX), [4, 8], "heom").states[-1, 0, 1], 0.5, 1e-3)


def test_a_run_from_the_steady_state_keeps_each_members_own():
    start, times = hqme.steady_state(dimer([0.6, 0]), "heom"), [0, 1, 3]
    driven = replace(dimer([0.6, 0]), drives=[hqme.Drive(SZ, np.sin)])

    def member(x):
        own = dimer(None, (0.6 * x, 0))
        return hqme.evolve(replace(own, drives=driven.drives), hqme.steady_state(own, "heom"), times, "heom").states

    wanted = over_a_gaussian(member, 0, 10)
    close(start.rho, wanted[0], 1e-3)
    first = hqme.evolve(driven, start, times[:2], "heom")
    close(hqme.evolve(driven, first, times[1:], "heom").states, wanted[1:], 1e-3)


def test_disorder_widens_a_marcus_curve_as_a_solvent_does():
    system = hqme.OpenSystem([[0, 0.01], [0.01, 15]], [hqme.Bath(np.diag([0, 1]), hqme.Ohmic(20, 1e-3), 1)], disorder=3)
    found = hqme.rates(system, "forster", **ALONE)
    assert found.matrix[1, 0] == pytest.approx(2e-4 * np.pi * stats.norm.pdf(15, scale=np.sqrt(40 + 18)), rel=1e-3)


def test_many_levels_are_sampled_within_the_error_and_alike_each_time():
    hops, sigma = 1e-3 * (np.eye(6, k=1) + np.eye(6, k=-1)), 0.8
    baths = [hqme.DrudeBath(np.diag(site), 1, 1, 1) for site in np.eye(6)]
    system = hqme.OpenSystem(np.diag(np.arange(6) / 2) + hops, baths, disorder=sigma)
    found, again = (hqme.steady_state(system, "forster", tol=3e-2, **ALONE) for _ in range(2))
    energies = np.arange(6) / 2 + sigma * np.random.default_rng(0).normal(size=(10**6, 6))
    distance = np.abs(found.rho.diagonal() - special.softmax(-energies, axis=1).mean(axis=0)).max()
    assert distance < found.error <= 3e-2
    assert np.array_equal(found.rho, again.rho)


@pytest.mark.parametrize("method", ["heom", "cumulant"])
def test_a_dimers_emission_is_the_mean_of_its_members(method):
    def member(x, y):
        """The two share the shift y, and differ by 2x."""
        molecules = hqme.Aggregate(dimer(None, 0.5 / np.sqrt(2) * np.array([x, -x])), [1, 0.4])
        return hqme.emission(molecules, np.add.outer(OMEGA, 0.5 / np.sqrt(2) * y).ravel(), method, **ALONE).values

    shifts, weights = special.roots_hermitenorm(20)
    wanted = over_a_gaussian(lambda x: member(x, shifts), 0, 12).reshape(-1, 20) @ weights / weights.sum()
    found = hqme.emission(hqme.Aggregate(dimer(0.5), [1, 0.4]), OMEGA, method)
    close(found.values, wanted, 1e-3 * wanted.max())
    assert found.method_error_kind == ("exact" if method == "heom" else "predicted")


def test_a_two_exciton_level_gets_the_offsets_of_both_molecules():
    jumps = [hqme.Jump(np.diag(site), 0.6) for site in np.eye(2)]
    system, delays = hqme.OpenSystem([[1, 0.5], [0.5, 0]], jumps=jumps), ([0.5, 2], [1], [0.5, 2])

    def member(x, y):
        own = replace(system, hamiltonian=system.hamiltonian + np.diag([0.5 * x, 0.3 * y]))
        return hqme.response(hqme.Aggregate(own, [1, 0.5]), *delays).signals

    wanted = over_a_gaussian(lambda x: over_a_gaussian(lambda y: member(x, y), 0, 6), 0, 8)
    found = hqme.response(hqme.Aggregate(replace(system, disorder=[0.5, 0.3]), [1, 0.5]), *delays, "heom")
    close(found.signals, wanted, 1e-3 * np.abs(wanted).max())


def test_the_2d_and_pump_probe_spectra_of_a_monomer_are_its_own_moved_along_the_diagonal():
    bath, omega = hqme.DrudeBath([[1]], 0.3, 1, 1), np.arange(-24, 25) / 4
    one, all_of_them = (hqme.Aggregate(hqme.OpenSystem([[0]], [bath], disorder=sigma), [1]) for sigma in (0, 0.6))
    own, weights = (
        hqme.spectrum2d(one, omega, [2], omega, "heom"),
        stats.norm.pdf(np.arange(-16, 17) / 4, scale=0.6) / 4,
    )
    wanted = sum(weight * own.absorptive[k : k + 17, 0, k : k + 17] for k, weight in enumerate(weights))
    found = hqme.spectrum2d(all_of_them, omega[16:33], [2], omega[16:33], "heom")
    close(found.absorptive[:, 0], wanted, 1e-3 * wanted.max())
    wanted = np.convolve(own.pump_probe[0], weights, "valid")
    close(hqme.pump_probe(all_of_them, [2], omega[16:33], "heom").parallel[0], wanted, 1e-3 * wanted.max())


def test_a_gate_under_quasi_static_noise():
    def member(x):
        unitary = expm(-1j * np.pi * (SX / 2 + np.diag([0, 0.3 * x])))
        return np.kron(unitary, unitary.conj())

    found = hqme.dynamical_map(hqme.OpenSystem(SX / 2, disorder=[0, 0.3]), [0, np.pi])
    close(found.values[-1], over_a_gaussian(member, 0), 1e-3)


def test_what_has_no_average_is_refused():
    system = dimer(0.5)
    run = hqme.evolve(system, [1, 0], [0, 1], "heom")
    for solve in (lambda: hqme.resolvent(system, 1), lambda: hqme.memory_kernel(system, [0]), lambda: run.bath_forces):
        with pytest.raises(hqme.InputError, match="one member of an ensemble"):
            solve()
    for bad in (-1, [1, 2, 3], np.nan, "60 cm-1", [[1, 2]], 1j):
        with pytest.raises(hqme.InputError, match="disorder"):
            dimer(bad)


def test_a_time_limit_leaves_the_mean_so_far():
    baths = [hqme.DrudeBath(np.diag(site), 1, 1, 1) for site in np.eye(6)]
    with pytest.raises(hqme.ConvergenceError, match="time_limit") as failure:
        hqme.steady_state(
            hqme.OpenSystem(np.ones((6, 6)), baths, disorder=1), "forster", tol=1e-5, time_limit=3, **ALONE
        )
    close(failure.value.best.rho.trace(), 1, 1e-9)


def test_a_long_run_in_one_solve_ends_in_the_mean_of_the_members_steady_states():
    late = hqme.evolve(dimer(0.7), [1, 0], [0, 1e4], "heom").states[-1]
    close(late, hqme.steady_state(dimer(0.7), "heom").rho, 1.5e-3)


def test_the_error_of_the_heat_currents_covers_their_average():
    baths = [hqme.DrudeBath(q, 0.05, 2, temperature) for q, temperature in ((SX, 1), (SX + SZ, 3))]
    found = hqme.steady_state(hqme.OpenSystem(SZ, baths, disorder=[0.8, 0]), "heom", tol=1e-2)

    def member(x):
        return hqme.steady_state(hqme.OpenSystem(SZ + np.diag([0.8 * x, 0]), baths), "heom").heat_currents

    wanted = over_a_gaussian(member, 0, 14)
    assert np.abs(found.heat_currents / wanted - 1).max() < found.heat_error < 0.2
