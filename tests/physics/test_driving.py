"""Drives, and runs that go on from an earlier state."""

from dataclasses import replace

import numpy as np
import pytest

import hqme
from hqme.engine.evolution.turning import period_of
from hqme.engine.numerics.periods import Cycle
from hqme.model.envelope import tabulate
from tests.oracles import matsubara_terms, qutip_solver, qutip_states
from tests.samples import SX, SY, SZ, close, random_system


def pulsed(system):
    return replace(system, drives=[hqme.Drive(SX, lambda t: 2 * np.sin(3 * t) * np.exp(-((t - 1) ** 2)))])


def flipped(envelope, times, **options):
    system = hqme.OpenSystem(np.zeros((2, 2)), [hqme.DrudeBath(SZ, 0, 1, 1)], [hqme.Drive(SX, envelope, **options)])
    return hqme.evolve(system, [1, 0], times, tol=1e-6).expect(SZ)


@pytest.mark.parametrize("method", ["hqme", "heom"])
def test_the_steady_state_stays_put_without_a_field(method):
    system = replace(hqme.electron_transfer(-2, 1, 5, 2), drives=[hqme.Drive(SX, lambda t: 0)])
    state = hqme.steady_state(system, method)
    with pytest.warns(hqme.DriveWarning, match="landmarks"):
        run = hqme.evolve(system, state, np.linspace(0, 5, 11), method)
    close(run.states - run.states[0], 0, 1e-5)
    close(run.states[0], state.rho, 1e-3)
    assert np.abs(hqme.evolve(system, state.rho, [0, 0.5], method).states[1] - state.rho).max() > 0.01


def test_a_driven_run_matches_qutip():
    (system, rho), times = random_system(0, 2), np.linspace(0, 3, 13)
    system = replace(system, drives=[*pulsed(system).drives, hqme.Drive(SY, lambda t: 0.3 * t)])
    wanted = qutip_states(qutip_solver(system, [matsubara_terms(system.baths[0], 1)], 5), rho, times)
    close(hqme.evolve(system, rho, times, hqme.Matsubara(1), depth=5, tol=1e-7).states, wanted, 1e-6)


def test_a_square_pulse():
    times = np.arange(701)
    found = flipped(lambda t: 2 * np.pi * 0.002 * (100 <= t <= 600), times)
    close(found, np.cos(2 * 2 * np.pi * 0.002 * np.clip(times - 100, 0, 500)), 1e-6)
    close(found[225], -1, 1e-6)


@pytest.mark.parametrize(("width", "options"), [(1e-2, {}), (1e-6, {"landmarks": [637.123]})])
def test_a_short_pulse_is_not_stepped_over(width, options):
    def gaussian(t):
        return np.sqrt(np.pi) / (2 * width) * np.exp(-(((t - 637.123) / width) ** 2))

    def square(t):
        return np.pi / (4 * width) * (abs(t - 637.123) < width)

    for envelope in (gaussian, square):
        close(flipped(envelope, [0, 1000], **options), [1, -1], 1e-5)


@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize("options", [{}, {"method": "heom"}, {"depth": 6, "tol": 1e-9}, {"filter": True}], ids=str)
def test_two_runs_equal_one(driven, options):
    system = hqme.electron_transfer(-2, 1, 4, 2)
    system = pulsed(system) if driven else system
    second = hqme.evolve(system, hqme.evolve(system, [1, 0], [0, 1], **options).final, [1, 1.5, 2], **options)
    close(
        second.states,
        hqme.evolve(system, [1, 0], [0, 1, 1.5, 2], **options).states[1:],
        options.get("tol", 1e-3),
    )


def test_a_later_run_refines_what_was_good_enough_before():
    system = hqme.electron_transfer(-1, 0.5, 20, 5)
    first = hqme.evolve(system, [1, 0], [0, 0.02], "heom", tol=1e-2)
    second = hqme.evolve(system, first.final, [0.02, 20], "heom")
    assert second.numerics.size > first.numerics.size
    close(second.states[1, 0, 0], 0.80083, 1.5e-3)


def test_many_short_runs_and_a_quench():
    before, after = hqme.electron_transfer(-2, 1, 2, 2), hqme.electron_transfer(1, 1, 2, 2)
    state = [1, 0]
    for k in range(40):
        state = hqme.evolve(before if k < 20 else after, state, [k / 10, (k + 1) / 10]).final
    stepped = replace(before, drives=[hqme.Drive(np.diag([0, 3]), lambda t: t > 2)])
    close(state.rho, hqme.evolve(stepped, [1, 0], [0, 4], tol=1e-6).states[1], 1e-3)


@pytest.mark.parametrize("envelope", [np.cos, lambda t: np.sign(np.cos(t))], ids=["smooth", "square"])
@pytest.mark.parametrize("times", [2 * np.pi * np.arange(0, 101, 10), np.geomspace(3.3, 777, 12)], ids=["whole", "any"])
def test_a_period_changes_only_the_work(envelope, times, monkeypatch):
    def run(**options):
        drive = hqme.Drive(0.05 * SX, envelope, **options)
        system = hqme.OpenSystem(SZ / 2, [hqme.DrudeBath(SX, 1e-3, 2, 0.5)], [drive])
        return hqme.evolve(system, [1, 0], times, depth=3, tol=1e-5)

    step, steps = Cycle.step, []
    monkeypatch.setattr(Cycle, "step", lambda *given, **named: steps.append(1) or step(*given, **named))
    declared = run(period=2 * np.pi)
    assert 0 < len(steps) < 20
    monkeypatch.setattr("hqme.engine.evolution.layout.period_of", lambda _: None)
    close(declared.states, run().states, 1e-5)


@pytest.mark.parametrize("moment", [None, 2, 1234.5, 2998])
def test_a_period_that_is_not_declared_is_found_only_if_nothing_breaks_it(moment):
    def envelope(t):
        return np.cos(1.3 * t) + (0 if moment is None else 1e-3 * np.exp(-(((t - moment) / 0.2) ** 2)))

    times = np.linspace(0, 3000, 4)
    period = period_of(tabulate(hqme.Drive(SX, envelope), times))
    assert period == (pytest.approx(2 * np.pi / 1.3, rel=1e-12) if moment is None else None)
    pulse = 0 if moment is None else 2e-4 * np.sqrt(np.pi) * (times > moment)
    close(flipped(envelope, times), np.cos(2 * (np.sin(1.3 * times) / 1.3 + pulse)), 1e-5)


def test_a_periodic_drive_about_one_axis_has_its_closed_form_and_is_stored(tmp_path):
    times = np.linspace(1, 5000, 23)
    close(
        flipped(lambda t: 0.3 + np.cos(t), times, period=2 * np.pi),
        np.cos(0.6 * (times - 1) + 2 * (np.sin(times) - np.sin(1))),
        1e-5,
    )
    system = hqme.OpenSystem(SZ, drives=[hqme.Drive(SX, np.cos, period=2 * np.pi)])
    hqme.evolve(system, [1, 0], [0, 100]).save(tmp_path / "run.nc")
    assert hqme.load(tmp_path / "run.nc").system.drives[0].period == 2 * np.pi


@pytest.mark.parametrize(("period", "message"), [(6.2832, "does not repeat"), (0, "period"), (1e-6, "too many")])
def test_a_wrong_period_is_refused(period, message):
    with pytest.raises(hqme.InputError, match=message):
        flipped(np.cos, [0, 100], period=period)
