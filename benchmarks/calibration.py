"""Is `run.error` true? Seeded random systems at the default `tol`, against much tighter runs.

Exact runs (Padé) are checked against the Matsubara expansion. HQME has one expansion, so it is checked against
itself, more tightly.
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
REFERENCES = {"heom": hqme.Matsubara(), "hqme": "hqme"}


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


def attempt(*arguments, **options):
    """The run or the best short of it, and whether it converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            return hqme.evolve(*arguments, **options), True
        except hqme.ConvergenceError as failure:
            return failure.best, False


def measure(seed, method, seconds=None):
    problem, start = draw(seed), time.perf_counter()
    run, converged = attempt(*problem, method, time_limit=seconds)
    row = {"seed": seed, "method": method, "converged": converged, "seconds": time.perf_counter() - start}
    if converged:
        tight, _ = attempt(*problem, REFERENCES[method], tol=TOL / 30, time_limit=seconds and 4 * seconds)
        row |= {"estimate": run.error, "size": run.numerics.size, "reference": tight.error}
        row["true"] = float(np.abs(run.states - tight.states).max())
    return row


def summary(rows):
    returned = [row for row in rows if row["converged"]]
    true, estimate, reference, seconds = (
        np.array([row[key] for row in returned]) for key in ("true", "estimate", "reference", "seconds")
    )
    resolved = true > 3 * reference
    return {
        "systems": len(rows),
        "ConvergenceError": len(rows) - len(returned),
        "within tol": int((true <= TOL).sum()),
        "largest true error / tol": true.max() / TOL,
        "true error <= estimate": int((true <= estimate).sum()),
        "runs whose error the reference resolves": int(resolved.sum()),
        "their estimate / true error (5%, 50%, 95%)": np.quantile((estimate / true)[resolved], [0.05, 0.5, 0.95]),
        "largest error of a reference / tol": reference.max() / TOL,
        "seconds (50%, 95%, 100%)": np.quantile(seconds, [0.5, 0.95, 1]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=300)
    parser.add_argument("--first", type=int, default=1000, help="the first seed; the search was tuned below 1000")
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of a default run")
    options, everything = parser.parse_args(), []
    for method in REFERENCES:
        seeds = range(options.first, options.first + options.systems)
        jobs = Parallel(-1, return_as="generator")(delayed(measure)(s, method, options.seconds) for s in seeds)
        rows = list(tqdm(jobs, method, len(seeds), disable=None))
        everything += rows
        print(method)
        for name, value in summary(rows).items():
            print(f"  {name}: {np.round(value, 3)}")
    with whole_file(Path("build/calibration.json")) as path:
        path.write_text(json.dumps(everything, indent=1))


if __name__ == "__main__":
    main()
