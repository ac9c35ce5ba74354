"""Is `error` true? Seeded random systems at the default `tol`, against much tighter runs.

Exact results (Padé) are checked against the Matsubara expansion. HQME has one expansion, so it is checked against
itself. The parts "independent", "vibrations" and "features" run the families of `benchmarks.independent`,
whose answers come from elsewhere.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from benchmarks import independent, method_error
from hqme.files import whole_file
from tests.problems.independent import OF_FEATURES
from tests.problems.method_error import TASKS, measure_a_theory
from tests.problems.method_error import measure as measure_method_error
from tests.problems.tighter_runs import KINDS, TOL, measure

SYSTEMS = 1000  # of the first kind. The others have their shares of that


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
    for task in TASKS:
        parts[f"method_error-{task}"] = measure_method_error, task, method_error.summary, 0.3
    for theory in ("redfield", "forster", "cumulant"):
        parts[f"method_error-{theory}"] = measure_a_theory, theory, method_error.summary, 0.15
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
                families, systems = OF_FEATURES, independent.FOR_EACH_FEATURE * len(OF_FEATURES)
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
