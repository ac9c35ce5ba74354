import numpy as np
import pytest
from scipy import linalg

import hqme
from hqme.expansions.drude import balanced, exponential_modes
from hqme.expansions.methods import expand, parse_method
from hqme.theory.baths import matsubara, pade
from tests.samples import SZ, close


def exact_spectrum(bath, omega):
    """Eq. (4), as half of its Fourier transform."""
    return bath.spectral_density(omega) / -np.expm1(-omega / bath.temperature)


def spectrum_of(modes, omega):
    shifted = modes.damping - 1j * omega * np.eye(len(modes))
    return (modes.readout @ np.linalg.solve(shifted, modes.noise + 1j * modes.friction)).real + modes.white_noise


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
