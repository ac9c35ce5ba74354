"""Any spectral density, against a separate implementation, closed forms and QuTiP."""

import math
import warnings

import numpy as np
import pytest
import qutip
from scipy import integrate

import hqme
from tests.problems.tighter_runs import TOL, measure
from tests.samples import SX, SZ, cases, close, general_bath_problem

GRID = np.sort(np.random.default_rng(0).uniform(0, 30, 400))
SHAPES = {
    "Drude": hqme.Drude(0.2, 2),
    "underdamped": hqme.Brownian(0.2, 2, 0.1),
    "critical": hqme.Brownian(0.2, 2, 4),
    "overdamped": hqme.Brownian(0.2, 2, 15),
    "sub-Ohmic": hqme.Ohmic(0.2, 3, 0.5),
    "super-Ohmic": hqme.Ohmic(0.3, 1, 3),
    "sum": hqme.Drude(0.1, 0.5) + hqme.Brownian(0.1, 3, 0.2) + hqme.Ohmic(0.1, 4),
    "noisy table": hqme.Tabulated(GRID, hqme.Ohmic(0.2, 2)(GRID) * np.random.default_rng(1).uniform(0.8, 1.2, 400)),
    "function with an edge": lambda omega: 0.2 * omega if omega < 4 else 0.0,
}


def integral(density, weight):
    """∫ J(ω) weight(ω) dω / π by brute force, in √ω for the sake of sub-Ohmic baths."""
    root = np.concatenate([np.linspace(0, 8, 200_001), np.geomspace(8, 300, 200_001)[1:]])
    omega, widths = ((root[1:] + root[:-1]) / 2) ** 2, np.diff(root**2)
    values = density(omega) if hasattr(density, "lam") else np.vectorize(density)(omega)
    return np.sum(values * weight(omega) * widths) / np.pi


def coth(omega, temperature):
    return 1 / np.tanh(omega / (2 * temperature)) if temperature else 1


@pytest.mark.parametrize("name", cases("general_baths"))
def test_reference_dynamics(name):
    *problem, wanted = general_bath_problem(name)
    run = hqme.evolve(*problem, "heom")
    close(run.states[1:], wanted, 1e-3)
    assert run.method_error == 0


@pytest.mark.parametrize("temperature", [0, 0.7])
@pytest.mark.parametrize("name", SHAPES)
def test_pure_dephasing_matches_its_integral(name, temperature):
    times, density, tol = [0, 0.3, 2, 6], SHAPES[name], 1e-3 if name == "noisy table" else 1e-4

    def exponent(t):
        return integral(
            density, lambda w: (coth(w, temperature) * 2 * np.sin(w * t / 2) ** 2 + 1j * (np.sin(w * t) - w * t)) / w**2
        )

    system = hqme.OpenSystem(np.zeros((2, 2)), [hqme.Bath(np.diag([1, 0]), density, temperature)])
    found = hqme.evolve(system, np.full((2, 2), 0.5), times, "heom", tol=tol)
    close(found.states[:, 0, 1], np.exp([-exponent(t) for t in times]) / 2, tol)


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in ("Drude", "sum")])
def test_lambda_and_the_correlation_function_are_their_integrals(name):
    bath = hqme.Bath(SZ, SHAPES[name], 0.7)
    assert bath.density.lam == pytest.approx(integral(SHAPES[name], lambda w: 1 / w), rel=1e-4)
    wanted = [
        integral(SHAPES[name], lambda w, t=t: coth(w, 0.7) * np.cos(w * t) - 1j * np.sin(w * t)) for t in (0, 3, -1)
    ]
    close(bath.correlation([0, 3, -1]), wanted, 1e-4)


def test_the_drude_correlation_function_is_qutips_and_diverges_at_zero():
    bath = hqme.DrudeBath(SZ, 0.3, 2, 0.7)
    close(
        bath.correlation([0.1, 2]),
        qutip.DrudeLorentzEnvironment(0.7, 0.3, 2, Nk=50).correlation_function([0.1, 2]),
        1e-7,
    )
    assert bath.correlation(0).real == np.inf


@pytest.mark.parametrize("temperature", [0, 0.7])
@pytest.mark.parametrize("name", ["Drude", "underdamped", "critical", "sub-Ohmic", "super-Ohmic", "sum"])
def test_weak_coupling_gives_the_golden_rule_and_boltzmann(name, temperature):
    gap, strength = 1.3, 1e-3
    system = hqme.OpenSystem(gap / 2 * SZ, [hqme.Bath(strength * SX, SHAPES[name], temperature)])
    quanta = 1 / math.expm1(gap / temperature) if temperature else 0
    down, up = 2 * strength**2 * SHAPES[name](gap) * np.array([1 + quanta, quanta])
    close(hqme.steady_state(system, "heom").rho[0, 0], up / (up + down), 1e-3)
    if temperature:
        np.testing.assert_allclose(hqme.rates(system, "heom").matrix[[1, 0], [0, 1]], [down, up], rtol=1e-3)
    else:
        close(hqme.evolve(system, [1, 0], [0, 1 / down], "heom").populations[1, 0], math.exp(-1), 1e-3)


def dynamics(bath, method="heom", **options):
    return hqme.evolve(hqme.OpenSystem(SX + SZ / 2, [bath]), [1, 0], np.linspace(0, 6, 13), method, **options)


def test_a_drude_bath_is_a_bath_with_a_drude_and_both_routes_agree():
    drude = hqme.Drude(0.5, 2)
    for method in ("hqme", "heom"):
        close(
            dynamics(hqme.Bath(SZ, drude, 0.5), method).states,
            dynamics(hqme.DrudeBath(SZ, 0.5, 2, 0.5), method).states,
            0,
        )
    pade, sampled = (dynamics(hqme.Bath(SZ, density, 0.5), tol=1e-5) for density in (drude, lambda w: drude(w)))
    close(pade.states, sampled.states, 1e-5)
    assert pade.numerics.terms > 0 == sampled.numerics.terms
    assert isinstance(hqme.DrudeBath(SZ, 1, 1, 1), hqme.Bath)


def test_an_approximation_changes_the_drude_terms_alone():
    mode, drude = hqme.Brownian(0.1, 2, 0.3), hqme.Drude(0.2, 3)
    apart = hqme.OpenSystem(SX + SZ / 2, [hqme.Bath(SZ, mode, 0.3), hqme.Bath(SZ, drude, 0.3)])
    found, exact = (dynamics(hqme.Bath(SZ, drude + mode, 0.3), method) for method in ("hqme", "heom"))
    close(found.states, hqme.evolve(apart, [1, 0], found.times).states, 1e-3)
    assert found.method_error == pytest.approx(np.abs(found.states - exact.states).max(), rel=0.2)
    assert found.method_error > 0.02
    assert dynamics(hqme.Bath(SZ, mode, 0.3), "ze").method_error == 0


def test_a_subclass_or_a_qutip_environment_brings_its_own_density():
    class Mine(hqme.DrudeBath):
        def spectral_density(self, omega):
            return hqme.Ohmic(self.lam, self.gamma)(omega)

    close(dynamics(Mine(SZ, 0.2, 3, 1), "hqme").states, dynamics(hqme.Bath(SZ, hqme.Ohmic(0.2, 3), 1)).states, 1e-3)
    theirs = qutip.UnderDampedEnvironment(T=0.5, lam=math.sqrt(2 * 0.1) * 2, gamma=0.3, w0=2)
    close(dynamics(hqme.Bath(SZ, theirs)).states, dynamics(hqme.Bath(SZ, hqme.Brownian(0.1, 2, 0.3), 0.5)).states, 1e-3)


@pytest.mark.parametrize("width", [1e-2, 1e-4])
@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["arrays", "numbers"])
def test_a_narrow_peak_in_a_function_is_found(width, exp):
    def density(omega):
        peak = 0.1 * math.pi * 1.2345 * exp(-(((omega - 1.2345) / width) ** 2)) / (width * math.sqrt(math.pi))
        return 0.01 * omega * exp(-omega) + peak

    bath = hqme.Bath(SZ, density, 0)
    assert bath.density.lam == pytest.approx(0.1 + 0.01 / math.pi, rel=1e-4)
    alike = hqme.Ohmic(0.01 / math.pi, 1) + hqme.Brownian(0.1, 1.2345, 1e-5)
    close(dynamics(bath).states, dynamics(hqme.Bath(SZ, alike, 0)).states, 1e-3)


def test_quantities_units_and_files(tmp_path):
    units, omega = hqme.units.Units("cm-1", "fs"), np.linspace(0, 3000, 300)
    density = hqme.Drude("35 cm-1", 53) + hqme.Brownian("1 meV", 180, 20)
    baths = [
        hqme.Bath(np.diag([1, 0]), density, "77 K"),
        hqme.Bath(np.diag([0, 1]), hqme.Tabulated(omega, hqme.Ohmic(10, 100)(omega)) + hqme.Ohmic(5, 50, 3), "0 K"),
        hqme.Bath(SX, lambda w: 0.01 * w * np.exp(-w / 100), 0),
        hqme.ExponentialBath(SZ, [100 - 10j], [50 + 20j], 0.5),
    ]
    lab = hqme.OpenSystem(50 * SX, baths, units=units, jumps=[hqme.Jump(SZ, 1e-3)])
    run = hqme.evolve(lab, [1, 0], [0, 100], "heom", tol=1e-2)
    run.save(tmp_path / "a.nc")
    loaded = hqme.load(tmp_path / "a.nc")
    assert isinstance(loaded.system.baths[2].density, hqme.Tabulated)
    assert [bath.key for bath in loaded.system.baths] == [bath.key for bath in lab.baths]
    later = hqme.evolve(lab, loaded.final, [100, 200], "heom", tol=1e-2)
    bare = hqme.OpenSystem(50 * SX, lab.baths, jumps=[hqme.Jump(SZ, 1e-3 * units.hbar)])
    close(later.states[1], hqme.evolve(bare, [1, 0], [0, 200 / units.hbar], "heom").states[1], 3e-3)


def test_the_other_solvers_take_any_bath():
    system, times = (
        hqme.OpenSystem(SZ + SX / 2, [hqme.Bath(SZ, hqme.Brownian(0.2, 2, 1), 0.5)]),
        np.linspace(0, 80, 4001),
    )
    omega, spectrum = np.array([-2, 0.5, 2]), hqme.spectrum(system, SX, SX, [-2, 0.5, 2])
    decaying = hqme.correlation(system, SX, SX, times, tol=1e-4).values - spectrum.plateau
    close(spectrum.values, integrate.simpson(np.exp(1j * np.outer(omega, times)) * decaying, x=times).real, 3e-3)
    kernel, s = hqme.memory_kernel(system, times[:751]), 1 + 1j
    transform = integrate.simpson(np.exp(-s * kernel.times)[:, None, None] * kernel.values, x=kernel.times, axis=0)
    found = hqme.resolvent(system, s)
    close(transform + kernel.local, found.kernel + found.local, 2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_calibration_subset(seed):
    assert measure(seed, "evolve, any bath")["true"] <= TOL


REFUSED = {
    r"J must not be negative, but J\(": lambda: hqme.Bath(SZ, lambda w: np.sin(w) * np.exp(-w), 1),
    r"J must not be negative, but J\(2\) = -1": lambda: hqme.Tabulated([1, 2, 3], [1, -1, 0]),
    r"diverges, since J does not fall off as ω → ∞": lambda: hqme.Bath(SZ, lambda w: 0.1 * w, 1),
    r"diverges.* ω → 0": lambda: hqme.Bath(SZ, lambda w: np.exp(-w), 1),
    r"J\(0\) = 1 makes λ diverge": lambda: hqme.Tabulated([0, 1], [1, 0]),
    r"frequencies must increase, but frequencies\[2\] = 2": lambda: hqme.Tabulated([1, 3, 2], [1, 1, 0]),
    r"density\(2.*must be a finite number, got nan": lambda: hqme.Bath(
        SZ, lambda w: w * np.exp(-w) * np.sqrt(2 - w), 1
    ),
    r"density is zero wherever": lambda: hqme.Bath(SZ, lambda w: 0 * w, 1),
    r"density must be a spectral density": lambda: hqme.Bath(SZ, 3, 1),
    r"power must be positive": lambda: hqme.Ohmic(1, 1, 0),
    r"temperature must be zero or positive": lambda: hqme.Bath(SZ, hqme.Ohmic(1, 1), -1),
    r"the environment has T = 2": lambda: hqme.Bath(SZ, qutip.OhmicEnvironment(2, 1, 1, 1), 1),
    r"rates\[1\] = -0.1\+1j makes exp\(−g t\) grow": lambda: hqme.ExponentialBath(SZ, [1, 1], [1, -0.1 + 1j]),
    r"does not exist at T = 0: use method='heom'": lambda: dynamics(hqme.Bath(SZ, hqme.Drude(1, 1), 0), "hqme"),
    r"no single coordinate": lambda: hqme.solvation(dynamics(hqme.Bath(SZ, hqme.Ohmic(0.1, 1), 1), "hqme"), [0]),
    r"other units\?": lambda: dynamics(hqme.Bath(SZ, hqme.Tabulated([1e-4, 2e-4, 3e-4], [1e-4, 1e-4, 0]), 1)),
    r"\[1, 1\] = 0-0.1j is not real.*hqme.Jump": lambda: hqme.OpenSystem(np.diag([0, -0.1j])),
    r"Liouvillian.*hqme.Jump": lambda: hqme.OpenSystem(qutip.liouvillian(qutip.sigmaz())),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(hqme.InputError, match=message):
        REFUSED[message]()


def test_a_table_that_ends_early_warns():
    with pytest.warns(hqme.HQMEWarning, match="the table ends at ω = 5"):
        hqme.Tabulated(omega := np.linspace(0, 5, 50), hqme.Drude(1, 1)(omega))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hqme.Tabulated(omega, hqme.Ohmic(1, 0.5)(omega))
