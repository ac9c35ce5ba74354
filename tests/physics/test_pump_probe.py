"""Pump-probe signals against a monomer's cumulant, 2D spectra, and a dimer that is driven by explicit weak pulses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import hqme
from tests.problems.families import FAMILIES
from tests.samples import close

OMEGA = np.linspace(-3, 3, 13)
DIPOLES = np.array([[1, 0, 0], [0.4, 0.7, 0.2]])


def dimer(dipoles):
    baths = [hqme.DrudeBath(np.diag(site), 0.3, 0.8, 1) for site in np.eye(2)]
    return hqme.Aggregate(hqme.OpenSystem([[0.7, 0.5], [0.5, -0.7]], baths), dipoles)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_monomer_has_the_signal_of_its_cumulant(seed):
    case = FAMILIES["pump_probe"](seed)
    assert case.true_error(case.solve(method="heom")) < 1e-3


@pytest.mark.parametrize("dipole", [[1], [[0, 0.6, 0.8]]])
def test_a_monomers_anisotropy_is_two_fifths(dipole):
    monomer = hqme.Aggregate(hqme.OpenSystem([[0]], [hqme.DrudeBath([[1]], 0.3, 0.8, 1)]), dipole)
    found = hqme.pump_probe(monomer, [-9, 0, 1, 5], [-1, 0], "heom", pump=hqme.Pulse(0.5, 1))
    close(found.anisotropy[1:], 0.4, 1e-9)
    assert np.isnan(found.anisotropy[0]).all()
    assert found.overlapping.tolist() == [True, True, True, False]


def test_with_an_instantaneous_pump_it_is_that_of_the_2d_spectrum_in_each_process():
    found = hqme.pump_probe(dimer(DIPOLES), [0, 2], OMEGA, "heom")
    for name, angle in (("parallel", 0), ("perpendicular", 90)):
        maps = hqme.spectrum2d(dimer(DIPOLES), [0], [0, 2], OMEGA, "heom", polarisations=[0, 0, angle, angle])
        close(getattr(found, name), maps.pump_probe, 2e-3 * found.parallel.max())
        for process in ("bleach", "stimulated_emission", "excited_state_absorption"):
            close(
                getattr(getattr(found, process), name), getattr(maps, process).pump_probe, 2e-3 * found.parallel.max()
            )


def test_a_dimer_that_is_driven_by_a_weak_pulse_absorbs_that_much_less():
    """The probe's absorption is the commutator of μ₋(t) with μ₊. The pump's two signs cancel its first order."""
    molecules, centre, tau, area, delay = dimer([1, -0.4]), 0.8, 0.6, 0.02, 3.5
    system, up, times = molecules.extended(doubles=True), np.zeros((4, 4)), np.linspace(0, 14, 281)
    up[1:3, 0], up[3, 1:3] = molecules.dipoles, molecules.dipoles[::-1]
    options, ground = {"method": "hqme", "tol": 1e-8, "depth": 22, "method_error": False}, np.eye(4)[0]

    def absorbed(state):
        after = hqme.correlation(system, up.T, up, times, state, **options).values
        before = hqme.correlation(system, up.T, np.eye(4), times, state, c=up, **options).values
        return integrate.simpson(np.exp(1j * np.outer(OMEGA, times)) * (after - before), x=times).real

    def pumped(sign):
        def field(t):
            return sign * area * np.exp(-((t / tau) ** 2) / 2 - 1j * centre * t) / (np.sqrt(2 * np.pi) * tau)

        drives = [hqme.Drive(up + up.T, lambda t: field(t).real), hqme.Drive(1j * (up - up.T), lambda t: field(t).imag)]
        return absorbed(hqme.evolve(replace(system, drives=drives), ground, [-3.5, delay], **options))

    wanted = 2 * np.pi * (absorbed(ground) - (pumped(1) + pumped(-1)) / 2) / area**2
    pump = hqme.Pulse(centre, tau * np.sqrt(8 * np.log(2)))
    close(hqme.pump_probe(molecules, [delay], OMEGA, pump=pump).parallel[0], wanted, 2e-3 * np.abs(wanted).max())


def test_bad_input_is_named():
    with pytest.raises(hqme.InputError, match="fwhm must be positive"):
        hqme.Pulse(1, 0)
    with pytest.raises(hqme.InputError, match=r"pump must be a hqme\.Pulse"):
        hqme.pump_probe(dimer([1, 1]), [0], OMEGA, pump=(1, 1))
    with pytest.raises(hqme.InputError, match=r"delays\[0\] must be zero or positive"):
        hqme.pump_probe(dimer([1, 1]), [-1, 0], OMEGA)
