"""Correlation functions and line shapes."""

import numpy as np
import pytest
from scipy import integrate

import hqme
from tests.oracles import dephasing_exponent
from tests.samples import SX, SZ, UP, close, random_system

GAP = 50
MONOMER = hqme.OpenSystem(np.diag([0, GAP]), [hqme.DrudeBath(np.diag([0, 1]), 1, 1, 1)])


def transform(values, times, omega):
    return integrate.simpson(np.exp(1j * np.outer(omega, times)) * values, x=times).real


def test_the_monomer_has_the_exact_line_shape():
    times, omega = np.linspace(0, 9, 361), np.linspace(-8, 8, 33)
    shape = np.exp(-dephasing_exponent(1, 1, 1, times))
    close(-np.log(shape[40]), 0.823124 - 0.367879j, 1e-6)
    found = hqme.correlation(MONOMER, UP.T, UP, times, [1, 0], "heom", tol=1e-5)
    close(found.values * np.exp(1j * GAP * times), shape, 1e-5)
    found = hqme.spectrum(MONOMER, UP.T, UP, GAP + omega, [1, 0], "heom", tol=1e-4)
    close(found.values, transform(shape, times, omega), 1e-4)


@pytest.mark.parametrize("relax", ["steady_state", "evolve"])
def test_emission_mirrors_absorption_and_is_2_lambda_lower(relax):
    if relax == "evolve":
        relaxed = hqme.evolve(MONOMER, [0, 1], [0, 25], "heom").final
    else:
        relaxed = hqme.steady_state(MONOMER, "heom", initial=[0, 1])
    omega, origin = np.linspace(-60, 60, 601), GAP - 1
    absorbed = hqme.spectrum(MONOMER, UP.T, UP, origin + omega, [1, 0], "heom", tol=1e-4).values
    emitted = hqme.spectrum(MONOMER, UP, UP.T, -(origin + omega), relaxed, "heom", tol=1e-4).values
    close(emitted, absorbed[::-1], 2e-4)
    # The wings fall as 1/ω³, so a window of ±60 misses about 4 / (60π) of each mean.
    assert np.average(omega, weights=absorbed) - np.average(omega, weights=emitted) == pytest.approx(2, abs=0.03)


def test_spectrum_is_the_transform_of_correlation_without_its_plateau():
    (system, rho), times, omega = (
        random_system(6, 3, baths=2),
        np.linspace(0, 150, 7501),
        np.linspace(-4, 4, 17),
    )
    a = np.random.default_rng(0).normal(size=(3, 3)) + 1j * rho
    for initial in (None, rho):
        found = hqme.spectrum(system, a.conj().T, a, omega, initial, tol=1e-5)
        values = hqme.correlation(system, a.conj().T, a, times, initial, tol=1e-6).values
        close(values[-1], found.plateau, 1e-4)
        tail = np.divide(found.plateau.imag, omega, out=0 * omega, where=omega != 0)
        close(
            found.values + tail,
            transform(values - found.plateau, times, omega),
            2e-4 * np.abs(found.values).max(),
        )


def test_the_exact_equilibrium_spectrum_obeys_detailed_balance():
    # This holds only if the system stays correlated with the bath across the operator.
    omega = np.array([0.5, 1, 2, 3])
    values = hqme.spectrum(
        hqme.electron_transfer(-1, 1, 3, 2), SX, SX, [*omega, *-omega], method="heom", tol=1e-5
    ).values
    close(values[4:], values[:4] * np.exp(-omega), 3e-5 * values.max())


def test_a_narrow_peak_at_zero_is_found_among_many_frequencies():
    system = hqme.OpenSystem(SZ + 0.1 * SX, [hqme.DrudeBath(SZ, 0.002, 3, 1)])
    alone = hqme.spectrum(system, SX, SX, [0], tol=1e-5).values
    close(hqme.spectrum(system, SX, SX, np.arange(-5, 40) / 4).values[5] / alone, 1, 1e-3)


def test_an_operator_that_gives_nothing_gives_zero():
    assert not hqme.spectrum(MONOMER, UP, UP.T, [0, 1], [1, 0]).values.any()
    close(hqme.correlation(MONOMER, SZ, SZ, [2, 3], [1, 0]).values, 1, 1e-5)
