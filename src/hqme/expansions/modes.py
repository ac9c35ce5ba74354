"""A bath as damped *bath modes*: the one form in which every bath, under every method, reaches the hierarchy.

Re C(t) = uᵀ exp(−Γt) v + 2Δ δ(t),        Im C(t) = uᵀ exp(−Γt) w + 2μ δ(t).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from hqme.arrays import Array

LEAST_QUALITY = 2  # a term of C(t) is a vibration if its frequency is more than this many times its damping
SPLITTING = 1e-7  # the relative amount by which decay rates that coincide are moved apart
MANY = 14  # modes, beyond which it pays to diagonalise Γ

# Relative to the most important mode. Beyond this, rounding has taken over and a mode need not even be damped.
LEAST_IMPORTANCE = 1e-10


class Exponentials(NamedTuple):
    """Γ = basis diag(rates) dual, with u, v and w in that basis. All may be complex."""

    rates: Array
    readout: Array
    noise: Array
    friction: Array
    basis: Array
    dual: Array

    @property
    def rings(self) -> Array:
        """Whether each term is part of a vibration."""
        return np.abs(self.rates.imag) > LEAST_QUALITY * np.abs(self.rates.real)


@dataclass(frozen=True, eq=False)
class Modes:
    """Γ, u, v, w, Δ and μ of the formula above, in the order of the fields. All are real."""

    damping: Array
    readout: Array
    noise: Array
    friction: Array
    white_noise: float = 0.0
    shift: float = 0.0

    @classmethod
    def none(cls, white_noise: float = 0.0) -> "Modes":
        return cls(np.zeros((0, 0)), np.zeros(0), np.zeros(0), np.zeros(0), white_noise)

    def __len__(self) -> int:
        return len(self.readout)

    @cached_property
    def table(self) -> Array:
        """[[Γ, v, w], [u, −Δ, −μ]]. Eliminating a mode is a step of Gaussian elimination in it."""
        table = np.empty((len(self) + 1, len(self) + 2))
        table[:-1, :-2], table[:-1, -2], table[:-1, -1] = self.damping, self.noise, self.friction
        table[-1, :-2], table[-1, -2:] = self.readout, (-self.white_noise, -self.shift)
        return table

    @property
    def strength(self) -> Array:
        """The size |c_k| of each mode's term in C(t), if the modes were independent."""
        return np.abs(self.readout) * np.hypot(self.noise, self.friction)

    def coupling_squared(self, span: float) -> Array:
        """The square of the frequency at which one quantum of each mode couples to a system whose Q has that span."""
        strength = self.strength * span**2
        # An overdamped mode couples less.
        return strength * 4 * strength / np.maximum(4 * strength, self.damping.diagonal() ** 2 + np.finfo(float).tiny)

    def first_tier(self, drive: Array, frequency: Array | float) -> Array:
        """A guess at the norm of each mode's first ADO: the rate at which it is driven, over that of its change."""
        return drive / (np.abs(self.damping.diagonal()) + frequency + drive)

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """How much the other modes can add to the decay of one quantum of each mode, and to its frequency."""
        rates = np.abs(self.damping.diagonal())
        between = self.damping - np.diag(self.damping.diagonal())
        # As for two coupled levels: a coupling g moves them by g if they are close, and by g² / gap if not.
        product = between * between.T
        half_gap = np.subtract.outer(rates, rates) / 2
        splitting = half_gap**2 + product
        repulsion = (np.sqrt(np.maximum(splitting, 0)) - np.abs(half_gap)) * (half_gap >= 0)
        return np.maximum(repulsion, 0).sum(axis=1), np.sqrt(np.maximum(-splitting, 0).sum(axis=1))

    def displacement(self, slowest: float = 0.0) -> Array:
        """The mean of b in a bath that has felt Q = 1 for about 1/slowest, or for ever."""
        damping = self.damping + slowest * np.eye(len(self))
        try:
            return 2 * np.linalg.solve(damping, self.friction)
        except np.linalg.LinAlgError:  # static noise, which stays where it is
            return 2 * np.linalg.lstsq(damping, self.friction)[0]

    @cached_property
    def exponentials(self) -> Exponentials:
        """The same bath with Γ diagonal."""
        rates, basis = np.linalg.eig(self.damping)
        sizes = np.linalg.svd(basis, compute_uv=False)
        if sizes[-1] < SPLITTING * sizes[0]:  # two rates meet, and their terms would cancel all digits
            rates, basis = np.linalg.eig(self.damping * (1 + SPLITTING * np.diag(np.arange(len(self)))))
        dual = np.linalg.inv(basis)
        return Exponentials(rates + 0j, self.readout @ basis, dual @ self.noise, dual @ self.friction, basis, dual)

    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C(t) and Im C(t), as an array (point, 2)."""
        if len(self) > MANY:
            terms = self.exponentials
            residues = terms.readout[:, None] * np.column_stack([terms.noise, terms.friction])
            return 1 / np.add.outer(s, terms.rates) @ residues - self.table[-1, -2:]
        shifted = self.damping + s[:, None, None] * np.eye(len(self))
        return self.readout @ np.linalg.solve(shifted, self.table[None, :-1, -2:]) - self.table[-1, -2:]

    def correlation(self, times: Array) -> Array:
        """C(t), without its δ(t)."""
        return self.readout @ linalg.expm(-times[:, None, None] * self.damping) @ (self.noise + 1j * self.friction)

    def step_response(self, times: Array) -> Array:
        """The mean force 2 ∫₀ᵗ Im C dt of a bath that has felt Q = 1 for these times. It tends to −2λ."""
        terms = self.exponentials
        exponents = np.outer(times, terms.rates)
        with np.errstate(invalid="ignore"):
            integrals = times[:, None] * np.where(exponents == 0, 1, -np.expm1(-exponents) / exponents)
        return 2 * (integrals @ (terms.readout * terms.friction)).real + 2 * self.shift * (times > 0)

    def transformed(self, basis: Array, dual: Array) -> "Modes":
        """The modes in another basis, with dual @ basis = 1."""
        vectors = (self.readout @ basis, dual @ self.noise, dual @ self.friction)
        return Modes(dual @ self.damping @ basis, *vectors, self.white_noise, self.shift)

    def without(self, chosen: Sequence[int] | Array) -> "Modes":
        """The modes without the `chosen` of their `exponentials` and the conjugates of those, in any basis."""
        if not len(chosen):
            return self
        terms = self.exponentials
        counts = np.where(terms.rates[chosen].imag, 2, 1)
        projector = np.eye(len(self)) - (terms.basis[:, chosen] * counts @ terms.dual[chosen]).real
        basis = np.linalg.svd(projector)[0][:, : len(self) - counts.sum()]
        return self.transformed(basis, basis.T @ projector)

    def leading(self, count: int, s: float = 0.0) -> "Modes":
        """The first `count` modes, with the others following them instantly. The transform at s stays as it is."""
        if count >= len(self):
            return self
        table = self.table
        fast = slice(count, len(self))
        left = table - table[:, fast] @ np.linalg.solve(table[fast, fast] + s * np.eye(len(self) - count), table[fast])
        vectors = left[-1, :count], left[:count, -2], left[:count, -1]
        return Modes(left[:count, :count], *vectors, float(-left[-1, -2]), float(-left[-1, -1]))


def joined(parts: Sequence[Modes]) -> Modes:
    """The modes of a sum of correlation functions."""
    if len(parts) == 1:
        return parts[0]
    readout, noise, friction = np.concatenate([[part.readout, part.noise, part.friction] for part in parts], axis=1)
    damping = linalg.block_diag(*(part.damping for part in parts))
    return Modes(damping, readout, noise, friction, sum(p.white_noise for p in parts), sum(p.shift for p in parts))


def exponential_term(rate: complex, weights: Array) -> Modes:
    """The modes of C(t) = exp(−γt) (weights[0] cos ωt + weights[1] sin ωt), for the rate γ + iω. One if ω = 0."""
    weights = weights[: 2 if rate.imag else 1]
    scale = np.sqrt(np.linalg.norm(weights)) or 1.0
    damping = np.array([[rate.real, -rate.imag], [rate.imag, rate.real]])[: len(weights), : len(weights)]
    return Modes(damping, scale * np.eye(len(weights))[0], weights.real / scale, weights.imag / scale)


def balancing(driven: Array, seen: Array) -> tuple[Array, Array]:
    """A basis (columns) and its dual (rows) in which each mode matters much less than the one before.

    The two Gramians say how strongly the modes are driven by the system, and how strongly they act back on it. In that
    basis both are the same diagonal matrix (Moore, IEEE Trans. Autom. Control 26, 17, 1981).
    """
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
