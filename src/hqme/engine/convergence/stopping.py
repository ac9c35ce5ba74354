"""The stopping rule: the error of the latest result, and what to do next. Both follow from the attempts so far.

docs/algorithm.md states the same rules, under the same numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import CheckError
from hqme.errors import Reason

# Each number belongs to the rule that its comment begins with.
GROWTH = 2.3  # 1: the factor on the number of ADOs in a step. With less, results stall before they have converged
NEARLY_THERE = 3  # 2: after a change below this many `tol`, the next result could be the last
FIT_SHARE = 1 / 3  # 2: an effect of the fit below this share of `tol` needs no finer fit
# 2: a fit error below this share of `tol` needs no trial, though a small rate can be off by 85 times the fit error.
NEGLIGIBLE_FIT = 1 / 120
SLOWEST_FALL = 0.75  # 3: the largest ratio of successive changes. An error that falls as 1/√size has 0.66
FASTEST_FALL = 3  # 3: two results can agree by accident, so the changes are taken to fall by this factor at most
FIT_MARGIN = 2  # 4: the effect of a fit need not fall as fast as its error does
FIT_BY_ACCIDENT = 3  # 4: two fits can agree too, so their effect falls at most this much faster than their error
# 4: a later change voids the trial of a fit if it exceeds both that share of the trial's change and that many `tol`.
STILL_MOVING, LARGE_CHANGE = 1 / 3, 3
CHECKS_SHARE = 1 / 4  # 5: a check ignores an error below this share of `tol`
NO_ACCIDENT = 30  # 6: the change before the last counts as this many times max(last change, norm left out) at most
SMALL_GROWTH = 1.3  # 7: the factor on the number of ADOs, for a hierarchy that is deep enough
DEEP_ENOUGH = 1 / 30  # 7: the limit on √(last change × norm left out), as a share of `tol`
DEEPER = 3  # 7: the factor by which the norm left out has to fall even in such a small step
STEPS_SHARE = 1 / 3  # 8: the share of `tol` for time steps and linear solves. `numerics.budget.Shares` divides it
SETTLING = 3  # 8: the steps' error matters once the change is below this many times `tol` or that error
STEPS_AIM = 1 / 100  # 8: the share of `tol` that the steps aim for in a repeated solve
PATIENCE = 4  # 10: how many results in a row may be no better than an earlier one
HALF_THE_DIGITS = 1e-7  # 10: an error that stalls below this, or above its inverse, is due to rounding
ROUNDING = 1e-14  # the smallest error that is claimed for any result


@dataclass(frozen=True, eq=False)
class Attempt:
    """One solve that gave a result. Errors and changes are in the sense of `tol`."""

    allowed: float  # the error at which its result is good enough
    left_out: float  # the largest norm of an ADO that its hierarchy leaves out
    fit_error: float = 0.0  # of the baths' modes
    remainder: float = 0.0  # the part of the fit error that no finer fit removes
    # How far the result moved from the one before, and then how far each of its details did. None without one before.
    change: Array | None = None
    step_error: float = 0.0  # of its time steps and linear solves
    step_budget: float = 1.0  # the error that they were allowed
    is_rounding: bool = False  # whether finer steps have failed to lower `step_error`, in this attempt or before
    has_narrow_modes: bool = False  # `left_out` is then from `Truncation.importances`: squared, a share of a linewidth
    checked: CheckError | None = None  # what the checks have found, once they have run

    @property
    def moved(self) -> float:
        return np.inf if self.change is None else float(self.change[0])

    @property
    def has_finest_fit(self) -> bool:
        return self.fit_error <= self.remainder

    @property
    def is_complete(self) -> bool:
        """Whether there is nothing to refine, as with a `depth` and a fixed number of terms."""
        return self.has_finest_fit and not self.left_out


@dataclass(frozen=True)
class Accept:
    """Return the last result."""


@dataclass(frozen=True)
class RunChecks:
    """The last results agree. Run the checks on the last, and decide again."""


@dataclass(frozen=True)
class Refine:
    """Go on to a larger hierarchy."""

    growth: float  # the factor on the number of ADOs
    finer_fit: bool
    leaves_out: float = 1.0  # the largest norm that the new hierarchy may leave out


@dataclass(frozen=True)
class Tighten:
    """Solve the same hierarchy again, with finer time steps and linear solves."""

    step_budget: float


@dataclass(frozen=True)
class GiveUp:
    reason: Reason
    cause: str


Decision = Accept | RunChecks | Refine | Tighten | GiveUp


def errors(attempts: Sequence[Attempt]) -> Array:
    """The error of the last result, and then that of each of its details."""
    last, of_the_fit = attempts[-1], _of_the_fit(attempts)
    # Each hierarchy rounds differently, so their changes already hold the rounding errors.
    of_the_steps = 0.0 if last.is_rounding and not last.is_complete else last.step_error
    of_the_checks = last.checked.error if last.checked else 0.0
    total = _of_the_hierarchy(attempts) + (0 if of_the_fit is None else of_the_fit) + last.remainder
    return np.nan_to_num(total + of_the_steps + of_the_checks + ROUNDING, nan=np.inf, posinf=np.inf)


def _still_to_come(change: Array, ratio: Array | float) -> Array:
    """The sum of all later changes, if each is that many times the one before."""
    ratio = np.minimum(ratio, SLOWEST_FALL)
    return change * ratio / (1 - ratio)


def _of_the_hierarchy(attempts: Sequence[Attempt]) -> Array:
    """Rules 3 and 6: the error that is due to the ADOs left out, from the last two changes of the result."""
    if attempts[-1].is_complete:
        return np.zeros(1)
    if len(attempts) < 3 or (last := attempts[-1].change) is None or (before := attempts[-2].change) is None:
        return np.array([np.inf])
    left_out, fall = attempts[-1].left_out, float(FASTEST_FALL)
    if left_out and attempts[-3].fit_error == attempts[-1].fit_error:  # only then are the norms comparable
        fall = float(np.clip(attempts[-3].left_out / left_out, 1, FASTEST_FALL))
    by_accident = np.minimum(before / fall, NO_ACCIDENT * np.maximum(last, left_out))
    ratio = last / np.maximum(before, ROUNDING**2)
    if attempts[-1].fit_error < attempts[-2].fit_error and attempts[-3].change is not None:
        # A change that a finer fit has caused is no sign that the hierarchy converges slowly.
        ratio = np.minimum(ratio, attempts[-2].moved / (attempts[-3].moved + ROUNDING**2))
    from_the_changes = np.max([last, _still_to_come(last, ratio), by_accident], axis=0)
    return np.maximum(from_the_changes, left_out**2 * attempts[-1].has_narrow_modes)


def _of_the_fit(attempts: Sequence[Attempt]) -> Array | None:
    """Rule 4: the error that is due to the fit, from the change that the last finer fit made. None if unknown."""
    effect, trial = None, 0.0
    for coarser, attempt in pairwise(attempts):
        if attempt.change is None:
            effect = None
        elif attempt.fit_error < coarser.fit_error:
            ratio, trial = attempt.fit_error / coarser.fit_error, attempt.moved
            foreseen = 0 if effect is None else effect * ratio / FIT_BY_ACCIDENT
            effect = np.maximum(FIT_MARGIN * _still_to_come(attempt.change, ratio), foreseen)
        elif attempt.moved > max(STILL_MOVING * trial, LARGE_CHANGE * attempt.allowed):
            effect = None  # that trial was made on a hierarchy that was far from converged
    return effect


def _fit_is_final(attempt: Attempt) -> bool:
    return attempt.has_finest_fit or attempt.fit_error < NEGLIGIBLE_FIT * attempt.allowed


def decide(attempts: Sequence[Attempt], largest_left_out: float = np.inf) -> Decision:
    """Accept or check the last result (rule 5), or say what to do instead. `largest_left_out` is the `filter`."""
    last = attempts[-1]
    fit_is_known = _of_the_fit(attempts) is not None or _fit_is_final(last)
    if errors(attempts)[0] <= last.allowed and fit_is_known and last.left_out <= largest_left_out:
        return Accept() if last.checked else RunChecks()
    return _tightening(last) or _limit_of_the_fit(attempts) or _limit_of_rounding(attempts) or _refinement(attempts)


def _refinement(attempts: Sequence[Attempt]) -> Refine:
    """Rules 1, 2 and 7: how much the hierarchy grows, and whether the fit is refined."""
    last, checked, effect = attempts[-1], attempts[-1].checked or CheckError(), _of_the_fit(attempts)
    is_deep_enough = _is_deep_enough(attempts) and checked.hierarchy < CHECKS_SHARE * last.allowed

    is_nearly_there = last.moved < NEARLY_THERE * last.allowed
    if effect is None:
        finer_fit = (is_nearly_there or last.fit_error > last.moved) and not _fit_is_final(last)
    else:
        is_what_matters = is_nearly_there or is_deep_enough or effect[0] > last.moved
        finer_fit = is_what_matters and effect[0] > FIT_SHARE * last.allowed
    finer_fit |= checked.modes > CHECKS_SHARE * last.allowed
    if not is_deep_enough:
        return Refine(GROWTH, bool(finer_fit))
    return Refine(SMALL_GROWTH, bool(finer_fit), max(last.left_out / DEEPER, DEEP_ENOUGH**2 * last.allowed))


def _is_deep_enough(attempts: Sequence[Attempt]) -> bool:
    """Rule 7: whether both the last change on an unchanged fit and the norm that is left out are small enough."""
    on_one_fit = [attempt.moved for coarser, attempt in pairwise(attempts) if attempt.fit_error == coarser.fit_error]
    both = np.array([on_one_fit[-1] if on_one_fit else np.inf, attempts[-1].left_out]) / attempts[-1].allowed
    return bool(both.max() < 1 and np.sqrt(both.prod()) < DEEP_ENOUGH)


def _tightening(last: Attempt) -> Tighten | None:
    """Rule 8: ask for finer steps if their error is too large, as when a growing motion magnifies it."""
    if last.is_rounding or not last.step_error > STEPS_SHARE * last.allowed:
        return None
    is_settling = not last.left_out or last.moved < SETTLING * max(last.allowed, last.step_error)
    wanted = last.step_budget * STEPS_AIM * last.allowed / last.step_error
    is_within_reach = last.step_budget * STEPS_AIM > ROUNDING and wanted > STEPS_AIM * ROUNDING
    return Tighten(wanted) if is_settling and is_within_reach else None


def _limit_of_the_fit(attempts: Sequence[Attempt]) -> GiveUp | None:
    """Rule 9: the finest fit is too coarse, and a larger hierarchy would not even improve the best result."""
    last, checked, effect = attempts[-1], attempts[-1].checked or CheckError(), _of_the_fit(attempts)
    of_the_fit = last.remainder
    if last.has_finest_fit:
        of_the_fit += checked.modes + (0 if effect is None else effect[0])
    if of_the_fit > max(last.allowed, _of_the_hierarchy(attempts)[0], checked.hierarchy):
        return GiveUp("bath", "the baths have no finer modes")
    return None


def _limit_of_rounding(attempts: Sequence[Attempt]) -> GiveUp | None:
    """Rule 10: the error no longer falls, and nothing that is left out can explain it."""
    last = attempts[-1]
    if last.is_complete:
        return GiveUp("rounding", "rounding errors are too large")
    so_far = np.array([errors(attempts[: count + 1])[0] for count in range(len(attempts))])
    earlier, recent = so_far[:-PATIENCE], so_far[-PATIENCE:]
    if recent.min() < earlier.min(initial=np.inf) or recent.min() == np.inf or last.checked:
        return None
    if recent.max() < HALF_THE_DIGITS or last.is_rounding:
        return GiveUp("rounding", "rounding errors are too large")
    if not last.fit_error and max(attempt.left_out for attempt in attempts[-PATIENCE:]) < ROUNDING:
        return GiveUp("rounding", "the motion grows so much that it magnifies rounding errors")
    if recent.min() > 1 / HALF_THE_DIGITS:
        return GiveUp("rounding", "the hierarchy cancels all its digits, as it does when the bath starts far from rest")
    return None
