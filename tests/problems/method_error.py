"""One trial of `method_error`, against a converged exact result."""

import numpy as np

import hqme
from tests.problems.systems import draw_gapped, log_uniform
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


def _by_the_totals(found, exact):
    """As the manual defines it: relative to the total rate out of each level."""
    totals = np.abs(exact.matrix.diagonal())
    return (np.abs(found.matrix - exact.matrix) / np.maximum(totals, totals.max() / 100)).max()


def measure_a_theory(seed, theory, seconds=None):
    """On 2 to 4 sites, with λ from 0.01 to 5 k_BT and couplings from 0.02 to 3. The solvers take turns."""
    rng = np.random.default_rng([39, seed])
    sites, bath = int(rng.integers(2, 5)), (log_uniform(rng, 0.01, 5), log_uniform(rng, 0.2, 5), 1)
    links = np.diag(log_uniform(rng, 0.02, 3) * rng.uniform(0.5, 1, sites - 1), 1)
    hamiltonian = np.diag(50 + rng.normal(0, 1, sites)) + links + links.T
    system = hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag(site), *bath) for site in np.eye(sites)])
    if theory == "cumulant":
        solve = (hqme.absorption, hqme.emission, hqme.circular_dichroism)[seed % 3]
        reach = np.ptp(np.linalg.eigvalsh(hamiltonian)) + 6 * np.sqrt(bath[0]) + 2 * bath[0]
        problem = hqme.Aggregate(system, *rng.normal(size=(2, sites, 3))), 50 + reach * np.linspace(-1, 1, 201)
        distance = lambda found, exact: np.abs(found.values - exact.values).max() / np.abs(exact.values).max()  # noqa: E731
    else:
        solve, distance = (*TASKS.values(),)[seed % 3]
        problem = system, np.eye(sites)[0], np.linspace(0, log_uniform(rng, 3, 300), 41)
        distance = _by_the_totals if seed % 3 == 2 else distance
    found, converged = attempt(solve, *problem, method=theory, time_limit=seconds)
    row = {"seed": seed, "kind": f"method_error, {theory}", "checked": False}
    if not converged:
        return row
    tol = np.clip(np.nan_to_num(found.method_error, nan=1) / 10, FLOOR / 3, 1e-2)
    exact, converged = attempt(solve, *problem, method="heom", tol=tol, time_limit=seconds)
    if not converged:
        return row
    estimates = {"estimate": found.method_error, "measured": found.method_error_kind == "measured"}
    return row | estimates | {"checked": True, "true": float(distance(found, exact))}


def is_good(estimate, true):
    return (np.abs(estimate - true) <= FLOOR) | ((estimate <= FACTOR * true) & (true <= FACTOR * estimate))
