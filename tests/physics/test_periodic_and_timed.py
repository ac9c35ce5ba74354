"""Limit cycles, jumps whose rate varies, and correlations of three operators."""

from dataclasses import replace

import numpy as np
import pytest
import qutip

import hqme
from tests.problems.independent import OF_FEATURES, TOL, measure
from tests.samples import SX, SZ, UP, close

BATH = hqme.DrudeBath(SX / 2, 0.05, 2, 1)


def tone(frequency, amplitude=0.3):
    return hqme.Drive(amplitude * SX, lambda t: np.cos(frequency * t), period=2 * np.pi / frequency)


@pytest.mark.parametrize("family", OF_FEATURES)
@pytest.mark.parametrize("seed", [0, 1])
def test_against_an_answer_that_needs_no_hierarchy(family, seed):
    assert measure(seed, family, None)["true"] < TOL


def test_g2_of_a_driven_emitter_beside_a_lindblad_oscillator():
    a, lowering = qutip.tensor(qutip.qeye(2), qutip.destroy(8)), qutip.tensor(qutip.Qobj(UP.T), qutip.qeye(8))
    excited, times = lowering.dag() * lowering, np.linspace(0, 12, 25)
    hamiltonian = 0.03 * (lowering + lowering.dag()) + a.dag() * a + 0.4 * excited * (a + a.dag())
    wanted = qutip.correlation_3op_1t(
        hamiltonian, None, times, [0.7 * lowering, 0.6 * a], lowering.dag(), excited, lowering
    )
    mode = hqme.ExponentialBath(UP @ UP.T, [0.16], [0.18 + 1j])
    emitter = hqme.OpenSystem(0.03 * SX, [mode], jumps=[hqme.Jump(UP.T, 0.49)])
    found = hqme.correlation(emitter, UP @ UP.T, UP.T, times, c=UP)
    close(found.values, wanted, 2e-3 * np.abs(wanted).max())  # which is 1e-4
    assert abs(found.values[0]) < 1e-12


def test_a_limit_cycle_is_the_end_of_a_long_run():
    system = hqme.OpenSystem(SZ, [BATH], [tone(2), tone(3, 0.2), hqme.Drive(SZ, lambda t: 0.1)])
    times = 0.7 + np.linspace(0, 2 * np.pi, 40, endpoint=False)
    cycle = hqme.periodic_state(system, times, "heom")
    system = replace(system, drives=[replace(drive, period=2 * np.pi) for drive in system.drives])
    late = hqme.evolve(system, [1, 0], [0, *(400 * np.pi + times)], "heom", tol=1e-4).states[1:]
    close(cycle.states, late, 1e-3)
    close(cycle.average, late.mean(axis=0), 1e-3)
    assert cycle.period == pytest.approx(2 * np.pi)


@pytest.mark.parametrize("lam", [1e-3, 1e-7])
def test_a_resonant_drive_saturates_a_qubit(lam):
    qubit = hqme.OpenSystem(5 * SZ, [replace(BATH, lam=lam)], [tone(10, 0.2)])
    close(hqme.periodic_state(qubit, method="heom").average.diagonal(), 0.5, 3e-3)


def test_the_average_under_a_square_wave_is_exact():
    on = hqme.Jump(UP, 3, lambda t: 1.0 * (t % 1 < 0.3), period=1)
    off = hqme.Jump(UP.T, 2, lambda t: 1.0 * (t % 1 >= 0.3), period=1)
    rise, fall = np.exp(-0.9), np.exp(-1.4)
    lowest = fall * (1 - rise) / (1 - rise * fall)
    wanted = 0.3 - (1 - lowest) * (1 - rise) / 3 + lowest / fall * (1 - fall) / 2
    close(hqme.periodic_state(hqme.OpenSystem(SZ, jumps=[on, off])).average[1, 1], wanted, 1e-7)


@pytest.mark.parametrize(
    ("drives", "baths", "message"),
    [
        ([hqme.Drive(SX, np.cos)], [BATH], "needs a drive or a jump with a `period`"),
        ([tone(1), tone(np.sqrt(2))], [BATH], "no common multiple"),
        ([tone(1), hqme.Drive(SX, lambda t: t)], [BATH], "does not repeat"),
        ([tone(1)], [], "not unique"),
        ([replace(tone(1), operator=SZ)], [BATH.acting_through(SZ)], "not unique"),
    ],
)
def test_what_has_no_single_limit_cycle_is_refused(drives, baths, message):
    with pytest.raises(hqme.InputError, match=message):
        hqme.periodic_state(hqme.OpenSystem(SZ, baths, drives))


@pytest.mark.parametrize("envelope", [lambda t: np.exp(-((t - 2) ** 2)), lambda t: 1 + np.cos(3 * t), lambda t: 40.0])
def test_a_timed_jump_matches_mesolve(envelope):
    operator, times = np.array([[0.3, 1], [0.2j, -0.1]]), np.linspace(0, 5, 11)
    timed = qutip.QobjEvo([qutip.Qobj(operator), lambda t: np.sqrt(0.8 * envelope(t))])
    jumps, tight = [timed, 0.3 * qutip.Qobj(UP)], {"atol": 1e-10, "rtol": 1e-10}
    wanted = qutip.mesolve(qutip.Qobj(SX + SZ), qutip.basis(2, 1), times, jumps, options=tight).states
    system = hqme.OpenSystem(SX + SZ, jumps=[hqme.Jump(operator, 0.8, envelope=envelope), hqme.Jump(UP, 0.09)])
    close(hqme.evolve(system, [0, 1], times, tol=1e-6).states, [state.full() for state in wanted], 1e-6)


def test_a_timed_jump_counts_as_a_drive():
    system = hqme.OpenSystem(SZ, [BATH], jumps=[hqme.Jump(UP, 1, np.cos)])
    with pytest.raises(hqme.InputError, match="must not be negative"):
        hqme.evolve(system, [1, 0], [0, 3])
    with pytest.raises(hqme.InputError, match="needs constant rates"):
        hqme.rates(system)
    assert hqme.steady_state(system, "heom").drives_off
