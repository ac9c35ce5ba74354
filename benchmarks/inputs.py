"""Inputs of any size, set up like the jobs of `aims.py`."""

import tempfile
from pathlib import Path

import numpy as np

import hqme
from benchmarks.aims import evolved, job_of
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem

DIMER = """
units: {energy: cm-1, time: fs}
hamiltonian: [[100, -80], [-80, 0]]
baths: [{coupling: sites, temperature: 300, density: {kind: table, file: j.csv}}]
times: {stop: 500}
"""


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
