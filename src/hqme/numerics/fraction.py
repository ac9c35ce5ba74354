"""The matrix continued fraction of Eq. (19), as a way to solve (s − A) x = b.

For one mode it is exact. For more it leaves out what one branch of the hierarchy passes to another, and is a
preconditioner (incomplete block LU).
"""

import numpy as np
from numba import njit
from scipy import sparse

from hqme.errors import DivergenceError
from hqme.model.checks import Array

CACHE = 30_000_000  # bytes
Sparse = tuple[Array, Array, Array]  # starts, indices, values


class ContinuedFraction:
    """Approximately inverts `local` on each auxiliary matrix, plus `top` on ρ alone, minus `between`."""

    def __init__(self, local: Array, top: Array, between: sparse.coo_array, tiers: Array) -> None:
        target, source = between.row // len(local), between.col // len(local)

        def part(chosen: Array, by_column: bool = False) -> Sparse:
            at = (between.row[chosen], between.col[chosen])
            matrix = sparse.csr_array((between.data[chosen], at[::-1] if by_column else at), between.shape)
            return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data

        self.up, self.down = part(source > target), part(source < target)
        # Links within a tier enter the sweeps only. In Π they can cancel the damping and spoil everything.
        deeper = part(tiers[source] > tiers[target]), part(tiers[source] < tiers[target], by_column=True)
        try:
            self.greens = _greens(local, top, part(source == target), *deeper)
        except np.linalg.LinAlgError:
            raise DivergenceError("the equations are singular at this s") from None
        self.dtype = local.dtype
        if self.greens.nbytes > CACHE:  # a sweep then waits for memory, and a preconditioner needs few digits
            self.greens = self.greens.astype(np.complex64 if np.iscomplexobj(local) else np.float32)

    def __call__(self, b: Array) -> Array:
        return _sweep(self.greens, self.up, self.down, b.astype(self.dtype))


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})
def _greens(local: Array, top: Array, own: Sparse, up: Sparse, down_by_column: Sparse) -> Array:
    """The transpose of G⁽ⁿ⁾ = 1 / (s + iL′ + Π⁽ⁿ⁾), with Π⁽ⁿ⁾ = (n + 1) B G⁽ⁿ⁺¹⁾ A, from the deepest n up."""
    d = len(local)
    size = (len(own[0]) - 1) // d
    greens = np.empty((size, d, d), local.dtype)
    passed = np.zeros((size, d), local.dtype)  # one column of G A
    flat = passed.reshape(-1)
    for n in range(size - 1, -1, -1):
        inverse = local + top if n == 0 else local.copy()
        for j in range(d):
            for entry in range(own[0][n * d + j], own[0][n * d + j + 1]):
                inverse[j, own[1][entry] - n * d] -= own[2][entry]
            first, last = down_by_column[0][n * d + j], down_by_column[0][n * d + j + 1]
            for entry in range(first, last):
                m, k = divmod(np.int64(down_by_column[1][entry]), d)
                for i in range(d):
                    passed[m, i] += greens[m, k, i] * down_by_column[2][entry]
            for i in range(d):
                for entry in range(up[0][n * d + i], up[0][n * d + i + 1]):
                    inverse[i, j] -= up[2][entry] * flat[up[1][entry]]
            for entry in range(first, last):
                passed[np.int64(down_by_column[1][entry]) // d] = 0
        greens[n] = np.linalg.inv(inverse).T
    return greens


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})
def _sweep(greens: Array, up: Sparse, down: Sparse, b: Array) -> Array:
    """Fold b up from the deepest matrix to ρ, then unfold the solution, Eq. (18)."""
    size, d = greens.shape[:2]
    x = np.zeros_like(b)
    rows = x.reshape(size, d)
    for turn in range(2 * size):
        folding = turn < size
        n = size - 1 - turn if folding else turn - size
        starts, indices, values = up if folding else down
        for k in range(d):
            source = b[n * d + k] * folding
            for entry in range(starts[n * d + k], starts[n * d + k + 1]):
                source += values[entry] * x[indices[entry]]
            if source != 0:
                for i in range(d):
                    rows[n, i] += greens[n, k, i] * source
    return x
