"""The continued fraction, the memory kernel and the rates."""

import platform

import numpy as np
import pytest
from scipy import integrate

import hqme
from hqme.theory.electron_transfer import recursion
from tests.oracles import dephasing_exponent, hqme_terms, plain_rates
from tests.problems.systems import draw
from tests.samples import close, random_system


@pytest.mark.parametrize("method", ["hqme", "ze", "mhqme", "sle"])
@pytest.mark.parametrize("s", [0, 0.7])
def test_continued_fraction_gives_the_closed_forms(method, s):
    system, v = hqme.electron_transfer(-2, 1.5, 3, 2), 1.5
    found = hqme.resolvent(system, s, method, tol=1e-9)
    closed = hqme.transfer_rates(-2, v, 3, 2, 1, method, s)
    aa, ab, ba, bb = range(4)
    close(found.kernel[[aa, bb]], 0, 1e-8)  # Eq. (28): nothing but x, y, z and their conjugates
    close(found.kernel[:, aa], 0, 1e-8)
    alpha, y, z = s + (found.local + found.kernel)[ba, ba], found.kernel[ba, ab], found.kernel[ba, bb]
    share = 2 * v**2 * (alpha + y) / (abs(alpha) ** 2 - abs(y) ** 2)
    close(
        [share.real, (share * (1 - 1j * z.conjugate() / v)).real],
        [closed.forward, closed.backward],
        1e-7,
    )
    close(hqme.rates(system, method, s, tol=1e-8).matrix[1, 0], closed.forward, 1e-7)


def test_closed_forms_on_a_grid_match_the_printed_recursion():
    lam, gamma = np.meshgrid(np.linspace(0.5, 8, 13), np.geomspace(0.3, 30, 7))
    found = hqme.transfer_rates(-1, 2, lam, gamma, 1.5, s=0.2)
    for k in np.ndindex(lam.shape):
        c, _, delta = hqme_terms(hqme.DrudeBath(np.eye(1), lam[k], gamma[k], 1.5))
        wanted = plain_rates(-1, 2, lam[k], gamma[k], c[0], delta, 400, 0.2)
        np.testing.assert_allclose([found.forward[k], found.backward[k]], wanted, rtol=1e-6)


@pytest.mark.parametrize("method", ["hqme", "heom"])
def test_green_function_is_the_laplace_transform_of_evolve(method):
    (system, rho), times, s = random_system(1, 3), np.linspace(0, 20, 2001), 0.9 + 1.3j
    states = hqme.evolve(system, rho, times, method, tol=1e-5).states
    transform = integrate.simpson(np.exp(-s * times)[:, None, None] * states, x=times, axis=0)
    close(hqme.resolvent(system, s, method, tol=1e-5).green @ rho.ravel(), transform.ravel(), 2e-5)
    populations = np.linalg.solve(s * np.eye(3) - hqme.rates(system, method, s, tol=1e-4).matrix, [1, 0, 0])
    close(populations, hqme.resolvent(system, s, method, tol=1e-5).green[::4, 0], 1e-4)


def test_equation_21_with_the_kernel_reproduces_evolve():
    (system, rho), (times, h) = random_system(2, 3), np.linspace(0, 3, 1201, retstep=True)
    kernel = hqme.memory_kernel(system, times, tol=1e-6)
    states, slope = np.zeros((len(times), 9), complex), -kernel.local @ rho.ravel()
    states[0], own = rho.ravel(), kernel.local + h / 2 * kernel.values[0]
    for n in range(1, len(times)):  # the trapezoid rule, for the memory and for the step
        memory = h * (np.einsum("tjk,tk->j", kernel.values[n:0:-1], states[:n]) - kernel.values[n] @ states[0] / 2)
        states[n] = np.linalg.solve(np.eye(9) + h / 2 * own, states[n - 1] + h / 2 * (slope - memory))
        slope = -own @ states[n] - memory
    close(states.reshape(-1, 3, 3), hqme.evolve(system, rho, times, tol=1e-6).states, 2e-5)


@pytest.mark.parametrize("method", ["hqme", "ze", "mhqme", "sle", "heom"])
def test_rates_conserve_probability_and_have_the_steady_state(method):
    system = random_system(3, 3, baths=2)[0]
    matrix = hqme.rates(system, method, tol=1e-4).matrix
    close(matrix.sum(axis=0), 0, 1e-9)
    close(matrix @ np.diag(hqme.steady_state(system, method, tol=1e-5).rho), 0, 1e-4 * np.abs(matrix).max())


def test_exact_rates_at_small_coupling_obey_the_golden_rule_and_detailed_balance():
    e0, v, lam, gamma, times = -1.5, 1e-3, 3, 2, np.linspace(0, 6, 401)
    matrix = hqme.rates(hqme.electron_transfer(e0, v, lam, gamma), "heom", tol=1e-4).matrix
    integrand = np.exp(-1j * (e0 + lam) * times - dephasing_exponent(lam, gamma, 1, times))
    assert matrix[1, 0] == pytest.approx(2 * v**2 * integrate.simpson(integrand, x=times).real, rel=2e-4)
    assert matrix[1, 0] / matrix[0, 1] == pytest.approx(np.exp(-e0), rel=2e-4)


def test_a_rate_that_converges_more_slowly_than_the_fit():
    system = draw(2_000_027)[0]
    wanted = hqme.rates(system, hqme.Matsubara(), tol=2e-4).matrix
    np.testing.assert_allclose(hqme.rates(system, "heom", tol=1e-3).matrix, wanted, rtol=8e-4)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere NumPy itself may fuse its operations")
def test_the_compiled_recursion_rounds_as_plain_python_does():
    """Here most digits cancel, so Fig. 1 would differ between processors if one of them rounded in another way."""
    values = (24.65j, 0.1, 50 - 2.5j, 0.1, 0.0, 200)
    arguments = [np.array([value]) for value in values]
    np.testing.assert_allclose(recursion(*arguments), recursion.py_func(*arguments), rtol=1e-13)
