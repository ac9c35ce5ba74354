"""One trial of `method_error`, against a converged exact result."""

import numpy as np

import hqme
from tests.problems.systems import draw_gapped
from tests.problems.trials import attempt

FACTOR, FLOOR = 3, 3e-3  # an estimate is good within this factor of the truth, or within this distance
DEPTH = 1  # any: with `depth=` the estimate is the prediction, which does not depend on it
# For each task: how to solve, and the true distance from the exact result.
TASKS = {
    "evolve": (hqme.evolve, lambda found, exact: np.abs(found.states - exact.states).max()),
    "steady_state": (
        lambda system, *_, **options: hqme.steady_state(system, **options),
        lambda found, exact: np.abs(found.rho - exact.rho).max(),
    ),
    "rates": (
        lambda system, *_, **options: hqme.rates(system, **options),
        lambda found, exact: np.abs(found.matrix / exact.matrix - 1).max(),
    ),
}


def measure(seed, task, seconds=None):
    (solve, distance), problem = TASKS[task], draw_gapped(seed)
    found, converged = attempt(solve, *problem, time_limit=seconds)
    exact, _ = attempt(solve, *problem, method="heom", tol=1e-2 if task == "rates" else 1e-3, time_limit=seconds)
    row = {"seed": seed, "kind": f"method_error, {task}", "checked": False}
    if not (converged and exact):
        return row
    true = float(distance(found, exact))
    if exact.error > max(true / 10, FLOOR / 3):
        exact, _ = attempt(solve, *problem, method="heom", tol=max(true / 10, FLOOR / 3), time_limit=seconds)
        true = float(distance(found, exact))
    predicted, _ = attempt(solve, *problem, depth=DEPTH)
    return row | {
        "checked": exact.error <= max(true / 5, FLOOR / 3),
        "true": true,
        "estimate": found.method_error,
        "measured": found.method_error_kind == "measured",
        "predicted": predicted.method_error,
    }


def is_good(estimate, true):
    return (np.abs(estimate - true) <= FLOOR) | ((estimate <= FACTOR * true) & (true <= FACTOR * estimate))
