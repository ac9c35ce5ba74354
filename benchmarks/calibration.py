"""Is `error` true? Seeded random systems at the default `tol`, against much tighter runs.

Exact results (Padé) are checked against the Matsubara expansion. HQME has one expansion, so it is checked against
itself.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

import hqme
from hqme.files import whole_file

TOL = 1e-3


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def hermitian(rng, levels, span=1.0):
    """A complex Hermitian matrix whose eigenvalues cover `span`."""
    matrix = rng.normal(size=(levels, levels)) + 1j * rng.normal(size=(levels, levels))
    matrix += matrix.conj().T
    return matrix * span / np.ptp(np.linalg.eigvalsh(matrix))


def draw(seed):
    """A system with k_BT = 1 and couplings that span 1, a ket, and times."""
    rng = np.random.default_rng([2009, seed])
    levels, baths = int(rng.integers(2, 5)), []
    for _ in range(rng.integers(1, 3)):
        coupling = hermitian(rng, levels)
        if rng.random() < 0.5:
            coupling = np.diag(rng.permutation(np.linalg.eigvalsh(coupling)))
        special = [np.sqrt(12), 2 * np.pi * rng.integers(1, 4), log_uniform(rng, 0.1, 20)]
        baths.append(hqme.DrudeBath(coupling, log_uniform(rng, 0.01, 20), rng.choice(special, p=[0.1, 0.1, 0.8]), 1))
    system = hqme.OpenSystem(hermitian(rng, levels, log_uniform(rng, 0.5, 20)), baths)
    ket = rng.normal(size=levels) + 1j * rng.normal(size=levels)
    window = log_uniform(rng, 0.3, 3) if rng.random() < 0.5 else log_uniform(rng, 10, 100)
    return system, ket / np.linalg.norm(ket), np.linspace(0, window, 101)


def draw_sites(seed):
    """Three to five sites with one bath each."""
    rng = np.random.default_rng([2010, seed])
    sites, bath = np.eye(rng.integers(3, 6)), (log_uniform(rng, 0.02, 3), log_uniform(rng, 0.15, 10), 1)
    hamiltonian = hermitian(rng, len(sites), log_uniform(rng, 0.5, 10))
    system = hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag(site), *bath) for site in sites])
    return system, sites[0], np.linspace(0, log_uniform(rng, 1, 30), 101)


def line_shape(seed, **options):
    system = draw(seed)[0]
    probe = hermitian(np.random.default_rng(seed), system.levels)
    return hqme.spectrum(system, probe, probe, np.linspace(-10, 10, 41), **options)


def absolute(field):
    return lambda found, tight: np.abs(getattr(found, field) - getattr(tight, field)).max()


# For each kind: how to solve, the true error in the sense of its `tol`, and its share of the systems.
KINDS = {
    "evolve": (lambda seed, **options: hqme.evolve(*draw(seed), **options), absolute("states"), 1),
    "evolve, HQME": (
        lambda seed, method, **options: hqme.evolve(*draw(seed), **options),
        absolute("states"),
        1,
    ),
    "evolve, sites": (
        lambda seed, **options: hqme.evolve(*draw_sites(seed), **options),
        absolute("states"),
        0.2,
    ),
    "steady_state": (
        lambda seed, **options: hqme.steady_state(draw(seed)[0], **options),
        absolute("rho"),
        0.5,
    ),
    "rates": (
        lambda seed, **o: hqme.rates(draw(seed)[0], **o),
        lambda a, b: np.abs(a.matrix / b.matrix - 1).max(),
        0.3,
    ),
    "spectrum": (line_shape, lambda a, b: absolute("values")(a, b) / np.abs(b.values).max(), 0.1),
}


def attempt(solve, seed, **options):
    """The result or the best short of it, and whether it converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            return solve(seed, **options), True
        except hqme.ConvergenceError as failure:
            return failure.best, False


def measure(seed, kind="evolve", seconds=None):
    (solve, distance, _), start = KINDS[kind], time.perf_counter()
    found, converged = attempt(solve, seed, method="heom", time_limit=seconds)
    row = {"seed": seed, "kind": kind, "converged": converged, "seconds": time.perf_counter() - start}
    if converged:
        tight, _ = attempt(solve, seed, method=hqme.Matsubara(), tol=TOL / 30, time_limit=seconds)
        row |= {"estimate": found.error, "reference": tight.error, "true": float(distance(found, tight))}
    return row


def summary(rows):
    returned = [row for row in rows if row["converged"]]
    checked = [row for row in returned if row["reference"] <= TOL / 5]
    true, estimate, reference, seconds = (
        np.array([row[key] for row in checked]) for key in ("true", "estimate", "reference", "seconds")
    )
    resolved = true > 3 * reference
    return {
        "systems": len(rows),
        "ConvergenceError": len(rows) - len(returned),
        "left unchecked, for want of a reference within tol / 5": len(returned) - len(checked),
        "within tol": int((true <= TOL).sum()),
        "largest true error / tol": true.max() / TOL,
        "true error <= estimate": int((true <= estimate).sum()),
        "runs whose error the reference resolves": int(resolved.sum()),
        "their estimate / true error (5%, 50%, 95%)": np.quantile((estimate / true)[resolved], [0.05, 0.5, 0.95]),
        "seconds (50%, 95%, 100%)": np.quantile(seconds, [0.5, 0.95, 1]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, help="; ".join(KINDS))
    parser.add_argument("--systems", type=int, default=300)
    parser.add_argument("--first", type=int, default=2000, help="the first seed; the search was tuned below 2000")
    parser.add_argument("--seconds", type=float, default=30, help="the time limit of one solve")
    options, everything = parser.parse_args(), []
    for kind in options.kinds:
        seeds = range(options.first, options.first + round(KINDS[kind][2] * options.systems))
        jobs = Parallel(-1, return_as="generator")(delayed(measure)(s, kind, options.seconds) for s in seeds)
        rows = list(tqdm(jobs, kind, len(seeds), disable=None))
        everything += rows
        print(kind)
        for name, value in summary(rows).items():
            print(f"  {name}: {np.round(value, 3)}", flush=True)
    with whole_file(Path("build/calibration.json")) as path:
        path.write_text(json.dumps(everything, indent=1))


if __name__ == "__main__":
    main()
