"""Spectra of aggregates on the command line.

The release of format 1 wrote the released folders by `hqme run rel.yaml`, and again with `spectrum.kind=absorption`.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hqme
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.overrides import override
from tests.runs.project import interrupt, run
from tests.samples import ROOT, close

DIMER = """
hamiltonian: [[11, 0.5], [0.5, 10]]
labels: [A, B]
baths: [{coupling: sites, lam: 0.1, gamma: 3, temperature: 2}]
depth: 1
method_error: false
spectrum:
  dipoles: [[1, 0, 0], [0.4, 0.7, 0]]
  positions: [[0, 0, 0], [0, 0, 2]]
  frequencies: {start: 8, stop: 13, points: 6}
"""
OMEGA, DIPOLES, OPTIONS = np.linspace(8, 13, 6), [[1, 0, 0], [0.4, 0.7, 0]], {"depth": 1, "method_error": False}
MAP = "dimer.yaml task=spectrum2d spectrum.waiting=[0,1]"


@pytest.fixture(autouse=True)
def dimer_file(in_a_project):
    Path("dimer.yaml").write_text(DIMER)


def dimer(jumps=()):
    baths = [hqme.DrudeBath(np.diag(site), 0.1, 3, 2) for site in np.eye(2)]
    return hqme.Aggregate(hqme.OpenSystem([[11, 0.5], [0.5, 10]], baths, jumps=jumps), DIPOLES, [[0, 0, 0], [0, 0, 2]])


def problem(*words, system="dimer.yaml"):
    return Problem(override(read_system(system), ["task=spectrum", *words]))


def columns(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8").T


@pytest.mark.parametrize("kind", ["absorption", "emission", "circular_dichroism"])
def test_a_line_shape_is_the_python_call_with_vectors_and_jumps(kind):
    assert run(f"dimer.yaml task=spectrum spectrum.kind={kind} jumps=[{{source:A,target:B,rate:0.3}}] out=o") == 0
    expected = getattr(hqme, kind)(dimer([hqme.Jump([[0, 0], [1, 0]], 0.3)]), OMEGA, **OPTIONS)
    close(columns("o/spectrum.csv"), [OMEGA, expected.values], 1e-12)


@pytest.mark.parametrize("kind", ["absorption", "emission"])
def test_a_released_spectrum_is_recognised_and_computed_alike(kind, capsys):
    released = ROOT / "tests/data/release-0.1.0-spectra"
    shutil.copy(released / "rel.yaml", ".")
    shutil.copytree(released / "folders", "results")
    assert run(f"rel.yaml spectrum.kind={kind}") == 0
    old = Path(capsys.readouterr().out.partition("already in ")[2].splitlines()[0])
    assert run(f"rel.yaml spectrum.kind={kind} out=new") == 0
    close(columns("new/spectrum.csv"), columns(old.with_name("spectrum.csv")), 1e-5)
    close(hqme.load("new/hqme.nc").frequencies, hqme.load(old).frequencies, 0)
    assert hqme.load("new/hqme.nc").kind == {"absorption": "absorption", "emission": hqme.load(old).kind}[kind]
    for path in (old, "new/hqme.nc"):
        close(hqme.load(path).plot(Figure().subplots()).lines[0].get_xdata(), columns("new/spectrum.csv")[0], 1e-9)


def test_a_collected_emission_has_photon_energies():
    assert run("-m dimer.yaml task=spectrum spectrum.kind=emission baths.0.lam=0.1,0.2 out=scan") == 0
    found = hqme.collect("scan")
    close(found.photon_energies, OMEGA, 1e-12)
    close(found.frequencies, -OMEGA, 1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,x,y,z\nA,1,0,0\nB,0.4,0.7,0\n", DIPOLES),
        ("1 1.0 0 0\n2 0.4 0.7 0\n", DIPOLES),
        ("mu_z,mu_y,mu_x\n0,0,1\n0,0.7,0.4\n", DIPOLES),
        ("site,Y (D),X (D),Z (D)\n1,0,1,0\n2,0.7,0.4,0\n", DIPOLES),
        (",A,B\nx,1,0.4\ny,0,0.7\nz,0,0\n", DIPOLES),
        ("1;0;0\n0,4;0,7;0\n", DIPOLES),
        ("1\n0.3\n", [1, 0.3]),
        ("1 0.3\n", [1, 0.3]),
    ],
)
def test_dipoles_from_a_file(text, expected):
    Path("mu.txt").write_text(text)
    assert problem("spectrum.dipoles=mu.txt").aggregate.dipoles.tolist() == expected


def test_one_molecule_takes_a_bare_number():
    assert problem("hamiltonian=[[10]]", "labels=[A]", "spectrum.dipoles=2").aggregate.dipoles.tolist() == [2]


@pytest.mark.parametrize(
    "change", ["spectrum.kind=emission", "spectrum.dipoles.1.2=1", "disorder.sigma=0.1", "baths.0.lam=0.2"]
)
def test_another_spectrum_gets_another_folder(change):
    assert run("dimer.yaml task=spectrum") == run(f"dimer.yaml task=spectrum {change}") == 0
    assert len(list(Path("results").iterdir())) == 2


REFUSED = {
    "must be 2 numbers, or 2 rows of x, y and z, got 3 × 1": "spectrum.dipoles=[1,2,3]",
    "rows of one length": "spectrum.dipoles=[[1,0,0],[1,0]]",
    "all zero": "spectrum.dipoles=[0,0]",
    "spectrum.dipoles.unit does not apply": "spectrum.dipoles.unit=eV",
    "no such file": "spectrum.dipoles=none.csv",
    "has the sites B, A, but the levels are A, B": "spectrum.dipoles=swapped.csv",
    "needs spectrum.positions": "spectrum.kind=circular_dichroism spectrum.positions=null",
    "spectrum.positions must be 2 rows": "spectrum.kind=circular_dichroism spectrum.positions=[1,2]",
    "spectrum2d needs spectrum.dipoles": "task=spectrum2d spectrum=null",
    "spectrum.waiting must increase": "task=spectrum2d spectrum.waiting=[2,1]",
    "a map needs a range": "task=spectrum2d spectrum.frequencies.stop=8",
    "four angles": "task=spectrum2d spectrum.polarisations=[0,90]",
    "lines have no width": "task=spectrum2d baths=[]",
    "one for each of the 2 levels": "disorder.sigma=[1,2,3]",
    "disorder.sigma must be zero or positive": "disorder.sigma=-1",
    "disorder.sigma is missing": "disorder.seed=1",
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_names_its_cause(message):
    Path("swapped.csv").write_text("B,1,0,0\nA,0,1,0\n")
    with pytest.raises(hqme.InputError, match=message):
        problem(*REFUSED[message].split())


def test_a_2d_spectrum_is_the_python_call_in_its_tables_and_maps(plots):
    words = "spectrum.detection={start:9,stop:12,points:4} spectrum.polarisations=[0,0,90,90]"
    assert run(f"{MAP} {words} out=o") == 0
    expected = hqme.spectrum2d(dimer(), OMEGA, [0, 1], [9, 10, 11, 12], polarisations=[0, 0, 90, 90], **OPTIONS)
    close(hqme.load("o/hqme.nc").signals, expected.signals, 1e-12)
    table = columns("o/spectrum2d.csv").T.reshape(6, 2, 4, 4)
    close(table[2, 1, 3], [10, 1, 12, expected.absorptive[2, 1, 3]], 1e-12)
    close(columns("o/pump_probe.csv")[2], expected.pump_probe.ravel(), 1e-12)
    *panels, scale = plots[-1].figure.axes
    assert [panel.get_title() for panel in panels] == ["hqme, waiting time 0", "hqme, waiting time 1"]
    assert (panels[0].get_xlim(), panels[0].get_ylim()) == ((8, 13), (9, 12))
    close(scale.get_ylim(), np.abs(expected.absorptive).max() * np.array([-1, 1]), 1e-9)


def test_the_default_frequencies_hold_the_whole_line_shape():
    assert run("system=dimer task=spectrum method=hqme spectrum.frequencies=null method_error=false out=o") == 0
    omega, values = columns("o/spectrum.csv")
    close(np.trapezoid(values, omega) / hqme.load("o/hqme.nc").system.hbar, np.pi * (1 + 0.3**2), 0.02)
    assert np.mean(values > 0.05 * values.max()) > 0.3


def test_an_interrupted_2d_spectrum_resumes(monkeypatch, capsys):
    def interrupted(*arguments, checkpoint, **options):
        save, checkpoint.due = checkpoint.save, 0
        checkpoint.save = lambda *progress: interrupt(save(*progress))
        return hqme.spectrum2d(*arguments, checkpoint=checkpoint, **options)

    with monkeypatch.context() as patch:
        patch.setattr("hqme.runs.tasks.spectrum2d", interrupted)
        assert run(f"{MAP} out=o") == 130
    assert run(f"{MAP} out=o") == run(f"{MAP} out=fresh") == 0
    assert capsys.readouterr().out.count("resuming") == 1
    assert not Path("o/hqme.checkpoint").exists()
    close(hqme.load("o/hqme.nc").signals, hqme.load("fresh/hqme.nc").signals, 1e-9)


def test_disorder_shifts_the_site_energies_by_its_sigma():
    config = override(read_system("dimer"), ["disorder.sigma=[10 meV,0]"])
    offsets = []
    for config.disorder.seed in range(200):
        offsets.append(Problem(config).system.hamiltonian.real - [[12500, 100], [100, 12400]])
    close(np.std(offsets, axis=0), [[80.66, 0], [0, 0]], 10)
    close(np.mean(offsets, axis=0), np.zeros((2, 2)), 15)
    assert not np.any(np.reshape(offsets, (-1, 4))[:, 1:])


@pytest.mark.parametrize("task", ["spectrum", "spectrum2d"])
def test_default_grids_do_not_depend_on_the_seed(task):
    words = f"task={task}", "spectrum.frequencies=null", "disorder.sigma=300"
    first, second = (problem(*words, f"disorder.seed={seed}", system="dimer") for seed in (1, 2))
    assert not np.allclose(first.aggregate.system.hamiltonian, second.aggregate.system.hamiltonian)
    np.testing.assert_equal(first.arguments, second.arguments)


@pytest.mark.parametrize(("task", "name"), [("spectrum", "values"), ("spectrum2d", "absorptive")])
def test_a_sweep_over_seeds_collects_into_the_mean_of_those_that_finished(task, name):
    seeds = "disorder.sigma=0.3 disorder.seed=0,1,2,0.5"
    assert run(f"-m dimer.yaml task={task} spectrum.waiting=[0,1] {seeds} out=s") == 1
    with pytest.warns(hqme.HQMEWarning, match="1 of 4 points failed"):
        found = hqme.collect("s").sel({"method": "hqme"})
    members = [getattr(hqme.load(file), name) for file in Path("s").glob("*/hqme.nc")]
    assert found.samples == len(members) == 3
    close(found[f"{name}_mean"], np.mean(members, axis=0), 1e-12)
    close(found[f"{name}_standard_error"], np.std(members, axis=0, ddof=1) / np.sqrt(3), 1e-12)
    assert found[f"{name}_standard_error"].max() > 0.01
