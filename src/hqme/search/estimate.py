"""The error of the latest result, from how the results before it moved, and what that asks for next."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hqme.hierarchy.truncation import Truncation
from hqme.model.checks import Array
from hqme.search.ladder import GROWTH, TOKEN_GROWTH

SLOWEST_FALL = 0.75  # that is assumed of the changes still to come
FASTEST_FALL = 3  # two truncations can agree by accident, so no more than this is believed of a change
ACCIDENT = 100  # how many times the largest weight that is left out could hide behind two results that agree
TEXTBOOK_MARGIN = 1.5  # at a fixed depth, the error falls a little more slowly than the modes' misfit
# In units of tol:
CLOSE = 4  # once a result moves by less, the baths get finer modes too
BATH_SHARE = 0.25  # an error of the modes that is left as it is
NEGLIGIBLE = 1e-3  # a weight that can be left out beyond doubt
AMPLE = 0.05  # the error expected of a set that hardly needs to grow


def still_to_come(before: Array | float, last: Array | float) -> Array:
    """The error of the latest result, from how far it and the one before it moved.

    Where changes shrink slowly, what is still to come is summed as a geometric series.
    """
    fall = np.minimum(last / np.maximum(before, np.finfo(float).tiny ** 0.5), SLOWEST_FALL)
    series = last * np.maximum(1, fall / (1 - fall))
    return np.maximum(series, np.divide(before, FASTEST_FALL))


class Deepening(NamedTuple):
    """The last change in which the modes had no part, and the largest weight left out before it and after it."""

    change: float = np.inf
    before: float = 0.0
    after: float = 0.0

    def expected(self, left_out: float) -> float:
        """The likely error of a set that leaves that weight out: the change was the error of the coarser set."""
        return self.change * left_out / self.before if self.before else np.inf

    def unrefuted(self, left_out: float) -> float:
        """The error that a later set must still be given. One that spent its growth on new modes is no deeper."""
        return self.change * min(left_out / self.after, 1) if self.after else 0.0


class Parts(NamedTuple):
    """Of an error, in the sense of tol."""

    hierarchy: float  # from the auxiliary matrices that are left out
    modes: float
    compared: bool  # whether that of the modes was measured, and is more than their misfit
    moved_by_modes: float  # the last change, if finer modes had a part in it


@dataclass
class Estimate:
    textbook: bool  # the depth is given
    by_weight: bool  # whether a result can be no more sensitive to a matrix than ρ is
    endless: bool  # whether the result belongs to infinite times
    changes: list[float] = field(default_factory=list)  # of the result, from each truncation to the next
    deepening: Deepening = field(default_factory=Deepening)
    misfit: float = np.inf  # of the last result's modes
    threshold: float = 0.0  # the largest weight that its set left out
    bath_error: float = np.inf  # from its modes, once two kinds of them have been compared

    def update(self, truncation: Truncation, change: float | None, allowed: float) -> Parts:
        """Take note of a result that has moved by `change`, if there was an earlier one to compare it with."""
        if change is not None:
            self.changes.append(change)
        refined = truncation.misfit < self.misfit
        of_the_hierarchy = self._of_the_hierarchy(truncation, refined)
        if refined:  # finer modes may have caused all of the change, and what is left falls with their misfit
            ratio = truncation.misfit / self.misfit
            measured = self._last_change(truncation, allowed) * ratio / (1 - ratio) if ratio else np.inf
            # Two kinds of modes can agree by accident too.
            foreseen = self.bath_error * ratio if self.bath_error < np.inf else 0.0
            self.bath_error = max(measured, foreseen / FASTEST_FALL)
        elif change is not None:
            self.deepening = Deepening(change, self.threshold, truncation.threshold)
        self.misfit, self.threshold = truncation.misfit, truncation.threshold
        if truncation.has_finest_modes and (not truncation.misfit or self.bath_error == np.inf):
            self.bath_error = 0.0
        compared = self.bath_error < np.inf
        of_the_modes = (self.bath_error if compared else truncation.misfit) * (TEXTBOOK_MARGIN if self.textbook else 1)
        return Parts(of_the_hierarchy, of_the_modes, compared, (change or 0.0) if refined else 0.0)

    def _of_the_hierarchy(self, truncation: Truncation, refined: bool) -> float:
        if truncation.is_complete:
            return 0.0
        if len(self.changes) < 2:
            return np.inf
        before, last = self.changes[-2:]
        if truncation.threshold and self.by_weight:
            # Agreement is no accident if what the set leaves out is far too light to matter.
            before = min(before, max(ACCIDENT * truncation.threshold, 2 * last))
        if refined:  # finer modes are no sign that changes have stopped falling
            return max(last, before / FASTEST_FALL, self.deepening.unrefuted(truncation.threshold))
        return float(still_to_come(before, last))

    def _last_change(self, truncation: Truncation, allowed: float) -> float:
        """On a hierarchy that is far from converged, finer modes can seem to change little: the two may cancel."""
        last = self.changes[-1] if self.changes else np.inf
        doubt = self.deepening.unrefuted(truncation.threshold)
        return max(last, doubt) if doubt > CLOSE * allowed else last

    def next_step(self, last: Truncation, allowed: float) -> tuple[bool, float]:
        """Whether the baths get finer modes, and by how much the hierarchy grows."""
        moved, share = self._last_change(last, allowed), BATH_SHARE * allowed
        # Over infinite times a result hangs on the modes more than their misfit says, so they are tried out earlier.
        of_the_modes = last.misfit if self.bath_error == np.inf else self.bath_error
        close = CLOSE * (max(allowed, of_the_modes) if self.endless else allowed)
        refine = min(moved, self.deepening.change) <= close and self.bath_error > share

        next_to_nothing_left_out = last.threshold < NEGLIGIBLE * allowed
        # A step that could be the last has to test the hierarchy in earnest.
        beyond_doubt = moved > allowed or next_to_nothing_left_out
        only_the_baths = refine and self.deepening.change < share and beyond_doubt
        ample = next_to_nothing_left_out and self.deepening.expected(last.threshold) < AMPLE * allowed
        return refine, TOKEN_GROWTH if only_the_baths or ample else GROWTH
