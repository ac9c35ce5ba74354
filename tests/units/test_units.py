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


@pytest.mark.parametrize(
    ("unit", "to", "expected"),
    [
        ("THz", "cm-1", 33.35640952),
        ("ghz", "cm-1", 0.03335640952),
        ("MHz", "GHz", 1e-3),
        ("THz", "ps⁻¹", 2 * np.pi),
        ("1/ps", "cm-1", 5.308837459),
        ("Hartree", "eV", 27.21138625),
        ("kJ mol^-1", "cm-1", 83.59347),
        ("kcal/mol", "kJ/mol", 4.184),
        ("µs", "ns", 1000),
        ("μs", "us", 1),
        ("mK", "kelvin", 1e-3),
        ("°C", "K", 274.15),
        ("K", "℃", -272.15),
        ("MeV", "eV", 1e-3),  # letter case is ignored
    ],
)
def test_one_of_each_unit(unit, to, expected):
    assert convert(1, unit, to) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("unit", ["mHz", "MK"])
def test_milli_and_mega_are_not_mixed_up(unit):
    with pytest.raises(ValueError, match="m is milli and M is mega"):
        convert(1, unit, "cm-1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1e-3eV", "0.001 eV"), ("2eV", "2 eV"), ("−0,5 1/cm", "-0.5 cm-1"), ("3 kJ mol-1", "3 kJ/mol")],
)
def test_quantities(text, expected):
    assert str(hqme.units.parse(text)) == expected


def test_a_unit_that_runs_into_its_number_is_pointed_out():
    with pytest.warns(hqme.HQMEWarning, match="read as 5 1/cm, not as 51 /cm"):
        assert hqme.units.parse("51/cm").value == 5


def test_times_and_energies_do_not_mix():
    with pytest.raises(ValueError, match="cannot convert fs, a unit of time, to meV, a unit of energy"):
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
