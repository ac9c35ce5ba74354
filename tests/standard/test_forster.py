"""Förster's theory against the formulas of Marcus and Jortner, a separate quadrature, and the exact method."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.linalg import expm

import hqme
from tests.problems import truths
from tests.samples import SX, close

ALONE = {"method_error": False}
ACCEPTOR = np.diag([0, 1])


def transfer(e0, density, temperature, v=0.01):
    return hqme.OpenSystem([[0, v], [v, e0 + density.lam]], [hqme.Bath(ACCEPTOR, density, temperature)])


def forward(system, **options):
    return hqme.rates(system, "forster", **ALONE, **options).matrix[1, 0]


def marcus(e0, lam, temperature, v=0.01):
    return 2 * np.pi * v**2 * stats.norm.pdf(e0 + lam, scale=np.sqrt(2 * lam * temperature))


@pytest.mark.parametrize("e0", [10, 0, -30, -60])
def test_a_slow_solvent_gives_the_rate_of_marcus(e0):
    assert forward(transfer(e0, hqme.Ohmic(30, 1e-3), 1)) == pytest.approx(marcus(e0, 30, 1), rel=1e-3)


@pytest.mark.parametrize("e0", [-3, -25, -60])
def test_a_quantum_vibration_beside_it_gives_the_rate_of_jortner(e0):
    density, quanta = hqme.Ohmic(8, 1e-3) + hqme.Brownian(1.5 * 14, 14, 1e-6), np.arange(30)
    wanted = stats.poisson.pmf(quanta, 1.5) @ marcus(e0 + 14 * quanta, 8, 1)
    assert forward(transfer(e0, density, 1)) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("is_a_table", [False, True])
def test_at_zero_temperature_an_ohmic_bath_gives_a_power_law(is_a_table):
    """Leggett et al., Rev. Mod. Phys. 59, 1 (1987): exp(−g − iλt) = (1 + i ω_c t)^(−λ/ω_c)."""
    density, omega = hqme.Ohmic(5, 2), np.linspace(0, 60, 3001)
    system = transfer(-3, hqme.Tabulated(omega, density(omega)) if is_a_table else density, 0)
    found = hqme.rates(system, "forster", **ALONE).matrix
    assert found[1, 0] == pytest.approx(2 * np.pi * 1e-4 * 1.5**1.5 * np.exp(-1.5) / special.gamma(2.5) / 2, rel=1e-3)
    assert found[0, 1] == 0


def sites(coupling, temperatures=(1, 1, 1, 1)):
    rng = np.random.default_rng(1)
    links = np.triu(rng.uniform(0.5, 1, (4, 4)), 1) * coupling
    pairs = zip(np.eye(4) + 0.3 * rng.normal(size=(4, 4)), temperatures, strict=True)
    baths = [hqme.DrudeBath(np.diag(q), 0.6, 1.5, temperature) for q, temperature in pairs]
    return hqme.OpenSystem(np.diag([2, 0, -1, 0.5]) + links + links.T, baths)


def test_rates_runs_and_the_steady_state_of_four_sites_are_those_of_a_separate_quadrature():
    system = sites(0.05)
    wanted = truths.GoldenRule(system, 2).rates()
    close(hqme.rates(system, "forster", **ALONE).matrix / wanted, 1, 1e-3)
    first = hqme.evolve(system, [1, 0, 0, 0], [0, 40], "forster", **ALONE)
    close(hqme.evolve(system, first, [40, 300], "forster", **ALONE).populations[-1], expm(300 * wanted)[:, 0], 1e-3)
    relaxed = system.hamiltonian.diagonal().real - 0.6 * sum(
        bath.coupling.diagonal().real ** 2 for bath in system.baths
    )
    close(hqme.steady_state(system, "forster", **ALONE).rho, np.diag(special.softmax(-relaxed)), 1e-9)


def test_uphill_rates_obey_detailed_balance_also_when_they_are_integrated():
    close(*(hqme.rates(sites(1, (1, 1, 1, last)), "forster", **ALONE).matrix for last in (1, 1 + 1e-9)), 1e-4)


@pytest.mark.parametrize("s", [0, 0.4])
def test_weak_couplings_between_baths_of_two_temperatures_give_the_exact_rates(s):
    baths = [hqme.DrudeBath(np.diag(site), 0.5, 2, heat) for site, heat in zip(np.eye(2), (1, 3), strict=True)]
    system = hqme.OpenSystem([[1, 1e-3], [1e-3, 0]], baths, jumps=[hqme.Jump(ACCEPTOR, 0.7)])
    found = hqme.rates(system, "forster", s)
    assert found.method_error_kind == "measured"
    if not s:  # at a finite s the exact rates also hold the relaxation of baths that start uncoupled
        close(found.matrix / hqme.rates(system, "heom").matrix, 1, 2e-3)
        assert found.method_error < 5e-3
    times = np.linspace(0, 15, 6001)
    exponent = sum(truths.line_broadening(bath, times, 2) + 0.5j * times for bath in baths) + (s + 0.35 - 1j) * times
    assert found.matrix[1, 0] == pytest.approx(2e-6 * integrate.simpson(np.exp(-exponent), x=times).real, rel=1e-3)


def test_a_dephasing_jump_alone_gives_a_lorentzian_and_a_trap_adds_its_rate():
    hamiltonian = np.pad([[2, 0.01], [0.01, 0]], (0, 1))
    system = hqme.OpenSystem(hamiltonian, jumps=[hqme.Jump(np.diag([1, 0, 0]), 3), hqme.Jump(np.diag([0, 1], -1), 1)])
    close(hqme.rates(system, "forster", **ALONE).matrix[[1, 2], [0, 1]], [2e-4 * 2 / (4 + 4), 1], 1e-12)
    close(hqme.steady_state(system, "forster", **ALONE).rho, np.diag([0, 0, 1]), 1e-12)


def test_a_rate_that_is_lost_in_rounding_is_not_given_as_converged():
    system = transfer(-120, hqme.Ohmic(30, 1e-3), 1)
    with pytest.raises(hqme.ConvergenceError):
        forward(system)


def test_a_strong_coupling_gets_a_warning_that_names_the_rate():
    with pytest.warns(hqme.ApplicabilityWarning, match="couplings between the levels.*donor"):
        hqme.rates(hqme.electron_transfer(e0=-1, v=1.5, lam=2, gamma=0.5), "forster")


def test_what_it_does_not_cover_is_refused_with_the_method_to_use():
    system = transfer(-1, hqme.Drude(1, 1), 1)
    for other, reason in (
        (replace(system, baths=[hqme.DrudeBath(SX, 1, 1, 1)]), "diagonal couplings"),
        (replace(system, baths=[]), "nothing dephases"),
        (replace(system, jumps=[hqme.Jump([[1, 1], [0, 0]], 1)]), "superposition"),
        (replace(system, drives=[hqme.Drive(SX, np.cos)]), "drives"),
    ):
        with pytest.raises(hqme.InputError, match=f"{reason}.*method='heom'"):
            hqme.evolve(other, [1, 0], [0, 1], "forster")
    with pytest.raises(hqme.InputError, match="evolve, steady_state and rates only"):
        hqme.resolvent(system, 1, "Förster")


def test_a_table_of_the_correlation_function_gives_the_rates_of_its_exponential():
    times, hamiltonian = np.linspace(0, 14, 300), [[0, 1e-3], [1e-3, -1]]
    baths = (
        hqme.CorrelationBath(ACCEPTOR, times, (8 - 1j) * np.exp(-times)),
        hqme.ExponentialBath(ACCEPTOR, [8 - 1j], [1]),
    )
    table, exponential = (hqme.OpenSystem(hamiltonian, [bath]) for bath in baths)
    close(hqme.rates(table, "forster", **ALONE).matrix / hqme.rates(exponential, "heom").matrix, 1, 2e-3)


def test_a_noisy_table_gives_the_rate_of_a_direct_quadrature():
    rows, omega, times = np.linspace(0, 20, 801), np.linspace(0, 20, 8001)[1:] - 0.00125, np.linspace(0, 10, 501)
    density = hqme.Tabulated(rows, hqme.Ohmic(1, 1)(rows) * np.random.default_rng(0).uniform(0.8, 1.2, len(rows)))
    phases, weights = np.outer(times, omega), density(omega) / omega**2 * 0.0025 / np.pi
    exponent = ((1 - np.cos(phases)) / np.tanh(omega / 2) + 1j * np.sin(phases)) @ weights - 2j * times
    assert forward(transfer(-2, density, 1)) == pytest.approx(
        2e-4 * integrate.simpson(np.exp(-exponent), x=times).real, rel=1e-3
    )
