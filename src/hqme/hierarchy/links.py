"""The terms of Eq. (A6) that tie the auxiliary matrices of an index set together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hqme.hierarchy.equation import Coupling
from hqme.hierarchy.index import neighbours
from hqme.hierarchy.packing import anticommutator, commutator, diffusion
from hqme.model.checks import Array


class Links(NamedTuple):
    target: Array
    source: Array
    weight: Array


class Term(NamedTuple):
    """dρ_target/dt += weight × action(ρ_source), for all links."""

    action: Array
    links: list[Links]


class Network:
    """`damping` is Σ n_k γ_k, and `swing` the square of the frequency at which the baths shake ρ_n."""

    def __init__(self, couplings: Sequence[Coupling], index: Array) -> None:
        self.couplings, self.index = couplings, index
        self.above, self.below = neighbours(index)
        self.first = np.cumsum([0, *(len(coupling.modes) for coupling in couplings)])[:-1]
        self.damping, self.swing = np.zeros((2, len(index)))
        self.seen = [self._seen(coupling, first) for coupling, first in zip(couplings, self.first, strict=True)]
        for coupling, first, (tables, kind) in zip(couplings, self.first, self.seen, strict=True):
            strengths = coupling.modes.strength * coupling.span**2
            # The fast modes are mostly overdamped, and shake little.
            strengths[1:] *= np.minimum(1, 4 * strengths / np.diag(coupling.modes.damping) ** 2)[1:]
            for k, strength in enumerate(strengths):
                self.damping += index[:, first + k] * tables[kind[self.below[first + k]], k, k]
                self.swing += index[:, first + k] * strength

    def _seen(self, coupling: Coupling, first: int) -> tuple[Array, Array]:
        """The bath as each ρ_n sees it, as `Modes.without` tables and the table of each n.

        In a closed hierarchy, a fast mode that has no matrix above ρ_n is eliminated there, not ignored.
        """
        absent = coupling.closed & (self.above[first : first + len(coupling.modes)].T < 0)
        absent[:, 0] = False
        if not absent.any():
            return coupling.modes.without(absent[:1]), np.zeros(len(absent), np.uint8)
        _, rows, kind = np.unique(absent @ 2 ** np.arange(absent.shape[1]), return_index=True, return_inverse=True)
        return coupling.modes.without(absent[rows]), kind

    def terms(self) -> Iterator[Term]:
        hops: list[Links] = []
        for coupling, first, (tables, kind) in zip(self.couplings, self.first, self.seen, strict=True):
            turns, pushes = [], []
            for k, friction in enumerate(coupling.modes.friction):
                upper = np.flatnonzero(self.index[:, first + k]).astype(np.int32)
                lower, root = self.below[first + k, upper], np.sqrt(self.index[upper, first + k], dtype=float)
                turns.append(Links(lower, upper, root * tables[kind[lower], -1, k]))
                turns.append(Links(upper, lower, root * tables[kind[lower], k, -1]))
                pushes.append(Links(upper, lower, root * friction))
                for j in np.flatnonzero(coupling.modes.damping[k]):
                    if j != k:
                        held = np.flatnonzero(self.above[first + j, lower] >= 0)
                        source = self.above[first + j, lower[held]]
                        both = root[held] * np.sqrt(self.index[source, first + j], dtype=float)
                        hops.append(Links(upper[held], source, -both * tables[kind[lower[held]], k, j]))
            yield Term(commutator(coupling.operator), turns)
            yield Term(anticommutator(coupling.operator - coupling.centre * np.eye(len(coupling.operator))), pushes)
            if coupling.closed:
                yield Term(diffusion(coupling.operator), [self._edge(coupling, first, tables, kind)])
        if hops:
            yield Term(np.eye(self.couplings[0].operator.size), hops)

    def _edge(self, coupling: Coupling, first: int, tables: Array, kind: Array) -> Links:
        """The white noise that stands in for the matrices above the edge.

        A slow Drude mode does not follow instantly. Its next tier decays at the rate that solves the continued
        fraction of Eq. (19) as if all further tiers were alike, which absorbs what a hard cut would reflect.
        """
        noise = -tables[kind, -1, -1] - coupling.modes.white_noise
        edge = np.flatnonzero(self.above[first] < 0)
        own = self.damping[edge] + coupling.modes.damping[0, 0]
        # A coherence between two sites feels two baths, however many there are.
        shaking = self.swing[edge] + sum(c.modes.strength[0] * c.span**2 for c in self.couplings)
        decay = own / 2 + np.sqrt(own**2 / 4 + shaking * min(1, 2 / len(self.couplings)))
        noise[edge] += (self.index[edge, first] + 1) * (tables[:, -1, 0] * tables[:, 0, -1])[kind[edge]] / decay
        rows = np.flatnonzero(noise).astype(np.int32)
        return Links(rows, rows, noise[rows])
