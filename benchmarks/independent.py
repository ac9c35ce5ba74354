"""Is a result within `tol`? Seeded families of hard problems, against exact answers that need no hierarchy."""

import argparse
import json
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed
from tqdm import tqdm

from hqme.files import whole_file
from tests.problems.families import FAMILIES
from tests.problems.independent import OF_FEATURES, SECONDS, TOL, measure

SYSTEMS = 2250
FIRST_SEED = 3_000_000  # the search was tuned below it
VIBRATIONS = 200  # systems of that family, which has a count of its own
FOR_EACH_FEATURE = 50
SHARING = [family for family in FAMILIES if family not in ("vibrations", *OF_FEATURES)]
OUT = Path("build/independent.json")


def summary(rows):
    """The columns of the table. A result is unchecked if its truth is not known to tol / 5."""
    returned = [row for row in rows if row["converged"]]
    checked = [row for row in returned if row["uncertainty"] <= TOL / 5]
    damped = [row["converged"] for row in rows if not row["barely_damped"]]
    reasons = Counter(row["reason"] for row in rows if not row["converged"])
    return {
        "systems": len(rows),
        "refused": len(rows) - len(returned),
        "unchecked": len(returned) - len(checked),
        "within tol": sum(row["true"] <= TOL for row in checked),
        "over 2 tol": sum(not row["true"] <= 2 * TOL for row in checked),
        "worst / tol": f"{max(row['true'] for row in checked) / TOL:.2f}" if checked else "-",
        "true <= estimate": sum(row["true"] <= row["estimate"] + row["uncertainty"] for row in checked),
        "finished, if damped": f"{sum(damped) / len(damped):.1%}" if damped else "-",
        "refused for": ", ".join(f"{reason} {count}" for reason, count in reasons.most_common()),
    }


def _print_row(name, columns):
    print(f"{name:<20}", *(f"{value!s:>{len(title)}}" for title, value in columns.items()), sep="  ", flush=True)


def run(families=SHARING, systems=SYSTEMS, first=FIRST_SEED, seconds=SECONDS, jobs=-1, out=OUT):
    """Share the systems equally among the families, print a row for each, and write every trial to `out`."""
    everything = []
    _print_row("family", {title: title for title in summary([])})
    for place, family in enumerate(families):
        seeds = range(first, first + len(range(place, systems, len(families))))
        trials = Parallel(jobs, return_as="generator")(delayed(measure)(seed, family, seconds) for seed in seeds)
        rows = list(tqdm(trials, family, len(seeds), leave=False, disable=None))
        everything += rows
        _print_row(family, summary(rows))
        with whole_file(out) as path:
            path.write_text(json.dumps(everything, indent=1))
    _print_row("all", summary(everything))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=SHARING, help="; ".join(FAMILIES))
    parser.add_argument("--systems", type=int, default=SYSTEMS, help="in all")
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first seed of each family")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="of processor time for one system")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; one for each core by default")
    parser.add_argument("--out", type=Path, default=OUT, help="the file for the rows of all trials")
    options = parser.parse_args()
    if unknown := set(options.families) - set(FAMILIES):
        parser.error(f"no such family: {', '.join(sorted(unknown))}")
    run(**vars(options))


if __name__ == "__main__":
    main()
