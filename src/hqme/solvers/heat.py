"""Heat currents in a steady state: −d⟨H_B⟩/dt for each bath, positive into the system.

With F_K the force of bath K and T_K = −i[Q_K, ·], the current is tr H T_K ⟨F_K⟩ + Σ_L tr Q_L T_K ⟨F_K F_L⟩, where ⟨…⟩
is the system's state weighted by those forces. The second term is there only for couplings that do not commute
(Kato and Tanimura, J. Chem. Phys. 145, 224105, 2016).
"""

import itertools

import numpy as np

from hqme.arrays import Array
from hqme.engine.evolution.layout import ADOs, Layout
from hqme.engine.hierarchy import equation
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.equation import KINDS_PER_BATH, TURN
from hqme.engine.hierarchy.links import Network
from hqme.model.system import span

NO_CURRENT = 1e-13  # currents below this share of (range of energies)² are none


def currents(layout: Layout, network: Network, ados: ADOs) -> Array:
    """One for each bath that acts, in natural units."""
    whole = Block(every := Side(np.arange(ados.levels)), every, hermitian=False)
    pairs = zip(layout.couplings, network.couplings, strict=True)
    actions = [list(equation.bath_actions(whole, operator, coupling.centre)) for operator, coupling in pairs]
    first_tier, (rows, factors) = network.above[0], network.force_terms
    forces = ados.block.whole(factors @ ados.x[rows], ados.levels)

    def turned(bath: int, matrix: Array) -> Array:
        return equation.applied(actions[bath][0], matrix)

    def instant(bath: int, matrix: Array) -> Array:
        """The part of a bath's force that has no mode: f + ΔT + μP."""
        coupling = network.couplings[bath]
        pushed = equation.applied(actions[bath][1], matrix)
        return (
            coupling.mean_force * matrix
            + coupling.modes.white_noise * turned(bath, matrix)
            + coupling.modes.shift * pushed
        )

    def change(bath: int, row: int) -> Array:
        """The bath's part of dρ_n/dt, for an n without quanta of that bath."""
        links = network.links
        shares = np.bincount(*network.basis.terms_of(row), len(network))
        total = turned(bath, instant(bath, ados.block.whole(shares @ ados.x, ados.levels)))
        for kind, action in enumerate(actions[bath], KINDS_PER_BATH * bath + TURN):
            own = links.where((links.kind == kind) & (shares[links.target] != 0))
            sources = (own.weight * shares[own.target]) @ ados.x[own.source]
            total += equation.applied(action, ados.block.whole(sources, ados.levels))
        return total

    def joint(bath: int, other: int) -> float:
        """tr Q_other T_bath ⟨F_bath F_other⟩."""
        rows = first_tier[network.first_mode[other] : network.first_mode[other + 1]]
        readout = network.couplings[other].modes.readout
        coloured = sum(u * change(bath, row) for u, row in zip(readout, rows, strict=True))
        both_instant = (instant(bath, instant(other, ados.rho)) + instant(other, instant(bath, ados.rho))) / 2
        return np.vdot(
            layout.couplings[other], coloured + turned(bath, instant(other, forces[bath]) + both_instant)
        ).real

    found = np.array([np.vdot(layout.system.hamiltonian, change(bath, 0)).real for bath in range(len(actions))])
    for bath, other in itertools.combinations(range(len(actions)), 2):
        first, second = layout.couplings[bath], layout.couplings[other]
        if (first @ second - second @ first).any():
            # The two are equal and opposite but for the edge of the hierarchy, so their mean keeps the sum at zero.
            found[[bath, other]] += np.array([1, -1]) * (joint(bath, other) - joint(other, bath)) / 2
    return found * (np.abs(found).max() > NO_CURRENT * span(layout.system.hamiltonian) ** 2)
