"""How far the result of an approximate method is from the exact one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hqme.arrays import Array
from hqme.engine.convergence.problem import Pose, R
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.search import converge
from hqme.errors import ApplicabilityWarning, ConvergenceError, warn
from hqme.expansions.golden_rule import Prediction, predict_for
from hqme.expansions.methods import SINGLE_EXPONENTIAL, Method, parse_method
from hqme.results.types import Result

LARGE = 0.05  # a method error that gets a warning
NEGLIGIBLE = 3e-3  # one that need not be resolved
# The exact solve goes on until its own error estimate, which overstates about fivefold, is this share of the
# distance that it measures, and no more than LOOSEST.
RESOLUTION, LOOSEST = 0.5, 0.1
# In numbers of the state. A result this small is always measured, and a larger one if a warning is at stake, by
# an exact hierarchy of up to this size.
CHEAP, AFFORDABLE = 10_000, 200_000
FEW_LEVELS = 4  # whose exact solve is always tried
MOST_WORK = 5.0  # nominal seconds, beyond as much again as the result itself took


def method_error(
    request: Request, result: R, predicted: Callable[[Prediction], float | Array], pose: Pose[R] | None
) -> tuple[R, R | None]:
    """`result` with its `method_error`, and the exact result that this was measured against, if any."""
    if request.exact:
        return replace(result, method_error=0.0, method_error_kind="exact"), None
    exact, prediction = None, None
    if request.method_error:
        prediction = predict_for(request.system, request.method)
        result = replace(result, method_error=float(predicted(prediction)), method_error_kind="predicted")
        if pose and request.depth is None and (measured := _coarse_exact(request, result, pose)):
            exact, distance = measured
            result = replace(result, method_error=distance, method_error_kind="measured")
    if message := applicability(result, prediction):
        warn(message, ApplicabilityWarning)
    return result, exact


def _coarse_exact(request: Request, result: R, pose: Pose[R]) -> tuple[R, float] | None:
    """An exact result that is just good enough to measure `result` by, and their distance. None if that is too dear."""
    elements = request.system.levels**2
    own = result.numerics.size * elements
    if own > CHEAP and request.system.levels > FEW_LEVELS and result.method_error < LARGE / 2:
        return None
    allowed = max(own / 2, AFFORDABLE)
    problem = pose("heom")
    distance = partial(problem.method_distance or problem.distance, result)

    def enough(exact: R) -> float:
        return min(max(RESOLUTION * distance(exact), NEGLIGIBLE), LOOSEST)

    coarse = replace(
        request, method="heom", tol=LOOSEST, filter=False, checkpoint=None, enough=enough, largest=allowed / elements
    )
    coarse.watch = request.watch  # the user's time limit covers both solves
    coarse.watch.most_work = 2 * request.watch.work + MOST_WORK
    try:
        exact = converge(coarse, problem)
    except ConvergenceError as failure:
        exact = failure.best
        if exact is None or not exact.error < min(distance(exact), 1):
            return None
    return exact, distance(exact)


def applicability(result: Result, prediction: Prediction | None = None) -> str:
    """The warning that a result deserves, or nothing."""
    method = parse_method(result.numerics.method)
    single = method in SINGLE_EXPONENTIAL or getattr(method, "terms", None) == 0
    if result.method_error > LARGE:
        prediction = prediction or predict_for(result.system.in_natural_units(), method)
        cause = explain(method, result.kappa, float(prediction.gap), float(prediction.offset), result.method_error)
        size = f"about {result.method_error:.2g} from the exact result ({result.method_error_kind})"
        return f"{method} is {size}: {cause}. Use method='heom'."
    if single and result.kappa < 1:
        return f"κ = {result.kappa:.2f} is below 1, so {method} may be far from the exact result. Use method='heom'."
    return ""


def explain(method: Method, kappa: float, gap: float, offset: float, error: float) -> str:
    """Which of the two causes accounts for an error: the bath's strength, or the system's gap."""
    if method == "sle":
        return "a classical bath has no friction, and heats the system to infinite temperature"
    if kappa < 1 or offset > error:
        return f"the bath is too strong for it, with κ = {kappa:.2f}"
    return f"it has the wrong thermal balance across a gap of {gap:.2g} k_BT, which κ = {kappa:.3g} does not see"
