"""The matrix continued fraction of Eq. (19), as a way to solve (s − A) x = b for a few levels.

For one mode it is exact. For more it leaves out what one branch of the hierarchy passes to another, and is a
preconditioner (incomplete block LU). It holds one Green's function G⁽ⁿ⁾ for each ADO, so it is the first choice only
for small blocks. `hierarchy/equation.py` defines the links between ADOs.
"""

import math

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.hierarchy.equation import IDENTITY, Links
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import SECONDS_PER_CALL
from hqme.errors import DivergenceError

MOST_ELEMENTS = 32  # real numbers in the block, at most: five levels, or four with a complex s
SECONDS_PER_OPERATION = 3e-10
# This tiny damping keeps the fraction regular if ρ has an undamped part that b never excites.
TRACE = 1e-13
Rows = tuple[Array, Array, Array, Array]  # links by target: each target's first link, and all sources, kinds, weights


def suits(elements: int) -> bool:
    return elements <= MOST_ELEMENTS


def fraction_states(elements: int) -> int:
    """The memory that the continued fraction takes, in states of the hierarchy."""
    return 3 * elements if suits(elements) else 0


def setup_cost(generator: Generator) -> float:
    """The nominal seconds to set it up: an inverse for each ADO, and two products for each neighbour above."""
    neighbours = np.count_nonzero(generator.network.above >= 0)
    return SECONDS_PER_OPERATION * generator.block.places.size**3 * 2 * (generator.shape[0] + neighbours)


def _by_target(links: Links, size: int) -> Rows:
    target, source, kind, weight = links.where(np.argsort(links.target, kind="stable"))
    return np.searchsorted(target, np.arange(size + 1)), source, kind, weight


def _oscillating(links: Links, size: int) -> Array:
    """Whether each link is a hop between two modes, whose way back has the opposite sign."""
    hops = np.flatnonzero(links.kind == IDENTITY)
    there = links.target[hops].astype(np.int64) * size + links.source[hops]
    back = links.source[hops].astype(np.int64) * size + links.target[hops]
    found = np.zeros(len(links.kind), bool)
    _, forth, back = np.intersect1d(there, back, assume_unique=True, return_indices=True)
    found[hops[forth]] = links.weight[hops[forth]] * links.weight[hops[back]] < 0
    return found


def local_matrices(generator: Generator, s: float, pins: Array, sigma: float) -> tuple[Array, Array, Array]:
    """Transposed matrices on the block's elements: the part of s − A that all ADOs share, σP, and each kind of link."""
    places = generator.block.places.ravel()
    local, actions = generator.motion.transposed_matrices(generator.centres)
    local = s * np.eye(len(places)) - local - np.tensordot(generator.network.everywhere, actions, 1)
    return local, sigma * (pins[:, places].T @ pins[:, places] + TRACE * np.eye(len(places))), actions


class ContinuedFraction:
    """Approximately inverts s − A + σP, where P projects ρ on the `pins` (`linear.py`)."""

    def __init__(self, generator: Generator, s: float, pins: Array, sigma: float, budget: Budget) -> None:
        self.places = generator.block.places.ravel()
        self.budget = budget
        size = generator.shape[0]
        self.shape, links, identity = generator.shape, generator.links, np.eye(len(self.places))
        # All matrices are held transposed, so that the sweeps run along their rows.
        local, top, self.actions = local_matrices(generator, s, pins, sigma)

        tier = generator.network.index.sum(axis=1)
        self.into = _by_target(links, size)
        # Links within a tier enter Π only where they oscillate. Others can cancel the damping and ruin the inverse.
        counted = (tier[links.source] != tier[links.target]) | _oscillating(links, size)
        deeper = counted & (links.source > links.target)
        shallower = counted & (links.source < links.target)
        up = _by_target(links.where(deeper), size)
        down = _by_target(links.where(shallower).reversed(), size)
        self.greens = np.empty((size, *identity.shape))
        scratch = np.empty((4, *identity.shape))
        setting_up = setup_cost(generator) / size
        count = math.ceil(SECONDS_PER_CALL / setting_up)
        for last in range(size, 0, -count):
            tables = local, top, generator.network.damping, self.actions, self.into, up, down
            _greens(*tables, self.greens, scratch, max(last - count, 0), last)
            budget.spend(setting_up * min(count, last))
        if not np.isfinite(self.greens).all():
            raise DivergenceError("the equations are singular at this s")
        self.cost = SECONDS_PER_OPERATION * len(identity) * (len(links.weight) + 8 * size * len(identity))

    def __call__(self, b: Array) -> Array:
        self.budget.spend(self.cost)
        x = np.zeros((len(b), len(self.places)))
        whole = np.zeros(self.shape)
        gathered = np.zeros((len(self.actions) + 1, len(self.places)))
        _sweep(self.greens, self.actions, self.into, b.take(self.places, axis=1), x, gathered, np.zeros(len(gathered)))
        whole[:, self.places] = x
        return whole


@compiled(allocates=False)
def _add_product(out: Array, a: Array, b: Array) -> None:
    for i in range(len(out)):
        for k in range(len(out)):
            if a[i, k]:
                for j in range(len(out)):
                    out[i, j] += a[i, k] * b[k, j]


@compiled(allocates=False)
def _add_links(out: Array, rows: Rows, n: int, other: int, actions: Array, factor: float, fresh: bool) -> None:
    """Add `factor` times the actions of the links between the ADOs n and `other` to `out`, zeroed first if `fresh`."""
    starts, others, kinds, weights = rows
    for i in range(len(out) if fresh else 0):
        for j in range(len(out)):
            out[i, j] = 0.0
    for link in range(starts[n], starts[n + 1]):
        if others[link] == other:
            for i in range(len(out)):
                for j in range(len(out)):
                    out[i, j] += factor * weights[link] * actions[kinds[link], i, j]


@compiled(allocates=False)
def _greens(
    local: Array,
    top: Array,
    damping: Array,
    actions: Array,
    into: Rows,
    up: Rows,
    down: Rows,
    greens: Array,
    scratch: Array,
    first: int,
    last: int,
) -> None:
    """G⁽ⁿ⁾ = 1 / (s + iL′ + Π⁽ⁿ⁾), with Π⁽ⁿ⁾ = −Σ_m B G⁽ᵐ⁾ A over the ADOs m above n, from the deepest n up."""
    inverse, joining, passed = scratch[0], scratch[1], scratch[2]
    size = len(local)
    for n in range(last - 1, first - 1, -1):
        for i in range(size):
            for j in range(size):
                inverse[i, j] = local[i, j] + top[i, j] * (n == 0) + damping[n] * (i == j)
        _add_links(inverse, into, n, n, actions, -1.0, False)
        for link in range(up[0][n], up[0][n + 1]):
            m = up[1][link]
            _add_links(passed, up, n, -1, actions, 0.0, True)
            _add_links(joining, down, n, m, actions, -1.0, True)
            _add_product(passed, joining, greens[m])
            _add_links(joining, up, n, m, actions, 1.0, True)
            _add_product(inverse, passed, joining)
        _invert(inverse, greens[n])


@compiled(allocates=False)
def _invert(matrix: Array, out: Array) -> None:
    """Gauss-Jordan with row pivoting. `matrix` is used up."""
    size = len(out)
    for i in range(size):
        for j in range(size):
            out[i, j] = i == j
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        scale = 1 / matrix[pivot, k]
        for j in range(size):
            matrix[pivot, j], matrix[k, j] = matrix[k, j], scale * matrix[pivot, j]
            out[pivot, j], out[k, j] = out[k, j], scale * out[pivot, j]
        for i in range(size):
            factor = matrix[i, k] * (i != k)
            for j in range(size if factor else 0):
                matrix[i, j] -= factor * matrix[k, j]
                out[i, j] -= factor * out[k, j]


@compiled(allocates=False)
def _sweep(greens: Array, actions: Array, into: Rows, b: Array, x: Array, gathered: Array, used: Array) -> None:
    """Eliminate the ADOs from the deepest up to ρ, and then substitute back down, as in Eq. (18)."""
    (starts, sources, kinds, weights), (count, size) = into, x.shape
    total = len(actions)  # the row of `gathered` for the sum over all kinds
    for turn in range(2 * count):
        folding = turn < count
        n = count - 1 - turn if folding else turn - count
        for link in range(starts[n], starts[n + 1]):
            source, kind = sources[link], kinds[link]
            if (source > n) if folding else (source < n):
                used[kind] = 1
                for j in range(size):
                    gathered[kind, j] += weights[link] * x[source, j]
        for i in range(size):
            gathered[total, i] = b[n, i] * folding
        for kind in range(total):
            for j in range(size if used[kind] else 0):
                for i in range(size):
                    gathered[total, i] += actions[kind, j, i] * gathered[kind, j]
                gathered[kind, j] = 0
            used[kind] = 0
        for j in range(size):
            for i in range(size):
                x[n, i] += greens[n, j, i] * gathered[total, j]
