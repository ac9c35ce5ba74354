"""Problems with strong or long-lived vibrations, set up like the jobs of `aims.py`."""

from dataclasses import replace

import numpy as np

import hqme
from benchmarks.aims import evolved, job_of
from tests.samples import general_bath_problem

UPPER = np.diag([0, 1])
BAND = np.linspace(14_000, 24_000, 201)  # cm⁻¹


def _exact(verb, *arguments, **given):
    return job_of(lambda **options: verb(*arguments, **{"method": "heom"} | given | options))


def reference(name):
    return evolved(*general_bath_problem(name, "vibrations")[:3])


def holstein(huang_rhys, temperature):
    system, start, times, _ = general_bath_problem("holstein", "vibrations")
    return evolved(
        replace(system, baths=[hqme.Bath(UPPER, hqme.Brownian(huang_rhys, 1, 0.015), temperature)]), start, times
    )


def _organic_dimer():
    system = general_bath_problem("organic_dimer", "vibrations")[0]
    system = replace(system, hamiltonian=system.hamiltonian + 18_000 * np.eye(2), units=hqme.units.Units("cm-1", "fs"))
    return hqme.Aggregate(system, [[1, 0, 0], [0.87, 0.5, 0]])


def organic_line(verb, tol):
    return _exact(getattr(hqme, verb), _organic_dimer(), BAND - 3000 * (verb == "emission"), tol=tol)


def organic_maps(tol):
    return _exact(hqme.spectrum2d, _organic_dimer(), BAND[::4], [0, 50], BAND[::4] - 1500, tol=tol)


def inverted_rates():
    bath = hqme.Bath(UPPER, hqme.Drude(0.56, 2.8) + hqme.Brownian(0.27, 8.6, 0.11), 0.85)
    return _exact(hqme.rates, hqme.OpenSystem([[9.2, 0.01], [0.01, bath.density.lam]], [bath]))


def five_quanta():
    system = hqme.OpenSystem([[5, 0.01], [0.01, 0.5]], [hqme.Bath(UPPER, hqme.Brownian(0.5, 1, 1e-3), 0.1)])
    return evolved(system, [1, 0], [0, 3000])


def revival():
    system = hqme.OpenSystem(0 * UPPER, [hqme.Bath(UPPER, hqme.Brownian(1, 1, 1e-3), 10)])
    return evolved(system, np.sqrt([0.5, 0.5]), [0, 2 * np.pi])


def resonant_chain(frequency):
    position, hopping = np.diag([-1, 0, 1]), 1.15 * (np.eye(3, k=1) + np.eye(3, k=-1))
    system = hqme.OpenSystem(hopping, [hqme.Bath(position, hqme.Brownian(6e-4, frequency, 0.017), 1)])
    return _exact(hqme.correlation, system, position, position, np.linspace(0, 2000, 201))


def sixty_modes():
    density = hqme.Drude(35, 53) + sum(hqme.Brownian(0.015 * w, w, 10) for w in np.linspace(40, 1600, 60))
    system = hqme.OpenSystem([[17_000]], [hqme.Bath([[1]], density, "300 K")], units=hqme.units.Units("cm-1", "fs"))
    return _exact(hqme.absorption, hqme.Aggregate(system, [1]), BAND)
