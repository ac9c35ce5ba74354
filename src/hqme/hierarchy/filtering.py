"""On-the-fly filtering (Sec. II A): only the auxiliary matrices that hold some weight are propagated."""

import numpy as np

from hqme.hierarchy.generator import Generator
from hqme.model.checks import Array


class Filter:
    """Keeps `generator` on the `rows` of the full hierarchy that are above `threshold`, or one link from one."""

    def __init__(self, full: Generator, threshold: float, x: Array) -> None:
        self.full, self.threshold = full, threshold
        self._use(self._around(self._large(x, np.arange(x.shape[1]), threshold)))

    def _use(self, rows: Array) -> None:
        self.rows, full = rows, self.full
        self.generator = Generator(full.hamiltonian, full.couplings, full.index[rows], full.elements)

    @staticmethod
    def _large(x: Array, rows: Array, threshold: float) -> Array:
        return rows[np.einsum("en,en->n", x, x) > threshold**2]

    def _around(self, rows: Array) -> Array:
        """`rows`, the tier above each, and every matrix on the way from those down to ρ, in order."""
        above, below = self.full.network.above, self.full.network.below
        held = np.zeros(above.shape[1] + 1, bool)  # the last entry takes the −1 of a missing neighbour
        held[[0, -1]] = True
        new = np.append(rows, above[:, rows])
        while new.size:
            before = held.copy()
            held[new] = True
            new = below[:, np.flatnonzero(held & ~before)].ravel()
        return np.flatnonzero(held[:-1])

    def revive(self, x: Array) -> bool:
        """Take in more matrices if the step that gave x carried weight to the edge. It must then be redone."""
        if np.isin(self._around(self._large(x, self.rows, self.threshold)), self.rows).all():
            return False
        self._use(np.union1d(self.rows, self._around(self._large(x, self.rows, self.threshold / 3))))
        return True

    def drop(self, x: Array) -> None:
        """Leave out what has faded, once that is enough to pay for a new generator."""
        wanted = np.intersect1d(self._around(self._large(x, self.rows, self.threshold / 3)), self.rows)
        if len(wanted) < 0.8 * len(self.rows):
            self._use(wanted)
