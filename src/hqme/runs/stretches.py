"""Dynamics in stretches, with a checkpoint after each."""

import dataclasses
import time
import warnings
from typing import Any, cast

import numpy as np

import hqme
from hqme.errors import ApplicabilityWarning, ConvergenceError, PositivityWarning
from hqme.results.state import Leg
from hqme.results.types import Run
from hqme.runs.folder import CHECKPOINT, Slot

QUIET = 5  # seconds before progress is shown
NO_TIME_LEFT = 1e-3  # seconds: a time limit must be positive


def evolve_in_stretches(slot: Slot, options: dict[str, Any]) -> Run:
    """The stretches do not depend on the clock, so resuming changes nothing."""
    problem, config, times = slot.problem, slot.problem.config, slot.problem.arguments["times"]
    run, started = cast(Run | None, slot.load(CHECKPOINT)), time.monotonic()
    if run is not None:
        slot.report.note(f"{slot.method}: resuming at t = {run.times[-1]:g}")
    for end in np.unique(np.linspace(0, len(times) - 1, config.checkpoints + 2)[1:].round().astype(int)):
        if run is not None and end < len(run.times):
            continue
        initial, first = (problem.arguments["initial"], 0) if run is None else (run, len(run.times) - 1)
        left = config.time_limit
        if run is not None and left is not None:
            left = max(left - (time.monotonic() - started), NO_TIME_LEFT)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ApplicabilityWarning)  # given once, for the whole run
            if run is not None and run.unphysical_from is not None:
                warnings.simplefilter("ignore", PositivityWarning)
            try:
                part = hqme.evolve(problem.system, initial, times[first : end + 1], **options | {"time_limit": left})
            except ConvergenceError as failure:
                # Its best result covers one stretch only, and is not passed on.
                limit = f", with what was left of time_limit = {config.time_limit:g} s" if run and left else ""
                kept = f" The run so far is in {slot.path(CHECKPOINT)}." if run else ""
                raise ConvergenceError(f"after t = {times[first]:g}{limit}, {failure}{kept}") from None
        run = part if run is None else _joined(run, part)
        if end < len(times) - 1:
            slot.store(run, CHECKPOINT)
        if time.monotonic() - started > QUIET:
            slot.report.progress(f"{slot.method}: t = {times[end]:g} of {times[-1]:g}")
    assert run is not None
    return run


def _joined(first: Run, second: Run) -> Run:
    times = np.append(first.times, second.times[1:])
    final = dataclasses.replace(second.final, legs=(Leg(second.final.legs[-1].system, times[0], times[-1]),))
    spans = [np.ptp(first.times) or 1e-300, np.ptp(second.times)]
    active = float(np.average([first.numerics.active, second.numerics.active], weights=spans))
    numerics = dataclasses.replace(second.numerics, active=active, size=max(first.numerics.size, second.numerics.size))
    states = np.concatenate([first.states, second.states[1:]])
    furthest = first if first.method_error > second.method_error else second
    error = max(first.error, second.error)
    return dataclasses.replace(furthest, numerics=numerics, error=error, times=times, states=states, final=final)
