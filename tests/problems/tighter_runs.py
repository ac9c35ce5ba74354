"""One trial of an ordinary system, against a much tighter run."""

import time
from dataclasses import replace

import numpy as np

import hqme
from tests.problems.systems import (
    draw,
    draw_aggregate,
    draw_driven,
    draw_general,
    draw_heated,
    draw_sites,
    draw_slow,
    hermitian,
)
from tests.problems.trials import attempt

TOL = 1e-3


def line_shape(seed, **options):
    system = draw(seed)[0]
    probe = hermitian(np.random.default_rng(seed), system.levels)
    return hqme.spectrum(system, probe, probe, np.linspace(-10, 10, 41), **options)


def drude_as_a_function(seed, method, **options):
    """The route for any bath, on a Drude one. The reference is the Padé series."""
    system, ket, times = draw(seed)
    if method == "heom":
        baths = [hqme.Bath(bath.coupling, bath.spectral_density, bath.temperature) for bath in system.baths]
        system = hqme.OpenSystem(system.hamiltonian, baths)
    return hqme.evolve(system, ket, times, "heom", **options)


def heat_currents(seed, **options):
    """Currents that are short of `tol` come with a warning, which counts as a `ConvergenceError` here."""
    found = hqme.steady_state(draw_heated(seed), **options)
    found = replace(found, error=found.heat_error)
    if found.error > options["tol"]:
        raise hqme.ConvergenceError("the currents are short of tol", found)
    return found


def absolute(field):
    return lambda found, tight: np.abs(getattr(found, field) - getattr(tight, field)).max()


def relative(field):
    return lambda found, tight: absolute(field)(found, tight) / np.abs(getattr(tight, field)).max()


# For each kind: how to solve, the true error in the sense of its `tol`, and its share of the systems.
KINDS = {
    "evolve": (lambda seed, **options: hqme.evolve(*draw(seed), **options), absolute("states"), 1),
    "evolve, HQME": (
        lambda seed, method, **options: hqme.evolve(*draw(seed), method_error=False, **options),
        absolute("states"),
        0.2,
    ),
    "evolve, sites": (
        lambda seed, **options: hqme.evolve(*draw_sites(seed), **options),
        absolute("states"),
        0.05,
    ),
    "evolve, depth": (
        lambda seed, **options: hqme.evolve(*draw(seed), depth=2 + seed % 2, **options),
        absolute("states"),
        0.05,
    ),
    "evolve, slow": (lambda seed, **options: hqme.evolve(*draw_slow(seed), **options), absolute("states"), 0.1),
    "evolve, driven": (lambda seed, **options: hqme.evolve(*draw_driven(seed), **options), absolute("states"), 0.1),
    "evolve, any bath": (lambda seed, **o: hqme.evolve(*draw_general(seed), **o), absolute("states"), 0.3),
    "evolve, Drude as a function": (drude_as_a_function, absolute("states"), 0.1),
    "steady_state": (
        lambda seed, **options: hqme.steady_state(draw(seed)[0], **options),
        absolute("rho"),
        0.2,
    ),
    "heat_currents": (heat_currents, relative("heat_currents"), 0.1),
    "rates": (
        lambda seed, **o: hqme.rates(draw(seed)[0], **o),
        lambda a, b: np.abs(a.matrix / b.matrix - 1).max(),
        0.1,
    ),
    "spectrum2d": (
        lambda seed, **options: hqme.spectrum2d(*draw_aggregate(seed), **options),
        relative("absorptive"),
        0.03,
    ),
    "spectrum": (line_shape, relative("values"), 0.1),
}


def measure(seed, kind="evolve", seconds=None):
    (solve, distance, _), start = KINDS[kind], time.process_time()
    found, converged = attempt(solve, seed, method="heom", tol=TOL, time_limit=seconds)
    row = {"seed": seed, "kind": kind, "converged": converged, "seconds": time.process_time() - start}
    if converged:
        # At a fixed depth every term is a mode, and Matsubara's are too many.
        second_opinion = "heom" if kind == "evolve, depth" else hqme.Matsubara()
        tight, _ = attempt(solve, seed, method=second_opinion, tol=TOL / 10, time_limit=seconds and seconds / 3)
        reference, true = (tight.error, float(distance(found, tight))) if tight else (np.inf, np.nan)
        row |= {"estimate": found.error, "reference": reference, "true": true}
    return row
