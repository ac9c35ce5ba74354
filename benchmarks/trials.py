"""One solve of a calibration."""

import warnings

import hqme


def attempt(solve, *problem, **options):
    """The result or the best short of it, and whether it converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            return solve(*problem, **options), True
        except hqme.ConvergenceError as failure:
            return failure.best, False
