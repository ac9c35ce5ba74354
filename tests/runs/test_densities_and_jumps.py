"""Spectral densities and jumps in a config, and what a run shows of them."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hqme
from hqme.cli.baths import write as plot_baths
from hqme.cli.main import main
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.identity import Identity
from hqme.runs.overrides import override
from tests.samples import close, table

DIMER = """units: {energy: cm-1, time: fs}
hamiltonian: [[100, 50], [50, 0]]
labels: [a, b]
times: {stop: 100, points: 5}
"""
MODE = "density: {kind: brownian, frequency: 180 cm-1, damping: 100 cm-1, huang_rhys: 0.05}"
TABLE = "density: {kind: table, file: j.dat, unit: meV}"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("j.dat").write_text("0 0\n10 2\n30 0\n")
    Path("three.dat").write_text("0 0 0\n10 2 1\n30 0 0\n")


def problem(bath=MODE, *overrides, temperature="temperature: 77, "):
    Path("c.yaml").write_text(f"{DIMER}baths: [{{coupling: a, {temperature}{bath}}}]\n")
    return Problem(override(read_system("c.yaml"), overrides))


def test_a_huang_rhys_factor_follows_an_override_of_the_frequency():
    (bath,) = problem(f"density: [{MODE[9:]}]", "baths.0.density.0.frequency=200").system.baths
    assert bath.density == hqme.Brownian(10, 200, 100)


def test_both_columns_of_a_table_are_converted():
    close(problem(TABLE).system.baths[0].density(80.65544), 16.131088, 1e-4)


def test_an_edit_of_a_table_makes_other_inputs():
    before = Identity.of(problem(TABLE)).inputs
    Path("j.dat").write_text("0 0\n10 3\n30 0\n")
    assert Identity.of(problem(TABLE)).inputs != before


def test_a_drude_term_is_the_same_input_in_both_forms():
    short, long = problem("lam: 3, gamma: 50"), problem("density: {kind: drude, lam: 3, gamma: 50}")
    assert Identity.of(short) == Identity.of(long)


def test_exponentials_need_no_temperature():
    (bath,) = problem("exponentials: {coefficients: [2-1j], rates: [3]}", temperature="").system.baths
    close(bath.correlation(1), (2 - 1j) * np.exp(-3), 1e-12)


@pytest.mark.parametrize("speed", ["lifetime: 0.5 ps", "rate: 2 ps-1", "rate: 0.002"])
@pytest.mark.parametrize("operator", ["source: a, target: 2", "operator: [[0,0],[1,0]]"])
def test_the_forms_of_a_jump_agree(operator, speed):
    (jump,) = problem(MODE, f"jumps=[{{{operator}, {speed}}}]").system.jumps
    close(jump.rate * jump.operator, [[0, 0], [0.002, 0]], 1e-12)


REFUSED = {
    "baths.0.density needs lam or huang_rhys": [MODE, "baths.0.density.lam=3"],
    "baths.0.density.cutoff does not apply": [MODE, "baths.0.density.cutoff=3"],
    "baths.0.density.damping must be positive": [MODE, "baths.0.density.damping=-3"],
    "baths.0.lam cannot stand beside": [MODE, "baths.0.lam=3"],
    "baths.0.density.cutoff is missing": ["density: {kind: ohmic, lam: 1}"],
    "baths.0.density .* two columns": [TABLE, "baths.0.density.file=three.dat"],
    "jumps.0.target = c is no level": [MODE, "jumps=[{source: a, target: c, rate: 1}]"],
    "jumps.0.rate = 1 THz is ambiguous": [MODE, "jumps=[{source: a, target: b, rate: 1 THz}]"],
    "jumps.0 needs rate or lifetime": [MODE, "jumps=[{source: a, target: b}]"],
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_names_its_key(message):
    with pytest.raises(hqme.InputError, match=message):
        problem(*REFUSED[message])


def test_the_plotted_modes_lie_on_the_bath_in_laboratory_units(monkeypatch):
    given, drawn = problem(), []
    run = hqme.evolve(given.system, **given.arguments)
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: (drawn.append(figure), Path(path).touch()))
    plot_baths(given, {"hqme": run}, Path())
    exact, _, modes, _ = drawn[0].axes[1].get_lines()
    close(np.interp(exact.get_xdata(), *modes.get_data()), exact.get_ydata(), 0.15 * exact.get_ydata().max())


def test_a_run_names_its_jumps_and_writes_its_heat_currents(capsys):
    jumps = "jumps=[{source: down, target: up, rate: 0.5}]"
    assert main(["run", "system=spin_boson", "task=steady_state", "method=hqme", jumps, "out=o"]) == 0
    printed, (row,) = capsys.readouterr().out, table(Path("o/heat_currents.csv"))
    current = float(row["current into the system"])
    assert current < 0  # the bath takes up what is pumped in
    assert "jump down → up: rate 0.5" in printed
    assert f"heat current from bath 1: {current:.4g}" in printed


def test_currents_that_are_rounding_are_not_reported(capsys):
    assert main(["run", "system=dimer", "task=steady_state", "method=hqme", "out=o"]) == 0
    assert "heat current from" not in capsys.readouterr().out
    assert not Path("o/heat_currents.csv").exists()


@pytest.mark.parametrize("first", ["nan,1", "n/a,1", "nan 1", "5,nan"])
def test_a_broken_first_row_is_not_dropped_in_silence(first):
    Path("j.dat").write_text(first + "\n10,2\n30,0\n".replace(",", "," if "," in first else " "))
    with pytest.warns(hqme.HQMEWarning, match="line 1: .* is read as a header"):
        problem(TABLE)


def test_swapped_columns_are_refused_in_the_numbers_of_the_file():
    Path("j.dat").write_text("0 0\n2 10\n1 30\n")
    with pytest.raises(hqme.InputError, match="first column is ω and must increase, but 1 follows 2"):
        problem(TABLE)
