"""Tables and QuTiP objects as they come."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import qutip
from qutip.solver.heom import HEOMSolver

import hqme
from tests.samples import SX, SZ, close

OMEGA, SHAPE = np.linspace(0, 20, 201), hqme.Ohmic(0.3, 1.5)
J, TIMES = SHAPE(OMEGA), np.linspace(0, 5, 6)


def states(bath):
    return hqme.evolve(hqme.OpenSystem(SX + 0.5 * SZ, [bath]), [1, 0], TIMES, "heom").states


@pytest.mark.parametrize(
    ("omega", "values", "said"),
    [
        (OMEGA[::-1], J[::-1], "turned round"),
        (np.append(-OMEGA[:0:-1], OMEGA), np.append(-J[:0:-1], J), "negative frequencies"),
        (np.append(-OMEGA[:0:-1], OMEGA), np.append(0 * J[1:], J), "negative frequencies"),
        (OMEGA, np.append(np.nan, J[1:]), r"J\(0\) = nan is taken as 0"),
        (OMEGA, np.append(1e-12, J[1:]), r"J\(0\) = 1e-12 is taken as 0"),
        (OMEGA, J - 1e-4 * (OMEGA > 19), "below zero in 10 rows"),
    ],
)
def test_an_untidy_table_is_mended_aloud(omega, values, said):
    with pytest.warns(hqme.HQMEWarning, match=said):
        assert hqme.Tabulated(omega, values).lam == pytest.approx(hqme.Tabulated(OMEGA, J).lam, rel=1e-5)


@pytest.mark.parametrize(
    ("omega", "values", "said"),
    [
        (np.append(-OMEGA[:0:-1], OMEGA), np.append(J[:0:-1], J), "noise spectrum"),
        (OMEGA, np.where(OMEGA == 1, np.nan, J), r"J\(1\) = nan"),
        (OMEGA, 0.01 + 1 / (1 + ((OMEGA - 9) / 0.1) ** 2), r"table of J\(ω\)/ω"),
        (OMEGA, J - 0.02 * (OMEGA > 5), "must not be negative"),
    ],
)
def test_what_is_no_noise_is_refused(omega, values, said):
    with pytest.raises(hqme.InputError, match=said):
        hqme.Tabulated(omega, values)


def test_a_long_table_has_the_transform_and_the_correlation_of_its_formula():
    omega, s = np.linspace(0, 40, 30_000), 0.05 + 1j * np.array([0, 0.3, 2, 50])
    table, formula = (hqme.Bath(SZ, density, 0.7) for density in (hqme.Tabulated(omega, SHAPE(omega)), SHAPE))
    close(table.transform(s), formula.transform(s), 1e-4)
    close(table.correlation(TIMES), formula.correlation(TIMES), 1e-5)


def test_phonons_far_below_an_optical_gap():
    omega = np.linspace(0, 10, 200)
    bath = hqme.Bath(np.diag([0, 1]), hqme.Tabulated(omega, 0.1 * omega**3 * np.exp(-((omega / 2) ** 2))), 0)
    run = hqme.evolve(hqme.OpenSystem(np.diag([0, 1500]), [bath]), np.sqrt([0.5, 0.5]), [0, 8], "heom")
    close(abs(run.states[-1, 0, 1]), np.exp(-0.2 / np.pi * (1 + 1 / 128)) / 2, 1e-3)  # the Debye-Waller factor
    with pytest.warns(hqme.HQMEWarning, match="other units"):
        hqme.OpenSystem([[0, 5], [5, 1500]], [bath])


def test_a_density_class_of_the_package_stays_what_it_is():
    @dataclass(frozen=True, init=False)
    class Added(hqme.Ohmic):
        pass

    assert isinstance(hqme.Bath(SZ, Added(1, 2), 1).density, hqme.Tabulated)
    Added.__module__ = hqme.Ohmic.__module__
    assert type(hqme.Bath(SZ, Added(1, 2), 1).density) is Added


@pytest.mark.parametrize(
    "environment", [qutip.DrudeLorentzEnvironment(0.3, 0.1, 2), qutip.UnderDampedEnvironment(0.3, 0.6, 1, 2)]
)
def test_an_environment_of_exponents_is_those_exponents(environment):
    approximated = environment.approximate("matsubara", Nk=1)
    solver = HEOMSolver(qutip.Qobj(SX + 0.5 * SZ), (approximated, qutip.Qobj(SZ)), 6, options={"progress_bar": False})
    wanted = [state.full() for state in solver.run(qutip.fock_dm(2, 0), TIMES).states]
    close(states(hqme.Bath(SZ, approximated)), wanted, 1e-3)


def test_an_environment_from_an_array_ends_with_it():
    environment = qutip.BosonicEnvironment.from_spectral_density(J, OMEGA, T=0.7)
    close(states(hqme.Bath(SZ, environment)), states(hqme.Bath(SZ, SHAPE, 0.7)), 1e-3)


def test_an_environment_from_a_noise_spectrum():
    omega = np.linspace(-20, 20, 800)
    noise = 2 * SHAPE(omega) / -np.expm1(-omega / 0.7)
    bath = hqme.Bath(SZ, qutip.BosonicEnvironment.from_power_spectrum(noise, omega, T=0.7))
    assert bath.density.lam == pytest.approx(0.3, rel=2e-3)
    with pytest.warns(hqme.HQMEWarning, match="not in detailed balance"):
        hqme.Bath(SZ, qutip.BosonicEnvironment.from_power_spectrum(noise, omega, T=0.3))


def test_an_environment_from_a_correlation_function():
    exact, times = hqme.Bath(SZ, SHAPE, 0.7), np.linspace(0, 40, 2000)
    environment = qutip.BosonicEnvironment.from_correlation_function(exact.correlation(times), times)
    close(states(hqme.Bath(SZ, environment)), states(exact), 1e-3)
    with pytest.raises(hqme.InputError, match="needs tMax"):
        hqme.Bath(SZ, qutip.BosonicEnvironment.from_correlation_function(exact.correlation))
    with pytest.warns(hqme.HQMEWarning, match="is still 3...% of its largest value"):
        hqme.Bath(SZ, qutip.BosonicEnvironment.from_correlation_function(lambda t: np.exp(-t), tMax=1))


def test_a_fermionic_environment_is_called_that():
    with pytest.raises(hqme.InputError, match="fermionic"):
        hqme.Bath(SZ, qutip.LorentzianEnvironment(1, 0, 1, 1))


def test_a_bath_can_be_pickled():
    assert pickle.loads(pickle.dumps(hqme.Bath(SZ, SHAPE, 1))).density == SHAPE


def test_circular_dipoles_with_an_axis_of_zeros():
    monomer = hqme.OpenSystem([[0]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)])
    found = hqme.response(hqme.Aggregate(monomer, [np.array([1, 1j, 0]) / np.sqrt(2)]), [0, 1], [0], [0, 1], "heom")
    close(found.rephasing[0, 0, 0], 4 / 15, 1e-4)


def test_an_environment_from_a_function_ends_at_its_wmax():
    asked = []

    def density(omega):
        asked.append(np.max(omega, initial=0))
        return 0.1 * omega

    bath = hqme.Bath(SZ, qutip.BosonicEnvironment.from_spectral_density(density, wMax=7, T=1))
    assert bath.density.lam == pytest.approx(0.7 / np.pi, rel=1e-6)
    assert max(asked) <= 7


@pytest.mark.parametrize("grid", [{"wMax": 200}, {}, {"wlist": np.linspace(-200, 200, 4001)}])
def test_a_classical_power_spectrum_gets_a_warning(grid):
    def classical(omega):
        return np.exp(-np.square(omega))

    given = classical(grid["wlist"]) if "wlist" in grid else classical
    with pytest.warns(hqme.HQMEWarning, match="not in detailed balance"):
        hqme.Bath(SZ, qutip.BosonicEnvironment.from_power_spectrum(given, T=1, **grid))


def test_a_quantum_power_spectrum_gets_none(recwarn):
    spectrum = qutip.DrudeLorentzEnvironment(T=0.7, lam=0.3, gamma=2).power_spectrum
    bath = hqme.Bath(SZ, qutip.BosonicEnvironment.from_power_spectrum(spectrum, T=0.7))
    assert bath.density.lam == pytest.approx(0.3, rel=1e-6)
    assert not [warning for warning in recwarn if warning.category is hqme.HQMEWarning]


def test_qutips_terminator_is_a_white_noise():
    fit, delta = qutip.DrudeLorentzEnvironment(T=1, lam=0.3, gamma=0.7).approximate("pade", 2, compute_delta=True)
    terms = np.transpose([(term.coefficient, term.exponent) for term in fit.exponents])
    assert hqme.ExponentialBath(SZ, *terms, white_noise=delta + 1e-17j).white_noise == delta.real
    with pytest.raises(hqme.InputError, match="white_noise must be real"):
        hqme.ExponentialBath(SZ, *terms, white_noise=delta + 1e-4j)


def test_a_coupling_that_is_not_hermitian_points_to_a_damped_mode():
    with pytest.raises(hqme.InputError, match=r"coupling must be Hermitian.*damp it with a Jump"):
        hqme.DrudeBath([[0, 1], [0, 0]], 1, 1, 1)


def test_correlated_baths_need_couplings():
    with pytest.raises(hqme.InputError, match="one or more matrices"):
        hqme.correlated_baths(None, SHAPE, 1, [[1]])


def test_a_long_table_is_refused_at_once_if_the_memory_limit_is_too_low():
    omega = np.linspace(0, 20, 200_001)
    system = hqme.OpenSystem(SX, [hqme.Bath(SZ, hqme.Tabulated(omega, SHAPE(omega)), 1)])
    with pytest.raises(hqme.InputError, match=r"200,001 rows, and needs about 0\.16 GB"):
        hqme.evolve(system, [1, 0], TIMES, memory_limit=0.1)
