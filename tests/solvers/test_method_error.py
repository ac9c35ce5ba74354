"""An approximate result says how far it is from the exact one."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import integrate

import hqme
from hqme.cli.console import summary
from hqme.cli.main import main
from hqme.theory.baths import matsubara
from tests.problems.method_error import TASKS, is_good, measure
from tests.problems.systems import cold_qubit
from tests.samples import SX, SZ, close, fmo, random_system

WIDE_GAP = hqme.OpenSystem(10 * SZ + 5 * SX, [hqme.DrudeBath(SZ, 0.1, 1, 1)])


def within_a_factor_2(found, true):
    return true / 2 <= found <= 2 * true


@pytest.mark.parametrize(("options", "kind"), [({}, "measured"), ({"depth": 3}, "predicted")])
@pytest.mark.parametrize(
    ("system", "stop", "exact"), [(WIDE_GAP, 2000, 0.052), (cold_qubit(100), 300, np.exp(-3))], ids=["gap", "qubit"]
)
def test_a_wide_gap_warns_although_kappa_is_large(system, stop, exact, options, kind):
    with pytest.warns(hqme.ApplicabilityWarning, match=r"about 0\.[23].*gap of [12]2 k_BT.*'heom'") as caught:
        run = hqme.evolve(system, [1, 0], [0, stop], **options)
    assert caught[0].filename == __file__
    assert (run.kappa > 10, run.method_error_kind) == (True, kind)
    assert within_a_factor_2(run.method_error, abs(run.populations[-1, 0] - exact))
    assert f"off exact by about {run.method_error:.2g} ({kind}), numerical error" in repr(run)


def test_the_backward_rate_warns_on_the_command_line_and_in_closed_form(tmp_path, capsys):
    true = 0.281 / 0.172 - 1
    for _ in ("computed", "reused"):
        assert main(["run", "system=electron_transfer", "task=rates", f"out={tmp_path}"]) == 0
        printed = capsys.readouterr()
        assert "hqme: off exact by about 0.6" in printed.out
        assert "heom: exact method" in printed.out
        assert printed.err.count("Use method='heom'") == 1
    assert within_a_factor_2(xr.load_dataset(tmp_path / "hqme.nc").method_error, true)
    with pytest.warns(hqme.ApplicabilityWarning, match="worst of 1 points"):
        grid = hqme.transfer_rates([-100, -10], 20, [200, 20], 6.582, 25.68)
    assert within_a_factor_2(grid.method_error[0], true)
    assert grid.method_error[1] < 0.05


SYSTEM, RHO = random_system(3, 2)
SOLVERS = {
    "states": lambda **o: hqme.evolve(SYSTEM, RHO, np.linspace(0, 5, 11), **o),
    "rho": lambda **o: hqme.steady_state(SYSTEM, **o),
    "values": lambda **o: hqme.correlation(SYSTEM, SX, SX, [0, 1, 2], **o),
}


@pytest.mark.parametrize("method", ["hqme", "ze", "mhqme", "sle", hqme.Matsubara(1)], ids=str)
@pytest.mark.parametrize("field", SOLVERS)
def test_the_estimate_is_the_distance_from_the_exact_result(field, method):
    found, exact = SOLVERS[field](method=method), SOLVERS[field](method="heom", tol=1e-5)
    close(found.method_error, np.abs(getattr(found, field) - getattr(exact, field)).max(), 1e-3)
    assert (found.method_error_kind, exact.method_error_kind, exact.method_error) == ("measured", "exact", 0)


def test_relative_estimates():
    for solve, field in (
        (lambda method: hqme.spectrum(SYSTEM, SX, SX, np.linspace(-5, 5, 21), method=method), "values"),
        (lambda method: hqme.resolvent(SYSTEM, 1 + 1j, method), "kernel"),
    ):
        found, exact = solve("ze"), solve("heom")
        true = np.abs(getattr(found, field) - getattr(exact, field)).max() / np.abs(getattr(exact, field)).max()
        assert found.method_error == pytest.approx(true, rel=0.2)
    assert hqme.memory_kernel(SYSTEM, [0, 1]).method_error_kind == "predicted"
    run = SOLVERS["states"]()
    assert hqme.solvation(run, [0]).method_error == run.method_error > 0


def test_the_estimate_follows_a_history():
    whole = hqme.evolve(WIDE_GAP, [1, 0], [0, 60], "heom").states[-1]
    run = [1, 0]
    for k in range(15):
        run = hqme.evolve(WIDE_GAP, run, [4 * k, 4 * k + 4])
    assert run.method_error_kind == "measured"
    assert run.method_error == pytest.approx(np.abs(run.states[-1] - whole).max(), rel=0.1)


def test_the_estimate_can_be_turned_off():
    with warnings.catch_warnings():
        warnings.simplefilter("error", hqme.HQMEWarning)
        state = hqme.steady_state(WIDE_GAP, method_error=False)
        grid = hqme.transfer_rates([-20, -30], 1, 1, 1, method_error=False)
    assert np.isnan([state.method_error, *grid.method_error]).all()
    assert "not estimated" in repr(state)


def test_a_large_system_that_is_close_to_exact_gets_a_prediction_and_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", hqme.HQMEWarning)
        assert hqme.evolve(fmo(), np.eye(7)[0], [0, 1000]).method_error < 3e-3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("task", TASKS)
def test_calibration_subset(task, seed):
    row = measure(seed, task)
    assert row["checked"]
    assert is_good(row["estimate"], row["true"])


def test_the_steady_state_says_that_the_drives_are_off():
    driven = replace(WIDE_GAP, drives=[hqme.Drive(SX, np.cos)])
    assert "drives off" in repr(hqme.steady_state(driven))
    assert "drives" not in repr(hqme.steady_state(WIDE_GAP))


def test_an_expansions_spectrum_is_the_transform_of_its_exponentials():
    expansion, times = matsubara(1, 2, 0.7, 2), np.linspace(0, 15, 30001)
    correlation = np.exp(-np.outer(times, expansion.rates)) @ expansion.coefficients
    wanted = integrate.simpson(np.exp(-3j * times) * correlation, x=times).real + expansion.white_noise
    close(expansion.spectrum(np.array(-3.0)), wanted, 1e-8)


def test_a_result_without_a_drude_term_says_that_nothing_was_approximated():
    bath = hqme.Bath(np.diag([0, 1]), hqme.Brownian(0.01, 1, 0.5), 1)
    run = hqme.evolve(hqme.OpenSystem([[0, 1], [1, 0]], [bath]), [1, 0], [0, 1])
    for text in (repr(run), summary(run)):
        assert "nothing was approximated" in text
        assert "κ" not in text
