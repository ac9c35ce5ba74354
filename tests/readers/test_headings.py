"""In every kind of table, what a file says of its columns is read right or gets a message."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hqme
from hqme.readers.keys import DensityConfig, SeriesConfig
from hqme.readers.series import read_correlation, read_envelope
from hqme.readers.spectral_tables import modes_density, table_density
from hqme.readers.values import Values
from hqme.readers.vectors import read_vectors
from hqme.units import Units

VALUES = Values(Units("cm-1", "fs"), Path())
MEV = 8.065544
ENERGY, TIME, NUMBER = {"cm-1": 1, "meV": MEV, "THz": 33.35641, "rad/ps": 5.308837}, {"fs": 1, "ps": 1000}, {}
SQUARE = {"cm-2": 1, "meV^2": MEV**2, "eV²": (1000 * MEV) ** 2}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def density():
    found = table_density("J", DensityConfig("table", file="f.csv"), VALUES)
    return [found.frequencies, found.values]


def modes(damping=None):
    terms = modes_density("modes", DensityConfig("modes", file="f.csv", damping=damping), VALUES).terms
    return np.transpose([(mode.frequency, mode.lam / mode.frequency, mode.damping) for mode in terms])


def envelope():
    return read_envelope("envelope", SeriesConfig(file="f.csv"), VALUES)


def correlation():
    times, values = read_correlation("C", SeriesConfig(file="f.csv"), VALUES)
    return [times, values.real, values.imag]


def dipoles():
    return read_vectors("dipoles", "f.csv", None, VALUES).real.T


class Column(NamedTuple):
    names: list
    units: dict  # each in cm⁻¹ and fs
    values: list


OMEGA = Column(["omega", "ω", "Mode frequency", "Phonon energy", "Angular frequency"], ENERGY, [120, 340, 560, 780])
T = Column(["t", "Time", "delay"], TIME, [0, 250, 500, 750])
TABLES = {
    density: [OMEGA, Column(["J", "J(ω)", "Spectral density"], ENERGY, [30, 41, 17, 0])],
    modes: [
        OMEGA,
        Column(["S", "HR", "Huang-Rhys factor"], NUMBER, [0.05, 0.02, 0.3, 0.1]),
        Column(["damping", "FWHM", "gamma"], ENERGY, [5, 7, 11, 13]),
    ],
    envelope: [T, Column(["f", "Field", "envelope"], NUMBER, [0.1, 0.7, 0.9, 0.2])],
    correlation: [
        T,
        Column(["Re", "Re C", "real part"], SQUARE, [700, 520, 310, 20]),
        Column(["Im", "Im C(t)", "imag"], SQUARE, [-18, -13, -7, -1]),
    ],
    dipoles: [Column([axis, f"mu_{axis}"], NUMBER, [k + 1.5, -2, 7 * k, 4]) for k, axis in enumerate("xyz")],
}
# How a heading is written, and by what the numbers below it have to be multiplied.
WITH_A_UNIT = {"{} ({})": 1, "{} [{}]": 1, "{} / {}": 1, "{}_{}": 1, "{} in {}": 1, "{} {}": 1, "{} (10^3 {})": 1e3}
WITHOUT_A_UNIT = {"{}": 1, "{} x 1000": 1e-3, "{} (%)": 1e-2, "-{}": -1, "{}/10": 10}
# Each of these changes the meaning of the numbers in a way that no reader knows.
UNKNOWN = {"{} squared": 3, "log {}": 3, "{} per molecule": 3, "{} (furlongs)": 3, "2π{}": 3, "{} (x2)": 3, "{}_au": 3}
UNKNOWN_COMMENTS = "# all values times 1000", "# in units of 10^-3"


def read(reader, text):
    """The columns, or None if the file is refused, and the message."""
    Path("f.csv").write_text(text, "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return np.array(reader()), " ".join(str(warning.message) for warning in caught)
        except hqme.InputError as cause:
            return None, str(cause)


@settings(max_examples=600)
@given(st.sampled_from(list(TABLES)), st.sampled_from([",", ";", "\t", "   ", " "]), st.data())
def test_no_table_is_wrong_in_silence(reader, separator, data):
    def one_of(choices):
        return data.draw(st.sampled_from(list(choices)))

    comment = one_of(["", "", "", "A title", "# from a simulation", "# units", "# lifetimes in ns", *UNKNOWN_COMMENTS])
    is_declared, is_clear = comment == "# units", comment in ("", "A title", "# from a simulation", "# units")
    headings, numbers, units = [], [], []
    for column in data.draw(st.permutations(TABLES[reader])):
        unit = one_of(column.units) if column.units else "1"
        styles = WITH_A_UNIT if column.units and not is_declared else {"{}": 1} if column.units else WITHOUT_A_UNIT
        if not data.draw(st.integers(0, 9)):
            styles, is_clear = UNKNOWN, False
        style = one_of(styles)
        headings.append(style.format(name := one_of(column.names), unit))
        factor = styles[style] * column.units.get(unit, 1) * (1e-3 if comment in UNKNOWN_COMMENTS else 1)
        numbers.append(np.divide(column.values, factor))
        units.append(unit)
        is_clear &= not (name == "Angular frequency" and unit == "THz")
    comment += f": {', '.join(units)}" * is_declared
    rows = [separator.join(f"{number:.9e}" for number in row) for row in np.transpose(numbers)]
    text = "\n".join([comment, one_of(["", "# "]) + separator.join(headings), *rows])
    found, said = read(reader, text)
    is_right = found is not None and np.allclose(found, [column.values for column in TABLES[reader]], rtol=1e-6)
    assert is_right or said, text
    if is_clear and separator != " ":
        assert (is_right, said) == (True, ""), text


@pytest.mark.parametrize(
    ("reader", "text", "first_row"),
    [
        (density, "# units: meV\nomega,J\n1,2\n3,0", [MEV, 2 * MEV]),
        (density, "omega (cm-1),J (10^3 cm-1)\n1,2\n3,0", [1, 2000]),
        (density, "Angular frequency (rad/ps),J x 1000\n1,2\n3,0", [5.308837, 0.002 * 5.308837]),
        (envelope, "Time ps,f\n1,2\n3,0", [1000, 2]),
        (envelope, "Time / ps,Field\n1,2\n3,0", [1000, 2]),
        (envelope, "# time unit: ps\nt,f\n1,2\n3,0", [1000, 2]),
        (correlation, "# units: ps, meV^2\nt,Re,Im\n1,2,-1\n3,0,0", [1000, 2 * MEV**2, -(MEV**2)]),
        (correlation, "t,Re C,-Im C\n1,2,5\n3,0,0", [1, 2, -5]),
        (dipoles, "y x 1000\tx\tz\n2000\t1\t3\n0\t0\t1", [1, 2, 3]),
        (lambda: modes("4"), "S,Mode frequency\n0.05,180\n0.02,740", [180, 0.05, 4]),
        (lambda: modes("4"), "Phonon energy (meV),HR (%)\n20,5\n70,2", [20 * MEV, 0.05, 4]),
        (lambda: modes("4"), "Mode frequency (cm-1),Reorganization energy (meV)\n100,2\n700,1", [100, 0.02 * MEV, 4]),
    ],
)
def test_ordinary_headings_are_read_without_a_warning(reader, text, first_row):
    found, said = read(reader, text)
    assert (found[:, 0].tolist(), said) == (pytest.approx(first_row, rel=1e-6), "")


@pytest.mark.parametrize(
    ("reader", "text", "quoted", "key"),
    [
        (envelope, "# lifetimes in ns\nt,f\n1,2\n3,0", "lifetimes in ns", "time_unit"),
        (density, "omega_au,J\n1,2\n3,0", "'au'", "unit"),
        (modes, "omega,S,damping_ps\n100,2,3\n300,1,3", "'ps'", "unit"),
        (correlation, "t,C,error\n1,2,3\n3,0,0", "'error'", "columns"),
        (correlation, "t,C site 1,C site 2\n1,2,3\n3,0,0", "'C site 2'", "columns"),
        (dipoles, "site,x,y,z\nsite 2,1,0,0\nsite 1,0,1,0\nsite 3,0,0,2", "site 2, site 1, site 3", "labels"),
    ],
)
def test_a_message_quotes_the_rest_and_names_the_key(reader, text, quoted, key):
    _, said = read(reader, text)
    assert quoted in said
    assert f"`{key}`" in said


def test_words_that_make_headings_in_two_ways_get_a_message():
    assert "which is not read" in read(dipoles, "y x 1000 x z\n2000 1 3\n0 0 1")[1]


def test_a_unit_on_one_component_of_a_vector_gets_a_message():
    assert "in au and no unit" in read(dipoles, "x_au,y,z\n2,1,3\n0,0,1")[1]


def test_a_comment_that_is_no_declaration_is_not_used():
    assert read(envelope, "# lifetimes in ns\nt,f\n1,2\n3,0")[0][0].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (lambda: modes("4"), "mode,freq,S\nbend,180,0.05\nring,740,0.02\nTotal,920,0.07"),
        (dipoles, "site,x,y,z\nA,1,0,0\nB,0,2,0\nTotal,1,2,0"),
    ],
)
def test_a_total_is_no_further_row(reader, text):
    found, said = read(reader, text)
    assert found.shape == (3, 2)
    assert "summary" in said
