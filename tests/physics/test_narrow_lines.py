"""Weakly damped systems, which resolve more of a bath than a grid of frequencies does. The answers are closed forms."""

import numpy as np
import pytest
import qutip

import hqme
from hqme.expansions.resonances import Resonances
from tests.problems.families_narrow import ramsey
from tests.problems.families_sites import dark_trap
from tests.problems.independent import TOL, measure
from tests.samples import SX, SZ, close

TILTED = (0.8 * SZ + 0.6 * SX) / 2
FAST_AND_SLOW = hqme.Drude(5e-6, 2) + hqme.Drude(6e-11, 5e-7)
LOWER, UPPER = np.linalg.eigh(TILTED)[1].T
RAISING = np.outer(UPPER, LOWER)


def qubit(density=FAST_AND_SLOW):
    return hqme.OpenSystem(TILTED, [hqme.Bath(SZ / 2, density, 0.3)])


def test_a_ramsey_decay_in_fast_and_slow_noise():
    times = np.linspace(0, 4e5, 5)
    exact = ramsey(qubit(), times)
    assert abs(exact[-1]) == pytest.approx(0.1003, abs=1e-4)
    close(hqme.correlation(qubit(), RAISING.T, RAISING, times, method="heom").values, exact, TOL)


def test_its_spectrum():
    times, frequencies = np.linspace(0, 1.5e6, 1501), 1 + 5e-6 * np.linspace(-2, 2, 5)
    exact = np.trapezoid(np.exp(1j * np.outer(frequencies, times)) * ramsey(qubit(), times), times).real
    found = hqme.spectrum(qubit(), RAISING.T, RAISING, frequencies, method="heom")
    close(found.values, exact, TOL * exact.max())


def test_a_run_from_its_steady_state():
    """A turn by π/2 makes a coherence of half the populations' difference. It decays as the correlation does."""
    times, turn = np.linspace(0, 4e5, 5), (np.eye(2) + RAISING - RAISING.T) / np.sqrt(2)
    run = hqme.evolve(qubit(), hqme.steady_state(qubit(), "heom").final.apply(turn), times, "heom")
    exact = ramsey(qubit(), times)
    close(UPPER @ run.states @ LOWER, exact / exact[0] * np.tanh(1 / 0.6) / 2, TOL)


def test_a_steady_state_that_slow_noise_detunes_from_a_pump():
    """In the rotating frame of a weak pump, the Bloch equations hold for each value of the static offset."""
    spread, rabi, decay, temperature = 2e-5, 1e-5, 1e-5, 0.3
    density = hqme.Drude(1e-12, 2) + hqme.Drude(spread**2 / (2 * temperature), 1e-10)
    hamiltonian = np.array([[0, rabi / 2, 0], [rabi / 2, 0, 0], [0, 0, 1]])  # a far level sets the scale of the fit
    jumps = [hqme.Jump(np.outer(np.eye(3)[0], np.eye(3)[k]), decay) for k in (1, 2)]
    system = hqme.OpenSystem(hamiltonian, [hqme.Bath(np.diag([0, 1, 0]), density, temperature)], jumps=jumps)
    offsets = spread * np.linspace(-8, 8, 1601)
    excited = rabi**2 / (4 * offsets**2 + decay**2 + 2 * rabi**2)
    exact = np.average(excited, weights=np.exp(-((offsets / spread) ** 2) / 2))
    close(hqme.steady_state(system, "heom").rho[1, 1], exact, TOL)


@pytest.mark.parametrize("rates", [[1e-11], np.geomspace(1e-11, 1e-4, 12)], ids=["a peak", "the plateau of 1/f noise"])
def test_slow_noise_far_below_the_peak_of_a_function_is_kept(rates):
    density = hqme.Drude(5e-6, 2) + sum(hqme.Drude(6e-11 / len(rates), rate) for rate in rates)
    s = np.array([1e-6 + 0j])
    given, exact = (qubit(each).baths[0].transform(s)[0, 0] for each in (lambda omega: density(omega), density))
    assert given == pytest.approx(exact, rel=1e-6)


def relaxing(gap, density):
    return hqme.OpenSystem(np.diag([0, gap]), [hqme.Bath(SX, density, 0.5)])


def test_the_rate_in_a_narrow_dip():
    def density(omega):
        return 1e-8 * omega * np.exp(-omega) * (1 - 0.2 * np.exp(-(((omega - 1.37) / 3e-4) ** 2)))

    assert hqme.rates(relaxing(1.37, density), "heom", tol=1e-3).matrix[0, 1] == pytest.approx(5.9545e-9, rel=1e-3)


def one_high_row():
    omega = np.linspace(0, 12, 4001)
    return 1.371, hqme.Tabulated(omega, 1e-7 * omega * np.exp(-omega) * np.where(np.isclose(omega, 1.371), 1.02, 1))


def a_faint_peak_in_resonance():
    return 1.0, hqme.Drude(2e-7, 2) + hqme.Brownian(4.8e-12, 1, 2e-3)


@pytest.mark.parametrize("problem", [one_high_row, a_faint_peak_in_resonance])
def test_a_decay_follows_the_golden_rule(problem):
    gap, density = problem()
    rate, upper = 2 * density(gap) / np.tanh(gap), 1 / (1 + np.exp(2 * gap))
    run = hqme.evolve(relaxing(gap, density), [0, 1], times := np.linspace(0, 3 / rate, 21), "heom")
    close(run.populations[:, 1], upper + (1 - upper) * np.exp(-rate * times), run.error)
    assert run.numerics.size < 500


def test_the_emission_of_a_bright_site_above_a_dark_one():
    case = dark_trap(7.045, 1e-3, hqme.Drude(1.356, 2.004), np.linspace(44, 52, 41))
    assert case.truth.max() == pytest.approx(8.623e-4, rel=2e-3)
    assert case.true_error(case.solve(method="heom")) < TOL


def test_an_environment_from_a_table_with_two_time_scales():
    times, coefficients, rates = np.append(0, np.geomspace(1e-4, 1000, 1000)), [8 - 2j, 0.1 - 0.01j], [20, 0.01]
    table = qutip.BosonicEnvironment.from_correlation_function(np.exp(-np.outer(times, rates)) @ coefficients, times)
    baths = hqme.Bath(SZ / 2, table), hqme.ExponentialBath(SZ / 2, coefficients, rates)
    runs = [hqme.evolve(hqme.OpenSystem(SX + SZ / 2, [bath]), [1, 0], np.linspace(0, 5, 21)) for bath in baths]
    close(runs[0].states, runs[1].states, TOL)


def test_an_environment_that_cannot_be_followed_gets_a_warning():
    rough = qutip.BosonicEnvironment.from_correlation_function(
        lambda t: np.exp(-t) * (1 + 1e-2 * np.cos(1e7 * t)), tMax=20
    )
    with pytest.warns(hqme.HQMEWarning, match="too rough to follow"):
        hqme.Bath(SZ, rough)


def test_an_environments_spline_through_few_rows_is_followed_between_them():
    omega = np.linspace(0, 20, 21)
    environment = qutip.BosonicEnvironment.from_spectral_density(omega * np.exp(-omega), omega, T=1)
    between = np.linspace(0.01, 5, 997)
    close(hqme.Bath(SZ, environment).spectral_density(between), environment.spectral_density(between), 1e-5)


def test_a_line_lies_at_the_shifted_gap_and_has_the_golden_rule_width():
    bath = hqme.DrudeBath(SX, 1e-6, 2, 0.5)
    lines = Resonances(hqme.OpenSystem(np.diag([0, 1]), [bath]), np.inf, np.inf, lambda: None).points(bath.key, 0.03)
    emission, absorption = bath.transform(np.array([1e-12 - 1j, 1e-12 + 1j])) @ [1, 1j]
    width, shift = (emission + absorption).real, (emission - absorption).imag
    closest = lines.points[(np.abs(lines.points.real / lines.points.real.min() - 1) < 1e-9)].mean()
    assert width / 2 <= closest.real <= width
    assert -closest.imag == pytest.approx(1 + shift, abs=width / 4)


def test_a_system_with_broad_lines_has_no_resonances():
    system = hqme.electron_transfer(-2, 0.5, 4, 1)
    assert not len(Resonances(system, np.inf, np.inf, lambda: None).points(system.baths[0].key, 0.1).points)


def test_the_tiers_of_slow_noise_get_their_damping_from_the_fast_modes():
    """Those ADOs have norms of 1e-3, so a growth by norms alone passes them over, and is 3 `tol` off."""
    assert measure(2_000_003, "flicker_noise")["true"] <= TOL


@pytest.mark.parametrize(
    ("family", "seed"),
    [("slow_noise", 107), ("flicker_noise", 101), ("narrow_feature", 102), ("rough_table", 106), ("vacuum_rabi", 103)],
)
def test_one_of_each_family(family, seed):
    assert measure(seed, family)["true"] <= TOL
