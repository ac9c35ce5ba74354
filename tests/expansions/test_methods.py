import mpmath
import numpy as np
import pytest
from scipy import linalg

import hqme
from hqme.expansions.drude import balanced, exponential_modes
from hqme.expansions.methods import expand, parse_method
from hqme.theory.baths import matsubara, pade, semiclassical
from tests.oracles import hqme_terms, matsubara_terms
from tests.samples import SZ, close


def exact_spectrum(bath, omega):
    """Eq. (4), as half of its Fourier transform."""
    return bath.spectral_density(omega) / -np.expm1(-omega / bath.temperature)


def spectrum_of(modes, omega):
    shifted = modes.damping - 1j * omega * np.eye(len(modes))
    return (modes.readout @ np.linalg.solve(shifted, modes.noise + 1j * modes.friction)).real + modes.white_noise


def same_terms(expansion, terms):
    for ours, theirs in zip((expansion.coefficients, expansion.rates, expansion.white_noise), terms, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize(("gamma", "terms"), [(0.005, 0), (1, 0), (5, 3), (9, 0), (20, 1), (20, 8)])
def test_matsubara_is_the_appendix(gamma, terms):
    same_terms(matsubara(2, gamma, 0.8, terms), matsubara_terms(hqme.DrudeBath(SZ, 2, gamma, 0.8), terms))


def test_hqme_is_equation_9_and_pade_0():
    for expansion in (semiclassical(2, 3, 0.8), pade(2, 3, 0.8, 0)):
        same_terms(expansion, hqme_terms(hqme.DrudeBath(SZ, 2, 3, 0.8)))


@pytest.mark.parametrize("gamma", [0.3, np.sqrt(12), 2 * np.pi, 2 * np.pi * (1 + 1e-9), 4 * np.pi, 6.3])
@pytest.mark.parametrize(("method", "error"), [(hqme.Pade(14), 1e-9), (hqme.Matsubara(200), 1e-4)])
def test_expansions_reach_the_fluctuation_dissipation_theorem(gamma, method, error):
    bath, modes = hqme.DrudeBath(SZ, 1, gamma, 1), exponential_modes(expand(method, 1, gamma, 1))
    for omega in (-10, -0.5, 2, 15):
        close(spectrum_of(modes, omega), exact_spectrum(bath, omega), error)


def test_a_pade_pole_at_gamma_is_regular():
    gamma = pade(1, 1, 1, 3).poles[2]
    at, beside = (exponential_modes(pade(1, g, 1, 3)) for g in (gamma, gamma * (1 + 1e-7)))
    close(spectrum_of(at, 3), spectrum_of(beside, 3), 1e-6)


def test_balancing_keeps_the_correlation_function_and_elimination_its_integral():
    modes = exponential_modes(matsubara(20, 5, 1, 30))
    new = balanced(modes, 50)
    for t in (0, 0.01, 0.3, 2):
        old, now = (m.readout @ linalg.expm(-m.damping * t) @ (m.noise + 1j * m.friction) for m in (modes, new))
        close(now, old, 1e-5)
    close(spectrum_of(new.leading(2), 0), 2 * 20 / 5, 1e-8)
    misses = [abs(spectrum_of(new.leading(count), 10) - spectrum_of(modes, 10)) for count in (2, 7)]
    assert misses[1] < 1e-3 * misses[0]
    assert not new.friction[1:].any()


def test_balancing_very_many_terms_loses_nothing_at_low_frequencies():
    modes = balanced(exponential_modes(pade(1, 9, 1, 130)), 30)
    close(spectrum_of(modes, -16), exact_spectrum(hqme.DrudeBath(SZ, 1, 9, 1), -16), 1e-8)


@pytest.mark.parametrize("method", ["hqme", "heom", hqme.Pade(), hqme.Matsubara(terms=3)])
def test_a_method_parses_back_from_its_name(method):
    assert parse_method(str(method).upper()) == method


@pytest.mark.parametrize("omega", [1e-6, 0.03, 0.05, 3, -40])
def test_discrepancy_is_the_second_line_of_equation_36(omega):
    with mpmath.workdps(50):
        x = mpmath.mpf(omega) / 0.5
        rest = 1 / (1 - mpmath.exp(-x)) - 1 / x - mpmath.mpf(1) / 2 - x / 12
        wanted = float(2 * 2 * 3 * omega / (omega**2 + 9) * rest + 2 * 3 / (6 * 0.5))
    assert hqme.discrepancy(omega, 2, 3, 0.5) == pytest.approx(wanted, rel=1e-10)


def test_half_width_and_kappa():
    gamma = np.geomspace(0.01, 100, 9)
    width = hqme.half_width(gamma, 2)
    np.testing.assert_allclose(hqme.discrepancy(width, 1, gamma, 2), gamma / 24, rtol=1e-9)
    np.testing.assert_allclose(hqme.approximate_half_width(gamma, 2), width, rtol=3e-4)
    close([hqme.DrudeBath(SZ, *bath, 1).kappa for bath in [(20, 5), (15, 2), (3, 4)]], [0.85, 1.41, 2.38], 0.005)


def test_one_pade_term_is_the_biexponential_bath_of_tian_et_al():
    """J. Chem. Phys. 133, 114112 (2010), as other codes quote it: a rate of √42/β and white noise of βλγ/20."""
    lam, gamma, temperature = 3, 0.7, 2
    series = pade(lam, gamma, temperature, 1)
    close(series.poles, [np.sqrt(42) * temperature], 1e-12)
    close(series.white_noise, lam * gamma / temperature / 20, 1e-12)
