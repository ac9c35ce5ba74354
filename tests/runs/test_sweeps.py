"""Sweeps and `collect`."""

import json
import shutil
import tracemalloc
from pathlib import Path

import pytest

import hqme
from tests.runs.project import SYSTEM, interrupt, run, stand_in_for_slurm, write_project
from tests.samples import close

LAM = "baths.0.lam"


def test_points_from_before_and_after_an_edit_of_the_matrix_are_not_mixed():
    assert run(f"-m sys.yaml {LAM}=1 out=o") == 0
    write_project(gap=300)
    assert run(f"-m sys.yaml {LAM}=2 out=o") == 0
    with pytest.raises(hqme.InputError, match=r"edit of h\.csv"):
        hqme.collect("o")
    assert run(f"-m sys.yaml {LAM}=1,2 out=o") == 0
    assert hqme.collect("o").populations.notnull().all()
    assert [hqme.load(path).system.hamiltonian[0, 0] for path in Path("o").glob("*/replaced/*")] == [100]


def test_a_project_can_be_moved():
    write_project("here")
    assert run(f"-m here/sys.yaml {LAM}=1 out=here/o") == 0
    Path("here").rename("there")
    assert run(f"-m there/sys.yaml {LAM}=2 out=there/o") == 0
    assert dict(hqme.collect("there/o").error.sizes) == {"method": 1, LAM: 2}


@pytest.mark.parametrize(
    ("commands", "names"),
    [
        (["wt/sys.yaml mut/sys.yaml", "wt/sys.yaml"], ["wt/sys", "mut/sys"]),
        (["wt/sys.yaml", "mut/sys.yaml"], ["sys", "mut/sys"]),
    ],
)
def test_files_of_one_name_are_two_systems(commands, names):
    write_project("wt", gap=0)
    write_project("mut", gap=900)
    assert all(run(f"-m {files} out=o") == 0 for files in commands)
    found = hqme.collect("o").populations
    assert found.sizes["system"] == 2
    wild, mutant = found[0].sel(system=names, level="acceptor", times=100).values
    assert wild > 5 * mutant


def test_swapped_labels_reach_the_collected_sweep(capsys):
    assert run("-m sys.yaml out=o") == 0
    Path("sys.yaml").write_text(SYSTEM.replace("donor, acceptor", "acceptor, donor"))
    assert run("-m sys.yaml out=o") == 0
    assert "already in" in capsys.readouterr().out
    assert hqme.collect("o").populations.sel(times=0, level="acceptor").item() == 1


def test_points_that_never_ran_are_nan(monkeypatch):
    assert run(f"-m sys.yaml {LAM}=1 out=o") == 0
    monkeypatch.setattr("hqme.runs.tasks.evolve", interrupt)
    assert run(f"-m sys.yaml {LAM}=1,2,3 out=o") == 130
    with pytest.warns(hqme.HQMEWarning, match="2 of 3 points"):
        found = hqme.collect("o")
    assert found.error.isnull().values.tolist() == [[False, True, True]]
    assert list(json.loads(found.failed).values()) == ["it did not finish", "it never ran"]


def test_quantities_sort_by_size():
    assert run("-m sys.yaml baths.0.temperature=300K,77K,15meV,150K out=o") == 0
    found = hqme.collect("o")
    assert found["baths.0.temperature"].values.tolist() == ["77K", "150K", "15meV", "300K"]
    assert (found.kappa.diff("baths.0.temperature") > 0).all()


@pytest.mark.parametrize("typo", [f"{LAM}=1,2x", f"{LAM}=1,2 tol=small", f"{LAM}=1,2 method=hqem"])
def test_a_typo_is_forgotten_after_a_clean_rerun(typo):
    assert (run(f"-m sys.yaml {typo} out=o"), run(f"-m sys.yaml {LAM}=1,2 out=o")) == (1, 0)
    found = hqme.collect("o")
    assert (found.failed, found.error.dims, found[LAM].values.tolist()) == ("{}", ("method", LAM), [1, 2])


def test_different_grids_line_up():
    assert run("-m sys.yaml times.stop=50,100 out=o") == 0
    found = hqme.collect("o").populations[0].sel(level="donor")
    assert found.times.values.tolist() == [0, 25, 50, 100]
    assert found.isnull().values.tolist() == [[False, False, False, True], [False, True, False, False]]
    close(*found.sel(times=50).values, 1e-4)


def test_the_memory_of_collect_is_a_few_times_its_result():
    assert run("-m sys.yaml times.points=2001 out=one") == 0
    (point,) = Path("one").glob("sys*")
    record = json.loads((point / "point.json").read_text())
    for k in range(16):
        copy = shutil.copytree(point, f"o/{k}", copy_function=shutil.copyfile)
        overrides = {LAM: str(k // 4), "baths.0.gamma": str(k % 4)}
        Path(copy, "point.json").write_text(json.dumps(record | {"overrides": overrides}))
    hqme.collect("one")  # for its imports
    tracemalloc.start()
    try:
        size, peak = hqme.collect("o").nbytes, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * size


@pytest.fixture
def slurm(monkeypatch):
    stand_in_for_slurm(monkeypatch)
    return f"-m sys.yaml {LAM}=1,2 hydra/launcher=submitit_slurm out=o"


def test_ctrl_c_cancels_the_slurm_jobs(slurm, capsys):
    assert run(slurm) == run(slurm) == 130
    assert Path("cancelled").read_text().split() == ["701", "702"]
    assert "2 levels" in capsys.readouterr().out


def test_jobs_that_are_still_queued_are_not_submitted_twice(slurm, capsys):
    Path("bin/scancel").write_text("#!/bin/sh\nexit 1\n")
    assert (run(slurm), run(slurm)) == (130, 2)
    assert len(Path("submitted").read_text().splitlines()) == 1
    printed = capsys.readouterr().err
    assert "`scancel 701` failed" in printed
    assert "stop them with `scancel 701`" in printed


def test_slurm_without_multirun_is_refused(capsys):
    assert run("sys.yaml hydra/launcher=submitit_slurm out=o") == 2
    assert "needs -m" in capsys.readouterr().err
    assert not Path("o").exists()


@pytest.mark.parametrize("launcher", ["basic", "submitit_local"])
def test_the_name_of_a_sweeps_folder_stays_text(launcher):
    before = set(Path().iterdir())
    assert run(f"-m sys.yaml {LAM}=1 hydra/launcher={launcher} 'out=o${{oc.env:HOME}}'") == 0
    assert set(Path().iterdir()) - before == {Path("o${oc.env:HOME}")}


def test_a_damaged_point_counts_as_failed_and_is_computed_again():
    assert run(f"-m sys.yaml {LAM}=1,2 out=o") == 0
    whole = hqme.collect("o").populations
    (path,) = Path("o").glob("*lam=2*/*.nc")
    path.write_bytes(cut := path.read_bytes()[:5000])
    with pytest.warns(hqme.HQMEWarning, match="1 of 2 points failed"):
        found = hqme.collect("o")
    assert found.populations.isnull().all(["method", "times", "level"]).values.tolist() == [False, True]
    assert "is damaged" in found.attrs["failed"]
    assert run(f"-m sys.yaml {LAM}=1,2 out=o") == 0
    assert hqme.collect("o").populations.equals(whole)
    assert [kept.read_bytes() for kept in path.parent.glob("replaced/*")] == [cut]
