"""Dynamics, with a checkpoint."""

from dataclasses import replace
from typing import Any

import numpy as np

from hqme.model.system import OpenSystem
from hqme.results.state import Leg
from hqme.results.types import Run
from hqme.runs.folder import CHECKPOINT, Slot
from hqme.solvers.dynamics import evolve


def evolve_or_resume(system: OpenSystem, arguments: dict[str, Any], options: dict[str, Any], slot: Slot | None) -> Run:
    if slot is None:
        return evolve(system, **arguments, **options)
    checkpoint, begun = slot.checkpoint(), slot.load(CHECKPOINT)
    if begun is not None:
        slot.report.note(f"{slot.method}: resuming from {slot.path(CHECKPOINT)}")
    if not isinstance(begun, Run) or not slot.is_from_the_first_release(CHECKPOINT):
        return evolve(system, **arguments, **options, checkpoint=checkpoint)

    # Such a checkpoint is a finished run up to some time.
    times = arguments["times"]
    rest = evolve(system, begun, times[len(begun.times) - 1 :], **options)
    final = replace(rest.final, legs=(Leg(rest.final.stretches[-1].system, times[0], times[-1]),), exact=None)
    states = np.concatenate([begun.states, rest.states[1:]])
    return replace(rest, error=max(begun.error, rest.error), times=times, states=states, final=final)
