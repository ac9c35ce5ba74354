"""One solve of a calibration."""

import time
import warnings
from unittest import mock

import hqme


def attempt(solve, *problem, **options):
    """The result or the best short of it, and whether it converged. Limits count processor time, whatever the load."""
    with warnings.catch_warnings(), mock.patch("hqme.search.watch.clock", time.process_time):
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            return solve(*problem, **options), True
        except hqme.ConvergenceError as failure:
            return failure.best, False
