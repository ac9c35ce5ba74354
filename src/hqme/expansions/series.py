"""A series of exponentials for a Drude bath, as modes.

Mode 0 is the Drude mode. It alone carries w, and it feeds no other, so Im C(t) is exact in every basis here.
"""

from dataclasses import replace

import numpy as np

from hqme.expansions.balancing import balancing
from hqme.expansions.modes import Modes
from hqme.theory.baths import Expansion


def exponential_modes(expansion: Expansion) -> Modes:
    """One mode for each exponential, scaled by √|c_k| as in Eq. (A6).

    A pole close to γ stands for (exp(−γt) − exp(−γ_k t)) / (γ_k − γ), which stays finite where they meet.
    """
    gap = expansion.poles - expansion.gamma
    near = np.abs(gap) < 0.02 * expansion.poles
    thermal = expansion.residues / np.where(near, expansion.gamma, gap)
    c = np.append(expansion.variance - thermal[~near].sum(), thermal)
    scale = np.sqrt(np.abs(c))
    damping = np.diag(expansion.rates)
    damping[0, 1:] = near * expansion.gamma * scale[1:] / scale[0]
    readout = scale * np.append(True, ~near)
    return Modes(damping, readout, c.real / scale, c.imag / scale, float(expansion.white_noise))


def balanced(modes: Modes, cutoff: float) -> Modes:
    """`exponential_modes` in a basis where each mode matters much less than the one before.

    The exponentials of Eq. (A1) are large and cancel. The Drude mode first takes over all that the system cannot
    tell from it. The rest is balanced. Frequencies beyond `cutoff` count as 1/ω², as they
    do for a system that is slower than that.
    """
    if len(modes) == 1:
        return modes
    # Γ is diagonal but for `feed` in its first row, so the filter 1/(1 + Γ/cutoff) and the Gramians are explicit.
    gamma = modes.damping[0, 0]
    rates = modes.damping.diagonal()[1:]
    feed = modes.damping[0, 1:]
    drude_readout = modes.readout[0] * cutoff / (cutoff + gamma)
    readout = (modes.readout[1:] * cutoff - drude_readout * feed) / (cutoff + rates)
    noise = modes.noise[1:] * cutoff / (cutoff + rates)
    pair_rates = np.add.outer(rates, rates)
    drude_seen = drude_readout**2 / (2 * gamma)
    jointly_seen = (drude_readout * readout - drude_seen * feed) / (gamma + rates)
    fed = np.outer(feed, jointly_seen)
    seen = (np.outer(readout, readout) - fed - fed.T) / pair_rates

    overlap = jointly_seen / drude_seen
    thermal_basis, thermal_dual = balancing(np.outer(noise, noise) / pair_rates, seen - np.outer(overlap, jointly_seen))
    basis = np.eye(len(modes), 1 + len(thermal_dual))
    dual = np.eye(1 + len(thermal_dual), len(modes))
    basis[1:, 1:], dual[1:, 1:] = thermal_basis, thermal_dual
    basis[0, 1:] = -overlap @ basis[1:, 1:]
    dual[0, 1:] = overlap
    scale = np.sqrt(np.hypot(dual[0] @ modes.noise, modes.friction[0]) / modes.readout[0])
    basis[:, 0] *= scale
    dual[0] /= scale
    reduced = modes.transformed(basis, dual)

    # What was not kept is too fast to be seen but as white noise.
    thermal = modes.noise[1:] / rates
    area = modes.readout[0] * (modes.noise[0] - feed @ thermal) / gamma + modes.readout[1:] @ thermal
    lost = area - reduced.readout @ np.linalg.solve(reduced.damping, reduced.noise)
    return replace(reduced, white_noise=modes.white_noise + float(lost))
