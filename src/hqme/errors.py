"""The exceptions and warnings that hqme raises."""

import sys
import warnings
from typing import Any, Literal

# Why a search ended: a limit, lost digits, a bath that cannot be described more finely, a hierarchy that has no
# solution, or nothing finer to try.
Reason = Literal["time", "memory", "rounding", "bath", "divergence", "exhausted"]


class InputError(ValueError):
    """An argument, config key or file that cannot be used. The message names it."""


class SizeError(InputError):
    """The hierarchy or the output that was asked for does not fit in the memory limit."""


class NonUniqueSteadyStateError(InputError):
    """The system conserves more than the trace, so its long-time state depends on where it starts."""


class ConvergenceError(RuntimeError):
    """`tol` was not reached. `best` is the best result found, or None if there is none, and `reason` says why."""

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
            outcome = f" The best result, in {self.place}, has an estimated error of {error:.2g}."
        else:
            outcome = f" The last result is in {self.place}, but it is too early to tell its error."
        return f"{self.args[0]}{outcome}{self.advice}"


class DivergenceError(ArithmeticError):
    """One truncation of the hierarchy has no usable solution. The search goes on to the next."""


class BuildError(RuntimeError):
    """A notebook, the report or a job of a sweep failed. The message has the cause."""


class HQMEWarning(UserWarning):
    """Base of every warning from hqme."""


class ApplicabilityWarning(HQMEWarning):
    """An approximate method is far from the exact result, or was used on a bath with κ < 1."""


class PositivityWarning(HQMEWarning):
    """A density matrix has a negative eigenvalue, beyond its numerical error."""


class DriveWarning(HQMEWarning):
    """A drive's envelope was zero wherever it was sampled."""


def warn(message: str, category: type[HQMEWarning] = HQMEWarning) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hqme."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
