"""Baths whose forces are correlated, as independent baths on mixtures of their couplings."""

from collections.abc import Callable, Sequence

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.errors import InputError
from hqme.model.bath import Bath
from hqme.model.densities import Density
from hqme.model.parameters import Parameter

NEGLIGIBLE = 1e-10  # an eigenvalue of the correlation matrix, against its largest


def correlated_baths(
    couplings: Sequence[Matrix],
    density: Density | Callable[[float], float | Array],
    temperature: Parameter | None,
    correlation: Matrix,
) -> list[Bath]:
    """Independent baths that act as forces F_j on the `couplings` with ⟨F_j(t) F_k(0)⟩ = correlation[j, k] C(t).

    There is one for each eigenvector of the matrix whose eigenvalue is not zero. Heat currents and `bath_forces` refer
    to those.

    Args:
        couplings: the Hermitian operators Q_j.
        density, temperature: those of C(t), as in `Bath`.
        correlation: a real, symmetric matrix with no negative eigenvalue.

    >>> sites, solvent = [np.diag([1, 0]), np.diag([0, 1])], hqme.Drude(lam=1, gamma=1)
    >>> (bath,) = hqme.correlated_baths(sites, solvent, 1, [[1, -1], [-1, 1]])
    >>> print(bath.coupling.diagonal().real.round(3))
    [ 1. -1.]
    """
    if not (mixtures := mixed_couplings(couplings, correlation)):
        return []
    bath = Bath(mixtures[0], density, temperature)
    return [bath.acting_through(mixture) for mixture in mixtures]


def mixed_couplings(couplings: Sequence[Matrix], correlation: Matrix) -> list[Array]:
    """√e Σ_j v_j Q_j for each eigenvalue e > 0 of the correlation matrix, with its eigenvector v."""
    operators = [validate.hermitian(f"couplings[{k}]", coupling) for k, coupling in enumerate(couplings)]
    if len({operator.shape for operator in operators}) != 1:
        raise InputError("couplings must be one or more matrices of the same size")
    matrix = validate.hermitian("correlation", correlation)
    if len(matrix) != len(operators) or matrix.imag.any():
        raise InputError(f"correlation must be real, with a row for each of the {len(operators)} couplings")
    variances, vectors = np.linalg.eigh(matrix.real)
    negligible = NEGLIGIBLE * np.abs(variances).max()
    if variances[0] < -negligible:
        raise InputError(f"correlation must be positive semidefinite, but has the eigenvalue {variances[0]:.3g}")
    signs = np.sign([vector[np.abs(vector) > NEGLIGIBLE][0] for vector in vectors.T])  # which eigh leaves open
    kept = variances > negligible
    return list(np.tensordot((vectors * signs)[:, kept].T * np.sqrt(variances[kept, None]), operators, 1))
