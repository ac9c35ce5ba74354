"""The baths and the criterion against the printed formulas."""

import mpmath
import numpy as np
import pytest

import hqme
from hqme.theory.baths import exact_spectrum, matsubara, pade, semiclassical
from tests.oracles import hqme_terms, matsubara_terms
from tests.samples import SZ, close


def same_terms(expansion, terms):
    for ours, theirs in zip((expansion.coefficients, expansion.rates, expansion.white_noise), terms, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize(("gamma", "terms"), [(0.005, 0), (1, 0), (5, 3), (9, 0), (20, 1), (20, 8)])
def test_matsubara_is_the_appendix(gamma, terms):
    same_terms(matsubara(2, gamma, 0.8, terms), matsubara_terms(hqme.DrudeBath(SZ, 2, gamma, 0.8), terms))


def test_a_long_series_has_the_exact_spectrum():
    omega = np.array([-6, -0.5, 0, 2, 15])
    close(pade(2, 3, 0.8, 20).spectrum(omega), exact_spectrum(omega, 2, 3, 0.8), 1e-10)


def test_hqme_is_equation_9_and_pade_0():
    for expansion in (semiclassical(2, 3, 0.8), pade(2, 3, 0.8, 0)):
        same_terms(expansion, hqme_terms(hqme.DrudeBath(SZ, 2, 3, 0.8)))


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
