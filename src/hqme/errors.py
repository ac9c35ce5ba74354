"""The exceptions and warnings that hqme raises."""

import sys
import warnings
from typing import Any


class InputError(ValueError):
    """An argument, config key or file that cannot be used. The message names it."""


class SizeError(InputError):
    """The hierarchy asked for does not fit in the memory limit."""


class NonUniqueSteadyStateError(InputError):
    """The system conserves more than the trace, so its long-time state depends on where it starts."""


class ConvergenceError(RuntimeError):
    """`tol` was not reached. `best` is the best result found, or None if there is none."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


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
