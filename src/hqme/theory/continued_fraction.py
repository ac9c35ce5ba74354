"""Eq. (10) in the Laplace domain: the Green's function as a continued fraction, and the rates, Eqs. (19)-(24).

Each tier is coupled only to its two neighbours, so the ADOs can be eliminated one by one, from the deepest down to ρ.
What remains of them is the kernel Π(s). Superoperators are d² × d² matrices on `rho.ravel()`, as in `hierarchy`.

>>> from hqme.theory import baths, continued_fraction, electron_transfer
>>> H, Q = electron_transfer.hamiltonian(e0=-2, v=0.5, lam=4), electron_transfer.Q
>>> K = continued_fraction.rates(H, Q, baths.semiclassical(lam=4, gamma=1, temperature=1), s=0, depth=50)
>>> print(K[1, 0].real.round(2))  # from the donor to the acceptor
0.19
"""

import numpy as np
from numpy.linalg import inv

from hqme.arrays import Array
from hqme.theory.baths import Expansion
from hqme.theory.hierarchy import commutator, couplings, diffusion


def liouvillian(H: Array, Q: Array, bath: Expansion) -> Array:
    """iL′ = iL + δR."""
    return 1j * commutator(H) + diffusion(Q, bath)


def kernel(H: Array, Q: Array, bath: Expansion, s: complex, depth: int) -> Array:
    """Π(s), Eq. (19). It is the Laplace transform of the memory kernel in Eq. (21)."""
    iL, (A, B) = liouvillian(H, Q, bath), couplings(Q, bath)
    one = np.eye(len(iL))
    Pi = 0 * iL
    for n in range(depth, 0, -1):
        G = inv((s + n * bath.gamma) * one + iL + Pi)  # Eq. (19a): G⁽ⁿ⁾ at s + nγ
        Pi = n * B @ G @ A  # Eq. (19b): Π⁽ⁿ⁻¹⁾ at s + (n − 1)γ
    return Pi


def green_function(H: Array, Q: Array, bath: Expansion, s: complex, depth: int) -> Array:
    """G(s), Eq. (19a) for n = 0. The Laplace transform of ρ(t) is G(s) ρ(0), Eq. (20)."""
    return inv(s * np.eye(H.size) + liouvillian(H, Q, bath) + kernel(H, Q, bath, s, depth))


def rates(H: Array, Q: Array, bath: Expansion, s: complex, depth: int) -> Array:
    """K(s), Eq. (24): what Eq. (20) leaves for the populations P once the coherences C are eliminated.

    K[j, k] is the rate from level k to level j in Eq. (22). The rate constants are those at s = 0.
    """
    T = liouvillian(H, Q, bath) + kernel(H, Q, bath, s, depth)
    P = np.eye(len(H), dtype=bool).ravel()
    C = ~P
    T_PP, T_PC, T_CP, T_CC = T[P][:, P], T[P][:, C], T[C][:, P], T[C][:, C]
    return T_PC @ inv(s * np.eye(len(T_CC)) + T_CC) @ T_CP - T_PP
