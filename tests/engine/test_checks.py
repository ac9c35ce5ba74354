"""The checks' known answers, against statements that share nothing with them."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import special

import hqme
from hqme.engine.convergence.checks import pairs
from hqme.engine.convergence.checks.context import CheckContext, CheckError
from hqme.engine.convergence.checks.extra_times import SPACING, with_extra_times
from hqme.engine.convergence.search import _Search
from hqme.engine.evolution.turning import strongest_tone, turns_of
from hqme.engine.numerics import linear, preconditioners
from hqme.engine.numerics.budget import Budget
from hqme.expansions.dephasing import Coherence, Pair
from hqme.model.envelope import tabulate
from hqme.results.state import Leg, Pulse
from tests.problems.truths import GoldenRule
from tests.samples import SX, SZ, close, truncations

UPPER = np.diag([0, 1])
PAIR = Pair(gap=2.0, left=np.ones(1), right=np.zeros(1))


def modes_of(bath, method="heom", depth=1):
    _, truncation = next(truncations(hqme.OpenSystem(np.zeros((2, 2)), [bath]), method, depth))
    return truncation, [coupling.modes for coupling in truncation.couplings]


def line(baths, damping, frequencies):
    return Coherence(PAIR, baths, np.zeros((1, 1)), 0.0).transform(damping, frequencies).exact[:, 0]


def test_a_vibration_gives_the_franck_condon_progression():
    factor, damping, frequencies, quanta = 0.5, 0.01, np.array([1.5, 4, 6.5, 10.5]), np.arange(40)
    _, baths = modes_of(hqme.ExponentialBath(UPPER, [factor], [1j]))
    weights = np.exp(-factor) * factor**quanta / special.factorial(quanta)
    wanted = damping / (damping**2 + np.subtract.outer(frequencies, PAIR.gap - factor + quanta) ** 2) @ weights
    np.testing.assert_allclose(line(baths, damping, frequencies), wanted, rtol=1e-6)


def test_static_noise_gives_a_gaussian_far_into_its_wing():
    _, baths = modes_of(hqme.ExponentialBath(UPPER, [1], [0]))
    detunings = np.array([0.0, 2, 5])
    wanted = np.sqrt(np.pi / 2) * np.exp(-(detunings**2) / 2)
    np.testing.assert_allclose(line(baths, 0.0, PAIR.gap + detunings), wanted, rtol=1e-4)


@pytest.mark.parametrize("factorised_up_to", [0, 10**6], ids=["GMRES", "LU"])
@pytest.mark.parametrize("gamma", [1, 2 * np.pi], ids=["apart", "two rates meet"])
def test_a_deep_hierarchy_of_scalars_gives_the_known_answer(factorised_up_to, gamma, monkeypatch):
    monkeypatch.setattr(pairs, "FACTORISED_UP_TO", factorised_up_to)
    truncation, baths = modes_of(hqme.DrudeBath(UPPER, 1, gamma, 1), hqme.Matsubara(1), depth=25)
    found = pairs.readout(PAIR, truncation, 0.1 - 5j, Budget(1e-7))[0].real
    assert found == pytest.approx(line(baths, 0.1, np.array([5.0]))[0], rel=1e-5)


@pytest.mark.parametrize(("cycles", "factorisations"), [(linear.CYCLES, 0), (0, 1)], ids=["converges", "stalls"])
def test_a_large_set_of_damped_modes_is_factorised_only_if_gmres_stalls(cycles, factorisations, monkeypatch):
    spy = Mock(wraps=preconditioners.solver_of)
    monkeypatch.setattr(preconditioners, "solver_of", spy)
    monkeypatch.setattr(pairs, "FACTORISED_UP_TO", 0)
    monkeypatch.setattr(linear, "CYCLES", cycles)
    truncation, baths = modes_of(hqme.DrudeBath(UPPER, 1, 1, 1), hqme.Matsubara(1), depth=25)
    found = pairs.readout(PAIR, truncation, 0.1 - 5j, Budget(1e-7, free=1e9))[0].real
    assert found == pytest.approx(line(baths, 0.1, np.array([5.0]))[0], rel=1e-5)
    assert spy.call_count == factorisations


@pytest.mark.parametrize("jump", [np.diag([0, 1, 0]), np.diag([0, 1], -1)], ids=["dephasing", "a sink"])
def test_a_fast_jump_does_not_hide_a_wrong_slow_rate(jump, monkeypatch):
    """Three tiers get the uphill rate wrong, and the check finds about what that does to the populations."""
    hamiltonian, bath = [[0, 1e-4, 0], [1e-4, 3, 0], [0, 0, 0]], hqme.DrudeBath(np.diag([0, 1, 0.5]), 2, 0.3, 1)
    system = hqme.OpenSystem(hamiltonian, [bath], jumps=[hqme.Jump(jump, 1e-5)])
    drained = system if jump[2, 1] else replace(system, jumps=[])
    times = np.linspace(0, 1 / GoldenRule(drained).rates()[1, 0], 20)
    errors = []

    def run_the_checks(search, result, truncation, *_):
        context = CheckContext(truncation, None, 0.0, Budget(1e-7), Mock())
        errors.append(search.problem.checks_of(result)[0](context))
        return CheckError()

    monkeypatch.setattr(_Search, "_check", run_the_checks)
    run = hqme.evolve(system, [1, 0, 0], times, "heom", depth=3)
    wrong_by = np.abs(run.states - GoldenRule(drained).evolve(times)).max()
    assert wrong_by > 0.01
    assert errors[-1].error == pytest.approx(wrong_by, rel=0.7)


def test_unasked_times_leave_no_gap_once_the_bath_acts():
    system, asked = hqme.OpenSystem(SZ, [hqme.DrudeBath(SZ / 2, 0.5, 1e-3, 1)]), np.array([5.0, 1005, 1006])
    times, places = with_extra_times(asked, system)
    elapsed = times[1:] - asked[0]
    assert np.array_equal(times[places], asked)
    assert 0.1 < elapsed[0] < 1
    assert (elapsed[1:] / elapsed[:-1]).max() < 1.01 * SPACING
    periods = (with_extra_times(asked, system, period=7.0)[0][1:-2] - asked[0]) / 7
    close(periods, periods.round(), 1e-12)


def test_turns_are_counted_where_they_happen():
    window, system = np.array([0.0, 10]), hqme.OpenSystem(SZ)
    pulse = hqme.Drive(SX / 2, lambda t: 10 * np.exp(-(((t - 3) * 10) ** 2)))
    driven = replace(system, drives=[replace(pulse, envelope=tabulate(pulse, window))])
    turns = turns_of([Leg(system, 0, 5), Pulse(SX), Leg(driven, *window)])
    close(turns.changes_between(np.array([0, 4, 6, 12]), np.array([4, 6, 12, 15])), [0, np.pi, np.pi**0.5, 0], 0.01)


def test_many_slight_changes_turn_the_system_little():
    """Or else a sweep in small steps would ask the baths for frequencies up to π over its step."""
    nudge = Pulse(np.diag(np.exp([1e-4j, -1e-4j])))
    steps = [Leg(hqme.OpenSystem(SX + 1e-3 * k * SZ), 0, 1e-3) for k in range(1000)]
    assert turns_of([part for step in steps for part in (step, nudge)]).total < 4


def test_the_strongest_tone_of_an_envelope():
    drive = hqme.Drive(SX, lambda t: 0.3 + 2 * np.cos(7 * t + 1) + 0.5 * np.sin(3 * t))
    close(strongest_tone(tabulate(drive, np.array([0.0, 200])), 0, 200), [0.3, 2, 7], 0.02)


def test_a_bath_that_makes_a_coherence_grow_has_no_known_answer_to_miss():
    """M-HQME's white noise is large and negative just above a Matsubara frequency."""
    problem = hqme.electron_transfer(-5.8, 1.7, 21, 6.33), [1, 0], [0, 0.005], "mhqme"
    run = hqme.evolve(*problem, tol=1e-2, memory_limit=1e-3, method_error=False)
    close(run.states, hqme.evolve(*problem, depth=20, method_error=False).states, 1e-2)
