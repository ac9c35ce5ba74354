"""A search that fails must not mislead."""

import numpy as np
import pytest

import hqme
from hqme.engine.convergence import search
from hqme.engine.convergence.checks.context import CheckError
from hqme.engine.convergence.progress import OutOfTimeError
from tests.samples import SZ

HARD = hqme.electron_transfer(-5, 3.5, 20, 5), [1, 0], np.linspace(0, 5, 11), "heom"


def with_time_for(solves, monkeypatch):
    """The time limit runs out after that many solves, on any machine."""
    attempt = search._Search._attempt

    def limited(search, *arguments):
        if search.solves == solves:
            raise OutOfTimeError
        return attempt(search, *arguments)

    monkeypatch.setattr(search._Search, "_attempt", limited)


def test_the_best_result_is_called_unverified_also_in_a_file(monkeypatch, tmp_path):
    assert "unverified" not in repr(hqme.evolve(*HARD))
    with_time_for(3, monkeypatch)
    with pytest.raises(hqme.ConvergenceError, match="unverified error estimate") as failure:
        hqme.evolve(*HARD)
    failure.value.best.save(tmp_path / "best.nc")
    assert "(unverified)" in repr(failure.value.best)
    assert "(unverified)" in repr(hqme.load(tmp_path / "best.nc"))


def test_results_that_agree_are_unverified_until_the_checks_have_run(monkeypatch):
    def out_of_time(*_):
        raise OutOfTimeError

    monkeypatch.setattr(search._Search, "_check", out_of_time)
    with pytest.raises(hqme.ConvergenceError) as failure:
        hqme.evolve(*HARD)
    assert "(unverified)" in repr(failure.value.best)


def test_what_a_check_has_found_is_named_and_is_the_error(monkeypatch):
    with_time_for(6, monkeypatch)
    monkeypatch.setattr(search._Search, "_check", lambda *_: CheckError(0.4, feature="an echo"))
    with pytest.raises(hqme.ConvergenceError, match="they miss an echo") as failure:
        hqme.evolve(hqme.electron_transfer(-1, 1, 0.1, 1), [1, 0], [0, 1])
    assert failure.value.best.error == pytest.approx(0.4, abs=1e-3)


def test_a_hierarchy_that_diverges_is_not_reported_as_slow(monkeypatch):
    """C(t) has an echo at t = 20, whose many terms cancel. A hierarchy on them is unstable wherever it is cut off."""
    bath = hqme.Bath(SZ / 2, lambda omega: 0.05 * np.pi * omega * np.exp(-omega / 2) * (1 + np.cos(20 * omega)), 0)
    with_time_for(4, monkeypatch)
    with pytest.raises(hqme.ConvergenceError, match="diverges") as failure:
        hqme.evolve(hqme.OpenSystem(SZ / 2, [bath]), np.full((2, 2), 0.5), np.linspace(0, 40, 81), "heom")
    assert (failure.value.reason, failure.value.best) == ("divergence", None)
    assert "higher time_limit" not in str(failure.value)
