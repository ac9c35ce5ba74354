import numpy as np
import pytest

import hqme
from hqme.units import Units, convert
from tests.samples import SX, UP, close


def test_published_conversion_factors():
    assert convert(1, "eV", "cm⁻¹") == pytest.approx(8065.543937, rel=1e-9)
    assert convert(1, "K", "1/cm") == pytest.approx(0.6950348, rel=1e-7)
    assert Units("MEV", "PS").hbar == pytest.approx(0.6582119569, rel=1e-9)
    assert Units("cm^-1").gamma(100) == pytest.approx(53.088, rel=1e-4)


def test_times_and_energies_do_not_mix():
    with pytest.raises(ValueError, match="unknown unit 'meV' for a value in fs"):
        convert(1, "fs", "meV")


def test_every_solver_answers_in_the_units_of_the_system():
    units, energies = Units("meV", "ps"), np.array([-20, 8, 15, 10, 25])
    lab, bare = hqme.electron_transfer(*energies, units=units), hqme.electron_transfer(*energies / units.hbar)
    times, omega = [0, 0.1, 0.3], np.linspace(-50, 50, 11)
    for solve in (
        lambda system, _: hqme.evolve(system, [1, 0], times).states,
        lambda system, _: hqme.rates(system, s=3).matrix,
        lambda system, _: hqme.resolvent(system, 3 + 1j).green,
        lambda system, _: hqme.memory_kernel(system, times).values,
        lambda system, _: hqme.correlation(system, SX, SX, times).values,
        lambda system, _: hqme.solvation(hqme.evolve(system, [1, 0], times), [0, 1]).values,
        lambda system, unit: hqme.spectrum(system, UP.T, UP, omega / unit).values,
    ):
        close(solve(lab, 1), solve(bare, units.hbar), 1e-7)


def test_a_drive_is_an_energy():
    units = Units("meV", "ps")
    system = hqme.OpenSystem(np.zeros((2, 2)), drives=[hqme.Drive(SX, lambda t: 2 * t)], units=units)
    close(hqme.evolve(system, [1, 0], [0, 1]).populations[1, 1], np.sin(1 / units.hbar) ** 2, 1e-6)
