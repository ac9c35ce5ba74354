"""One solve of a calibration."""

import time
import warnings
from unittest import mock

import hqme


def outcome(solve, *problem, **options):
    """The result and None, or the best short of it and the reason. Limits count processor time, whatever the load."""
    with warnings.catch_warnings(), mock.patch("hqme.engine.convergence.progress.clock", time.process_time):
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            return solve(*problem, **options), None
        except hqme.ConvergenceError as failure:
            return failure.best, failure.reason


def attempt(solve, *problem, **options):
    """The result or the best short of it, and whether it converged."""
    found, reason = outcome(solve, *problem, **options)
    return found, reason is None
