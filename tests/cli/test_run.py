"""`hqme run`, its sweeps, and the README's examples."""

import json
import re
import shlex

import numpy as np
import pytest
import xarray as xr

import hqme
from hqme.cli.main import main
from hqme.runs.config.keys import systems
from tests.runs.project import CHEAP
from tests.samples import FMO_AT_1_PS, ROOT, close, table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words):
    return main(["run", *shlex.split(words)])


def test_help_and_version(capsys):
    for flags, texts in (
        (["--version"], [hqme.__version__]),
        (["--help"], ["figures"]),
        (["run", "--help"], systems()),
    ):
        with pytest.raises(SystemExit, match="0"):
            main(flags)
        printed = capsys.readouterr().out
        assert all(text in printed for text in texts)


@pytest.mark.parametrize(("units", "stop"), [("", 1000), ("units.energy=meV units.time=ps", 1)])
def test_fmo_at_depth_8(units, stop, capsys, tmp_path):
    assert run(f"system=fmo method=hqme depth=8 out=fmo {units}") == 0
    assert re.search(r"off exact by about .*numerical error .*κ = 47.*fmo.hqme\.nc", capsys.readouterr().out, re.S)
    close([float(x) for x in table(tmp_path / "fmo/dynamics.csv")[-1].values()], [stop, *FMO_AT_1_PS], 2e-5)
    close(hqme.load("fmo/hqme.nc").populations[-1], FMO_AT_1_PS, 2e-5)


@pytest.mark.parametrize("system", ["spin_boson", "electron_transfer", "dimer"])
@pytest.mark.parametrize("task", ["dynamics", "steady_state", "rates", "spectrum"])
def test_every_task_writes_its_files_with_both_methods(system, task, tmp_path):
    assert run(f"system={system} task={task} method=[hqme,matsubara] terms=1 out=o") == 0
    assert {p.name for p in (tmp_path / "o").iterdir()} == {
        "hqme.nc",
        "matsubara-1.nc",
        f"{task}.csv",
        f"{task}.png",
        "baths.png",
    }
    assert "Matsubara(terms=1)" in (tmp_path / "o" / f"{task}.csv").read_text(encoding="utf-8")


def test_spectra_come_back_in_wavenumbers_with_emission_below_absorption(tmp_path):
    means = []
    for kind in ("absorption", "emission"):
        alone = "spectrum.dipoles=[1,0] hamiltonian.rows=[[12500,0],[0,0]]"
        assert run(f"system=dimer task=spectrum method=hqme spectrum.kind={kind} {alone} out={kind}") == 0
        omega, values = np.loadtxt(tmp_path / kind / "spectrum.csv", delimiter=",", skiprows=1).T
        means.append(np.average(omega, weights=values))
    close(means, [12500, 12500 - 2 * 50], 4)


def test_the_command_is_the_python_call():
    assert run("system=electron_transfer method=heom out=o") == 0
    found = hqme.load("o/heom.nc")
    close(found.states, hqme.evolve(found.system, [1, 0], found.times, "heom").states, 1e-12)


def test_a_run_is_redone_only_if_its_inputs_changed(capsys, tmp_path):
    for words, how in (("", "wrote"), ("title=other", "already in"), ("baths.0.lam=1", "wrote")):
        assert run(f"system=spin_boson {CHEAP} {words}") == 0
        assert re.search(rf"{how} results.*hqme\.nc", capsys.readouterr().out)
    assert len(list(tmp_path.glob("results/*/hqme.nc"))) == 2


def test_an_ambiguous_steady_state_is_reported(capsys):
    words = "system=spin_boson task=steady_state method=hqme hamiltonian=[[1,0],[0,0]] out=o"
    assert (run(f"{words} initial=null"), run(f"{words} initial=down")) == (2, 0)
    assert capsys.readouterr().err.count("not unique") == 2
    close(hqme.load("o/hqme.nc").rho, np.diag([0, 1]), 1e-9)
    assert run(f"{words} initial=up") == 0
    close(hqme.load("o/hqme.nc").rho, np.diag([1, 0]), 1e-9)


def test_labels_stay_text(tmp_path):
    text = systems()["spin_boson"].read_text().replace("[up, down]", r"['=1+1', '$\bad{$']").replace("initial: up", "")
    (tmp_path / "my é, 1.yaml").write_text(text.replace("Spin-boson model", r"$\worse$"))
    for task in ("dynamics", "rates"):
        assert run(f"'my é, 1.yaml' task={task} {CHEAP} 'out=a b'") == 0
    assert [row["from"] for row in table(tmp_path / "a b/rates.csv")[:2]] == ["'=1+1", r"$\bad{$"]


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("", 2, "give one system"),
        ("system=fmoo", 2, "none of dimer"),
        ("system=fmo +metod=ze", 2, "did you mean method"),
        ("-m system=fmo +metod=ze,hqme", 2, "did you mean method"),
        ("system=fmo method=matsubara terms=6 depth=12", 2, "ADOs"),
        ("system=spin_boson method=mhqme baths.0.gamma=6.283185307", 2, "M-HQME is singular"),
        ("system=spin_boson task=rates method=hqme tol=1e-17 out=o", 1, "hqme.unconverged"),
    ],
)
def test_failures_are_one_message(words, code, message, capsys):
    assert run(words) == code
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_sweep_survives_a_bad_point_skips_finished_ones_and_collects(launcher, tmp_path, capsys):
    sweep = (
        f"-m system=spin_boson baths.0.lam=-1,0.5,2 method=[hqme,ze] {CHEAP} hydra/launcher={launcher} 'out=my sweep'"
    )
    assert run(sweep) == 1
    assert f"baths.0.lam=-1 method=[hqme,ze] {CHEAP}: baths.0: lam must be zero or positive" in capsys.readouterr().err
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("my sweep/*/*.nc")}
    assert run(sweep.replace("-1,0.5", "-1,1").replace(launcher, "basic")) == 1
    assert len(written) == 4
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())

    with pytest.warns(hqme.HQMEWarning, match="1 of 4 points failed"):
        found = hqme.collect("my sweep")
    assert found["baths.0.lam"].values.tolist() == [-1, 0.5, 1, 2]
    assert "lam must be" in str(json.loads(found.failed))
    assert found.populations.sel({"baths.0.lam": -1}).isnull().all()
    system = hqme.OpenSystem([[0.5, 1], [1, -0.5]], [hqme.DrudeBath(np.diag([0.5, -0.5]), 2, 2, 1)])
    wanted = hqme.evolve(system, [1, 0], found.times.values, "ze", depth=1).populations[:, 1]
    close(found.populations.sel({"baths.0.lam": 2, "method": "ze", "level": "down"}), wanted, 1e-3)
    assert main(["collect", "my sweep"]) == 0
    assert xr.load_dataset("my sweep/sweep.nc").equals(found)


def test_a_sweep_over_methods_and_systems():
    assert run("-m system=dimer,fmo method=hqme,ze depth=1 task=steady_state out=o") == 0
    found = hqme.collect("o")
    assert dict(found.error.sizes) == {"method": 2, "system": 2}
    close(found.rho_real.sel(system="dimer", row=[1, 2], column=[1, 2]).values.trace(axis1=1, axis2=2), 1, 1e-6)


def test_the_readme_examples(tmp_path):
    page = (ROOT / "README.md").read_text("utf-8")
    blocks = dict(reversed(re.findall(r"```(python|yaml)\n(.*?)```", page, re.S)))
    assert all(len(block.splitlines()) <= 10 for block in blocks.values())
    (tmp_path / "dimer.yaml").write_text(blocks["yaml"], "utf-8")
    assert run(re.search(r"`hqme run (dimer.*?)`", page)[1] + " out=o") == 0
    exec(blocks["python"], names := {})
    close(hqme.load("o/heom.nc").states, names["run"].states, 2e-3)
