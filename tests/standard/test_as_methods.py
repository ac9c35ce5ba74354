"""The standard theories on the command line and in files."""

import pytest

import hqme
from hqme.cli.main import main
from tests.samples import close


@pytest.mark.parametrize("task", ["dynamics", "steady_state", "rates"])
def test_one_command_compares_them_and_a_second_reuses_the_files(task, tmp_path, capsys):
    command = [
        "run",
        "system=dimer",
        f"task={task}",
        "method=[heom,redfield,secular-redfield,forster]",
        f"out={tmp_path}",
    ]
    assert main(command) == 0
    assert capsys.readouterr().out.count("(measured); numerical error") == 3
    assert (tmp_path / f"{task}.png").exists()
    assert hqme.load(tmp_path / "redfield-secular.nc").numerics.method == "Redfield(secular=True)"
    assert main(command) == 0
    assert capsys.readouterr().out.count("already in") == 4


def test_a_sweep_of_cumulant_lines_is_collected(tmp_path):
    keys = ["task=spectrum", "spectrum.kind=emission", "method=cumulant", "method_error=false"]
    assert main(["run", "-m", "system=dimer", *keys, "baths.0.lam=20,50", f"out={tmp_path}"]) == 0
    found = hqme.collect(tmp_path)["values"].sel({"baths.0.lam": 50, "method": "cumulant"}).dropna("frequencies")
    close(sorted(found.values), sorted(hqme.read_problem("dimer", [*keys, "baths.0.lam=50"]).solve().values), 1e-9)


def test_a_time_limit_ends_a_theory_too():
    with pytest.raises(hqme.ConvergenceError, match="time_limit"):
        hqme.rates(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), "forster", time_limit=1e-9)
