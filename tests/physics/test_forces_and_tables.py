"""The baths' mean forces, tables of C(t), and correlated baths."""

import numpy as np
import pytest

import hqme
from tests.samples import SX, SZ, close

UPPER, TIMES = np.diag([0, 1]), np.linspace(0, 6, 13)
OHMIC = hqme.Bath(SZ / 2, hqme.Ohmic(0.5, 3), 1)


@pytest.mark.parametrize("method", ["heom", "hqme"])
def test_the_stokes_shift_in_laboratory_units(method):
    units, times = hqme.units.Units("cm-1", "fs"), 50 * TIMES
    baths = [hqme.DrudeBath(q, 35, units.gamma(100), "300 K") for q in (UPPER, 0 * SZ, 2 * np.eye(2))]
    run = hqme.evolve(hqme.OpenSystem(12000 * UPPER, baths, units=units), [0, 1], times, method)
    close(run.bath_forces, np.outer(70 * np.expm1(-times / 100), [1, 0, 2]), 0.07)


def test_an_ohmic_force_at_zero_temperature_and_after_a_pulse():
    system = hqme.OpenSystem(UPPER, [hqme.Bath(UPPER, hqme.Ohmic(0.5, 3), 0)])
    first = hqme.evolve(system, [0, 1], TIMES, "heom")
    second = hqme.evolve(system, first.final.apply(SX), 6 + TIMES, "heom")

    def shift(t):
        return -((3 * t) ** 2) / (1 + (3 * t) ** 2)

    close(first.bath_forces[:, 0], shift(TIMES), 1e-3)
    close(second.bath_forces[:, 0], shift(6 + TIMES) - shift(TIMES), 1e-3)


def test_the_force_is_the_mean_of_the_solvation_coordinate():
    run = hqme.evolve(hqme.electron_transfer(-1, 0.5, 1, 1), [1, 0], TIMES, "ze", method_error=False)
    omega = np.linspace(-9, 9, 181)
    density = np.einsum("txjj->tx", hqme.solvation(run, omega).values).real
    close(run.bath_forces[:, 0], np.sqrt(2) * np.trapezoid(omega * density, omega), 3e-3)  # c_r = 2λk_BT


def test_the_forces_of_a_steady_state_in_equal_baths():
    baths = [hqme.DrudeBath(np.diag(site), 0.7, 2, 1) for site in np.eye(2)]
    system = hqme.OpenSystem(SX + SZ, baths)
    state = hqme.steady_state(system, "heom")
    close(hqme.evolve(system, state, [0, 1], "heom").bath_forces, [-1.4 * state.rho.diagonal().real] * 2, 2e-3)


@pytest.mark.parametrize("rows", [np.linspace(0, 40, 2001), np.append(0, np.geomspace(1e-2, 60, 150))])
def test_a_table_of_the_correlation_function_is_its_bath(rows):
    table = hqme.CorrelationBath(SZ / 2, rows, OHMIC.correlation(rows))
    found, wanted = (hqme.OpenSystem(SX + SZ, [bath]) for bath in (table, OHMIC))
    close(hqme.evolve(found, [1, 0], TIMES).states, hqme.evolve(wanted, [1, 0], TIMES).states, 1e-3)
    close(hqme.steady_state(found).rho, hqme.steady_state(wanted).rho, 1e-3)


def test_a_table_is_in_the_units_of_its_system():
    units, rows = hqme.units.Units("meV", "ps"), np.linspace(0, 40, 1001)
    table = hqme.CorrelationBath(SZ / 2, rows * units.hbar, OHMIC.correlation(rows))
    found = hqme.evolve(hqme.OpenSystem(SX, [table], units=units), [1, 0], TIMES * units.hbar)
    close(found.states, hqme.evolve(hqme.OpenSystem(SX, [OHMIC]), [1, 0], TIMES).states, 1e-3)


def test_the_transform_of_a_table():
    exact, rows = hqme.ExponentialBath(SZ, [1, 0.2], [0.5 + 2j, 0.5 - 2j]), np.linspace(0, 60, 6000)
    s = 1e-6 + 1j * np.geomspace(1e-6, 1e5, 40)
    close(hqme.CorrelationBath(SZ, rows, exact.correlation(rows)).transform(s), exact.transform(s), 1e-7)


def test_doubtful_tables_get_a_message():
    t = np.linspace(0, 20, 400)
    with pytest.warns(hqme.HQMEWarning, match="has not decayed"):
        hqme.CorrelationBath(SZ, t, np.exp(-t / 10))
    with pytest.warns(hqme.HQMEWarning, match="complex conjugate"):
        hqme.CorrelationBath(SZ, t, np.exp((2j - 1) * t))
    for times, values, message in (
        (t, -np.exp(-t), "no possible"),
        (t, t * np.exp(-t), "no possible"),
        (t + 1, np.exp(-t), "must start at t = 0"),
        (t, np.exp(-t[1:]), "one length"),
    ):
        with pytest.raises(hqme.InputError, match=message):
            hqme.CorrelationBath(SZ, times, values)


def test_fully_correlated_sites_do_not_dephase_and_an_impossible_matrix_is_refused():
    sites, density = [np.diag(site) for site in np.eye(2)], hqme.Drude(1, 1)
    system = hqme.OpenSystem(0 * SZ, hqme.correlated_baths(sites, density, 1, np.ones((2, 2))))
    close(hqme.evolve(system, np.full((2, 2), 0.5), TIMES).states, 0.5, 1e-12)
    for matrix, message in (
        ([[1, 1.1], [1.1, 1]], "positive"),
        (np.eye(3), "a row for each"),
        ([[1, 1], [0, 1]], "Hermitian"),
    ):
        with pytest.raises(hqme.InputError, match=message):
            hqme.correlated_baths(sites, density, 1, matrix)
