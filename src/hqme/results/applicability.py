"""The warning that an approximate method is far from the exact result, and its cause."""

from hqme.expansions.golden_rule import Prediction, predict_for
from hqme.expansions.methods import Method, parse_method, theory_of
from hqme.results.base import Result
from hqme.theory.baths import SINGLE_EXPONENTIAL

LARGE = 0.05  # a method error that gets a warning
NEEDS = {
    "redfield": "it needs baths that are weak, and faster than the relaxation that they cause",
    "forster": "it needs couplings between the levels that are weak, and baths that relax between two hops",
    "cumulant": "it needs baths that mix the excitons only weakly",
}


def applicability(result: Result, prediction: Prediction | None = None) -> str:
    """The text of a result's `ApplicabilityWarning`, or an empty string."""
    method = parse_method(result.numerics.method)
    single = method in SINGLE_EXPONENTIAL or getattr(method, "terms", None) == 0
    if result.method_error > LARGE:
        if theory := theory_of(method):
            cause = NEEDS[theory]
        else:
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
