"""Balanced bases, in which each mode matters much less than the one before.

Moore, IEEE Trans. Autom. Control 26, 17 (1981): the Gramians that say how strongly the modes are driven and how much
they are seen become one diagonal matrix.
"""

import numpy as np
from scipy.linalg import lapack

from hqme.arrays import Array

# Relative to the most important mode. Beyond this, rounding has taken over and a mode need not even be damped.
LEAST_IMPORTANCE = 1e-10


def balancing(driven: Array, seen: Array) -> tuple[Array, Array]:
    """The basis (columns) and its dual (rows) for these two Gramians."""
    reached = _root(driven)
    observed = _root(seen)
    left, importance, right = np.linalg.svd(observed.conj().T @ reached, full_matrices=False)
    kept = importance > LEAST_IMPORTANCE * importance.max(initial=0)
    scale = np.sqrt(importance[kept])
    return reached @ right[kept].conj().T / scale, (observed @ left[:, kept] / scale).conj().T


def _root(gramian: Array) -> Array:
    """R with R R† = gramian, and as few columns as its numerical rank: a pivoted Cholesky factor."""
    cholesky = lapack.zpstrf if np.iscomplexobj(gramian) else lapack.dpstrf
    factor, pivots, rank, _ = cholesky(gramian, tol=1e-16 * gramian.diagonal().real.max(), lower=1)
    return np.tril(factor[:, :rank])[np.argsort(pivots)]
