"""The way from a request to its answer, which all solvers share."""

from collections.abc import Callable
from dataclasses import replace

from hqme.arrays import Array
from hqme.engine.convergence.method_error import method_error
from hqme.engine.convergence.problem import Pose, R
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.search import converge
from hqme.engine.numerics.threads import one_blas_thread
from hqme.errors import PositivityWarning, warn
from hqme.expansions.golden_rule import Prediction
from hqme.results.types import Run, SteadyState


def answer(
    request: Request,
    pose: Pose[R],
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
        result = converged or converge(request, pose(request.method))
        result, exact = method_error(request, result, predicted, pose if measurable else None)
        if not isinstance(result, Run | SteadyState):
            return result
        if message := result.positivity:
            warn(message, PositivityWarning)
    # A later run from this state measures its own distance by going on from the exact one.
    return replace(result, final=replace(result.final, exact=getattr(exact, "final", None)))
