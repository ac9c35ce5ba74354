"""Inputs of any size, set up like the jobs of `aims.py`."""

import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

import hqme
from benchmarks.aims import evolved, job_of
from hqme.cli.main import main
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem

DIMER = """
units: {energy: cm-1, time: fs}
hamiltonian: [[100, -80], [-80, 0]]
baths: [{coupling: sites, temperature: 300, density: {kind: table, file: j.csv}}]
times: {stop: 500}
"""
STRONG = """
units: {energy: eV, time: fs}
hamiltonian: [[0, 0.005], [0.005, 0.15]]
baths:
  - coupling: 2
    temperature: 300
    density: [{kind: drude, lam: 0.45, gamma: 0.02}, {kind: brownian, lam: 0.3, frequency: 0.18, damping: 0.01}]
"""
TIME_LIMIT = 3
BEYOND_LIMITS = "200 sites", "500 sites", "10,000 modes", "1,000,000 rows", "rates at λ = 0.75 eV with a vibration"


def table_rows(count):
    """From the file to a dimer's dynamics."""
    folder, omega = tempfile.TemporaryDirectory(), np.linspace(0, 1500, count)
    np.savetxt(Path(folder.name, "j.csv"), np.column_stack([omega, hqme.Ohmic(40, 100)(omega)]), "%.8g", ",")
    Path(folder.name, "dimer.yaml").write_text(DIMER)
    small = hqme.OpenSystem([[0, 1], [1, 0]], [hqme.Bath(np.diag([0, 1]), hqme.Ohmic(0.1, 1), 1)])

    def solve(**options):
        problem = Problem(read_system(str(Path(folder.name, "dimer.yaml"))))
        return hqme.evolve(problem.system, **problem.arguments, method="heom")

    return job_of(solve)[0], lambda: hqme.evolve(small, [1, 0], [0, 1], "heom")


def frequencies(count):
    dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), 2, 1, 1)])
    up, omega = np.array([[0, 0], [1, 0]]), np.linspace(15, 45, count)

    def job():
        return hqme.spectrum(dye, up.T, up, omega, [1, 0], "heom").values

    return job, lambda: hqme.spectrum(dye, up.T, up, omega[:: count // 10], [1, 0], "heom")


def exponentials(count):
    """A quadrature of C(t) = 0.3 / (1 + t)²."""
    rates = (np.arange(count) + 0.5) * 30 / count
    bath = hqme.ExponentialBath(np.diag([0, 1]), 0.3 * rates * np.exp(-rates) * 30 / count, rates)
    job = evolved(hqme.OpenSystem([[0, 1], [1, 0]], [bath]), [1, 0], np.linspace(0, 20, 101))[0]
    return job, lambda: hqme.evolve(hqme.electron_transfer(0, 1, 1, 1), [1, 0], [0, 1], "heom")


def under_limits(case):
    """`hqme run` with a time limit of 3 s, on an input that cannot be solved within it."""
    folder, omega = tempfile.TemporaryDirectory(), np.linspace(50, 1600, 10_000)
    path, settings = Path(folder.name), [f"time_limit={TIME_LIMIT}", "method=heom", "initial=1"]
    if case.endswith("sites"):
        sites = int(case.split()[0])
        np.savetxt(path / "h.csv", 50 * (np.eye(sites, k=1) + np.eye(sites, k=-1)), "%g", ",")
        settings += ["hamiltonian=h.csv", "baths.0.density={kind:drude,lam:35,gamma:100,file:null}", "times.points=3"]
    elif case.endswith("modes"):
        np.savetxt(path / "j.csv", np.column_stack([omega, np.full(len(omega), 1e-4)]), "%.8g", ",")
        settings += ["baths.0.density={kind:modes,damping:10}"]
    elif case.endswith("rows"):
        omega = np.linspace(1, 1500, 10**6)
        np.savetxt(path / "j.csv", np.column_stack([omega, hqme.Ohmic(40, 100)(omega)]), "%.7g", ",")
        settings += ["memory_limit=0.2"]
    else:
        settings += ["task=rates", "initial=null"]
    (path / "system.yaml").write_text(DIMER if case[0].isdigit() else STRONG)

    def run(system, *overrides):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return main(["run", f"system={system}", *overrides, f"out={folder.name}/out", "--force"])

    def warm_up():
        run("dimer", "method=heom")
        run("dimer", "method=heom", "task=rates")

    return lambda: run(path / "system.yaml", *settings), warm_up
