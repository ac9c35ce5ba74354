"""Given expansions, jumps and heat currents."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
from qutip.solver.heom import BosonicBath, HEOMSolver

import hqme
from tests.oracles import qutip_states
from tests.problems.systems import hermitian
from tests.samples import SX, SZ, UP, cases, close


def random_problem(seed):
    rng = np.random.default_rng(seed)
    levels = 2 + seed % 3

    def normal(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    rates = [np.array([1 + 2j, 1 - 2j, 3]), np.array([0.7 + 1j])]
    baths = [hqme.ExponentialBath(hermitian(rng, levels), 0.2 + 0.1 * normal(len(g)), g, 0.05) for g in rates]
    return hqme.OpenSystem(hermitian(rng, levels, 3), baths, jumps=[hqme.Jump(normal(levels, levels), 0.05)])


def in_qutip(system, depth):
    losses = [qutip.Qobj(operator) for operator in system.losses]
    losses += [np.sqrt(2 * bath.white_noise) * qutip.Qobj(bath.coupling) for bath in system.baths]
    baths = []
    for bath in system.baths:
        c, g = bath.coefficients, np.append(bath.rates, bath.rates.conj())
        baths.append(
            BosonicBath(qutip.Qobj(bath.coupling), np.append(c, c.conj()) / 2, g, np.append(c, -c.conj()) / 2j, g)
        )
    options = {"progress_bar": False, "atol": 1e-11, "rtol": 1e-9}
    return HEOMSolver(qutip.liouvillian(qutip.Qobj(system.hamiltonian), losses), baths, depth, options=options)


@pytest.mark.parametrize("seed", range(4))
def test_exponential_baths_and_jumps_match_qutip(seed):
    system, times = random_problem(seed), np.linspace(0, 3, 7)
    solver, rho = in_qutip(system, 3), np.diag(np.eye(system.levels)[0])
    close(hqme.evolve(system, rho, times, depth=3, tol=1e-7).states, qutip_states(solver, rho, times), 1e-6)
    close(hqme.steady_state(system, depth=3, tol=1e-7).rho, solver.steady_state()[0].full(), 1e-6)


def test_the_search_on_exponential_baths_reaches_a_deep_hierarchy():
    problem = random_problem(0), [1, 0], np.linspace(0, 3, 7)
    close(hqme.evolve(*problem, tol=1e-5).states, hqme.evolve(*problem, depth=8, tol=1e-7).states, 1e-5)


def test_white_noise_alone_is_a_jump():
    noisy = hqme.OpenSystem(SX, [hqme.ExponentialBath(SZ, [], [], white_noise=0.1)])
    jumping = hqme.OpenSystem(SX, jumps=[hqme.Jump(SZ, 0.2)])
    close(hqme.evolve(noisy, [1, 0], [0, 3]).states, hqme.evolve(jumping, [1, 0], [0, 3]).states, 1e-5)


def sink():
    case = cases("loss_heat_response")["sink"]
    baths = [hqme.DrudeBath(np.diag(row), case["lam"], case["gamma"], case["temperature"]) for row in np.eye(3)[:2]]
    return case, hqme.OpenSystem(
        case["hamiltonian"], baths, jumps=[hqme.Jump(np.outer([0, 0, 1], [0, 1, 0]), case["rate"])]
    )


def test_a_sink():
    case, system = sink()
    close(
        hqme.evolve(system, [1, 0, 0], case["times"], "heom").states, case["real"] + 1j * np.array(case["imag"]), 1e-3
    )
    close(hqme.steady_state(system).rho, np.diag([0, 0, 1]), 1e-5)
    close(hqme.rates(system).matrix[2], [0, case["rate"], 0], 1e-6)


def test_two_traps_share_what_the_dynamics_gives_them():
    _, one = sink()
    baths = [replace(bath, coupling=np.pad(bath.coupling, (0, 1))) for bath in one.baths]
    jumps = [hqme.Jump(np.outer(*np.eye(4)[pair]), rate) for pair, rate in (([2, 1], 0.25), ([3, 0], 0.1))]
    system = hqme.OpenSystem(np.pad(one.hamiltonian, (0, 1)), baths, jumps=jumps)
    with pytest.raises(hqme.NonUniqueSteadyStateError):
        hqme.steady_state(system)
    wanted = hqme.evolve(system, [1, 0, 0, 0], [0, 300], tol=1e-5).states[-1]
    close(hqme.steady_state(system, initial=[1, 0, 0, 0], tol=1e-5).rho, wanted, 2e-5)
    assert 0.2 < wanted[2, 2].real < 0.8


def test_decay_across_an_optical_gap_gives_a_lorentzian():
    system = hqme.OpenSystem(np.diag([0, 1e4]), jumps=[hqme.Jump(UP.T, 0.5)])
    close(hqme.evolve(system, np.sqrt([0.5, 0.5]), [0, 2]).states[1, 1, 0], np.exp(-2e4j - 0.5) / 2, 1e-6)
    detuning = np.array([-1, 0, 0.3])
    close(hqme.spectrum(system, UP.T, UP, 1e4 + detuning).values, 0.25 / (0.25**2 + detuning**2), 4e-3)


def test_the_reference_heat_current():
    case = cases("loss_heat_response")["heat"]
    couplings = np.kron(SX, np.eye(2)), np.kron(np.eye(2), SX)
    baths = [
        hqme.DrudeBath(q, case["lam"], case["gamma"], t) for q, t in zip(couplings, case["temperatures"], strict=True)
    ]
    found = hqme.steady_state(hqme.OpenSystem(case["hamiltonian"], baths), "heom")
    np.testing.assert_allclose(found.heat_currents, [case["current"], -case["current"]], rtol=1e-3)
    assert found.heat_error <= 1e-3


def between(first, second, couplings, method="heom", **options):
    baths = [
        hqme.Bath(couplings[0], hqme.Drude(0.3, 2), first),
        hqme.Bath(couplings[1], hqme.Brownian(0.2, 2, 3), second),
    ]
    return hqme.steady_state(hqme.OpenSystem(SZ / 2, baths), method, **options).heat_currents


@pytest.mark.parametrize(
    "couplings", [(SX / 2, SX / 2), (SX / 2, (SX + SZ) / 3), (SX / 2, SZ / 2)], ids=["same", "oblique", "dephasing"]
)
def test_heat_flows_from_hot_to_cold_and_stops_at_equal_temperatures(couplings):
    forward, backward = between(1.2, 1, couplings), between(1, 1.2, couplings)
    assert forward[0] > 0 > backward[0]
    close(forward.sum(), 0, 1e-4 * forward[0])
    # At equal temperatures the zero is not computed, so it is approached: the current is linear in the difference.
    assert between(1.004, 1, couplings, tol=0.03)[0] == pytest.approx(0.02 * forward[0], rel=0.25)
    assert not between(1, 1, couplings).any()


def test_the_current_of_couplings_that_do_not_commute_is_the_baths_loss_of_energy():
    """−d⟨H_B⟩/dt from the first tier alone, on QuTiP's hierarchy: Σ_k −γ_k tr Q ρ_k + 2 Im C(0) ⟨Q²⟩."""
    terms = {0: (0.8 - 0.2j, 1.0), 1: (0.3 - 0.3j, 1.5)}
    baths = [
        hqme.ExponentialBath(q, [c], [g]) for q, (c, g) in zip((SX / 2, (SX + SZ) / 3), terms.values(), strict=True)
    ]
    system = hqme.OpenSystem(SZ / 2, baths)
    rho, hierarchy = in_qutip(system, 9).steady_state()
    wanted = []
    for k, bath in enumerate(baths):
        force = hierarchy.extract(tuple(np.eye(2, dtype=int)[k].tolist())).full()
        c, g = terms[k]
        wanted.append(
            -g * np.trace(bath.coupling @ force).real
            + 2 * c.imag * np.trace(bath.coupling @ bath.coupling @ rho.full()).real
        )
    np.testing.assert_allclose(hqme.steady_state(system, tol=1e-5).heat_currents, wanted, rtol=1e-4)


def test_a_current_is_in_energy_a_unit_of_time():
    units = hqme.units.Units("meV", "ps")
    system = hqme.OpenSystem(
        10 * SZ, [hqme.Bath(SX, hqme.Ohmic(0.01, 30), 0)], units=units, jumps=[hqme.Jump(UP.T, 0.01)]
    )
    found = hqme.steady_state(system)
    assert found.heat_currents[0] == pytest.approx(-20 * 0.01 * found.rho[1, 1].real, rel=2e-3)


def test_no_heat_flows_once_everything_is_trapped():
    hamiltonian = [[1, 0.5, 0], [0.5, 0, 0], [0, 0, -3]]
    baths = [hqme.DrudeBath(np.diag(row), 0.3, 1, 1) for row in np.eye(3)[:2]]
    trap = hqme.Jump(np.outer(np.eye(3)[2], np.eye(3)[1]), rate=0.2)
    found = hqme.steady_state(hqme.OpenSystem(hamiltonian, baths, jumps=[trap]), "heom")
    assert found.rho[2, 2] == pytest.approx(1)
    assert not found.heat_currents.any()
