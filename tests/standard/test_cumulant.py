"""Cumulant line shapes against a monomer's exact ones, their formula written out, and the exact method."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

import hqme
from tests.problems import truths
from tests.problems.families import FAMILIES
from tests.samples import close

ALONE = {"method_error": False}
OMEGA = np.linspace(46, 54, 81)
SOLVERS = hqme.absorption, hqme.emission, hqme.circular_dichroism


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["zero_phonon_line", "vibronic_line", "slow_noise"])
def test_it_is_exact_for_a_monomer(family, seed):
    cases = (FAMILIES[family](20 * seed + k) for k in range(20))
    case = next(case for case in cases if case.solve.func in SOLVERS)
    assert case.true_error(case.solve(method="cumulant", **ALONE)) < 1e-3


@pytest.mark.parametrize("is_a_table", [False, True])
def test_at_zero_temperature_an_ohmic_bath_gives_a_gamma_distribution(is_a_table):
    density, omega = hqme.Ohmic(1.5, 0.5), np.linspace(0, 15, 3001)
    bath = hqme.Bath([[1]], hqme.Tabulated(omega, density(omega)) if is_a_table else density, 0)
    monomer, quanta = hqme.Aggregate(hqme.OpenSystem([[50]], [bath]), [1]), np.linspace(-1, 12, 40)
    wanted = np.pi * np.maximum(quanta, 0) ** 2 * np.exp(-quanta) / special.gamma(3) / 0.5
    close(hqme.absorption(monomer, 48.5 + 0.5 * quanta, "cumulant", **ALONE).values, wanted, 1e-3 * wanted.max())
    close(hqme.emission(monomer, 48.5 - 0.5 * quanta, "cumulant", **ALONE).values, wanted, 1e-3 * wanted.max())


def trimer(lam, gamma=2):
    rng = np.random.default_rng(0)
    baths = [hqme.DrudeBath(np.diag(site), lam, gamma, 1) for site in np.eye(3)]
    system = hqme.OpenSystem(50 * np.eye(3) + [[1, 0.8, 0], [0.8, 0, -0.6], [0, -0.6, -1]], baths)
    return hqme.Aggregate(system, rng.normal(size=(3, 3)), rng.normal(size=(3, 3)))


def test_a_trimers_absorption_is_the_formula_written_out():
    molecules, times = trimer(0.4), np.linspace(0, 60, 6001)
    energies, excitons = np.linalg.eigh(molecules.system.hamiltonian.real)
    coefficients, rates = truths.exponentials(molecules.system.baths[0], 2)
    signal = 0
    for a, energy in enumerate(energies):
        exponent = 0
        for b, weight in enumerate(excitons[:, a] ** 2 @ excitons**2):
            shifted = hqme.ExponentialBath([[1]], coefficients, rates - 1j * (energy - energies[b]))
            exponent += weight * truths.line_broadening(shifted, times)
        signal += np.sum((excitons[:, a] @ molecules.dipoles) ** 2) / 3 * np.exp(-1j * energy * times - exponent)
    wanted = integrate.simpson(np.exp(1j * np.outer(OMEGA, times)) * signal, x=times).real
    close(hqme.absorption(molecules, OMEGA, "cumulant", **ALONE).values, wanted, 1e-3 * wanted.max())


@pytest.mark.parametrize("solver", SOLVERS)
def test_its_distance_from_the_exact_line_falls_with_lambda_and_is_measured(solver):
    distances = []
    for lam in (0.03, 0.003):
        lines = np.add.outer(np.linalg.eigvalsh(trimer(lam).system.hamiltonian), lam * np.linspace(-3, 3, 13)).ravel()
        found, exact = (solver(trimer(lam), lines, method) for method in ("cumulant", "heom"))
        distances.append(np.abs(found.values - exact.values).max() / np.abs(exact.values).max())
        assert found.method_error == pytest.approx(distances[-1], rel=0.5, abs=3e-3)
        assert (found.kind, found.a.shape) == (exact.kind, exact.a.shape)
    assert distances[1] < min(distances[0] / 4, 5e-3)


def test_uncoupled_molecules_emit_with_the_shares_that_they_absorbed():
    molecules = trimer(0.4)
    apart = hqme.Aggregate(replace(molecules.system, hamiltonian=np.diag([52, 50, 50])), [1, 2, 0.5])
    wanted = hqme.emission(apart, OMEGA, "heom").values
    close(hqme.emission(apart, OMEGA, "cumulant", **ALONE).values, wanted, 2e-3 * wanted.max())


def test_what_it_does_not_cover_is_refused():
    molecules = trimer(0.4)
    lossy = hqme.Aggregate(replace(molecules.system, jumps=[hqme.Jump(np.eye(3, k=1), 1)]), molecules.dipoles)
    with pytest.raises(hqme.InputError, match="no jumps"):
        hqme.emission(lossy, OMEGA, "cumulant")
    with pytest.raises(hqme.InputError, match="circular_dichroism only"):
        hqme.spectrum2d(molecules, OMEGA, [0], OMEGA, "cumulant")
    with pytest.raises(hqme.InputError, match="rates only"):
        hqme.absorption(molecules, OMEGA, "redfield")
