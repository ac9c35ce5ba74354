"""One folder, several runs: nothing is lost, mixed or stale."""

import dataclasses
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hqme
from tests.runs.project import CHEAP, interrupt, run
from tests.samples import close, table
from tests.whole_build.checkout import copy_package


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_another_task_leaves_the_result_and_the_checkpoint_of_the_first():
    assert run("sys.yaml out=o") == 0
    Path("o/ze.checkpoint").write_bytes(dynamics := Path("o/hqme.nc").read_bytes())
    for _ in range(2):
        assert run("sys.yaml task=rates method=[hqme,ze,sle] out=o") == 0
    assert Path("o/hqme.nc").read_bytes() == Path("o/ze.checkpoint").read_bytes() == dynamics
    assert {name for name in names("o") if name.endswith(".nc")} == {
        "hqme.nc",
        "hqme-rates.nc",
        "ze-rates.nc",
        "sle.nc",
    }
    assert isinstance(hqme.load("o/hqme-rates.nc"), hqme.Rates)


def test_a_second_method_joins_the_first_only_for_the_same_problem(plots, capsys):
    assert run("sys.yaml out=o") == run("sys.yaml method=ze depth=2 out=o") == 0
    assert list(table(Path("o/dynamics.csv"))[0])[1::2] == ["hqme: donor", "ze: donor"]
    assert len(plots[-1].get_lines()) == 4
    assert run("sys.yaml method=sle baths.0.lam=5 out=o") == 0
    assert list(table(Path("o/dynamics.csv"))[0])[1::2] == ["sle: donor"]
    assert "hqme.nc is from other inputs" in capsys.readouterr().err


def test_other_inputs_keep_the_earlier_result(capsys):
    assert run("sys.yaml out=o") == run("sys.yaml baths.0.lam=5 out=o") == 0
    (kept,) = Path("o/replaced").iterdir()
    assert str(kept) in capsys.readouterr().err
    assert [hqme.load(path).system.baths[0].lam for path in (kept, "o/hqme.nc")] == [20, 5]


def test_a_folder_in_use_is_refused(monkeypatch, capsys):
    evolve, codes = hqme.evolve, []

    def with_a_rival(*arguments, **options):
        monkeypatch.setattr("hqme.runs.tasks.evolve", evolve)
        codes.append(run("sys.yaml baths.0.lam=5 out=o"))
        return evolve(*arguments, **options)

    monkeypatch.setattr("hqme.runs.tasks.evolve", with_a_rival)
    assert (run("sys.yaml out=o"), codes) == (0, [2])
    assert "another run is writing to o" in capsys.readouterr().err


def test_force_computes_again(capsys):
    for flag, how in (("", "wrote"), ("", "already in"), ("--force", "wrote")):
        assert run(f"sys.yaml out=o {flag}") == 0
        assert f"{how} o/hqme.nc" in capsys.readouterr().out


def test_a_changed_solver_is_noticed_and_a_changed_plot_is_not(tmp_path):
    package = copy_package(tmp_path / "copy")
    assert run("sys.yaml out=o") == 0
    for file, how in (("cli/present.py", "already in"), ("expansions/methods.py", "wrote")):
        with (package / file).open("a") as source:
            source.write("EDITED = True\n")
        command = [sys.executable, "-m", "hqme", "run", "sys.yaml", "out=o"]
        environment = os.environ | {"PYTHONPATH": str(package.parent)}
        assert f"{how} o/hqme.nc" in subprocess.check_output(command, env=environment, text=True)


def test_a_reused_or_resumed_result_keeps_its_warnings(monkeypatch, capsys):
    def warning_and_interrupted(*arguments, checkpoint, **options):
        warnings.warn("take care", hqme.HQMEWarning, stacklevel=1)
        save, checkpoint.due = checkpoint.save, 0
        checkpoint.save = lambda *progress: interrupt(save(*progress))
        return hqme.evolve(*arguments, checkpoint=checkpoint, **options)

    with monkeypatch.context() as patch:
        patch.setattr("hqme.runs.tasks.evolve", warning_and_interrupted)
        assert run("sys.yaml checkpoints=1 out=o") == 130
    for how in ("resuming", "already in"):
        capsys.readouterr()
        assert run("sys.yaml checkpoints=1 out=o") == 0
        printed = capsys.readouterr()
        assert how in printed.out
        assert "warning: take care" in printed.err


def test_a_result_without_its_method_error_does_not_stand_for_one_with_it():
    assert run("sys.yaml method_error=false out=o") == run("sys.yaml out=o") == 0
    assert hqme.load("o/hqme.nc").method_error_kind == "predicted"


def test_a_result_file_holds_no_absolute_path(tmp_path):
    assert run(f"sys.yaml hamiltonian={tmp_path}/h.csv out=o") == 0
    assert tmp_path.name.encode() not in Path("o/hqme.nc").read_bytes()


def test_a_method_that_fails_stops_no_other(monkeypatch, capsys):
    rates = hqme.rates

    def failing(system, method, **options):
        result = rates(system, method=method, **options)
        if method == "ze":
            raise hqme.ConvergenceError("see `.best`.", result)
        return result

    monkeypatch.setattr("hqme.runs.tasks.rates", failing)
    assert run("sys.yaml task=rates method=[ze,hqme] out=o") == 1
    assert names("o") == {"ze.unconverged", "hqme.nc", "rates.csv", "rates.png"}
    assert "ze failed: see `.best`. The best result, in o/ze.unconverged" in capsys.readouterr().err


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    result = hqme.transfer_rates(0, 1, 3, 2)
    result.save("~/run.nc")
    assert (names("home"), Path("~").exists()) == ({"run.nc"}, False)
    assert hqme.load("~/run.nc").forward == result.forward


@pytest.mark.parametrize("e0", [[0, -1, -2, -3, -4], [[0, -1, -2], [-3, -4, -5]]])
def test_the_variables_of_transfer_rates_line_up(e0):
    (result := hqme.transfer_rates(e0, 1, 3, 2)).save("rates.nc")
    stored = xr.load_dataset("rates.nc")
    assert (stored.forward / stored.backward * stored.e0).shape == np.shape(e0)
    close((stored.forward / stored.backward).values, result.forward / result.backward, 1e-12)


def test_a_run_first_prints_what_it_read(capsys):
    assert run("sys.yaml") == 0
    assert capsys.readouterr().out.splitlines()[:2] == [
        "read sys.yaml: 2 levels, energies from 0 to 100 cm-1, couplings up to 50 cm-1",
        "  2 baths: Drude, λ = 20 cm-1, γ = 100 cm-1 (correlation time 53.09 fs), T = 300 K (k_BT = 208.51 cm-1)",
    ]


def test_rates_and_steady_states_print_their_values(capsys):
    assert run("sys.yaml task=rates out=r") == run("sys.yaml task=steady_state out=s") == 0
    printed = capsys.readouterr().out
    assert f"donor → acceptor: {hqme.load('r/hqme.nc').matrix[1, 0].real:.4g} 1/fs" in printed
    assert f"population of acceptor: {hqme.load('s/hqme.nc').rho[1, 1].real:.4g}" in printed


@pytest.mark.parametrize(("words", "files"), [("", {"hqme.nc"}), ("method=ze", {"ze.nc"})])
def test_a_shipped_system_at_a_given_depth_runs_hqme_alone(words, files):
    assert run(f"system=dimer {CHEAP} {words} out=o") == 0
    assert names("o") == files | {"dynamics.csv", "dynamics.png"}


def test_a_runaway_does_not_flatten_the_plot_and_the_legend_has_only_its_lines(monkeypatch, plots):
    evolve = hqme.evolve

    def running_away(*arguments, **options):
        found = evolve(*arguments, **options)
        return dataclasses.replace(found, states=found.states * (1e6 if found.numerics.method == "ze" else 1))

    monkeypatch.setattr("hqme.runs.tasks.evolve", running_away)
    assert run("sys.yaml method=[hqme,ze]") == 0
    assert np.ptp(plots[0].get_ylim()) < 2
    drawn, listed = plots[0].get_lines(), plots[0].get_legend().get_lines()
    assert [(a.get_color(), a.get_linestyle()) for a in listed] == [(a.get_color(), a.get_linestyle()) for a in drawn]
