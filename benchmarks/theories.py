"""The standard theories on problems of real size, without their method error. The baths are fitted in the warm-up."""

from dataclasses import replace

import numpy as np

import hqme
from benchmarks.aims import RING_LINE, ring
from benchmarks.work import NO_METHOD_ERROR, PICOSECOND
from tests.problems.systems import chain


def twice(job):
    """The job is its own warm-up."""
    return job, job


def redfield_chain():
    system = chain(50)
    return twice(lambda: hqme.evolve(system, np.eye(50)[0], PICOSECOND, "redfield", **NO_METHOD_ERROR).populations)


def marcus_curve():
    """λ = 0.75 eV, of which 0.3 eV is in a vibration of 0.18 eV. The driving force goes from 0 to 2 eV."""
    units = hqme.units.Units("eV", "fs")
    bath = hqme.Bath(np.diag([0, 1]), hqme.Drude(0.45, units.gamma(200)) + hqme.Brownian(0.3, 0.18, 0.01), "300 K")
    systems = [
        hqme.OpenSystem([[0, 0.005], [0.005, 0.75 - gain]], [bath], units=units) for gain in np.linspace(0, 2, 50)
    ]
    return twice(lambda: [hqme.rates(system, "forster", **NO_METHOD_ERROR).matrix[1, 0] for system in systems])


def forster_cloud():
    """100 sites at random places, each of which is coupled to all others."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 10, (100, 3))
    couplings = 20 / (1 + np.linalg.norm(places[:, None] - places, axis=2) ** 3)
    system = replace(chain(100), hamiltonian=couplings + np.diag(rng.normal(0, 100, 100)))
    return twice(lambda: hqme.rates(system, "forster", **NO_METHOD_ERROR).matrix)


def cumulant_ring():
    molecules = ring(18)
    return twice(lambda: hqme.absorption(molecules, RING_LINE, "cumulant", **NO_METHOD_ERROR).values)
