"""Python and the command line give the same results and plots, and `hqme collect` shows a sweep."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hqme
from hqme.cli.main import main
from hqme.runs.config.keys import systems
from tests.runs.project import run
from tests.samples import close, table

pytestmark = pytest.mark.filterwarnings("ignore::hqme.HQMEWarning")
WAVE = "drives=[{source:up,target:down,amplitude:0.3,carrier:2}]"


@pytest.fixture(autouse=True)
def figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hqme.cli.baths.write", lambda *_: [])
    drawn = []

    def save(figure, path, **_):
        drawn.append(figure)
        path.touch()

    monkeypatch.setattr(Figure, "savefig", save)
    return drawn


@pytest.mark.parametrize(
    ("name", "overrides", "field"),
    [
        *((name, "", "states") for name in systems() if name != "ring"),
        ("ring", "disorder=null tol=0.1 spectrum.wavelength=false", "values"),
        ("dimer", "task=pump_probe tol=1e-2", "signals"),
        ("dimer", "task=dynamical_map", "values"),
        ("dimer", "task=spectrum spectrum.kind=emission", "values"),
        ("dimer", "task=rates", "matrix"),
        ("dimer", "task=steady_state", "rho"),
        ("dimer", "task=bath_forces", "values"),
        ("spin_boson", "task=correlation correlation={a:up,b:down,c:down}", "values"),
        ("spin_boson", f"task=periodic_state times=null {WAVE}", "average"),
    ],
)
def test_the_same_result_and_the_same_plot(name, overrides, field, figures):
    assert run(f"system={name} method=heom out=o basis=levels {overrides}") == 0
    stored, found = hqme.load("o/heom.nc"), hqme.read_problem(name, overrides.split()).solve("heom")
    close(getattr(found, field), getattr(stored, field), 1e-7 * np.abs(getattr(found, field)).max())
    assert (type(found), found.system.labels) == (type(stored), stored.system.labels)
    theirs, ours = figures[0].axes[0], found.plot(Figure().subplots())
    assert (ours.get_xlabel(), ours.get_ylabel()) == (theirs.get_xlabel(), theirs.get_ylabel())
    assert [line.get_label() for line in ours.lines] == [line.get_label() for line in theirs.lines]


def test_an_emission_keeps_its_photon_energies_when_python_saves_it():
    hqme.read_problem("dimer", ["task=spectrum", "spectrum.kind=emission"]).solve().save("e.nc")
    axes = hqme.load("e.nc").plot(Figure().subplots())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("photon energy (cm⁻¹)", "emission (fs)")
    assert axes.lines[0].get_xdata().min() == 11800


def test_eigenstates_observables_and_pdf():
    assert run("system=pumped_dimer method=heom out=o plot_format=pdf") == 0
    found, last = hqme.load("o/heom.nc"), table(Path("o/dynamics.csv"))[-1]
    upper_exciton = np.append(0, np.linalg.eigh([[100, 100], [100, 0]])[1][:, 1])
    close(float(last["heom: eigenstate 3"]), upper_exciton @ found.states[-1] @ upper_exciton, 1e-12)
    close(float(table(Path("o/observables.csv"))[-1]["heom: coherence"]), 2 * found.states[-1, 1, 2].real, 1e-12)
    assert {path.name for path in Path("o").glob("*.p*")} == {"dynamics.pdf", "observables.pdf"}


def test_printed_results_show_their_values_and_explain_negative_rates():
    system = hqme.electron_transfer(-2, 0.5, 4, 1)
    assert "population of acceptor: 0.8" in repr(hqme.steady_state(system, "heom"))
    assert "donor → acceptor: 0.2" in repr(rates := hqme.rates(system, "heom"))
    assert "negative" not in repr(rates)
    assert "interfere" in repr(hqme.read_problem("fmo", ["task=rates", "depth=1"]).solve())


def test_collect_draws_a_sweep_of_one_parameter(figures):
    assert run("-m system=dimer task=rates method=heom baths.0.lam=20,50 out=scan") == 0
    assert main(["collect", "scan", "--format", "pdf"]) == 0
    wanted = hqme.collect("scan").matrix.sel(source="upper site", target="lower site").values.ravel()
    rows = [row for row in table(Path("scan/sweep.csv")) if row["curve"] == "upper site → lower site"]
    close([[float(row["baths.0.lam"]), float(row["rate (fs⁻¹)"])] for row in rows], np.c_[[20, 50], wanted], 0)
    close(figures[-1].axes[0].lines[0].get_xydata(), np.c_[[20, 50], wanted], 0)
    assert Path("scan/sweep.pdf").exists()


def test_collect_draws_a_disorder_average_with_its_band(figures):
    assert run("-m system=dimer task=spectrum method=hqme disorder.sigma=60 'disorder.seed=range(3)' out=scan") == 0
    assert main(["collect", "scan"]) == 0
    sweep, axes = hqme.collect("scan"), figures[-1].axes[0]
    close(axes.lines[0].get_ydata(), sweep.values_mean[0], 0)
    assert axes.get_ylabel() == "absorption (fs)"
    highest = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    close(highest, (sweep.values_mean + sweep.values_standard_error).max(), 1e-12)
    close([float(row["standard error"]) for row in table(Path("scan/sweep.csv"))], sweep.values_standard_error[0], 0)
