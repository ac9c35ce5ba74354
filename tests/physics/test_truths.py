"""The exact answers of the calibration, against closed forms and against each other. No solver is called."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import voigt_profile

import hqme
from tests.problems import cases, truths
from tests.problems.draws import PLUS, SX, SZ, UPPER, rotation
from tests.problems.families import FAMILIES
from tests.problems.independent import TOL
from tests.problems.truths_explicit import ExplicitBaths, oscillator_bath, static_bath

DONOR, LOWER = np.diag([1, 0]), [[0, 1], [0, 0]]


def monomer(density, temperature):
    return hqme.OpenSystem(0 * UPPER, [hqme.Bath(UPPER, density, temperature)])


@pytest.mark.parametrize("density", [hqme.Drude(2, 0.5), hqme.Brownian(1, 2, 0.3), hqme.Ohmic(1, 2, 0.5)], ids=repr)
def test_line_broadening_is_the_integral_over_real_frequencies(density):
    def integral(weight):
        def integrand(u):  # ω = u² takes away the singularity of a sub-Ohmic bath
            return 2 * u * density(u**2) / u**4 * weight(u**2) / np.pi

        return quad(integrand, 0, 20, limit=2000, epsabs=1e-7)[0]

    real = integral(lambda w: 2 * np.sin(0.75 * w) ** 2 / np.tanh(w / 1.4))
    imaginary = integral(lambda w: np.sin(1.5 * w)) - 1.5 * density.lam
    found = truths.line_broadening(hqme.Bath(UPPER, density, 0.7), 1.5)
    assert found == pytest.approx(real + 1j * imaginary, abs=1e-5)


def test_echoes_and_a_revival():
    slow = hqme.OpenSystem(0 * SZ, [hqme.DrudeBath(SZ / 2, 0.5, 1e-5, 1)])
    assert abs(truths.pure_dephasing(slow, PLUS, [60], [(30, SX)])[0, 0, 1]) == pytest.approx(0.4177, abs=1e-4)
    rephasing, _ = truths.monomer_response(monomer(hqme.Drude(0.5, 1e-5), 1), [30], [0], [30])
    assert abs(rephasing.item()) == pytest.approx(1.67, abs=5e-3)
    revived = truths.pure_dephasing(monomer(hqme.Brownian(1, 1, 1e-3), 10), PLUS, [2 * np.pi])
    assert abs(revived[0, 0, 1]) == pytest.approx(0.414, abs=1e-3)


def test_the_cumulant_agrees_with_explicit_baths():
    baths = [oscillator_bath(UPPER, 0.5, 1.3, 0.1, 0.2), static_bath(SZ / 2, 0.3)]
    system, times = hqme.OpenSystem(0.4 * SZ, baths), np.linspace(0, 8, 5)
    explicit = cases.explicit_evolution(system, PLUS, times).truth
    assert explicit == pytest.approx(truths.pure_dephasing(system, PLUS, times), abs=2e-5)


def test_a_short_pulse_is_an_instant_one():
    system, width = hqme.OpenSystem(0.4 * SZ, [oscillator_bath(UPPER, 0.7, 1.3, 0.1, 0.2)]), 1e-5
    pulse = hqme.Drive(SX / 2, lambda t: 2 / width * (3 < t < 3 + width))
    explicit = cases.explicit_evolution(replace(system, drives=[pulse]), PLUS, [0, 7], [3, 3 + width]).truth
    assert explicit[1:] == pytest.approx(truths.pure_dephasing(system, PLUS, [7], [(3, rotation(2))]), abs=3e-5)


def test_undamped_oscillators_are_diagonalised():
    system = hqme.OpenSystem(
        SZ + 0.3 * rotation(1)[0, 1] * np.array([[0, 1], [-1, 0]]), [oscillator_bath(UPPER, 0.5, 1, 0, 0.1)]
    )
    whole, times = ExplicitBaths(system, 0), np.array([0, 3, 9])
    assert whole.diagonalise(PLUS, times) == pytest.approx(whole.propagate(whole.embed(PLUS), times), abs=1e-6)


def test_line_shapes_in_slow_noise_are_gaussian_and_voigt_profiles():
    omega = np.array([-2, 0.1, 1])
    slow = truths.line_shape(monomer(hqme.Drude(5e-7, 1e-7), 1e6), omega)
    assert slow == pytest.approx(np.pi * voigt_profile(omega, 1, 0), abs=1e-5)
    decaying = hqme.OpenSystem(0 * SZ, [static_bath(UPPER, 1)], jumps=[hqme.Jump(LOWER, 0.6)])
    line = cases.explicit_spectrum(decaying, SX, omega, memory=40).truth
    assert line == pytest.approx(np.pi * voigt_profile(omega, 1, 0.3), abs=1e-5)


def test_marcus_transfer():
    rule = truths.GoldenRule(hqme.electron_transfer(0, 0.01, 40, 1.5))
    assert rule.evolve([0, 1e7])[-1, 0, 0] == pytest.approx(0.928, abs=1e-3)
    baths, jumps = [hqme.DrudeBath(UPPER, 30, 1.5, 1)], [hqme.Jump(LOWER, 7.27e-8)]
    rule = truths.GoldenRule(hqme.OpenSystem([[0, 0.01], [0.01, 30]], baths, jumps=jumps))
    assert rule.steady_state()[0, 0] == pytest.approx(2 / 3, abs=1e-3)


def test_golden_rule_rates_obey_detailed_balance():
    system = replace(monomer(hqme.Drude(20, 1) + hqme.Brownian(1, 3, 0.2), 1), hamiltonian=16 * UPPER + 1e-3 * SX)
    rates = truths.GoldenRule(system).rates()
    assert rates[1, 0] / rates[0, 1] == pytest.approx(np.exp(5), rel=1e-6)


def test_five_quanta_by_the_golden_rule_with_memory():
    """The acceptor holds V² ∫∫ f(t₁ − t₂) dt₁ dt₂ at first, in a Brownian bath as beside an explicit oscillator."""
    hamiltonian, delays = np.array([[5, 0.01], [0.01, 0.5]]), np.linspace(0, 3000, 30001)

    def acceptor(bath, points):
        t = delays[:points]
        return 2e-4 * np.trapezoid((t[-1] - t) * np.exp(4.5j * t - truths.line_broadening(bath, t)).real, t)

    assert acceptor(hqme.Bath(UPPER, hqme.Brownian(0.5, 1, 1e-3), 0.1), None) == pytest.approx(0.031, abs=2e-3)
    bath = oscillator_bath(UPPER, 0.5**0.5, 1, 1e-3, 0)
    explicit = cases.explicit_evolution(hqme.OpenSystem(hamiltonian, [bath]), DONOR, [0, 200]).truth
    assert explicit[1, 1, 1].real == pytest.approx(acceptor(bath, 2001), rel=5e-3)


def test_explicit_rates_are_the_golden_rule_at_small_coupling():
    bath, t = oscillator_bath(UPPER, 0.7, 1, 0.5, 0.2), np.linspace(0, 300, 30001)
    golden = 2e-8 * np.trapezoid(np.exp(1.5j * t - truths.line_broadening(bath, t)).real, t)
    rates = cases.explicit_rates(hqme.OpenSystem([[1.5, 1e-4], [1e-4, 0]], [bath])).truth
    assert rates[1, 0] == pytest.approx(golden, rel=1e-4)


def test_spin_lock():
    bath = hqme.Bath(SZ / 2, hqme.Drude(2e-4, 0.3) + hqme.Brownian(1e-5, 100, 1), 0.5)
    system = hqme.OpenSystem(0.015 * SZ, [bath], [hqme.Drive(50 * SX, lambda t: 1.0)])
    assert truths.WeakCoupling(system, 0.05).evolve(PLUS, [0, 500])[1, 0, 1].real == pytest.approx(0.107, abs=1e-3)


def test_weak_coupling_is_within_its_own_estimate_of_an_explicit_oscillator():
    drive = hqme.Drive(SX / 2, lambda t: 0.5 * np.cos(t))
    system = hqme.OpenSystem(SZ / 2, [oscillator_bath(SZ / 2, 0.008, 0.25, 0.1, 0.1)], [drive])
    weak, times = truths.WeakCoupling(system, 2 * np.pi, 1), np.array([0, 170, 300])
    distance = np.abs(weak.evolve(PLUS, times) - cases.explicit_evolution(system, PLUS, times).truth).max()
    assert distance < weak.correction(300, 2 / 0.1) < 1e-2


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_knows_its_truth_to_a_fifth_of_tol(family):
    seed = 34 if family == "vibrations" else 1  # a short time, beside a solvent
    assert FAMILIES[family](seed).uncertainty < TOL / 5
