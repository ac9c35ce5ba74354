"""Eq. (A6) before truncation, for bath modes in any basis.

With ladder operators b_k on the indices n_k, and for each bath the actions T = −i[Q, ·] and P = {Q − q, ·},

    dρ/dt = −i[H, ρ] + jumps + Σ_baths [ Σ_k (u_k b_k + v_k b_k†) T + Σ_k w_k b_k† P − Σ_jk Γ_jk b_j† b_k
                                         + Δ T² + μ T P + f T ] ρ.

The hierarchy is expanded about the bath's equilibrium at Q = q. Any centre q gives the same ρ(t): Q − q displaces the
modes less, and the rest moves into the mean force f and the initial state.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from hqme.arrays import Array, is_diagonal
from hqme.engine.hierarchy.block import Block
from hqme.expansions.modes import Modes

# An action is the map X → Σ left X right. A vector stands for a diagonal matrix, and None for the identity.
Factor = Array | None
Action = list[tuple[Factor, Factor]]

# The kinds of link. Each bath has four, which follow those of the bath before.
IDENTITY = 0
COMMUTATOR, ANTICOMMUTATOR, DIFFUSION, SHIFT = 1, 2, 3, 4
KINDS_PER_BATH = 4


class Links(NamedTuple):
    """A *link* is one term of the hierarchy: dρ_target/dt += weight × (the action of that kind on ρ_source)."""

    target: Array
    source: Array
    kind: Array
    weight: Array

    def where(self, chosen: Array) -> "Links":
        return Links(*(part[chosen] for part in self))

    def reversed(self) -> "Links":
        return self._replace(target=self.source, source=self.target)

    @staticmethod
    def joined(*parts: "Links") -> "Links":
        return Links(*map(np.concatenate, zip(*parts, strict=True)))

    def merged(self) -> "Links":
        """The same links, with those that differ only in their weight added up into one."""
        order = np.lexsort(self[:3])
        ordered = self.where(order)
        starts = np.flatnonzero(np.diff(ordered[:3], prepend=-1).any(axis=0))
        return ordered.where(starts)._replace(weight=np.add.reduceat(ordered.weight, starts))


@dataclass(frozen=True, eq=False)
class Coupling:
    """One bath: its modes, the range of the eigenvalues of its Q, and the centre q."""

    modes: Modes
    span: float
    centre: float = 0.0
    oscillators: int = 0  # how many pairs among the last modes are oscillators, as in `Fit`

    @cached_property
    def displacement(self) -> Array:
        """The mean of b in the bath's equilibrium at Q = q."""
        if not self.centre:
            return np.zeros(len(self.modes))
        return self.centre * self.modes.displacement()

    @property
    def mean_force(self) -> float:
        """The force f of the bath in its equilibrium at Q = q, which is −2λq."""
        return float(self.modes.readout @ self.displacement + 2 * self.centre * self.modes.shift)


def coherent_state(means: Array, index: Array) -> Array:
    """ρ_n / ρ = Π_k α_k^n_k / √n_k! for modes with the real means α."""
    moved = means != 0
    n, shift = index[:, moved], means[moved]
    size = np.exp(n @ np.log(np.abs(shift)) - special.gammaln(n + 1.0).sum(axis=1) / 2)
    sign = (-1.0) ** n[:, shift < 0].sum(axis=1)
    return np.where(index[:, ~moved].any(axis=1), 0, sign * size)


def _sides(block: Block, operator: Array) -> tuple[Array, Array]:
    """The operator on the block's rows and on its columns, as two vectors if both are diagonal."""
    left = block.rows.restrict(operator)
    right = left if block.columns is block.rows else block.columns.restrict(operator)
    return (left.diagonal(), right.diagonal()) if is_diagonal(left) and is_diagonal(right) else (left, right)


def commutator(block: Block, operator: Array) -> Action:
    """−i[operator, ·]."""
    left, right = _sides(block, operator)
    return [(-1j * left, None), (None, 1j * right)]


def dissipator(block: Block, jump: Array) -> Action:
    """L · L† − ½{L†L, ·}."""
    left, right = _sides(block, jump)
    left_loss, right_loss = _sides(block, jump.conj().T @ jump)
    return [(left, right.conj().T), (-left_loss / 2, None), (None, -right_loss / 2)]


def bath_actions(block: Block, operator: Array, centre: float) -> Iterator[Action]:
    """The actions T, P, T² and TP of one bath, in the order of their kinds of link."""
    left, right = (q - centre * (1 if q.ndim == 1 else np.eye(len(q))) for q in _sides(block, operator))
    left_squared, right_squared = (q * q if q.ndim == 1 else q @ q for q in (left, right))
    yield [(-1j * left, None), (None, 1j * right)]
    yield [(left, None), (None, right)]
    yield [(-left_squared, None), (None, -right_squared), (2 * left, right)]
    yield [(-1j * left_squared, None), (None, 1j * right_squared)]


def adjoint(action: Action) -> Action:
    return [(None if a is None else a.conj().T, None if b is None else b.conj().T) for a, b in action]


def applied(action: Action, matrices: Array) -> Array:
    """Apply the action to each of the matrices, in plain NumPy."""
    total = np.zeros(matrices.shape, complex)
    for left, right in action:
        part = matrices if left is None else left[:, None] * matrices if left.ndim == 1 else left @ matrices
        total += part if right is None else part * right if right.ndim == 1 else part @ right
    return total
