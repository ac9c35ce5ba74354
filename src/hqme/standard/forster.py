"""Förster's theory: the golden rule between levels whose couplings to the baths are diagonal.

With the baths relaxed around the donor d, and with Δq = q_a − q_d for each bath, the rate to the acceptor a is

    k(d → a) = 2 |H_ad|² Re ∫₀^∞ exp[−i (H_aa − H_dd − Σ 2λ q_d Δq) t − Σ Δq² g(t) − Γ_ad t] dt.

Γ_ad is the rate at which the jumps destroy the coherence of the two. The rates of Marcus and Jortner are its limits.
"""

from collections.abc import Callable, Iterator

import numpy as np

from hqme.arrays import Array, conserving, is_diagonal
from hqme.errors import InputError
from hqme.expansions.dephasing import Coherence, Pair
from hqme.expansions.modes import Modes
from hqme.model.system import OpenSystem
from hqme.standard.baths import by_kind, common_temperature, finer_and_finer

SQUARINGS = 400  # of a step as short as the fastest hop, which gives a time 1e120 times as long


def rate_matrices(system: OpenSystem, s: float, tol: float, pause: Callable[[], None]) -> Iterator[tuple[Array, float]]:
    """Ever more accurate rate matrices K(s), each with a relative error that their changes do not show."""
    _check(system)
    hamiltonian, kinds = system.hamiltonian, by_kind(system.acting_baths)
    diagonals = {kind: np.array([q.diagonal().real for q in couplings]) for kind, couplings in kinds.items()}
    relaxed = hamiltonian.diagonal().real - sum(kind.reorganisation * (q**2).sum(0) for kind, q in diagonals.items())
    of_the_jumps, dephasing = _jumps(system)

    # An uphill rate can be too small for a Fourier integral. In equilibrium it follows from the downhill one.
    temperature = None if s or dephasing.any() else common_temperature(system.acting_baths)
    is_computed = (hamiltonian != 0) & ~np.eye(system.levels, dtype=bool)
    is_uphill = np.greater.outer(relaxed, relaxed) & (temperature is not None)
    a, d = np.nonzero(is_computed & ~is_uphill)
    if not len(a):
        yield from [(conserving(of_the_jumps), 0.0)] * 2
        return
    weights = {kind: ((q[:, a] - q[:, d]) ** 2).sum(axis=0) for kind, q in diagonals.items()}  # Σ Δq²
    reorganisation = sum((kind.reorganisation * weight for kind, weight in weights.items()), np.zeros(len(a)))
    gaps = relaxed[a] - relaxed[d] + reorganisation + dephasing[a, d].imag
    dampings = s + dephasing[a, d].real
    # The pairs that differ only in their gap share one integrand.
    lines, line_of = np.unique(np.column_stack([dampings, *weights.values()]), axis=0, return_inverse=True)
    for pair in np.flatnonzero(np.count_nonzero(lines[line_of], axis=1) == 0)[:1]:
        levels = f"{system.names[d[pair]]} and {system.names[a[pair]]}"
        raise InputError(f"forster has no rate between {levels}, since nothing dephases them. Use method='heom'")

    for modes, fit_error in finer_and_finer(weights, np.abs(gaps).max() + reorganisation.max(), tol):
        overlaps, unresolved = np.zeros((2, len(a)))
        for number, (damping, *weight) in enumerate(lines):
            pause()
            pairs = line_of == number
            overlaps[pairs], unresolved[pairs] = _overlaps(modes, np.array(weight), damping, gaps[pairs])
        rates = np.zeros(hamiltonian.shape)
        rates[a, d] = 2 * np.abs(hamiltonian[a, d]) ** 2 * np.maximum(overlaps, 0)
        if temperature:
            rates += is_uphill * rates.T * np.exp(-np.abs(np.subtract.outer(relaxed, relaxed)) / temperature)
        yield conserving(rates + of_the_jumps), fit_error + float(unresolved.max())


def _overlaps(modes: list[Modes], weights: Array, damping: float, gaps: Array) -> tuple[Array, Array]:
    """Re ∫₀^∞ exp[−(damping + i gap) t − Σ weight g(t)] dt, and its relative error if the line had to be broadened."""
    if not weights.any():
        return damping / (damping**2 + gaps**2), 0 * gaps
    coherence = Coherence(Pair(0.0, np.sqrt(weights), 0 * weights), modes, np.zeros((1, len(modes))), 0.0)
    found = coherence.transform(damping, -gaps)
    broader = found if found.damping == damping else coherence.transform(2 * found.damping - damping, -gaps)
    broadening = (broader.exact - found.exact)[:, 0]
    overlaps = found.exact[:, 0] - broadening
    return overlaps, np.abs(broadening) / np.where(overlaps, np.abs(overlaps), 1)


def _check(system: OpenSystem) -> None:
    advice = "Use method='redfield' for weak baths, or the exact method='heom'"
    for k, bath in enumerate(system.baths):
        if not is_diagonal(bath.coupling):
            raise InputError(f"forster needs diagonal couplings to the baths, and that of baths[{k}] is not. {advice}")
    for jump in system.losses:
        if max(np.count_nonzero(jump, axis=axis).max() for axis in (0, 1)) > 1:
            raise InputError(f"forster has only populations, but a jump acts on a superposition of levels. {advice}")


def _jumps(system: OpenSystem) -> tuple[Array, Array]:
    """The rates of the jumps between the levels, and the complex rate Γ_ad at which they destroy each coherence."""
    rates, dephasing = np.zeros(system.hamiltonian.shape), np.zeros(system.hamiltonian.shape, complex)
    for jump in system.losses:
        rates += np.abs(jump) ** 2
        exits = (np.abs(jump) ** 2).sum(axis=0)
        dephasing += np.add.outer(exits, exits) / 2 - np.outer(jump.diagonal(), jump.diagonal().conj())
    return rates, dephasing


def relaxed_populations(rates: Array, populations: Array) -> Array:
    """The populations after an infinite time. Nothing is subtracted, so even the slowest rate keeps its digits."""
    step = np.eye(len(rates)) + rates / (2 * np.abs(rates).max() or 1)
    for _ in range(SQUARINGS):
        step = step @ step
        step /= step.sum(axis=0)
    return step @ populations
