"""Real storage. A Hermitian ρ is kept as the real matrix Re ρ + Im ρ, which has the same Frobenius norm.

Every term of the hierarchy maps Hermitian matrices to Hermitian ones, so it is a real matrix on the packed form.
"""

import numpy as np

from hqme.model.checks import Array


def pack(matrices: Array) -> Array:
    """(..., d, d) → (..., d²). Real for Hermitian matrices, and extended linearly to all others."""
    packed = ((1 - 1j) * matrices + (1 + 1j) * matrices.swapaxes(-1, -2)) / 2
    return packed.reshape(*packed.shape[:-2], -1)


def unpack(packed: Array) -> Array:
    """The inverse of `pack`."""
    levels = round(packed.shape[-1] ** 0.5)
    square = packed.reshape(*packed.shape[:-1], levels, levels)
    return ((1 + 1j) * square + (1 - 1j) * square.swapaxes(-1, -2)) / 2


def _product(operator: Array, sign: int) -> Array:
    """X → AX + sign XA for a real A, with the indices (row, column) of the result and then of X."""
    one = np.eye(len(operator))
    return np.einsum("ik,jl->ijkl", operator, one) + sign * np.einsum("ik,lj->ijkl", one, operator)


def commutator(operator: Array) -> Array:
    """ρ → −i[A, ρ] on the packed form."""
    action = _product(operator.imag, -1) - _product(operator.real, -1).swapaxes(2, 3)
    return action.reshape(operator.size, -1)


def anticommutator(operator: Array) -> Array:
    """ρ → {A, ρ} on the packed form."""
    action = _product(operator.real, 1) + _product(operator.imag, 1).swapaxes(2, 3)
    return action.reshape(operator.size, -1)


def diffusion(operator: Array) -> Array:
    """ρ → −[A, [A, ρ]] on the packed form: −δR / Δ in Eqs. (11a) and (A7)."""
    action = commutator(operator)
    used = np.ix_(*[action.any(axis=0)] * 2)
    action[used] = action[used] @ action[used]
    return action


def unpack_action(actions: Array) -> Array:
    """From matrices that act on the packed form to matrices that act on `rho.ravel()`."""
    size = actions.shape[-1]
    basis = unpack(np.eye(size)).reshape(size, size)
    return basis.T @ actions @ basis.conj()
