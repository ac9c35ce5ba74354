"""The exceptions and warnings that hqme raises."""

import sys
import warnings
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Why a search ended: a limit, lost digits, a bath that cannot be described more finely, a hierarchy that has no
# solution, or nothing finer to try.
Reason = Literal["time", "memory", "rounding", "bath", "divergence", "exhausted"]


class InputError(ValueError):
    """An argument, config key or file that cannot be used. The message names it.

    >>> hqme.Drude(lam=1, gamma=-2)
    Traceback (most recent call last):
    hqme.errors.InputError: gamma must be positive, got -2
    """


class SizeError(InputError):
    """The hierarchy or the output that was asked for does not fit in the memory limit.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> hqme.evolve(system, [1, 0], [0, 1], hqme.Pade(terms=20), depth=20)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    hqme.errors.SizeError: a hierarchy of 2.691e+11 ADOs needs ...
    """


class NonUniqueSteadyStateError(InputError):
    """The system conserves more than the trace, so its long-time state depends on where it starts.

    >>> hqme.steady_state(hqme.electron_transfer(e0=-2, v=0, lam=4, gamma=1))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    hqme.errors.NonUniqueSteadyStateError: the steady state is not unique: ...
    """


class ConvergenceError(RuntimeError):
    """The solver could not reach `tol`.

    Attributes:
        best: The best result found, of the type that the solver returns, or None. Its `error` is unverified, since it
            has not passed the solver's checks.
        reason: Why the search ended: the `"time"` or `"memory"` limit, `"rounding"` errors, a `"bath"` that cannot be
            described more finely, the `"divergence"` of the hierarchy, or `"exhausted"` if nothing finer is left.

    >>> try:
    ...     hqme.evolve(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), [1, 0], [0, 1], tol=1e-17)
    ... except hqme.ConvergenceError as failure:
    ...     print(failure.reason, failure.best.error < 1e-9)
    rounding True
    """

    def __init__(self, message: str, best: Any = None, reason: Reason = "exhausted", advice: str = "") -> None:
        super().__init__(message)
        self.best, self.reason, self.advice = best, reason, advice
        self.place = "`.best`"  # where the user finds it

    def __str__(self) -> str:
        if self.best is None:
            outcome = " No result."
        elif not isinstance(error := getattr(self.best, "error", None), float):
            outcome = ""
        elif error < float("inf"):
            outcome = f" The best result, in {self.place}, has an unverified error estimate of {error:.2g}."
        else:
            outcome = f" The last result is in {self.place}, but it is too early to tell its error."
        return f"{self.args[0]}{outcome}{self.advice}"


class DivergenceError(ArithmeticError):
    """One truncation of the hierarchy has no usable solution. The search goes on to the next."""

    def __init__(self, cause: str, norms: "NDArray[Any] | None" = None) -> None:
        """`norms` are the norms of the ADOs in a run that diverged. They show where the hierarchy needs more ADOs."""
        super().__init__(cause)
        self.norms = norms


class BuildError(RuntimeError):
    """A notebook, the report or a job of a sweep failed. The message has the cause."""


class HQMEWarning(UserWarning):
    """Base of every warning from hqme, so that one filter covers them all.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=hqme.HQMEWarning):
    ...     state = hqme.steady_state(hqme.electron_transfer(e0=-20, v=1, lam=0.1, gamma=1))
    """


class ApplicabilityWarning(HQMEWarning):
    """An approximate method is far from the exact result, or was used on a bath with κ < 1.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=hqme.ApplicabilityWarning):  # doctest: +ELLIPSIS
    ...     hqme.steady_state(hqme.electron_transfer(e0=-20, v=1, lam=0.1, gamma=1))
    Traceback (most recent call last):
    hqme.errors.ApplicabilityWarning: hqme is about 0.35 from the exact result (measured): ...
    """


class PositivityWarning(HQMEWarning):
    """A density matrix has a negative eigenvalue, beyond its numerical error.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=hqme.PositivityWarning):  # doctest: +ELLIPSIS
    ...     hqme.steady_state(hqme.electron_transfer(e0=-3, v=1, lam=3, gamma=4), "ze", method_error=False)
    Traceback (most recent call last):
    hqme.errors.PositivityWarning: the steady state of ze is not positive: ...
    """


class DriveWarning(HQMEWarning):
    """A drive's envelope was zero wherever it was sampled.

    >>> import warnings
    >>> late = hqme.Drive([[0, 1], [1, 0]], lambda t: float(t > 5))
    >>> with warnings.catch_warnings(action="error", category=hqme.DriveWarning):  # doctest: +ELLIPSIS
    ...     hqme.evolve(hqme.OpenSystem(np.diag([0, 1]), drives=[late]), [1, 0], [0, 1])
    Traceback (most recent call last):
    hqme.errors.DriveWarning: drives[0] is zero wherever it was sampled from t = 0 to 1. ...
    """


def warn(message: str, category: type[HQMEWarning] = HQMEWarning) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hqme."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
