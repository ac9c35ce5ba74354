"""The stopping rule on made-up sequences of attempts, rule by rule. tests/physics has the problem that needs each."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hqme.engine.convergence.checks.context import CheckError
from hqme.engine.convergence.stopping import (
    GROWTH,
    PATIENCE,
    SMALL_GROWTH,
    Accept,
    Attempt,
    Refine,
    RunChecks,
    Tighten,
    decide,
    errors,
)

TOL = 1e-3


def attempt(change=None, left_out=1e-2, **others):
    change = None if change is None else np.atleast_1d(np.array(change, float))
    return Attempt(**{"allowed": TOL, "left_out": left_out, "change": change} | others)


def deepening(*changes, fall=0.3, **others):
    """Hierarchies on the same fit, each of which leaves out less than the last."""
    return [attempt(change, 0.1 * fall**k, **others) for k, change in enumerate((None, *changes))]


def checked(attempts, found):
    return [*attempts[:-1], replace(attempts[-1], checked=found)]


def error(attempts):
    return errors(attempts)[0]


@pytest.mark.parametrize("changes", [(), (0,)])
def test_1_two_results_are_never_enough(changes):
    assert decide(deepening(*changes)) == Refine(GROWTH, finer_fit=False)


def test_2_the_fit_is_tried_once_the_result_is_nearly_there_or_moves_less_than_the_fit_error():
    assert not decide(deepening(0.1, 0.01, fit_error=1e-3)).finer_fit
    assert decide(deepening(0.1, 0.01, fit_error=0.02)).finer_fit
    assert decide(deepening(0.1, 2e-3, fit_error=1e-4)).finer_fit


def test_2_a_negligible_fit_error_needs_no_trial():
    assert decide(deepening(1e-4, 1e-5, fit_error=1e-5)).finer_fit
    assert decide(deepening(1e-4, 1e-5, fit_error=1e-6)) == RunChecks()


def test_2_the_fit_is_refined_again_while_its_effect_is_large():
    settled = deepening(1e-5, 1e-6, fall=1e-3, fit_error=1e-5)
    assert decide([*settled, attempt(0.1, 1e-9, fit_error=1e-6)]).finer_fit


@given(st.floats(0.01, 0.75), st.integers(2, 12))
def test_3_the_error_covers_all_that_is_to_come_of_a_geometric_series(ratio, count):
    changes = 1e-2 * ratio ** np.arange(count)
    assert error(deepening(*changes)) >= (1 - 1e-9) * changes[-1] * ratio / (1 - ratio)


def test_3_one_small_change_may_be_an_accident():
    assert error(deepening(1e-2, 1e-5)) == pytest.approx(1e-2 / 3)


def test_3_changes_are_not_believed_to_fall_faster_than_the_norms_that_are_left_out():
    assert error(deepening(2e-3, 4e-4, fall=0.9)) == pytest.approx(2e-3 * 0.9**2)


def test_3_what_a_finer_fit_changes_is_no_sign_of_a_slow_fall():
    falling = deepening(1e-2, 1e-3, fit_error=2e-3)
    assert decide([*falling, attempt(8e-4, 1e-4, fit_error=5e-5)]) == RunChecks()
    assert isinstance(decide([*falling, attempt(8e-4, 1e-4, fit_error=2e-3)]), Refine)


def test_3_each_detail_gets_the_error_of_its_own_changes():
    assert errors(deepening([6e-4, 6e-4, 6e-6], [1e-4, 1e-4, 1e-6])) == pytest.approx([2e-4, 2e-4, 2e-6])


def test_3_results_are_not_compared_across_a_divergence():
    assert error([*deepening(1e-5), attempt(), attempt(1e-5)]) == np.inf


def test_4_the_effect_of_the_fit_outlasts_the_change_that_showed_it():
    finer = {"fit_error": 1e-3}
    attempts = [*deepening(1e-5, fit_error=1e-2), attempt(0.03, 1e-3, **finer)]
    assert error([*attempts, attempt(1e-9, 1e-9, **finer), attempt(1e-9, 1e-9, **finer)]) == pytest.approx(
        2 * 0.03 / 9, 1e-3
    )


def test_4_a_fit_that_is_hardly_finer_does_not_wipe_that_out():
    attempts = [*deepening(1e-5, fit_error=1e-2), attempt(0.1, 1e-3, fit_error=1e-3)]
    assert error([*attempts, attempt(1e-9, 1e-9, fit_error=0.95e-3)]) > 0.1 / 9 / 4


def test_4_a_trial_lapses_if_the_result_goes_on_moving_without_a_finer_fit():
    finer = {"fit_error": 1e-4}
    blind = [*deepening(1e-7, fit_error=1e-3), attempt(1e-7, 1e-2, **finer), attempt(0.2, 1e-3, **finer)]
    settled = [*blind, attempt(1e-4, 1e-5, **finer), attempt(1e-6, 1e-7, **finer)]
    assert error(settled) < TOL
    assert decide(settled).finer_fit


def test_5_agreement_alone_is_never_accepted():
    agreeing = deepening(1e-9, 1e-9, fall=1e-4)
    assert decide(agreeing) == RunChecks()
    assert decide(checked(agreeing, CheckError())) == Accept()
    assert decide(checked(agreeing, CheckError(hierarchy=0.4))) == Refine(GROWTH, finer_fit=False)


def test_5_a_check_can_ask_for_a_finer_fit():
    assert decide(checked(deepening(1e-9, 1e-9, fit_error=1e-7), CheckError(modes=0.1))).finer_fit


def test_5_a_filter_has_to_be_met():
    assert isinstance(decide(deepening(1e-9, 1e-9), largest_left_out=1e-4), Refine)


def test_6_agreement_is_no_accident_if_next_to_nothing_is_left_out():
    assert isinstance(decide(deepening(0.1, 1e-5)), Refine)
    assert decide(deepening(0.1, 1e-5, fall=1e-4)) == RunChecks()


def test_7_only_a_hierarchy_that_is_deep_enough_grows_little():
    assert decide([*deepening(0.5), attempt(1e-7, 1e-4)]) == Refine(SMALL_GROWTH, False, 1e-4 / 3)
    assert decide([*deepening(0.5), attempt(1e-7, 1e-2)]).growth == GROWTH
    assert decide([*deepening(0.5), attempt(1e-2, 1e-12)]).growth == GROWTH


def test_8_steps_that_lose_too_much_are_made_finer_unless_that_has_failed():
    sloppy = deepening(0.5, 1e-4, step_error=9e-4, step_budget=3e-4)
    assert decide(sloppy) == Tighten(pytest.approx(3e-4 * 1e-5 / 9e-4))
    assert isinstance(decide([*sloppy[:-1], replace(sloppy[-1], is_rounding=True)]), Refine)


def test_9_the_finest_fit_is_blamed_only_for_what_the_hierarchy_has_not_done():
    finest = {"fit_error": 3e-4, "remainder": 3e-4}
    attempts = [*deepening(3e-3, fit_error=1e-3), attempt(0.05, 1e-2, **finest)]
    assert decide([*attempts, attempt(0.04, 1e-3, **finest), attempt(1e-5, 1e-8, **finest)]) == RunChecks()
    assert decide([*attempts, attempt(1e-5, 1e-8, **finest)]).reason == "bath"


def test_10_results_that_stall_at_rounding_end_the_search():
    attempts = deepening(1e-12, 1e-13, 1e-13, *[2e-13] * PATIENCE, allowed=1e-17)
    assert isinstance(decide(attempts[:-2]), Refine)
    assert decide(attempts).reason == "rounding"


def test_10_a_result_that_moves_though_nothing_is_left_out_ends_the_search():
    attempts = [*deepening(1.0, 0.1), *(attempt(0.5, 1e-22) for _ in range(PATIENCE))]
    assert isinstance(decide(attempts[:-1]), Refine)
    assert "magnifies rounding" in decide(attempts).cause


def test_10_an_echo_that_appears_late_is_not_taken_for_rounding():
    attempts = [*deepening(1e-9, 1e-9, 4e-3, 0.35, 0.03, fall=1), attempt(1e-4, 1e-22)]
    assert isinstance(decide(attempts), Refine)
