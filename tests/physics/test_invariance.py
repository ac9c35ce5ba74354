"""Edge cases, and what must not change the answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import unitary_group

import hqme
from hqme.engine.convergence.progress import Progress
from tests.oracles import unitary_states
from tests.samples import SX, SY, SZ, UP, close, random_system, transformed

TIMES = np.linspace(0, 3, 7)
systems = st.builds(random_system, st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 2))
methods = st.sampled_from(["hqme", "ze", "mhqme", "sle", "heom"])


@given(systems, methods)
def test_trace_and_hermiticity(drawn, method):
    """`evolve` stores a Hermitian ρ, but `correlation` follows a general complex one, which has to stay Hermitian."""
    (system, rho), options = drawn, {"method": method, "method_error": False}
    states = hqme.evolve(system, rho, TIMES, **options).states
    close(np.trace(states, axis1=1, axis2=2), 1, 1e-5)
    one = np.eye(system.levels)
    above, below = (
        hqme.correlation(system, np.outer(*pair), one, TIMES, rho, **options).values for pair in (one[1::-1], one[:2])
    )
    close(above, below.conj(), 1e-5)
    close(above, states[:, 0, 1], 2e-3)


@given(systems, methods, st.integers(0, 99))
def test_basis_invariance(drawn, method, seed):
    system, rho = drawn
    u = unitary_group.rvs(system.levels, random_state=seed)
    rotated = hqme.evolve(transformed(system, u), u @ rho @ u.conj().T, TIMES, method).states
    close(u.conj().T @ rotated @ u, hqme.evolve(system, rho, TIMES, method).states, 1e-3)


@given(systems, methods, st.sampled_from([1e-9, 0.37, 1e12]))
def test_scale_invariance(drawn, method, scale):
    system, rho = drawn
    scaled = hqme.evolve(transformed(system, scale=scale), rho, TIMES / scale, method)
    close(scaled.states, hqme.evolve(system, rho, TIMES, method).states, 1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_scale_invariance_of_the_stationary_solvers(scale):
    system = random_system(0, 3)[0]
    scaled, omega = transformed(system, scale=scale), np.linspace(-3, 3, 7)
    close(hqme.steady_state(scaled, "heom").rho, hqme.steady_state(system, "heom").rho, 1e-6)
    close(hqme.rates(scaled, "heom").matrix / scale, hqme.rates(system, "heom").matrix, 1e-6)
    q = system.baths[0].coupling
    close(
        hqme.spectrum(scaled, q, q, omega * scale).values * scale,
        hqme.spectrum(system, q, q, omega).values,
        1e-5,
    )
    point = np.array([-1, 1, 3, 2, 1])
    close(hqme.transfer_rates(*point * scale).forward / scale, hqme.transfer_rates(*point).forward, 1e-9)


@pytest.mark.parametrize(
    "baths", [[], [hqme.DrudeBath(np.diag([1, 2, 3]), 0, 1, 1)], [hqme.DrudeBath(np.eye(3), 5, 1, 1)]]
)
@pytest.mark.parametrize("options", [{}, {"method": "heom"}, {"depth": 3}, {"filter": True}], ids=str)
def test_without_a_bath_that_acts_the_motion_is_unitary(baths, options):
    system, rho = random_system(0, 3)
    run = hqme.evolve(hqme.OpenSystem(system.hamiltonian, baths), rho, 100 * TIMES, tol=1e-8, **options)
    close(run.states, unitary_states(system.hamiltonian, rho, 100 * TIMES), 1e-8)


def test_nothing_moves_without_coupling():
    system = hqme.electron_transfer(-1, 0, 5, 2)
    close(hqme.evolve(system, [1, 0], TIMES, "heom").populations[:, 0], 1, 1e-5)
    assert not hqme.rates(system, "heom").matrix.any()
    assert not hqme.rates(hqme.electron_transfer(-1, 1, 0, 2)).matrix.any()
    closed = hqme.transfer_rates(-1, [0, 1], [5, 0], 2)
    assert not closed.forward.any()
    assert np.isnan(closed.rho_bb).all()


def test_times_may_be_uneven_late_or_single():
    system, rho = random_system(1)
    wanted = hqme.evolve(system, rho, TIMES, tol=1e-7).states
    for start in (-5, 0, 1e6):
        close(hqme.evolve(system, rho, start + TIMES[[0, 1, 5, 6]]).states, wanted[[0, 1, 5, 6]], 1e-3)
    single = hqme.evolve(system, rho, [4], "heom")
    close(single.states, [rho], 1e-14)
    close(
        hqme.evolve(system, single.final, [4, 5], "heom").states,
        hqme.evolve(system, rho, [0, 1], "heom").states,
        1e-3,
    )


def test_a_ket_and_the_sign_of_sigma_plus():
    run = hqme.evolve(hqme.OpenSystem(SZ), np.array([1, 1j]) / np.sqrt(2), [0])
    close(run.expect(UP.T), 0.5j, 1e-15)
    close(run.expect(SY), 1, 1e-15)


def test_an_idle_qubit_makes_q_degenerate_and_the_steady_state_ambiguous():
    (system, rho), idle = random_system(2, 2), np.array([[0.7, 0.2j], [-0.2j, 0.3]])
    bath = system.baths[0]
    wide = hqme.DrudeBath(np.kron(bath.coupling, np.eye(2)), bath.lam, bath.gamma, bath.temperature)
    both = hqme.OpenSystem(np.kron(system.hamiltonian, np.eye(2)), [wide])
    alone = hqme.evolve(system, rho, TIMES, "heom", tol=1e-5).states
    close(hqme.evolve(both, np.kron(rho, idle), TIMES, "heom").states, np.kron(alone, idle), 1e-3)
    close(hqme.rates(both).matrix, np.kron(hqme.rates(system, tol=1e-6).matrix, np.eye(2)), 1e-3)
    close(
        hqme.steady_state(both, initial=np.kron(rho, idle)).rho,
        np.kron(hqme.steady_state(system).rho, idle),
        1e-3,
    )
    for ambiguous in (both, hqme.electron_transfer(0, 0, 1, 1), hqme.electron_transfer(0, 1, 0, 1)):
        with pytest.raises(hqme.NonUniqueSteadyStateError, match="not unique"):
            hqme.steady_state(ambiguous)


@pytest.mark.parametrize("parts", [2, 3])
def test_a_bath_may_be_split(parts):
    whole = hqme.electron_transfer(-2, 1, 6, 2)
    split = hqme.OpenSystem(whole.hamiltonian, [hqme.DrudeBath(np.diag([0, 1]), 6 / parts, 2, 1)] * parts)
    close(
        hqme.evolve(split, [1, 0], TIMES, "heom").states,
        hqme.evolve(whole, [1, 0], TIMES, "heom", tol=1e-5).states,
        1e-3,
    )


def test_optical_site_energies_change_neither_result_nor_cost(monkeypatch):
    calls = []
    monkeypatch.setattr(Progress, "spend", lambda _, work=0.0: calls.append(work))
    baths, times = (
        [hqme.DrudeBath(np.diag(row), 35, 50, 200) for row in np.eye(3)[1:]],
        np.linspace(0, 1000, 21),
    )
    states, costs = [], []
    for offset in (0, 12400):
        hamiltonian = [[0, 0, 0], [0, offset + 100, -80], [0, -80, offset]]
        system = hqme.OpenSystem(hamiltonian, baths, units=hqme.units.Units())
        phase = np.exp(1j * np.outer(times, [0, offset, offset]) / system.hbar)
        calls.clear()
        states.append(phase[:, :, None] * hqme.evolve(system, [0.6, 0.8, 0], times).states * phase.conj()[:, None])
        costs.append(sum(calls))
    close(states[1], states[0], 1e-9)
    assert 0 < costs[1] == pytest.approx(costs[0], rel=0.01)


def test_a_steady_state_with_imaginary_coherences():
    rho = hqme.steady_state(hqme.OpenSystem(SY, [hqme.DrudeBath(SZ + SX, 1e-5, 1, 1)]), "heom", tol=1e-4).rho
    close(rho, (np.eye(2) - np.tanh(1) * SY) / 2, 2e-4)
