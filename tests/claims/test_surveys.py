"""The two surveys: their data, what counts as a runaway, and their analysis."""

import numpy as np
import pytest

import hqme
from hqme.claims import survey, wide_survey
from hqme.claims.deviation import Trial, runs_away
from hqme.claims.gap import analyse_gap, largest_gap, laws, weak_coupling_error
from hqme.claims.sampling import read_table
from hqme.figures import load_config
from tests.samples import close


@pytest.mark.parametrize("seed", [0, 1, 2, 399])
def test_survey_points_recompute(seed):
    committed = [survey.read_survey()[name][seed] for name in survey.COLUMNS]
    close(survey.measure(survey.survey_config(), seed), committed, 3e-3)


@pytest.mark.parametrize("seed", [0, 2, 3, 299])
def test_wide_survey_points_recompute(seed):
    committed = [wide_survey.read_wide_survey()[name][seed] for name in wide_survey.COLUMNS]
    close(wide_survey.measure_wide(wide_survey.wide_config(), seed), committed, 3e-3)


def test_data_of_other_ranges_is_refused():
    config = wide_survey.wide_config()
    config.gap.high = 20
    with pytest.raises(hqme.InputError, match="run `make survey`"):
        read_table(wide_survey.NAME, config)


@pytest.mark.parametrize(
    ("population", "converges_until", "expected"),
    [
        pytest.param(lambda t: np.exp(t) * np.cos(9 * t), 5, True, id="grows"),
        pytest.param(lambda t: np.exp(-t), 5, False, id="physical for as long as it converges"),
        pytest.param(lambda t: 5 - 4 * np.exp(-t), 5, False, id="levels off outside the range"),
        pytest.param(lambda t: 1 + 1e-4 * np.exp(t), 5, False, id="has hardly left the range"),
        pytest.param(np.exp, 0, False, id="never converges"),
    ],
)
def test_only_a_converged_growing_curve_is_a_runaway(population, converges_until, expected):
    def curve(window):
        return population(np.linspace(0, window, 300)) if window < converges_until else None

    assert runs_away(curve, 100) is expected


def test_a_method_that_runs_away_has_an_infinite_error():
    """Just above βγ = 2π, M-HQME's white noise is negative."""
    trial = Trial(hqme.electron_transfer(-3, 1.5, 10, 6.4), 1e-3, 120)
    assert trial.dynamics_errors(["mhqme"], 3) == [np.inf]


def test_a_truncation_that_runs_away_leaves_the_point_unconverged(monkeypatch):
    evolve = hqme.evolve

    def unstable(system, initial, times, method, **options):
        run = evolve(system, initial, times, method, **options)
        if method == "hqme" and times[-1] > 1:
            run.states[-1] *= 1e9
            raise hqme.ConvergenceError("the hierarchy grows without bound", run)
        return run

    monkeypatch.setattr(hqme, "evolve", unstable)
    unconverged, other = Trial(hqme.electron_transfer(-1, 1, 1, 1), 1e-3, 120).dynamics_errors(["hqme", "ze"], 3)
    assert np.isnan(unconverged) and np.isfinite(other)


def test_the_analysis_finds_a_planted_law_and_reports_what_did_not_converge():
    kappa, v = np.random.default_rng(0).uniform(0.5, 5, (2, 200))
    data = {"seed": np.arange(200), "kappa": kappa, "e0": 0 * v, "v": v, "hqme": v / kappa**2, "mhqme": v / kappa**2}
    found = survey.analyse(data | {"ze": np.append(np.nan, 2 * data["hqme"][1:])}, [1, 2])
    close(found["with_frequency"]["powers"], [-2, 1], 1e-9)
    assert (found["unconverged"], found["all"]["wins"]) == ([0], {"mhqme": 0, "ze": 1})


@pytest.mark.parametrize("error", [0.01, 0.05, 0.3])
def test_the_closed_formula_is_the_solvers_weak_coupling_limit(error):
    gap = largest_gap(error)
    system = hqme.electron_transfer(-0.6 * gap, 0.4 * gap, 1e-3, 2)
    close(Trial(system, 1e-5, 120).steady_error("hqme"), error, 2e-4)


def test_impossible_settings_of_fig10_are_refused():
    with pytest.raises(hqme.InputError, match="never 0"):
        largest_gap(0.6)
    with pytest.raises(hqme.InputError, match="bands"):
        load_config("fig10", ["bands=[4,1]"])


def test_the_gap_analysis_finds_a_planted_law_and_tells_slow_from_unconverged():
    kappa, gap = np.exp(np.random.default_rng(0).uniform(-1, 4, (2, 200)))
    errors = weak_coupling_error(gap) + 0.1 / kappa**2
    found = laws(errors, kappa, gap, 1e-9)
    close([found["two_part"][key] for key in ("amplitude", "power", "explained")], [0.1, -2, 1], 1e-6)
    assert found["kappa_alone"]["explained"] < found["both"]["explained"] < 0.99

    window, dynamics = np.full(200, 10.0), errors.copy()
    window[0], dynamics[:2] = 1e9, np.nan
    data = {"seed": np.arange(200), "kappa": kappa, "gap": gap, "window": window}
    found = analyse_gap(data | {"steady": errors, "dynamics": dynamics}, [4], 0.05)
    assert (found["unconverged"], found["followed"]) == ([1], 199)
    assert [region["steady"]["beyond"] for region in found["regions"] if not region["small_gap"]] == [1, 1]
