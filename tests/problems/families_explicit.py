"""Seeded problems beside oscillators and static noise, whose answers come from writing those baths out."""

import math
from dataclasses import replace

import numpy as np

import hqme
from tests.problems import cases
from tests.problems.draws import PLUS, SX, SY, SZ, UPPER, damping_ratio, grid, grid_about, pick, pure_state
from tests.problems.families_weak import driven_spin
from tests.problems.systems import hermitian, log_uniform
from tests.problems.truths_explicit import ExplicitBaths, oscillator_bath, static_bath

LOWER = np.array([[0, 1], [0, 0]])
FORGOTTEN = 12  # decay times, after which a static force has left no trace


def _franck_condon(huang_rhys, quanta):
    """The amplitude ⟨n|0⟩ between displaced oscillators."""
    return np.sqrt(np.exp(-huang_rhys) * huang_rhys**quanta / math.factorial(quanta))


def _tunnelling(rng, energy, shift, overlap, duration):
    """H for a donor `energy` above the relaxed acceptor, with a V that turns the resonant pair by 0.05 to 2 radians."""
    v = min(log_uniform(rng, 0.05, 2) / (overlap * duration), 0.1)
    return [[np.sqrt(energy**2 - 4 * v**2) + rng.normal() / (2 * duration), v], [v, shift]]


def resonance(seed):
    """A gap of 2 to 6 quanta of an oscillator of frequency 1. The coupling is diagonal, or it flips the levels."""
    rng = np.random.default_rng([301, seed])
    damping, occupation = damping_ratio(rng, 0.65, 1e-4, 0.15), pick(rng, 0, log_uniform(rng, 0.01, 0.2))
    duration = log_uniform(rng, 200, 1200)
    if rng.random() < 0.7:
        quanta, huang_rhys = int(rng.integers(3, 7)), log_uniform(rng, 0.2, 1)
        hamiltonian = _tunnelling(rng, quanta, huang_rhys, _franck_condon(huang_rhys, quanta), duration)
        coupling, strength = UPPER, np.sqrt(huang_rhys)
    else:
        quanta, tilt, strength = pick(
            rng, (2, rng.uniform(0.3, 1), rng.uniform(0.05, 0.12)), (3, 0, rng.uniform(0.12, 0.2))
        )
        bloch_siegert = strength**2 * (2 * quanta / (quanta - 1) - tilt**2)
        hamiltonian, coupling = np.diag([quanta - bloch_siegert, 0]), SX + np.diag([tilt, 0])
    system = hqme.OpenSystem(hamiltonian, [oscillator_bath(coupling, strength, 1, damping, occupation)])
    solver = pick(rng, "evolve", "evolve", "evolve", "rates", "steady_state")
    if solver == "evolve":
        return cases.explicit_evolution(system, np.diag([1, 0]), grid(rng, 0, duration))
    pumping = log_uniform(rng, 0.1, 1) * min(1 / duration, damping / 30)  # more would heat the oscillator
    pumped = replace(system, jumps=[hqme.Jump(LOWER, pumping)])
    return cases.explicit_rates(pumped) if solver == "rates" else cases.explicit_steady_state(pumped)


def two_modes(seed):
    """A gap that only a combination of quanta of two undamped oscillators matches."""
    rng = np.random.default_rng([302, seed])
    frequencies, quanta = np.array([1, rng.uniform(1.3, 2.7)]), pick(rng, (1, 1), (1, 1), (2, 1), (1, 2), (3, 1))
    huang_rhys, duration = np.array([log_uniform(rng, 0.03, 0.4) for _ in range(2)]), log_uniform(rng, 50, 1000)
    overlap = math.prod(map(_franck_condon, huang_rhys, quanta))
    hamiltonian = _tunnelling(rng, frequencies @ quanta, frequencies @ huang_rhys, overlap, duration)
    temperature = log_uniform(rng, 0.1, 0.4)
    baths = [
        oscillator_bath(UPPER, frequency * np.sqrt(factor), frequency, 0, 1 / np.expm1(frequency / temperature))
        for frequency, factor in zip(frequencies, huang_rhys, strict=True)
    ]
    system, rho, times = hqme.OpenSystem(hamiltonian, baths), np.diag([1, 0]), grid(rng, 0, duration)
    return cases.evolution(system, rho, times, lambda fine: ExplicitBaths(system, 0, fine).diagonalise(rho, times))


def sideband(seed):
    """A strong drive puts a Floquet line on an oscillator, which takes up to a few quanta from the spin."""
    rng = np.random.default_rng([303, seed])
    spin, _, line, amplitude = driven_spin(rng)
    duration = log_uniform(rng, 100, 500) / max(line, 1)
    damping = line * damping_ratio(rng, 0.25, 3e-3, 0.3)
    strength = log_uniform(rng, 0.3, 2) * np.sqrt(1 + damping * duration / 4) / (amplitude * duration)
    bath = oscillator_bath(spin.baths[0].coupling, min(strength, line / 2), line, damping, pick(rng, 0, 0.2))
    return cases.explicit_evolution(replace(spin, baths=[bath]), pure_state(rng, 2), grid(rng, 0, duration))


def _coupling(rng, levels):
    """One that spans 1 about 0, and is diagonal half of the time."""
    matrix = hermitian(rng, levels)
    values = np.linalg.eigvalsh(matrix)
    return pick(rng, matrix, np.diag(rng.permutation(values))) - (values[0] + 0.5) * np.eye(levels)


def _cascade(levels, rate):
    """Jumps from each level to the one before it."""
    return [hqme.Jump(np.outer(*np.eye(levels)[[k, k + 1]]), rate) for k in range(levels - 1)]


def _cosine(rng, levels, strength, frequency):
    return hqme.Drive(hermitian(rng, levels, strength), lambda t: math.cos(frequency * t))


def oscillator(seed):
    """Any 2 to 4 levels beside an oscillator of frequency 1, at times with jumps or a drive."""
    rng = np.random.default_rng([304, seed])
    solver = pick(rng, "evolve", "evolve", "evolve", "correlation", "spectrum", "steady_state", "rates")
    levels = int(rng.integers(2, 4 if solver in ("spectrum", "rates") else 5))
    strength, damping = log_uniform(rng, 0.1, 2 / np.sqrt(levels)), damping_ratio(rng, 0.3, highest=1)
    bath = oscillator_bath(
        _coupling(rng, levels), strength, 1, damping, pick(rng, 0, log_uniform(rng, 0.03, 1 / levels))
    )
    fastest = 0.1 if solver == "evolve" else min(0.1, damping / 3)  # faster jumps would heat the steady state
    jumps = pick(rng, [], [], _cascade(levels, fastest * log_uniform(rng, 0.03, 1)))
    system = hqme.OpenSystem(hermitian(rng, levels, log_uniform(rng, 0.3, 3.5)), [bath], jumps=jumps)
    times = grid(rng, 0, log_uniform(rng, 5, 250 / levels))
    if solver == "evolve":
        drives = pick(rng, [], [], [_cosine(rng, levels, log_uniform(rng, 0.05, 0.5), log_uniform(rng, 0.3, 3))])
        return cases.explicit_evolution(replace(system, drives=drives), pure_state(rng, levels), times)
    if solver == "correlation":
        return cases.explicit_correlation(
            system, hermitian(rng, levels), times, pick(rng, None, pure_state(rng, levels))
        )
    if solver == "spectrum":
        frequencies = pick(rng, np.sort(rng.uniform(0.1, 3, 3)), np.linspace(-2.9, 3.1, 16))
        return cases.explicit_spectrum(system, hermitian(rng, levels), frequencies)
    return cases.explicit_steady_state(system) if solver == "steady_state" else cases.explicit_rates(system)


# From here on, static noise has σ = 1 unless it is drawn.


def static_noise(seed):
    """Any 2 to 4 levels in static noise, often with narrow avoided crossings, at times with jumps or a drive."""
    rng = np.random.default_rng([305, seed])
    levels, duration = int(rng.integers(2, 5)), log_uniform(rng, 3, 40)
    if rng.random() < 0.5:
        coupling = np.diag(rng.permutation([0, *rng.random(levels - 2), 1]))
        hamiltonian = np.diag(rng.uniform(-1.5, 1.5, levels)) + hermitian(
            rng, levels, log_uniform(rng, 1, 6) / duration
        )
    else:
        coupling, hamiltonian = _coupling(rng, levels), hermitian(rng, levels, log_uniform(rng, 0.3, 5))
    jumps = pick(rng, [], [], _cascade(levels, log_uniform(rng, 0.3, 3) / duration))
    drives = pick(rng, [], [], [_cosine(rng, levels, log_uniform(rng, 0.1, 2), log_uniform(rng, 0.3, 5))])
    system = hqme.OpenSystem(hamiltonian, [static_bath(coupling, 1)], drives, jumps=jumps)
    rho, times = pick(rng, np.diag(np.eye(levels)[0]), pure_state(rng, levels)), grid(rng, 0, duration)
    if drives or rng.random() < 0.6:
        return cases.explicit_evolution(system, rho, times)
    return cases.explicit_correlation(system, hermitian(rng, levels), times, rho)


def pulsed_echo(seed):
    """One to three Gaussian or square pulses of about π, which take a time of 0.05/σ to 1.5/σ."""
    rng = np.random.default_rng([306, seed])
    count, square = pick(rng, 1, 1, 2, 3), rng.random() < 0.5
    delay = rng.uniform(2, 35 / count)  # imperfect pulses also refocus paths that dephase for count × delay
    length, area = min(log_uniform(rng, 0.05, 1.5), delay / 3), np.pi * pick(rng, 1, rng.uniform(0.7, 1.2))
    centres = [delay * (1 + 2 * k) for k in range(count)]

    def envelope(t):
        offset = min(abs(t - centre) for centre in centres) / length
        return area / length * (float(offset < 0.5) if square else math.exp(-np.pi * offset**2))

    drive = hqme.Drive(pick(rng, SX, SY) / 2, envelope)
    system = hqme.OpenSystem(pick(rng, 0, 0.3) * SZ, [static_bath(pick(rng, SZ / 2, UPPER), 1)], [drive])
    edges = np.add.outer(centres, length * np.array([-3, -0.5, 0.5, 3])).ravel()
    return cases.explicit_evolution(system, PLUS, grid_about(rng, 0, 2 * count * delay, 1), edges)


def rotary_echo(seed):
    """Rabi oscillations dephase in static noise, and come back after the drive has changed its sign.

    Noise across a drive Ω dephases them in the time Ω/σ². No pair of levels dephases purely, and there is no pulse.
    """
    rng = np.random.default_rng([307, seed])
    rabi, delay, tilt = log_uniform(rng, 1.5, 8), log_uniform(rng, 4, 35), pick(rng, 0, rng.uniform(0, 0.3))
    drive = hqme.Drive(SX / 2, lambda t: rabi if t < delay else -rabi)
    system = hqme.OpenSystem(0 * SZ, [static_bath((np.cos(tilt) * SZ + np.sin(tilt) * SX) / 2, 1)], [drive])
    return cases.explicit_evolution(system, np.diag([1, 0]), grid_about(rng, 0, 2 * delay, 1 / rabi), [delay])


def sweep(seed):
    """Landau-Zener sweeps through a crossing that static noise shifts: there and back, once or twice.

    The start is a level or a superposition. An adiabatic passage swaps the levels, and so makes an echo of its own.
    """
    rng = np.random.default_rng([308, seed])
    reach, passage, count = log_uniform(rng, 3, 12), log_uniform(rng, 2, 20), pick(rng, 1, 2, 2, 2, 4)
    speed = np.pi * reach / passage
    gap = np.sqrt(2 * speed * log_uniform(rng, 0.2, 4) / np.pi)  # exp(−π gap² / 2 speed) stays on its level
    drive = hqme.Drive(SZ / 2, lambda t: reach * math.cos(np.pi * t / passage))
    system = hqme.OpenSystem(gap * SX / 2, [static_bath(SZ / 2, 1)], [drive])
    return cases.explicit_evolution(system, pick(rng, np.diag([1, 0]), PLUS), grid(rng, 0, count * passage))


def flips(seed):
    """Jumps in static noise: flips that rephase a coherence at random times, or the decay of a saturated line."""
    rng = np.random.default_rng([309, seed])
    solver, bath = pick(rng, "evolve", "evolve", "correlation", "steady_state", "spectrum"), static_bath(SZ / 2, 1)
    if solver in ("evolve", "correlation"):
        duration = log_uniform(rng, 4, 50)
        jump = hqme.Jump(pick(rng, SX, SY, SX + 0.5 * SZ), log_uniform(rng, 0.5, 8) / duration)
        system = hqme.OpenSystem(pick(rng, 0, rng.uniform(0, 1)) * SZ, [bath], jumps=[jump])
        if solver == "evolve":
            return cases.explicit_evolution(system, PLUS, grid(rng, 0, duration))
        return cases.explicit_correlation(system, SX, grid(rng, 0, duration), np.eye(2) / 2)
    decay = log_uniform(rng, 0.2, 1.5)
    hamiltonian = rng.uniform(-3, 3) * SZ / 2 + decay * log_uniform(rng, 0.3, 3) * SX / 2
    system, memory = hqme.OpenSystem(hamiltonian, [bath], jumps=[hqme.Jump(LOWER, decay)]), FORGOTTEN * 2 / decay
    if solver == "steady_state":
        return cases.explicit_steady_state(system, memory)
    return cases.explicit_spectrum(system, SX, pick(rng, np.array([-1, 0.1, 2]), np.linspace(-3.9, 4.1, 21)), memory)


def crossed_baths(seed):
    """Static noise, and a second bath whose coupling does not commute with it: more static noise, or an oscillator.

    Half of the time there is no H to speak of, so that only the second bath moves population.
    """
    rng = np.random.default_rng([310, seed])
    duration, levels = log_uniform(rng, 3, 14), pick(rng, 2, 2, 3)
    first, second = (
        (SZ / 2, SX / 2) if levels == 2 else (np.diag([-0.5, 0.1, 0.5]), _coupling(rng, 3) + 0.2 * hermitian(rng, 3))
    )
    if levels == 3 or rng.random() < 0.5:
        other = static_bath(second, log_uniform(rng, 0.1, 1))
    else:
        frequency = log_uniform(rng, 0.5, 3)
        other = oscillator_bath(second, log_uniform(rng, 0.1, 0.5), frequency, frequency * damping_ratio(rng, 0.2), 0)
    hamiltonian = hermitian(rng, levels, pick(rng, 0, log_uniform(rng, 0.3, 3)))
    system = hqme.OpenSystem(hamiltonian, [static_bath(first, 1), other])
    if rng.random() < 0.6:
        return cases.explicit_evolution(system, pure_state(rng, levels), grid(rng, 0, duration))
    return cases.explicit_correlation(system, hermitian(rng, levels), grid(rng, 0, duration), pure_state(rng, levels))
