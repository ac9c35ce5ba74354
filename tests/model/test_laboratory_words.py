"""Correlation times, quantities as text, wavelengths and couplings in Debye."""

import numpy as np
import pytest

import hqme
from hqme.units import Units
from tests.samples import close

Q, UNITS = np.diag([0, 1]), Units("cm-1", "fs")


@pytest.mark.parametrize(
    ("time", "units", "gamma"), [("100 fs", UNITS, 53.088), (0.1, Units("cm-1", "ps"), 53.088), (0.25, None, 4)]
)
def test_a_correlation_time_is_hbar_over_gamma(time, units, gamma):
    bath = hqme.DrudeBath(Q, lam=35, correlation_time=time, temperature=200)
    (found,) = hqme.OpenSystem(Q, [bath.acting_through(2 * Q)], units=units).baths
    assert found.gamma == pytest.approx(gamma, rel=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"temperature": 1}, "either gamma or correlation_time"),
        ({"gamma": 1, "correlation_time": 1, "temperature": 1}, "not both"),
        ({"gamma": 1}, "temperature is missing"),
        ({"correlation_time": "3 meV", "temperature": 1}, "not of time"),
        ({"correlation_time": 0, "temperature": 1}, "correlation_time must be positive"),
    ],
)
def test_a_wrong_drude_bath_is_named(given, message):
    with pytest.raises(hqme.InputError, match=message):
        hqme.DrudeBath(Q, 1, **given)


def test_the_helpers_of_units_take_text():
    close(
        [UNITS.gamma("0.1 ps"), UNITS.gamma("100"), UNITS.thermal_energy("26.85 °C")], [53.088, 53.088, 208.510], 1e-3
    )
    with pytest.raises(hqme.InputError, match="not of time"):
        UNITS.gamma("300 K")
    assert hqme.OpenSystem(Q, units=UNITS, disorder=["1 meV", 5]).disorder == pytest.approx([8.0655, 5], rel=1e-4)


def test_two_debye_at_a_nanometre_are_coupled_by_five_wavenumbers():
    """1 D²/nm³ is 5.034 cm⁻¹. Side by side the factor is 1, head to tail −2, and at the magic angle 0."""
    found = hqme.dipole_couplings([[0, 0, 0], [1, 0, 0], [0, 0, 1], np.ones(3)], [[0, 0, 1]] * 4, length="nm")
    close(found[0], [0, 5.034, -10.068, 0], 1e-3)
    screened = hqme.dipole_couplings([[0, 0, 0], [10, 0, 0]], [[0, 0, 1]] * 2, "meV", permittivity=2)
    close(screened, 5.034 / 8.0655 / 2 * (1 - np.eye(2)), 1e-4)
    with pytest.raises(hqme.InputError, match="are the same"):
        hqme.dipole_couplings(np.zeros((2, 3)), np.ones((2, 3)))


def test_a_spectrometer_counts_the_same_photons_by_wavelength_and_by_energy():
    dye = hqme.Aggregate(hqme.OpenSystem([[12500]], [hqme.DrudeBath([[1]], 200, 50, "300 K")], units=UNITS), [1])
    line = hqme.emission(dye, np.linspace(10500, 13700, 321), "cumulant", method_error=False)
    by_energy, by_wavelength = (line.chart(wavelength, spectrometer=True) for wavelength in (False, True))
    close(by_energy.curves["emission"], line.values * (line.frequencies / 12100) ** 3, 1e-9)
    assert by_wavelength.x[200] == pytest.approx(800)
    photons = [abs(np.trapezoid(chart.curves["emission"], chart.x)) for chart in (by_energy, by_wavelength)]
    assert photons[1] * 12100**2 / 1e7 == pytest.approx(photons[0], rel=1e-4)
