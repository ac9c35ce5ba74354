"""One trial of a family of hard problems, against its exact answer."""

import time

from tests.problems.families import FAMILIES
from tests.problems.families_features import FEATURES
from tests.problems.families_measured import MEASURED
from tests.problems.trials import outcome

TOL = 1e-3
SECONDS = 30
OF_FEATURES = [family.__name__ for family in (*FEATURES, *MEASURED)]


def measure(seed, family, seconds=SECONDS):
    """One trial. A refusal has a `reason`, and no size, estimate or true error."""
    case, start = FAMILIES[family](seed), time.process_time()
    found, reason = outcome(case.solve, method="heom", tol=TOL, time_limit=seconds)
    row = {"seed": seed, "family": family, "solver": case.solver, "barely_damped": bool(case.barely_damped)}
    row |= {"converged": reason is None, "reason": reason, "seconds": time.process_time() - start}
    if reason:
        return row | dict.fromkeys(("size", "estimate", "true", "uncertainty"))
    row |= {"size": int(found.numerics.size), "estimate": float(found.error)}
    return row | {"true": case.true_error(found), "uncertainty": float(case.uncertainty)}
