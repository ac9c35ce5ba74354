"""Eq. (A6) before truncation, for bath modes in any basis.

With ladder operators b_k on the indices n_k,

    dρ/dt = −(iL + δR) ρ − Σ Γ_jk b_j† b_k ρ − i Σ (u_k b_k + v_k b_k†) [Q, ρ] + Σ w_k b_k† {Q, ρ}.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hqme.expansions.modes import Modes
from hqme.hierarchy.packing import commutator, diffusion
from hqme.model.checks import Array
from hqme.model.system import span


@dataclass(frozen=True, eq=False)
class Coupling:
    """One bath: its operator Q, its modes, and the value q of Q about which the hierarchy is expanded.

    Any q gives the same ρ(t): Q − q displaces the modes less, and the rest moves into H and the initial state.
    `closed` stands in for the matrices beyond the edge of the hierarchy, where the textbook puts zeros.
    """

    operator: Array
    modes: Modes
    centre: float = 0.0
    closed: bool = False

    @cached_property
    def span(self) -> float:
        return span(self.operator)

    @property
    def displacement(self) -> Array:
        """The mean of b in the bath's equilibrium at Q = q."""
        return 2 * self.centre * self.modes.friction / self.modes.damping[0, 0]


def dressed(hamiltonian: Array, couplings: Sequence[Coupling]) -> Array:
    """H with the mean force of the centred modes: H − 2λq Q."""
    for coupling in couplings:
        hamiltonian = hamiltonian + (coupling.modes.readout @ coupling.displacement) * coupling.operator
    return hamiltonian


def local_action(hamiltonian: Array, couplings: Sequence[Coupling]) -> Array:
    """−(iL + δR)."""
    return sum(
        (c.modes.white_noise * diffusion(c.operator) for c in couplings),
        commutator(dressed(hamiltonian, couplings)),
    )


def uncoupled_bath(couplings: Sequence[Coupling], index: Array) -> Array:
    """ρ_n / ρ for baths in equilibrium at Q = 0: a coherent state, as seen from the centre."""
    amplitude = np.ones(len(index))
    displacements = [d for coupling in couplings for d in coupling.displacement]
    for n, d in zip(index.T, displacements, strict=True):
        k = np.arange(n.max() + 1)
        amplitude *= (np.sign(-d) ** k * np.exp(special.xlogy(k, abs(d)) - special.gammaln(k + 1) / 2))[n]
    return amplitude
