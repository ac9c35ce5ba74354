"""Is `error` true? Seeded random systems at the default `tol`, against much tighter runs.

Exact results (Padé) are checked against the Matsubara expansion. HQME has one expansion, so it is checked against
itself. The parts "independent", "vibrations" and "features" run the families of `benchmarks.independent`,
whose answers come from elsewhere.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

import hqme
from benchmarks import independent, method_error
from hqme.files import whole_file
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
SYSTEMS = 1000  # of the first kind. The others have their shares of that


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


def summary(rows):
    returned = [row for row in rows if row["converged"]]
    checked = [row for row in returned if row["reference"] <= TOL / 5]
    true, estimate, reference, seconds = (
        np.array([row[key] for row in checked]) for key in ("true", "estimate", "reference", "seconds")
    )
    resolved = true > 3 * reference
    ratios = estimate[resolved] / true[resolved] if resolved.any() else np.nan
    return {
        "systems": len(rows),
        "ConvergenceError": len(rows) - len(returned),
        "left unchecked, for want of a reference within tol / 5": len(returned) - len(checked),
        "within tol": int((true <= TOL).sum()),
        "largest true error / tol": true.max() / TOL,
        "true error <= estimate": int((true <= estimate).sum()),
        "runs whose error the reference resolves": int(resolved.sum()),
        "their estimate / true error (5%, 50%, 95%)": np.quantile(ratios, [0.05, 0.5, 0.95]),
        "seconds (50%, 95%, 100%)": np.quantile(seconds, [0.5, 0.95, 1]),
    }


def main():
    # For each part: one trial, what it is told, the summary of all, and its share of the systems.
    parts = {kind: (measure, kind, summary, share) for kind, (_, _, share) in KINDS.items()}
    for task in method_error.TASKS:
        parts[f"method_error-{task}"] = method_error.measure, task, method_error.summary, 0.3
    kinds = [*parts, "independent", "vibrations", "features"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=kinds, help="; ".join(kinds))
    parser.add_argument("--systems", type=int, default=SYSTEMS)
    parser.add_argument("--first", type=int, default=independent.FIRST_SEED, help="the first seed")
    parser.add_argument("--seconds", type=float, default=30, help="for one solve, and a third for its reference")
    options, everything = parser.parse_args(), []
    for kind in options.kinds:
        if kind not in parts:
            families, systems = independent.SHARING, independent.SYSTEMS
            if kind == "vibrations":
                families, systems = [kind], independent.VIBRATIONS
            if kind == "features":
                families, systems = independent.OF_FEATURES, independent.FOR_EACH_FEATURE * len(independent.OF_FEATURES)
            systems, out = round(systems * options.systems / SYSTEMS), Path(f"build/{kind}.json")
            independent.run(families, systems, options.first, options.seconds, out=out)
            continue
        trial, task, summarise, share = parts[kind]
        seeds = range(options.first, options.first + round(share * options.systems))
        jobs = Parallel(-1, return_as="generator")(delayed(trial)(s, task, options.seconds) for s in seeds)
        rows = list(tqdm(jobs, kind, len(seeds), disable=None))
        everything += rows
        print(kind)
        for name, value in summarise(rows).items():
            print(f"  {name}: {np.round(value, 3)}", flush=True)
    if everything:
        with whole_file(Path("build/calibration.json")) as path:
            path.write_text(json.dumps(everything, indent=1))


if __name__ == "__main__":
    main()
