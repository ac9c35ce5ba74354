"""The plain hierarchy and continued fraction against independent answers, and the engine against them."""

import numpy as np
import pytest
from scipy import integrate

import hqme
from hqme.theory import baths, continued_fraction, electron_transfer, hierarchy
from tests.oracles import dephasing_exponent, hqme_terms, matsubara_terms, qutip_solver, qutip_states
from tests.samples import close, random_system

TIMES = np.linspace(0, 3, 7)
SYSTEM, RHO = random_system(4, 3)
(BATH,) = SYSTEM.baths
H, Q, DRUDE = SYSTEM.hamiltonian, BATH.coupling, (BATH.lam, BATH.gamma, BATH.temperature)


def test_equation_10_matches_qutip():
    wanted = qutip_states(qutip_solver(SYSTEM, [hqme_terms(BATH)], 6), RHO, TIMES)
    close(hierarchy.solve(H, Q, baths.semiclassical(*DRUDE), RHO, TIMES, depth=6), wanted, 1e-7)


def test_equation_a6_matches_qutip():
    wanted = qutip_states(qutip_solver(SYSTEM, [matsubara_terms(BATH, 2)], 4), RHO, TIMES)
    close(hierarchy.solve(H, Q, baths.matsubara(*DRUDE, terms=2), RHO, TIMES, depth=4), wanted, 1e-7)


def test_equation_a6_converges_to_exact_pure_dephasing():
    bath, plus = baths.matsubara(0.2, 1.5, 1, terms=3), np.full((2, 2), 0.5)
    states = hierarchy.solve(np.zeros((2, 2)), electron_transfer.Q, bath, plus, TIMES, depth=6)
    close(states[:, 1, 0], np.exp(-dephasing_exponent(0.2, 1.5, 1, TIMES)) / 2, 2e-4)


@pytest.mark.parametrize(
    ("method", "bath"),
    [
        *((method, expansion(*DRUDE)) for method, expansion in baths.SINGLE_EXPONENTIAL.items()),
        (hqme.Matsubara(2), baths.matsubara(*DRUDE, terms=2)),
        (hqme.Pade(1), baths.pade(*DRUDE, terms=1)),
    ],
    ids=lambda value: "" if isinstance(value, baths.Expansion) else str(value),
)
def test_the_engine_solves_the_printed_hierarchy(method, bath):
    run = hqme.evolve(SYSTEM, RHO, TIMES, method, depth=5, tol=1e-7)
    close(run.states, hierarchy.solve(H, Q, bath, RHO, TIMES, depth=5), 2e-7)


def test_the_green_function_is_the_laplace_transform_of_equation_10():
    bath, times, s = baths.semiclassical(*DRUDE), np.linspace(0, 12, 2401), 1.5 + 1j
    states = hierarchy.solve(H, Q, bath, RHO, times, depth=8)
    transform = integrate.simpson(np.exp(-s * times)[:, None, None] * states, x=times, axis=0)
    close(continued_fraction.green_function(H, Q, bath, s, depth=8) @ RHO.ravel(), transform.ravel(), 1e-6)


@pytest.mark.parametrize("s", [0, 0.4 + 1j])
def test_the_engine_gives_the_kernel_and_the_rates_of_the_continued_fraction(s):
    bath = baths.semiclassical(*DRUDE)
    close(hqme.resolvent(SYSTEM, s, tol=1e-8).kernel, continued_fraction.kernel(H, Q, bath, s, depth=60), 1e-7)
    close(hqme.rates(SYSTEM, s=s, tol=1e-7).matrix, continued_fraction.rates(H, Q, bath, s, depth=60), 1e-6)


@pytest.mark.parametrize("s", [0.0, 0.7])
def test_the_recursion_is_the_continued_fraction_of_two_levels(s):
    e0, v, lam, gamma, one = -2, 1.5, 3, 2, np.ones(1)
    bath = baths.semiclassical(lam, gamma, 1)
    wanted = continued_fraction.rates(electron_transfer.hamiltonian(e0, v, lam), electron_transfer.Q, bath, s, 40)
    arrays = baths.semiclassical(lam * one, gamma * one, one)
    forward, backward, _ = electron_transfer.rates(e0 * one, v * one, lam * one, arrays, s * one, 40 * one)
    close([*forward, *backward], [wanted[1, 0], wanted[0, 1]], 1e-10)
