"""What to do after an attempt. This is a pure function of the attempts so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hqme.errors import Reason
from hqme.search.attempt import Attempt, Nature
from hqme.search.estimate import Estimate, estimate, last_change
from hqme.search.tuning import TUNING, Tuning


@dataclass(frozen=True)
class Accept:
    """Return the last result."""


@dataclass(frozen=True)
class Examine:
    """The last results agree. Hear the witnesses on the last, and decide again."""


@dataclass(frozen=True)
class Refine:
    """Go on to a finer truncation."""

    growth: float  # of the number of auxiliary matrices
    finer_modes: bool


@dataclass(frozen=True)
class Tighten:
    """Solve the same truncation again, with finer time steps and linear solves."""

    step_budget: float


@dataclass(frozen=True)
class GiveUp:
    reason: Reason
    cause: str


Decision = Accept | Examine | Refine | Tighten | GiveUp


def decide(attempts: Sequence[Attempt], nature: Nature, tuning: Tuning = TUNING) -> Decision:
    last, known = attempts[-1], estimate(attempts, nature, tuning)
    is_the_last_chance = len(attempts) >= tuning.most_attempts
    if last.divergence:
        if is_the_last_chance or sum(bool(attempt.divergence) for attempt in attempts) >= tuning.most_divergences:
            return GiveUp("divergence", last.divergence)
        return _refinement(last, known, nature, tuning)
    if not is_the_last_chance and (tighter := _tightening(attempts, nature, tuning)):
        return tighter
    if known.by_agreement <= last.allowed and known.has_compared_modes and last.left_out <= nature.heaviest_left_out:
        if last.doubt is None:
            return Examine()
        if known.error <= last.allowed:
            return Accept()
    if hopeless := _reason_to_give_up(last, known, tuning):
        return hopeless
    if is_the_last_chance:
        return GiveUp("exhausted", f"the result has not settled in {len(attempts)} attempts")
    return _refinement(last, known, nature, tuning)


def _tightening(attempts: Sequence[Attempt], nature: Nature, tuning: Tuning) -> Tighten | None:
    """A motion that grows magnifies the errors of the steps. They then aim for a hundredth of what is allowed."""
    last = attempts[-1]
    if any(again.repeats and again.step_error > first.step_error / 2 for first, again in pairwise(attempts)):
        return None  # it has been tried, and what is left is rounding
    moved = 0 if last.change is None else last.change[0]
    is_settling = not nature.grows or 0 < moved < tuning.close * max(last.allowed, last.step_error)
    wanted = last.step_budget * last.allowed / (100 * last.step_error or 1)
    is_within_reach = last.step_budget > 100 * tuning.rounding and wanted > tuning.rounding / 100
    loses_too_much = last.step_error > tuning.steps_share * last.allowed
    return Tighten(wanted) if loses_too_much and is_settling and is_within_reach else None


def _reason_to_give_up(last: Attempt, known: Estimate, tuning: Tuning) -> GiveUp | None:
    hierarchy = max(known.hierarchy[0], known.doubt.hierarchy)
    for_good = last.remainder + (max(known.modes[0], known.doubt.modes) if last.has_finest_modes else 0)
    if for_good > max(last.allowed, hierarchy):
        return GiveUp("bath", "the baths have no finer modes")
    # Larger errors of the steps come from an unstable truncation, which a finer one may cure.
    steps_dominate = not hierarchy or hierarchy < 10 * last.step_error < 1e-2
    stuck_at_rounding = known.since_best > tuning.patience and known.least < tuning.near_rounding
    if (last.step_error > last.allowed and steps_dominate) or stuck_at_rounding:
        return GiveUp("rounding", "rounding errors are too large")
    if known.since_best > 1 and not (last.misfit or known.doubt.error) and last.left_out < tuning.rounding:
        # The result still moves though nothing that is left out could move it.
        return GiveUp("rounding", "the motion grows so much that it magnifies rounding errors")
    if known.since_best > 2 and tuning.absurd < known.least < float("inf"):
        return GiveUp("rounding", "the hierarchy cancels all its digits, as it does when the bath starts far from rest")
    return None


def _refinement(last: Attempt, known: Estimate, nature: Nature, tuning: Tuning) -> Refine:
    share = tuning.modes_share * last.allowed
    moved, deepening = last_change(known, last, tuning)[0], known.deepening.change[0]
    of_the_hierarchy = max(min(moved, deepening), known.doubt.hierarchy)
    if known.has_compared_modes:
        of_the_modes = max(known.measured_modes[0], known.doubt.modes)
        finer_modes = bool(of_the_modes > tuning.modes_share * max(last.allowed, of_the_hierarchy))
    else:
        # Over infinite times a result hangs on the modes more than their misfit says, so they are tried out earlier.
        finer_modes = bool(tuning.modes_share * of_the_hierarchy <= max(last.allowed, last.misfit * nature.endless))
    if known.doubt.hierarchy > share:
        return Refine(tuning.growth, finer_modes)

    next_to_nothing_left_out = last.left_out < tuning.negligible * last.allowed
    # A step that could be the last has to test the hierarchy in earnest.
    beyond_doubt = moved > last.allowed or next_to_nothing_left_out
    only_the_baths = finer_modes and deepening < share and beyond_doubt
    ample = next_to_nothing_left_out and known.deepening.expected(last.left_out) < tuning.ample * last.allowed
    return Refine(tuning.token_growth if only_the_baths or ample else tuning.growth, finer_modes)
