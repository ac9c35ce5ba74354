"""Redfield's theory: second order in the couplings to the baths, and without memory. In the eigenbasis of H,

    dρ/dt = −i[H, ρ] − Σ_baths [Q, Λρ − ρΛ†] + jumps,        Λ_ab = Q_ab F(i (E_a − E_b)),

where F is the Laplace transform of the true C(t). This has the Lamb shift. The secular form keeps only those of the
baths' terms that join elements of ρ with one Bohr frequency.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from hqme.arrays import Array, real_if_it_is
from hqme.errors import DivergenceError, InputError
from hqme.model.system import OpenSystem
from hqme.standard.baths import Kind, by_kind

FEW_LEVELS = 16  # up to this many, the equation is held as a matrix on the d² elements of ρ
DEGENERATE = 1e-10  # Bohr frequencies that are this close count as equal. Relative to the largest
# F is taken at this distance from the imaginary axis, relative to the largest Bohr frequency. Each attempt takes FINER
# of the last one's distance, and of its error in the time steps and the linear solves.
NEAR_THE_AXIS, FINER = 1e-9, 0.03
DIVERGES = 1.5  # F does not exist where it grows by this factor from one distance to the next
FIRST_STEPS, FIRST_RESIDUAL = 1e-2, 1e-9  # the first as a share of `tol`
ROUNDING = 1e-13  # the least relative error that either is asked for
BASIS, CYCLES = 300, 10  # of GMRES


class Dissipation:
    """Terms ΛρQ − QΛρ + h.c. for some pairs (Q, Λ). A jump L is the pair (L†, L/2).

    Each Q is held by its columns that are not zero in the basis of the levels, so a site's bath costs d² operations.
    """

    def __init__(self, operators: Sequence[Array], lambdas: Sequence[Array], basis: Array) -> None:
        used = [np.flatnonzero(operator.any(axis=0)) for operator in operators]
        self.lambdas = lambdas
        self.columns = [basis.conj().T @ operator[:, each] for operator, each in zip(operators, used, strict=True)]
        self.rows = [basis[each] for each in used]
        products = (q @ (rows @ lam) for q, rows, lam in zip(self.columns, self.rows, lambdas, strict=True))
        self.loss = sum(products, np.zeros(basis.shape))  # Σ QΛ

    def half(self, rho: Array) -> Array:
        """The terms without their Hermitian conjugates."""
        if not self.lambdas:
            return 0 * rho
        moved = [lam @ (rho @ columns) for lam, columns in zip(self.lambdas, self.columns, strict=True)]
        return np.concatenate(moved, axis=-1) @ np.concatenate(self.rows) - self.loss @ rho

    def secular(self, groups: Array) -> sparse.csr_array:
        """The elements R_ab,cd of the whole terms, between the elements of ρ that `groups` gives one label."""
        levels = len(self.loss)
        members = sparse.csr_array((np.ones(groups.size), (np.arange(groups.size), groups.ravel())))
        target, source = (members @ members.T).nonzero()
        (a, b), (c, d) = np.divmod(target, levels), np.divmod(source, levels)
        elements = -self.loss[a, c] * (b == d) - self.loss[b, d].conj() * (a == c) + 0j
        for lam, columns, rows in zip(self.lambdas, self.columns, self.rows, strict=True):
            q = columns @ rows
            elements += lam[a, c] * q[d, b] + (q[c, a] * lam[b, d]).conj()
        return sparse.csr_array((elements, (target, source)), shape=(groups.size,) * 2)


class Equation:
    """dρ/dt = L ρ. Its methods take and give ρ in the basis of the levels. A later `attempt` has finer numerics."""

    def __init__(self, system: OpenSystem, is_secular: bool, attempt: int, pause: Callable[[], None]) -> None:
        self.pause, self.fineness, self.levels = pause, FINER**attempt, system.levels
        energies, self.basis = np.linalg.eigh(real_if_it_is(system.hamiltonian))
        self.bohr = np.subtract.outer(energies, energies)
        order = np.argsort(self.bohr, axis=None)
        is_new = np.diff(self.bohr.ravel()[order], prepend=-np.inf) > DEGENERATE * self.bohr.max()
        self.groups = (np.cumsum(is_new) - 1)[np.argsort(order)].reshape(self.bohr.shape)

        couplings, lambdas = [], []
        for kind, alike in by_kind(system.acting_baths).items():
            rotated = self._rotated(np.array(alike))
            couplings += alike
            lambdas += list(rotated * self._transform(kind, self.bohr.ravel()[order][is_new], rotated))
        baths = Dissipation(couplings, lambdas, self.basis)
        adjoints = [jump.conj().T for jump in system.losses]
        jumps = Dissipation(adjoints, [self._rotated(jump) / 2 for jump in system.losses], self.basis)
        self.whole, self.averaged = ([jumps], [baths]) if is_secular else ([baths, jumps], [])
        self.fastest_rate = float(np.abs(baths.loss + jumps.loss).max()) or 1.0

    def _rotated(self, matrices: Array) -> Array:
        return self.basis.conj().T @ matrices @ self.basis

    def _transform(self, kind: Kind, frequencies: Array, couplings: Array) -> Array:
        """F(iω_ab), from the distinct Bohr `frequencies`. It has to exist only where a coupling needs it."""
        self.pause()
        distance = NEAR_THE_AXIS * self.fineness * (self.bohr.max() or 1)
        values = (kind.bath.transform(distance + 1j * frequencies) @ [1, 1j])[self.groups]
        strengths = np.abs(couplings).max(axis=0)
        is_needed = strengths > DEGENERATE * strengths.max()
        place = np.abs(values * is_needed).argmax()
        further = kind.bath.transform(np.array([distance / FINER + 1j * self.bohr.flat[place]])) @ [1, 1j]
        if abs(values.flat[place]) > DIVERGES * abs(further[0]):
            raise InputError(
                "redfield needs a finite spectrum at each Bohr frequency, and at zero. That of a bath diverges, "
                "as it does for static or sub-Ohmic noise. Use method='heom'"
            )
        return values * is_needed

    @cached_property
    def _sparse(self) -> sparse.csr_array:
        """The commutator with H, and the terms that are made secular."""
        return sum((part.secular(self.groups) for part in self.averaged), sparse.diags_array(-1j * self.bohr.ravel()))

    def _slope(self, x: Array) -> Array:
        """L x, for matrices in the eigenbasis that are flattened along the last axis."""
        self.pause()
        rho = x.reshape(-1, self.levels, self.levels)
        both = np.array([rho, rho.conj().swapaxes(1, 2)])
        halves = sum((part.half(both) for part in self.whole), 0 * both)
        return (halves[0] + halves[1].conj().swapaxes(1, 2)).reshape(x.shape) + (self._sparse @ x.T).T

    @cached_property
    def _matrix(self) -> Array:
        return self._slope(np.eye(self.levels**2) + 0j).T

    def _flat(self, matrices: Array) -> Array:
        return self._rotated(matrices).reshape(*matrices.shape[:-2], self.levels**2) + 0j

    def _matrices(self, x: Array) -> Array:
        return self.basis @ x.reshape(*x.shape[:-1], self.levels, self.levels) @ self.basis.conj().T

    def evolve(self, rho: Array, times: Array, tol: float) -> Array:
        if len(times) == 1:
            return rho[None]
        if self.levels <= FEW_LEVELS:
            return self._matrices(propagated(self._matrix, self._flat(rho), times, self.pause))
        from scipy import integrate

        error = FIRST_STEPS * self.fineness * tol
        options = {"t_eval": times, "rtol": max(error, ROUNDING), "atol": error / self.levels}
        found = integrate.solve_ivp(lambda _, x: self._slope(x), times[[0, -1]], self._flat(rho), "DOP853", **options)
        if not found.success:
            raise DivergenceError("ρ grows without bound")
        return self._matrices(found.y.T)

    def slope(self, matrices: Array) -> Array:
        return self._matrices(self._slope(self._flat(matrices)))

    def solve(self, s: complex, pins: Array, sources: Array) -> Array:
        """(s − L + σP)⁻¹ σ on each source. P projects on the orthonormal matrices `pins`, and σ is the fastest rate."""
        sigma, kept, given = self.fastest_rate, self._flat(pins), self._flat(sources)
        if self.levels <= FEW_LEVELS:
            operator = s * np.eye(self.levels**2) - self._matrix + sigma * kept.T @ kept.conj()
            try:
                return self._matrices(np.linalg.solve(operator, sigma * given.T).T)
            except np.linalg.LinAlgError:
                raise DivergenceError("the equations are singular at this s") from None
        from scipy.sparse.linalg import LinearOperator, gmres, splu

        shape = (self.levels**2,) * 2
        whole = LinearOperator(
            shape, lambda x: s * x - self._slope(x) + sigma * (kept.conj() @ x) @ kept, dtype=complex
        )
        secular = sum((part.secular(self.groups) for part in self.whole), self._sparse)
        on_the_pins = sigma * (np.abs(kept) ** 2).sum(axis=0)
        rough = LinearOperator(
            shape, splu((sparse.diags_array(s + on_the_pins) - secular).tocsc()).solve, dtype=complex
        )
        options = {"rtol": max(FIRST_RESIDUAL * self.fineness, ROUNDING), "restart": BASIS, "maxiter": CYCLES}
        solutions, failures = zip(*(gmres(whole @ rough, sigma * source, **options) for source in given), strict=True)
        if any(failures):
            raise DivergenceError("the linear equations could not be solved: they may be singular")
        return self._matrices(np.array([rough @ solution for solution in solutions]))


def propagated(matrix: Array, x: Array, times: Array, pause: Callable[[], None]) -> Array:
    """exp(matrix t) x at each time since the first. Equal steps share their exponential."""
    states, length, step = [x], np.inf, np.zeros(0)
    for duration in np.diff(times):
        pause()
        if abs(duration - length) > 4 * np.spacing(np.abs(times).max()):
            length, step = duration, linalg.expm(matrix * duration)
        states.append(step @ states[-1])
    return np.array(states)
