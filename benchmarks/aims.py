"""Large, slow and spectroscopic problems with the default options, set up like the jobs of `work.py`."""

from dataclasses import replace

import numpy as np

import hqme
from benchmarks.work import NO_METHOD_ERROR, PICOSECOND, UNIT, fmo, site_one
from tests.problems.systems import bridge, chain, cold_qubit

LINE, RING_LINE = np.linspace(-400, 900, 261), np.linspace(11000, 14000, 601)
COMPARED = "populations", "absorptive", "parallel", "values", "matrix"  # of a result, the first that it has
MAP = np.linspace(-300, 800, 56)


def job_of(solve):
    """`solve` takes options and returns a result. The warm-up is the same on the smallest hierarchy."""

    def job():
        found = solve()
        job.size = found.numerics.size
        values = next(getattr(found, name) for name in COMPARED if hasattr(found, name))
        return values / np.abs(values).max()

    return job, lambda: solve(method="hqme", depth=1, tol=0.1, **NO_METHOD_ERROR)


def evolved(system, start, times, **given):
    return job_of(lambda **options: hqme.evolve(system, start, times, **{"method": "heom"} | given | options))


def slow_qubit():
    return evolved(cold_qubit(2e4), [1, 0], 4e4 * UNIT)


def slow_bridge():
    return evolved(bridge(), [1, 0, 0], 3e4 * UNIT)


def long_chain():
    return evolved(chain(200, one_bath=True), np.eye(200)[0], 100 * UNIT)


def many_baths():
    return evolved(chain(50), np.eye(50)[25], 100 * UNIT, method="hqme")


def antenna(path, tol):
    """A Hamiltonian in cm⁻¹ from a CSV file, in the strong and fast baths that are used for LHCII."""
    hamiltonian, units = np.loadtxt(path, delimiter=","), hqme.units.Units("cm-1", "fs")
    baths = [hqme.DrudeBath(np.diag(site), 220, units.gamma(15), "150 K") for site in np.eye(len(hamiltonian))]
    system = hqme.OpenSystem(hamiltonian, baths, units=units)
    return evolved(system, site_one(system), PICOSECOND, tol=tol)


def fmo_dynamics():
    return evolved(system := fmo(), site_one(system), PICOSECOND)


def fmo_with_a_vibration(tol):
    plain = fmo("baths.0.temperature=77")
    drude = plain.baths[0]
    density = hqme.Drude(drude.lam, drude.gamma) + hqme.Brownian(lam=0.05 * 180, frequency=180, damping=10)
    baths = [hqme.Bath(bath.coupling, density, drude.temperature) for bath in plain.baths]
    return evolved(hqme.OpenSystem(plain.hamiltonian, baths, units=plain.units), site_one(plain), PICOSECOND, tol=tol)


def fmo_with_a_pulse(carrier):
    """With a ground state. The pulse is resonant, in its rotating frame or with an optical `carrier` in cm⁻¹."""
    sites = fmo("baths.0.correlation_time=106")
    excited = sites.hamiltonian + (carrier - np.trace(sites.hamiltonian) / 7) * np.eye(7)
    system = hqme.Aggregate(replace(sites, hamiltonian=excited), np.ones(7)).extended()
    up = np.outer([0, 1, -0.6, 0.8, 0.3, -1, 0.5, 0.7], np.eye(8)[0])

    def envelope(t):
        wave = 2 * np.cos(carrier * t / system.hbar) if carrier else 1
        return 50 * wave * np.exp(-(((t - 100) / 30) ** 2))

    return evolved(replace(system, drives=[hqme.Drive(up + up.T, envelope)]), np.eye(8)[0], PICOSECOND)


def exact_chain(sites):
    return evolved(chain(sites), np.eye(sites)[0], PICOSECOND)


def loose_chain(sites, picoseconds=1):
    """From one end, in stronger baths, at tol = 1e-2."""
    return evolved(chain(sites, lam=50), np.eye(sites)[0], picoseconds * PICOSECOND, tol=1e-2)


def some_sites(whole, kept):
    baths = [bath.acting_through(bath.coupling[kept, kept]) for bath in whole.baths[kept]]
    return hqme.OpenSystem(whole.hamiltonian[kept, kept], baths, units=whole.units)


def six_site_rates():
    """The first six sites of FMO."""
    system = some_sites(fmo("baths.0.lam=40", "baths.0.correlation_time=150", "baths.0.temperature=277"), slice(6))
    return job_of(lambda **options: hqme.rates(system, **{"method": "heom"} | options))


def fmo_line(verb, *overrides):
    aggregate = hqme.Aggregate(fmo(*overrides), np.ones(7))
    return job_of(lambda **options: getattr(hqme, verb)(aggregate, LINE, **{"method": "heom"} | options))


def ring(sites):
    """A ring like B850, with its dipoles nearly along it, and with one draw of a disorder of 100 cm⁻¹."""
    units, angles = hqme.units.Units("cm-1", "fs"), 2 * np.pi * np.arange(sites) / sites
    places = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    dipoles = np.resize([1, -1], sites)[:, None] * np.cross([0, 0, 1], places) + [0, 0, 0.1]
    neighbours = np.roll(np.diag(np.resize([363.0, 320.0], sites)), 1, axis=1)
    energies = np.resize([12458, 12654], sites) + np.random.default_rng(0).normal(0, 100, sites)
    baths = [hqme.DrudeBath(np.diag(site), 200, units.gamma(100), "300 K") for site in np.eye(sites)]
    system = hqme.OpenSystem(np.diag(energies) + neighbours + neighbours.T, baths, units=units)
    return hqme.Aggregate(system, dipoles, places)


def ring_line(verb, sites, tol=1e-2):
    problem = ring(sites), RING_LINE
    return job_of(lambda **options: getattr(hqme, verb)(*problem, **{"method": "heom", "tol": tol} | options))


def fmo_rates(method):
    system = fmo()
    return job_of(lambda **options: hqme.rates(system, **{"method": method} | options))


def maps(aggregate, waiting, **given):
    return job_of(
        lambda **options: hqme.spectrum2d(aggregate, MAP, waiting, MAP, **{"method": "heom"} | given | options)
    )


def dimer_maps():
    units = hqme.units.Units("cm-1", "fs")
    baths = [hqme.DrudeBath(np.diag(site), 35, units.gamma(100), "300 K") for site in np.eye(2)]
    system = hqme.OpenSystem([[350, -80], [-80, 150]], baths, units=units)
    return maps(hqme.Aggregate(system, [1, -0.4]), [0, 50, 100, 200, 500])


def fmo_maps(vectors, sites=7):
    """The directions of the dipoles are seeded, and not those of FMO."""
    directions = np.random.default_rng(0).normal(size=(7, 3))
    dipoles = directions / np.linalg.norm(directions, axis=1)[:, None] if vectors else np.ones(7)
    return maps(hqme.Aggregate(some_sites(fmo(), slice(sites)), dipoles[:sites]), [0, 200, 500], tol=1e-2)


def trimer_signal(verb):
    """The first three sites of FMO, with seeded dipoles, at 25 delays up to 5 ps. The pump lasts 40 fs."""
    trimer = hqme.Aggregate(some_sites(fmo(), slice(3)), np.random.default_rng(0).normal(size=(3, 3)))
    delays = np.append(0, np.geomspace(20, 5000, 24))
    if verb == "spectrum2d":
        return maps(trimer, delays, tol=1e-2)
    given = {"method": "heom", "tol": 1e-2, "pump": hqme.Pulse(300, 40) if verb == "pulse" else None}
    return job_of(lambda **options: hqme.pump_probe(trimer, delays, MAP, **given | options))


def shipped(name, *overrides):
    problem, warm_up = (hqme.read_problem(name, [*overrides, *more]) for more in ([], ["tol=0.3"]))
    return job_of(lambda **options: (warm_up if options else problem).solve("heom"))
