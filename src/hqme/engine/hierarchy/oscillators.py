"""The basis in which the hierarchy of an *oscillator*, the two modes of a narrow peak, can be truncated.

The printed hierarchy of a barely damped mode is unstable wherever it ends, since w b† P has no partner that lowers.
With b† − b in place of b† on an oscillator's two modes, and u = 2v, their part of the generator is

    −b†Γb + γ (b₁² + b₂²) + ((u − v)·b + v·b†) T + w·(b† − b) P.

Its couplings are anti-Hermitian, like those of a real oscillator in its Fock states, so any truncation is stable. The
ADOs of the printed hierarchy are exp(Σ b²/2) applied to the new ones x_n, and ρ becomes a sum, Σ_n c_n x_n. So that
solvers can still read ρ off the first row, that row holds the sum in place of x_0.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy import special

from hqme.arrays import Array
from hqme.engine.hierarchy.equation import ANTICOMMUTATOR, IDENTITY, KINDS_PER_BATH, Coupling, Links


def oscillator_columns(couplings: Sequence[Coupling]) -> Array:
    """The first of the two columns that each oscillator has in an index."""
    ends = accumulate(len(coupling.modes) for coupling in couplings)
    firsts = [range(end - 2 * c.oscillators, end, 2) for c, end in zip(couplings, ends, strict=True)]
    return np.array([column for columns in firsts for column in columns], int)


class OscillatorBasis:
    """The change of basis for the oscillators of `couplings`, on the ADOs of `index`. It is false if there are none."""

    def __init__(self, couplings: Sequence[Coupling], index: Array) -> None:
        self.index = index
        self.is_oscillator = np.zeros(index.shape[1], bool)
        self.is_oscillator[np.add.outer(oscillator_columns(couplings), [0, 1])] = True

    def __bool__(self) -> bool:
        return bool(self.is_oscillator.any())

    def terms_of(self, row: int) -> tuple[Array, Array]:
        """The rows m and the factors that give this row's printed ADO, ρ_n = Σ_m ⟨n| exp(Σ b²/2) |m⟩ x_m."""
        if not (row and self):
            return np.array([row]), np.ones(1)
        return self._lowered_to(row)

    def _lowered_to(self, row: int) -> tuple[Array, Array]:
        n = self.index[row]
        more = self.index - n
        rows = np.flatnonzero(np.where(self.is_oscillator, (more >= 0) & (more % 2 == 0), more == 0).all(axis=1))
        pairs = more[rows] / 2
        ladder = (special.gammaln(n + 2 * pairs + 1) - special.gammaln(n + 1.0)) / 2  # ln ⟨n| b^2j |n + 2j⟩
        return rows, np.exp((ladder - pairs * np.log(2) - special.gammaln(pairs + 1)).sum(axis=1))

    @cached_property
    def share_of_rho(self) -> Array:
        """The coefficient c_n in ρ = Σ_n c_n x_n, for each row."""
        rows, factors = self._lowered_to(0)
        return np.bincount(rows, factors, len(self.index))

    def coherent(self, textbook: Array) -> Array:
        """A coherent state of the printed hierarchy, in this basis. It changes only by a factor that keeps ρ."""
        if not self:
            return textbook
        return np.append(1, textbook[1:] / (self.share_of_rho @ textbook))

    def largest_alike(self, norms: Array) -> Array:
        """For each ADO, the largest norm among all ADOs that have the same quanta in the oscillators."""
        _, group = np.unique(self.index[:, self.is_oscillator], axis=0, return_inverse=True)
        largest = np.zeros(group.max() + 1)
        np.maximum.at(largest, group, norms)
        return largest[group]

    def with_rho_first(self, links: Links) -> Links:
        """The links (`equation.py`) of the same equations, for a state whose first row is ρ in place of x_0."""
        share = self.share_of_rho
        # The terms in Γ and P cancel in that sum, as long as each oscillator ends on an even tier.
        cancels = (links.kind == IDENTITY) | (links.kind % KINDS_PER_BATH == ANTICOMMUTATOR)
        summed = links.where((share[links.target] != 0) & ~cancels)
        into_rho = summed._replace(target=0 * summed.target, weight=summed.weight * share[summed.target])
        links = Links.joined(into_rho, links.where(links.target != 0)).merged()

        # What came from x_0 now comes from ρ, less the other terms of the sum.
        from_first = links.where(links.source == 0)
        others = np.flatnonzero(share)[1:].astype(np.int32)
        copies = from_first.where(np.repeat(np.arange(len(from_first.weight)), len(others)))
        sources = np.tile(others, len(from_first.weight))
        return Links.joined(links, copies._replace(source=sources, weight=-copies.weight * share[sources]))
