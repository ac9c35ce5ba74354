"""(s − A) x = b by a sparse LU factorisation.

A barely damped oscillator has many eigenvalues close to any s, and iterations then crawl. But its hierarchy has few
dimensions, so that the factors stay sparse.
"""

from collections.abc import Callable

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.links import Network
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.fraction import local_matrices
from hqme.errors import DivergenceError

# The factors are about dense on a cut through the middle of the set. These are fitted to measurements, for w unknowns
# on that cut and n in all.
SECONDS_PER_OPERATION = 1e-9  # times n^½ w^(5/2)
BYTES_PER_ENTRY = 100  # times n^¾ w^(5/4)
LEAST_PIVOT = 1e-4  # on the diagonal, against its column. Any other choice of pivot fills the factors in
MOST_SECONDS = 5  # since a factorisation cannot be interrupted


def seconds_for(network: Network, elements: int) -> float:
    """The nominal time of a factorisation, if each auxiliary matrix has that many real elements."""
    return SECONDS_PER_OPERATION * (len(network) * elements) ** 0.5 * (_cut(network) * elements) ** 2.5


def is_affordable(network: Network, elements: int, budget: Budget) -> bool:
    entries = (len(network) * elements) ** 0.75 * (_cut(network) * elements) ** 1.25
    return seconds_for(network, elements) < MOST_SECONDS and BYTES_PER_ENTRY * entries < budget.free


def _cut(network: Network) -> int:
    """The matrices that share the median quantum number of the deepest mode."""
    quanta = network.index[:, network.index.sum(axis=0).argmax()]
    return int(np.count_nonzero(quanta == int(np.median(quanta))))


def solver_of(entries: Array, rows: Array, columns: Array) -> Callable[[Array], Array]:
    """b → x for the matrix with these entries. Those at one place add up."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    matrix = sparse.csc_array((entries, (rows, columns)))
    try:
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=LEAST_PIVOT, options={"SymmetricMode": True}).solve
    except RuntimeError:
        raise DivergenceError("the equations are singular at this s") from None


class Factorisation:
    """Inverts s − A + σP, where P projects ρ on the `pins`."""

    def __init__(self, generator: Generator, s: float, pins: Array, sigma: float, budget: Budget) -> None:
        self.places = generator.block.places.ravel()
        self.shape = generator.shape
        self.budget = budget
        local, top, actions = local_matrices(generator, s, pins, sigma)
        links = generator.links
        every = np.arange(self.shape[0])
        elements = len(self.places)
        # Each term is a small transposed matrix, and the targets, sources and weights of its links.
        terms = [(local, every, every, np.ones(len(every))), (top, every[:1], every[:1], np.ones(1))]
        terms.append((np.eye(elements), every, every, generator.network.damping))
        for kind, action in enumerate(actions):
            own = links.where(links.kind == kind)
            terms.append((-action, own.target, own.source, own.weight))
        parts = []
        for matrix, target, source, weight in terms:
            read, written = np.nonzero(matrix)
            entries = np.outer(weight, matrix[read, written])
            parts.append([entries, np.add.outer(elements * target, written), np.add.outer(elements * source, read)])
        self.solve = solver_of(*(np.concatenate(part, axis=None) for part in zip(*parts, strict=True)))
        self.seconds = seconds_for(generator.network, elements)
        budget.spend(self.seconds)

    def __call__(self, b: Array) -> Array:
        self.budget.spend(self.seconds / self.shape[0] ** 0.5)
        x = np.zeros(self.shape)
        x[:, self.places] = self.solve(b[:, self.places].ravel()).reshape(len(b), -1)
        return x
