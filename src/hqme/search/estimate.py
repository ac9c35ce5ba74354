"""The error of the latest result, from the attempts so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hqme.model.checks import Array
from hqme.search.attempt import Attempt, Nature
from hqme.search.tuning import Tuning
from hqme.witnesses.doubt import Doubt

UNKNOWN = np.array([np.inf])


class Deepening(NamedTuple):
    """The last change in which the modes had no part, and the largest weight left out before it and after it."""

    change: Array = UNKNOWN
    before: float = 0.0
    after: float = 0.0

    def expected(self, left_out: float) -> float:
        """The likely error of a set that leaves that weight out: the change was the error of the coarser set."""
        return self.change[0] * left_out / self.before if self.before else np.inf

    def unrefuted(self, left_out: float) -> Array:
        """The error that a later set must still be given. One that spent its growth on new modes is no deeper."""
        return self.change * min(left_out / self.after, 1) if self.after else np.zeros(1)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array has the error of the whole result first, and then those of its details."""

    attempt: Attempt | None = None  # the last that had a result
    changes: tuple[Array, ...] = ()  # the last two, if there were so many in a row
    deepening: Deepening = field(default_factory=Deepening)
    measured_modes: Array = field(default_factory=UNKNOWN.copy)  # the modes' error, once two kinds have been compared
    hierarchy: Array = field(default_factory=UNKNOWN.copy)  # the error from the auxiliary matrices that are left out
    modes: Array = field(default_factory=UNKNOWN.copy)
    doubt: Doubt = field(default_factory=Doubt)  # of the witnesses, when they were last heard
    by_agreement: float = np.inf  # the error without that
    total: Array = field(default_factory=UNKNOWN.copy)
    least: float = np.inf  # the error of the best result so far
    since_best: int = 0  # results that have followed it

    @property
    def error(self) -> float:
        return float(self.total[0])

    @property
    def has_compared_modes(self) -> bool:
        return bool(self.measured_modes[0] < np.inf)


NOTHING_KNOWN = Estimate()


def estimate(attempts: Sequence[Attempt], nature: Nature, tuning: Tuning) -> Estimate:
    """An attempt that was repeated with finer steps does not count."""
    known = NOTHING_KNOWN
    for attempt, following in zip(attempts, [*attempts[1:], None], strict=False):
        if attempt.divergence:
            known = replace(known, changes=())
        elif not (following and following.repeats):
            known = _after(known, attempt, nature, tuning)
    return known


@lru_cache(maxsize=64)  # each decision goes through all attempts again
def _after(known: Estimate, attempt: Attempt, nature: Nature, tuning: Tuning) -> Estimate:
    changes = () if attempt.change is None else (*known.changes[-1:], attempt.change)
    misfit_before = known.attempt.misfit if known.attempt else np.inf
    finer_modes = known.attempt is None or (attempt.level > known.attempt.level and attempt.misfit != misfit_before)
    now = replace(known, attempt=attempt, changes=changes)
    hierarchy = _of_the_hierarchy(now, attempt, finer_modes, nature, tuning)

    measured, deepening = known.measured_modes, known.deepening
    if finer_modes and (ratio := min(attempt.misfit / misfit_before, tuning.slowest_fall)):
        # They may have caused all of the change, and what is left falls with their misfit.
        shown = last_change(now, attempt, tuning) * ratio / (1 - ratio)
        # Two kinds of modes can agree by accident too.
        foreseen = measured * ratio if known.has_compared_modes else 0.0
        measured = np.maximum(shown, foreseen / tuning.fastest_fall)
    elif finer_modes:
        measured = UNKNOWN
    elif changes and known.attempt:
        deepening = Deepening(changes[-1], known.attempt.left_out, attempt.left_out)
    if not nature.endless and attempt.misfit * tuning.most_sensitive < tuning.modes_share * attempt.allowed:
        measured = np.minimum(measured, np.array([attempt.misfit * tuning.most_sensitive]))
    if attempt.has_finest_modes and (not attempt.misfit or measured[0] == np.inf):
        measured = np.zeros(1)
    modes = measured if measured[0] < np.inf else np.array([attempt.misfit])
    modes = modes * (tuning.textbook_margin if nature.fixed_depth else 1)

    by_agreement = attempt.step_error + hierarchy + modes + attempt.remainder + tuning.rounding
    by_agreement = np.where(np.isnan(by_agreement), np.inf, by_agreement)
    # A doubt stands until the witnesses are heard again, or until the result moves by about as much.
    has_shown = bool(changes) and changes[-1][0] > known.doubt.error / tuning.fastest_fall
    doubt = attempt.doubt or (Doubt() if has_shown else known.doubt)
    total = np.maximum(by_agreement, doubt.error)
    # Witnesses, or finer modes that move the result, can refute the estimate of the best result so far.
    refuted = max(doubt.error, changes[-1][0] if finer_modes and changes else 0) > known.least
    is_best = total[0] <= known.least or refuted
    least, since_best = (float(total[0]), 0) if is_best else (known.least, known.since_best + 1)
    return Estimate(
        attempt, changes, deepening, measured, hierarchy, modes, doubt, by_agreement[0], total, least, since_best
    )


def _of_the_hierarchy(known: Estimate, attempt: Attempt, finer_modes: bool, nature: Nature, tuning: Tuning) -> Array:
    if attempt.is_complete:
        return np.zeros(1)
    if len(known.changes) < 2:
        return UNKNOWN
    before, last = known.changes
    if attempt.left_out:
        # Agreement is no accident if what the set leaves out is far too light to matter.
        before = np.minimum(
            before, np.maximum(tuning.accident * attempt.left_out, (tuning.accident if nature.sensitive else 2) * last)
        )
    by_accident = before / tuning.fastest_fall
    if finer_modes:  # they are no sign that changes have stopped falling
        return np.maximum(np.maximum(last, by_accident), known.deepening.unrefuted(attempt.left_out))
    # Where changes shrink slowly, what is still to come is summed as a geometric series.
    fall = np.minimum(last / np.maximum(before, np.finfo(float).tiny ** 0.5), tuning.slowest_fall)
    return np.maximum(last * np.maximum(1, fall / (1 - fall)), by_accident)


def last_change(known: Estimate, attempt: Attempt, tuning: Tuning) -> Array:
    """On a hierarchy that is far from converged, finer modes can seem to change little: the two may cancel."""
    last = known.changes[-1] if known.changes else UNKNOWN
    doubt = known.deepening.unrefuted(attempt.left_out)
    return np.maximum(last, doubt) if doubt[0] > tuning.close * attempt.allowed else last
