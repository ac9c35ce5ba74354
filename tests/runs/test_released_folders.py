"""What the release of format 1 wrote still opens, collects and resumes.

It wrote the fixtures by `hqme run -m sys.yaml baths.0.lam=10,20 out=sweep`, and by `hqme run sys.yaml` stopped at its
first checkpoint. The rates are from `hqme run sys.yaml task=rates`.
"""

import shutil
from pathlib import Path

import pytest

import hqme
from tests.runs.project import run
from tests.samples import ROOT, close


@pytest.fixture(autouse=True)
def released(in_a_project):
    shutil.copytree(ROOT / "tests/data/release-0.1.0", ".", dirs_exist_ok=True)


def test_a_sweep_collects():
    found = hqme.collect("sweep")
    assert set(found.data_vars) == {"populations", "states_real", "states_imag", "error", "method_error", "kappa"}
    assert found.populations.dims == ("method", "baths.0.lam", "times", "level")
    (file,) = Path("sweep").glob("*lam=20*/hqme.nc")
    close(found.populations.sel({"baths.0.lam": 20, "level": "acceptor"})[0], hqme.load(file).populations[:, 1], 0)


def test_a_sweep_goes_on(capsys):
    assert run("-m sys.yaml baths.0.lam=20,30 out=sweep") == 0
    printed = capsys.readouterr()
    assert printed.out.count("already in") == printed.err.count("has format 1") == 1
    with pytest.warns(hqme.HQMEWarning, match="different versions of the solver"):
        found = hqme.collect("sweep")
    assert found["baths.0.lam"].values.tolist() == [10, 20, 30]
    assert found.populations.notnull().all()


def test_a_sweep_is_not_mixed_with_an_edited_system():
    Path("h.csv").write_text("300,50\n50,0\n")
    assert run("-m sys.yaml baths.0.lam=30 out=sweep") == 0
    with pytest.raises(hqme.InputError, match="before and after an edit"):
        hqme.collect("sweep")


def test_rates_are_reused_in_their_default_folder(capsys):
    shutil.copytree(ROOT / "tests/data/release-0.1.0-rates", "results")
    assert run("sys.yaml task=rates") == 0
    assert "already in" in capsys.readouterr().out
    assert len(list(Path("results").iterdir())) == 1


def test_a_checkpoint_resumes_in_its_default_folder(capsys):
    Path("interrupted").rename("results")
    assert run("sys.yaml") == run("sys.yaml out=fresh") == 0
    assert capsys.readouterr().out.count("resuming") == 1
    (file,) = Path("results").glob("*/hqme.*")
    close(hqme.load(file).states, hqme.load("fresh/hqme.nc").states, 1e-5)
