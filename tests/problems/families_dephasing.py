"""Seeded problems in which H commutes with the coupling, so that the cumulant is exact in any thermal bath."""

import functools
import itertools
from operator import attrgetter

import numpy as np
from scipy import integrate
from scipy.linalg import expm

import hqme
from tests.problems import cases, truths
from tests.problems.draws import PLUS, SX, SZ, UPPER, damping_ratio, grid, grid_about, pick, pure_state, rotation
from tests.problems.systems import hermitian, log_uniform


def _slow_bath(rng, coupling, echoes=1, longest=1):
    """A bath whose force has the variance σ² = 1, and a delay τ at which that many Hahn echoes lose exp(−0.05 to −2).

    The exponent of one echo is (2/3) σ²γτ³ in a slow Drude bath, and σ²⟨ω²⟩τ⁴/2 in one with an exponential cutoff.
    A path that dephases for `longest` × τ before it is refocused needs a depth of about (longest × στ)².
    """
    kind, temperature = pick(rng, "Drude", "Drude", "slow and fast", "Ohmic"), log_uniform(rng, 0.5, 30)
    delay = rng.uniform(2, max({"Drude": 35, "slow and fast": 20, "Ohmic": 8}[kind] / longest, 3))
    lam, loss = 1 / (2 * temperature), log_uniform(rng, 0.05, 2) / echoes
    if kind == "Ohmic":
        power = pick(rng, 0.5, 0.75, 1)
        density = hqme.Ohmic(lam, np.sqrt(2 * loss / (power * (power + 1))) / delay**2, power)
    else:
        density = hqme.Drude(lam, 1.5 * loss / delay**3)
    if kind == "slow and fast":
        gamma, dephasing = log_uniform(rng, 3, 30) / delay, log_uniform(rng, 0.03, 0.7) / (2 * delay * echoes)
        density += hqme.Drude(dephasing * gamma / (2 * temperature), gamma)
    return hqme.Bath(coupling, density, temperature), delay


def echo(seed):
    """Hahn, Carr-Purcell and stimulated echoes of two levels, with exact or imperfect instant pulses."""
    rng = np.random.default_rng([101, seed])
    kind = pick(rng, "Hahn", "Carr-Purcell", "stimulated")
    count = {"Hahn": 1, "Carr-Purcell": int(rng.integers(2, 5)), "stimulated": 2}[kind]
    imperfection = pick(rng, 1, rng.uniform(0.6, 1.2))
    longest = count if kind == "Carr-Purcell" and imperfection != 1 else 1
    bath, delay = _slow_bath(rng, pick(rng, SZ / 2, UPPER), count, longest)
    if kind == "stimulated":
        moments, angle = [delay, delay * (1 + log_uniform(rng, 0.1, 3))], np.pi / 2
    else:
        moments, angle = delay * (1 + 2 * np.arange(count)), np.pi
    pulse = rotation(angle * imperfection, rng.uniform(0, 2 * np.pi))
    system = hqme.OpenSystem(pick(rng, 0, log_uniform(rng, 0.1, 3)) * SZ / 2, [bath])
    times = grid_about(rng, moments[-1], moments[-1] + delay, 1)
    return cases.pulse_sequence(system, PLUS, [(moment, pulse) for moment in moments], times)


def transferred_echo(seed):
    """Three levels. A pulse moves a coherence to another pair, which rephases it at another speed."""
    rng = np.random.default_rng([102, seed])
    q = rng.permutation([0, rng.uniform(0.35, 0.65), 1])
    bath, delay = _slow_bath(rng, np.diag(q), echoes=2)
    order = pick(rng, *list(itertools.permutations(range(3)))[1:])
    speeds = [(q[i] - q[k], q[order[k]] - q[order[i]]) for i, k in itertools.combinations(range(3), 2)]
    before, after = np.abs(pick(rng, *(pair for pair in speeds if pair[0] * pair[1] > 0)))
    pulse = expm(-1j * hermitian(rng, 3, pick(rng, 0, 1))) @ np.eye(3)[:, order]
    system = hqme.OpenSystem(np.diag(rng.uniform(-1, 1, 3)), [bath])
    rho = cases.projector(np.exp(2j * np.pi * rng.random(3)))
    return cases.pulse_sequence(system, rho, [(delay, pulse)], grid_about(rng, delay, delay * (1 + before / after), 1))


def photon_echo(seed):
    """The third-order response of a monomer in a slow bath, about t₃ = t₁."""
    rng = np.random.default_rng([103, seed])
    bath, delay = _slow_bath(rng, UPPER)
    monomer = hqme.OpenSystem(pick(rng, 0, 100) * UPPER, [bath])
    t1 = pick(rng, [delay], [delay], [0, delay / 2, delay])
    t2 = pick(rng, [0], [delay * log_uniform(rng, 0.03, 1)], [0, delay / 3])
    return cases.monomer_response(monomer, t1, t2, grid_about(rng, 0, delay, 1))


def pulse_train(seed):
    """4 to 16 instant π pulses, whose filter function has its first, third or fifth harmonic on a peak of the bath."""
    rng = np.random.default_rng([104, seed])
    count, frequency = int(rng.integers(4, 17)), np.pi * pick(rng, 1, 1, 3, 5) * rng.uniform(0.98, 1.02)
    pulses = [(0.5 + k, SX) for k in range(count)]
    damping, temperature = frequency * damping_ratio(rng, 0.25), frequency * log_uniform(rng, 0.1, 5)

    def scaled(shape, loss):
        """The term `shape(λ)` that alone leaves exp(−loss) of the coherence."""
        trial = hqme.OpenSystem(0 * SZ, [hqme.Bath(SZ / 2, shape(1e-3), temperature)])
        return shape(-1e-3 * loss / np.log(2 * abs(truths.pure_dephasing(trial, PLUS, [count], pulses)[0, 0, 1])))

    density = scaled(lambda lam: hqme.Brownian(lam, frequency, damping), log_uniform(rng, 0.03, 1.5))
    if rng.random() < 0.6:
        gamma = log_uniform(rng, 0.01, 1)
        density += scaled(lambda lam: hqme.Drude(lam, gamma), log_uniform(rng, 0.01, 0.5))
    system = hqme.OpenSystem(pick(rng, 0, 0.3) * SZ, [hqme.Bath(SZ / 2, density, temperature)])
    return cases.pulse_sequence(system, pick(rng, PLUS, pure_state(rng, 2)), pulses, grid(rng, count - 0.5, count))


def revival(seed):
    """A vibration of frequency 1 destroys a coherence, and gives it back after whole periods.

    With the variance σ² = λ coth(1/2T) of its force, the coherence falls to exp(−2σ²), and revives to exp(−σ²ζt/2).
    """
    rng = np.random.default_rng([105, seed])
    damping, periods = damping_ratio(rng, 0.6, highest=0.15), pick(rng, 1, 1, 2, 3)
    temperature, event = log_uniform(rng, 0.2, 10), 2 * np.pi * periods
    variance = min(log_uniform(rng, 1.5, 25), 6 / (damping * event))
    density = hqme.Brownian(variance * np.tanh(0.5 / temperature), 1, damping)
    if rng.random() < 0.3:
        density += hqme.Drude(log_uniform(rng, 0.05, 0.5) / (2 * temperature * event), 1)
    monomer = hqme.OpenSystem(pick(rng, 0, 3) * UPPER, [hqme.Bath(UPPER, density, temperature)])
    times, solver = grid_about(rng, 0, event, variance**-0.5), pick(rng, "evolve", "correlation", "response")
    if solver == "evolve":
        return cases.pulse_sequence(monomer, PLUS, [], times)
    if solver == "correlation":
        return cases.monomer_correlation(monomer, times)
    return cases.monomer_response(monomer, [pick(rng, 0, 2 * np.pi)], [pick(rng, 0, np.pi, 2 * np.pi)], times)


def vibronic_line(seed):
    """The progression of a vibration of frequency 1, broadened by a Drude bath: all of it, or one weak overtone."""
    rng = np.random.default_rng([106, seed])
    huang_rhys, temperature = log_uniform(rng, 0.05, 2), log_uniform(rng, 0.15, 1.5)
    gamma, width = log_uniform(rng, 0.1, 2), log_uniform(rng, 0.02, 0.2)
    solvent = hqme.Drude(width * gamma / (2 * temperature), gamma)
    density = hqme.Brownian(huang_rhys, 1, damping_ratio(rng, 0.3, 3e-3, 0.3)) + solvent
    monomer = hqme.OpenSystem(50 * UPPER, [hqme.Bath(UPPER, density, temperature)])
    origin = 50 - density.lam
    if rng.random() < 0.4:
        frequencies = origin + np.linspace(-2, 4 + 2 * huang_rhys, pick(rng, 41, 121))
    else:
        overtone = round(2 * huang_rhys) + rng.integers(2, 5)
        frequencies = origin + overtone + pick(rng, np.array([-0.2, 0, 0.2]), np.linspace(-0.4, 0.4, 21))
    return cases.monomer_line(monomer, frequencies, pick(rng, "absorption", "spectrum"))


def zero_phonon_line(seed):
    """A narrow peak on a broad band. It has 0.1% to 20% of the intensity, and is 0.1 to 10 times as tall as the band.

    The band's noise has no weight at ω = 0, so the signal falls to exp(−S) and stays there. A faint noise or a jump
    ends it much later.
    """
    rng = np.random.default_rng([107, seed])
    huang_rhys, rates = (
        rng.uniform(1.6, 7),
        pick(rng, np.array([1, 3.0]), 1 + np.array([1j, -1j]) * rng.uniform(0.5, 2)),
    )
    variance = huang_rhys * rates.prod().real
    width = np.exp(-huang_rhys) * np.sqrt(variance) / log_uniform(rng, 0.1, 10)
    of_noise = width * pick(rng, 1, 1, 0)
    coefficients = variance * rates * [-1, 1] / (rates[1] - rates[0])
    bath = hqme.ExponentialBath([[1]], [*coefficients, 2 * of_noise], [*rates, 2])
    system = hqme.OpenSystem([[50]], [bath], jumps=[hqme.Jump([[1]], 2 * (width - of_noise))])
    detunings = np.union1d(width * np.linspace(-4, 4, 9), np.sqrt(variance) * np.linspace(-3, 3, pick(rng, 20, 60)))

    def exact(refinement):
        """The signal is a plain exponential once the bath's memory has gone, and that part has a closed form."""
        memory = 25 + 5 * refinement
        times = np.linspace(0, memory, 20_001 * 2**refinement)
        s = width - of_noise - 1j * detunings[:, None]
        signal = np.exp(-truths.line_broadening(bath, times) - s * times)
        return (integrate.simpson(signal, x=times) + signal[:, -1] / (width - 1j * detunings)).real

    solve = functools.partial(hqme.absorption, hqme.Aggregate(system, [1]), 50 + detunings)
    return cases.Case("absorption", system, solve, attrgetter("values"), exact)
