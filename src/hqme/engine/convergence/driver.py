"""The steps from a request to its result, which all solvers share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

from hqme.arrays import Array
from hqme.engine.convergence.problem import ProblemFor, R
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.search import converge, converge_if_affordable
from hqme.engine.numerics.threads import one_blas_thread
from hqme.errors import ApplicabilityWarning, ConvergenceError, PositivityWarning, warn
from hqme.expansions.golden_rule import Prediction, predict_for
from hqme.results.applicability import LARGE, applicability
from hqme.results.dynamics import Run, SteadyState

NEGLIGIBLE = 3e-3  # a method error this small need not be resolved
# The exact solve goes on until its own error estimate, which is about five times too high, is this share of the
# distance that it measures, and no more than LOOSEST.
RESOLUTION, LOOSEST = 0.5, 0.1
# Sizes, as ADOs × elements of ρ. The method error of a result up to CHEAP is always measured, and that of a larger one
# if it may need a warning. The exact hierarchy for that may reach AFFORDABLE, or half the result's size.
CHEAP, AFFORDABLE = 10_000, 200_000
FEW_LEVELS = 4  # up to this many, the exact solve is always tried
SPARE_WORK = 5.0  # nominal seconds that the exact solve may take, beyond as much again as the result itself took
# A standard theory is chosen for its speed, so the exact solve beside it gets fewer ADOs and nominal seconds.
THEORY_ADOS, THEORY_WORK = 3000, 1.0


def solve_request(
    request: Request,
    problem_for: ProblemFor[R],
    predicted: Callable[[Prediction], float | Array],
    *,
    measurable: bool = True,
    converged: R | None = None,
) -> R:
    """Converge the problem, say how far the method is from the exact result, and warn where that is due.

    That distance is `predicted`, and then measured where the problem is `measurable` and its exact solve is cheap.
    A solver that has searched more than once passes the result that it has `converged`.
    """
    with one_blas_thread:
        result = converged or converge(request, problem_for(request.method))
        result, exact = method_error(request, result, predicted, problem_for if measurable else None)
    if not isinstance(result, Run | SteadyState):
        return result
    # A later run from this state measures its own distance by going on from the exact one.
    return replace(result, final=replace(result.final, exact=getattr(exact, "final", None)))


def method_error(
    request: Request, result: R, predicted: Callable[[Prediction], float | Array], problem_for: ProblemFor[R] | None
) -> tuple[R, R | None]:
    """`result` with its `method_error`, and the exact result that this was measured against, if any."""
    if request.exact:
        return with_warnings(replace(result, method_error=0.0, method_error_kind="exact")), None
    exact, prediction, part = None, None, ""
    if request.method_error:
        if not request.theory:  # a standard theory's error is measured, or else not estimated
            prediction = predict_for(request.system, request.method)
            result = replace(result, method_error=float(predicted(prediction)), method_error_kind="predicted")
        if problem_for and request.depth is None and (measured := _coarse_exact(request, result, problem_for)):
            exact, distance, part = measured
            result = replace(result, method_error=distance, method_error_kind="measured")
    return with_warnings(result, prediction, part), exact


def with_warnings(result: R, prediction: Prediction | None = None, part: str = "") -> R:
    """Warn if the result is far from the exact one, in that `part` above all, or if it is unphysical."""
    if result.method_error_kind != "exact" and (message := applicability(result, prediction)):
        warn(f"{message} {part}" if part and result.method_error > LARGE else message, ApplicabilityWarning)
    if message := getattr(result, "positivity", ""):
        warn(message, PositivityWarning)
    return result


def _coarse_exact(request: Request, result: R, problem_for: ProblemFor[R]) -> tuple[R, float, str] | None:
    """An exact result that is just good enough to measure `result` by, their distance, and where they differ most.

    It is None if that is too expensive.
    """
    elements = request.system.levels**2
    own = result.numerics.size * elements
    if own > CHEAP and request.system.levels > FEW_LEVELS and result.method_error < LARGE / 2:
        return None
    allowed = max(own / 2, AFFORDABLE)
    problem = problem_for("heom")
    distance = partial(problem.method_distance or problem.distance, result)

    def enough(exact: R) -> float:
        return min(max(RESOLUTION * distance(exact), NEGLIGIBLE), LOOSEST)

    most_ados = allowed / elements
    limits = (min(most_ados, THEORY_ADOS), THEORY_WORK) if request.theory else (most_ados, SPARE_WORK)
    coarse = replace(request, method="heom", tol=LOOSEST, filter=False, checkpoint=None, enough=enough)
    exact = converge_if_affordable(coarse, problem, *limits)
    if isinstance(exact, ConvergenceError):
        if exact.best is None or not exact.best.error < min(distance(exact.best), 1):
            return None
        exact = cast(R, exact.best)  # unfinished, but closer to the truth than `result` is
    return exact, distance(exact), problem.furthest(result, exact) if problem.furthest else ""
