"""Large systems and long windows finish, and the limits hold."""

import logging
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import hqme
from hqme.cli.main import main
from hqme.engine.convergence.progress import Progress
from hqme.engine.numerics import preconditioners
from hqme.results.checkpoint import Checkpoint
from tests.oracles import unitary_states
from tests.problems.systems import bridge, chain, cold_qubit
from tests.samples import SX, SZ, close, fmo, random_system


def peak_gigabytes(call):
    call()  # so that compiling is not counted
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] / 1e9
    finally:
        tracemalloc.stop()


def test_a_qubit_decays_over_a_million_periods():
    close(hqme.evolve(cold_qubit(2e4), [1, 0], [0, 2e4, 4e4], "heom").populations[:, 0], np.exp([0, -1, -2]), 1e-3)


def test_slow_transfer_through_a_bridge():
    close(hqme.evolve(bridge(), [1, 0, 0], [0, 3e4], "heom").populations[-1, 0], 0.126, 1e-3)


@pytest.mark.parametrize(("sites", "one_bath", "method"), [(120, True, "heom"), (24, False, "hqme")])
def test_a_long_chain_starts_as_a_short_one_does_in_little_memory(sites, one_bath, method):
    long = chain(sites, one_bath)
    baths = [replace(bath, coupling=bath.coupling[:8, :8]) for bath in long.baths[:8]]
    short = hqme.evolve(
        replace(long, hamiltonian=long.hamiltonian[:8, :8], baths=baths), np.eye(8)[0], [0, 100], method
    )
    run, used = peak_gigabytes(lambda: hqme.evolve(long, np.eye(sites)[0], [0, 100], method))
    close(run.states[:, :8, :8], short.states, 1e-3)
    assert used < 0.05


def test_a_fast_bath_on_many_sites_matches_a_deep_textbook_hierarchy():
    system = fmo("baths.0.lam=100", "baths.0.correlation_time=15", "baths.0.temperature=150")
    problem = system, np.eye(7)[0], [0, 100, 300], hqme.Pade(1)
    close(hqme.evolve(*problem, tol=3e-3).states, hqme.evolve(*problem, depth=4).states, 3e-3)


def test_small_rates_are_converged_against_their_totals_where_they_are_expensive(monkeypatch):
    system = chain(4)
    wanted = hqme.rates(system, tol=1e-4, method_error=False)
    assert not hqme.rates(random_system(1, 3)[0]).of_total
    monkeypatch.setattr("hqme.solvers.kinetics.SMALL", 0)
    monkeypatch.setattr("hqme.solvers.kinetics.AFFORDABLE", 0)
    with pytest.warns(hqme.HQMEWarning, match="total rate out of its level"):
        found = hqme.rates(system, method_error=False)
    assert "total rate" in repr(found)
    assert (np.abs(found.matrix - wanted.matrix) <= found.errors).all()
    assert (found.errors <= 1e-3 * np.abs(found.matrix.diagonal())).all()
    assert not wanted.of_total


@pytest.mark.parametrize(
    "solve",
    [
        lambda **options: hqme.evolve(fmo(), np.eye(7)[0], np.linspace(0, 300, 50), "heom", **options),
        lambda **options: hqme.steady_state(fmo(), **options),
    ],
    ids=["evolve", "steady_state"],
)
def test_the_memory_limit_is_used_and_not_exceeded(solve):
    def failure():
        with pytest.raises(hqme.ConvergenceError) as caught:
            solve(tol=1e-9, memory_limit=0.02)
        return caught.value

    found, used = peak_gigabytes(failure)
    assert (found.reason, pickle.loads(pickle.dumps(found)).reason) == ("memory", "memory")
    assert 0.02 / 4 < used < 0.02


def test_what_cannot_be_held_is_refused_at_once(tmp_path, capsys):
    with pytest.raises(hqme.SizeError, match="the output alone"):
        hqme.evolve(chain(50, one_bath=True), np.eye(50)[0], np.arange(10**6))
    np.save(tmp_path / "h.npy", np.eye(1000))
    assert main(["run", "system=fmo", f"hamiltonian.file={tmp_path / 'h.npy'}"]) == 2
    assert "1000 levels and 1000 baths" in capsys.readouterr().err


def test_a_failure_advises_only_what_applies_and_never_says_inf(monkeypatch, caplog):
    clock = iter(range(10**9))
    monkeypatch.setattr("hqme.engine.convergence.progress.clock", lambda: next(clock))
    with caplog.at_level(logging.INFO, "hqme"), pytest.raises(hqme.ConvergenceError) as caught:
        hqme.evolve(fmo(), np.eye(7)[0], [0, 1000], time_limit=8)
    assert (caught.value.reason, caught.value.best.error) == ("time", np.inf)
    assert "a higher time_limit" in str(caught.value)
    assert "ADOs" in caplog.text
    assert not any(word in f"{caught.value} {caplog.text.replace('INFO', '')}" for word in ("inf", "depth", "'hqme'"))


def test_an_interrupted_search_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    problem, work = (fmo(), np.eye(7)[0], np.linspace(0, 2000, 21)), []
    monkeypatch.setattr(Progress, "spend", lambda _, spent=0.0: work.append(spent))
    wanted, whole = hqme.evolve(*problem, tol=1e-2, method_error=False), sum(work)

    def save_and_stop(*progress):
        if sum(work) > 1.8 * whole:
            save(*progress)
            raise KeyboardInterrupt

    monkeypatch.setattr("hqme.results.checkpoint.LONGEST_SHARE", 1e9)
    checkpoint = Checkpoint.of(path := tmp_path / "a.checkpoint")
    save, checkpoint.save, checkpoint.due, checkpoint.interval = checkpoint.save, save_and_stop, 0, 0
    with pytest.raises(KeyboardInterrupt):
        hqme.evolve(*problem, tol=1e-2, method_error=False, checkpoint=checkpoint)
    work.clear()
    close(hqme.evolve(*problem, tol=1e-2, method_error=False, checkpoint=path).states, wanted.states, 1e-12)
    assert sum(work) < 0.25 * whole
    close(hqme.evolve(fmo(), np.eye(7)[1], [0, 1], checkpoint=path).populations[:, 1], 1, 1e-2)
    wanted.save(path)
    with pytest.raises(hqme.InputError, match="no checkpoint"):
        hqme.evolve(*problem, checkpoint=path)


@pytest.mark.parametrize("tol", [1e-3, 1e-5], ids=["from the snapshots", "replayed"])
def test_an_instant_pulse_is_the_limit_of_a_short_one(tol):
    system, width = hqme.OpenSystem(SZ, [hqme.DrudeBath(SZ, 0.5, 0.5, 1)]), 1e-7
    first = hqme.evolve(system, np.sqrt([0.5, 0.5]), [0, 1], "heom")
    echo = hqme.evolve(system, first.final.apply(SX), [1, 1.5, 2], "heom", tol=tol)
    pulse = hqme.Drive(SX, lambda t: np.pi / 2 / width * (1 <= t < 1 + width), landmarks=[1 + width / 2])
    wanted = hqme.evolve(replace(system, drives=[pulse]), np.sqrt([0.5, 0.5]), [0, 1.5, 2], "heom", tol=1e-6)
    close(echo.states[1:], wanted.states[1:], tol)
    assert abs(echo.states[1, 0, 1]) > abs(echo.states[0, 0, 1])


def test_a_pulse_reaches_levels_that_were_empty():
    system, turn = hqme.OpenSystem(np.diag([0, 1, 5])), np.array([[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]])
    state = hqme.evolve(system, [1, 0, 0], [0, 1]).final.apply(turn)
    for start in (state, replace(state, snapshots=())):
        close(hqme.evolve(system, start, [0, 2]).states, unitary_states(system.hamiltonian, state.rho, [0, 2]), 1e-5)


def test_a_state_is_changed_in_no_other_way():
    final = hqme.evolve(hqme.electron_transfer(0, 1, 1, 1), [1, 0], [0, 1]).final
    with pytest.raises(hqme.InputError, match=r"state\.apply"):
        replace(final, rho=np.eye(2) / 2)
    with pytest.raises(hqme.InputError, match="must be unitary"):
        final.apply(np.diag([1, 0]))


def test_a_stored_hierarchy_that_the_state_has_outgrown_is_not_trusted():
    system, start = chain(10), np.eye(10)[0]
    first = hqme.evolve(system, start, [0, 200])
    moved = first.final.apply(np.eye(10)[::-1])
    close(
        hqme.evolve(system, moved, [0, 400]).states,
        hqme.evolve(system, replace(moved, snapshots=()), [0, 400], tol=3e-4).states,
        1e-3,
    )


@pytest.mark.parametrize(("seconds_left", "is_started"), [(np.inf, True), (10, False)])
def test_no_factorisation_starts_that_may_not_fit_the_time_left(seconds_left, is_started, monkeypatch):
    started, factorise = [], preconditioners.solver_of
    monkeypatch.setattr(preconditioners, "solver_of", lambda *given: started.append(given[2].size) or factorise(*given))
    monkeypatch.setattr(preconditioners, "seconds_for", lambda *_: 3)
    monkeypatch.setattr(preconditioners, "ITERATIONS", np.inf)
    monkeypatch.setattr(Progress, "time_left", lambda _: seconds_left)
    bath = hqme.Bath(np.diag([0, 1]), hqme.Brownian(0.05, 1, 0.1), 1)
    hqme.steady_state(hqme.OpenSystem([[0, 0.3], [0.3, 1]], [bath]), "heom")
    assert any(size > 4 for size in started) == is_started  # the checks factorise for a single element of ρ
