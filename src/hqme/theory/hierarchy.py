"""The hierarchical equations of motion as the paper prints them, Eqs. (10) and (A6), and a plain solver for both.

The reduced density matrix ρ = ρ_0 is coupled to auxiliary density operators (ADOs) ρ_n, which hold the bath's memory.
Here each is flattened to a vector of d² numbers, so a superoperator such as [Q, ·] is a d² × d² matrix. All ADOs
together then obey dx/dt = M x, where the block M[n, m] says how ρ_m changes ρ_n. ADOs beyond the tier `depth` are set
to zero: raise `depth` until the result no longer changes.

The methods differ only in the bath. This is the donor's population at t = 10 under four of them:

>>> from hqme.theory import baths, electron_transfer, hierarchy
>>> H, Q = electron_transfer.hamiltonian(e0=-2, v=0.5, lam=4), electron_transfer.Q
>>> drude = {"lam": 4, "gamma": 1, "temperature": 1}
>>> for method, bath in {
...     "Zusman": baths.high_temperature(**drude),
...     "HQME": baths.semiclassical(**drude),
...     "M-HQME": baths.matsubara(**drude, terms=0),
...     "HEOM": baths.matsubara(**drude, terms=1),
... }.items():
...     states = hierarchy.solve(H, Q, bath, rho=np.diag([1, 0]), times=[0, 10], depth=30)
...     print(method, states[-1, 0, 0].real.round(2))
Zusman 0.22
HQME 0.28
M-HQME 0.29
HEOM 0.27
"""

from collections.abc import Sequence

import numpy as np
from numpy import sqrt
from numpy.typing import ArrayLike
from scipy import integrate, sparse

from hqme.arrays import Array
from hqme.theory.baths import Expansion


def left(X: Array) -> Array:
    """The superoperator ρ → Xρ."""
    return np.kron(X, np.eye(len(X)))


def right(X: Array) -> Array:
    """The superoperator ρ → ρX."""
    return np.kron(np.eye(len(X)), X.T)


def commutator(X: Array) -> Array:
    """The superoperator ρ → [X, ρ]."""
    return left(X) - right(X)


def diffusion(Q: Array, bath: Expansion) -> Array:
    """δR = Δ [Q, [Q, ·]], the effect of the bath's white noise: Eqs. (11a) and (A7)."""
    return bath.white_noise * commutator(Q) @ commutator(Q)


def couplings(Q: Array, bath: Expansion) -> tuple[Array, Array]:
    """A and B of Eq. (11), for a single exponential. A couples an ADO to the tier below it, and B to the tier above."""
    (c,) = bath.coefficients
    c_r, c_i = c.real, -c.imag
    anticommutator = left(Q) + right(Q)
    A = (c_r * commutator(Q) - 1j * c_i * anticommutator) / sqrt(abs(c_r))
    B = sqrt(abs(c_r)) * commutator(Q)
    return A, B


def hqme_matrix(H: Array, Q: Array, bath: Expansion, depth: int) -> sparse.csr_array:
    """Eq. (10). With the other baths of one exponential, it is the Zusman equation or M-HQME."""
    L, delta_R, (A, B) = commutator(H), diffusion(Q, bath), couplings(Q, bath)
    one = np.eye(len(L))
    M = {}
    for n in range(depth + 1):
        M[n, n] = -(1j * L + delta_R + n * bath.gamma * one)
        if n > 0:
            M[n, n - 1] = -1j * sqrt(n) * A
        if n < depth:
            M[n, n + 1] = -1j * sqrt(n + 1) * B
    return _from_blocks(M)


def indices(terms: int, depth: int) -> list[tuple[int, ...]]:
    """All n = (n_0, …, n_K) for that many exponentials, up to the tier n_0 + … + n_K = depth. The first is ρ's."""
    if terms == 0:
        return [()]
    return [(first, *rest) for first in range(depth + 1) for rest in indices(terms - 1, depth - first)]


def heom_matrix(H: Array, baths: Sequence[tuple[Array, Expansion]], depth: int) -> sparse.csr_array:
    """Eq. (A6). The paper has one bath. Here there is a pair (Q, bath) for each, and the sums over k cover them all."""
    L, delta_R = commutator(H), sum(diffusion(Q, bath) for Q, bath in baths)
    one = np.eye(len(L))
    Q = [Q for Q, bath in baths for _ in bath.rates]
    c = [c_k for _, bath in baths for c_k in bath.coefficients]
    gamma = [gamma_k for _, bath in baths for gamma_k in bath.rates]
    row = {n: number for number, n in enumerate(indices(len(c), depth))}
    M = {}
    for n in row:
        M[row[n], row[n]] = -(1j * L + delta_R + np.dot(n, gamma) * one)
        for k in range(len(c)):
            n_plus = (*n[:k], n[k] + 1, *n[k + 1 :])
            n_minus = (*n[:k], n[k] - 1, *n[k + 1 :])
            if n_plus in row:
                M[row[n], row[n_plus]] = -1j * sqrt((n[k] + 1) * abs(c[k])) * commutator(Q[k])
            if n_minus in row:
                M[row[n], row[n_minus]] = -1j * sqrt(n[k] / abs(c[k])) * (c[k] * left(Q[k]) - c[k].conj() * right(Q[k]))
    return _from_blocks(M)


def solve(H: Array, Q: Array, bath: Expansion, rho: Array, times: ArrayLike, depth: int) -> Array:
    """ρ(t) as an array (time, row, column). It starts from `rho` with the bath uncoupled, so all other ADOs are 0."""
    M = hqme_matrix(H, Q, bath, depth) if len(bath.rates) == 1 else heom_matrix(H, [(Q, bath)], depth)
    start = np.zeros(M.shape[0], complex)
    start[: rho.size] = rho.ravel()
    t = np.asarray(times)
    solution = integrate.solve_ivp(lambda _, x: M @ x, (t[0], t[-1]), start, "DOP853", t, rtol=1e-8, atol=1e-10)
    if not solution.success:
        raise ArithmeticError(f"the hierarchy of depth {depth} could not be integrated: {solution.message}")
    return solution.y[: rho.size].T.reshape(len(t), *rho.shape)


def _from_blocks(blocks: dict[tuple[int, int], Array]) -> sparse.csr_array:
    """The sparse matrix that has these blocks, by their row and column."""
    places = sorted(blocks)
    rows, columns = np.transpose(places)
    row_starts = np.searchsorted(rows, np.arange(rows[-1] + 2))
    return sparse.bsr_array((np.array([blocks[place] for place in places]), columns, row_starts)).tocsr()
