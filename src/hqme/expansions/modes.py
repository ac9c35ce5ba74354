"""An expansion as damped modes: Re C(t) = uᵀ exp(−Γt) v and Im C(t) = uᵀ exp(−Γt) w.

Mode 0 is the Drude mode. It alone carries w, and it feeds no other, so Im C(t) is exact in every basis here.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from hqme.expansions.expansion import Expansion
from hqme.model.checks import Array


@dataclass(frozen=True, eq=False)
class Modes:
    """Γ, u, v, w and Δ."""

    damping: Array
    readout: Array
    noise: Array
    friction: Array
    white_noise: float

    def __len__(self) -> int:
        return len(self.readout)

    @property
    def strength(self) -> Array:
        """|c_k| if the modes were independent."""
        return np.abs(self.readout) * np.hypot(self.noise, self.friction)

    def noise_spectrum(self, omega: float) -> float:
        """∫₀^∞ Re C(t) cos(ωt) dt."""
        shifted = self.damping - 1j * omega * np.eye(len(self))
        return float((self.readout @ np.linalg.solve(shifted, self.noise)).real) + self.white_noise

    def transformed(self, basis: Array, dual: Array) -> "Modes":
        """The modes in another basis, with dual @ basis = 1."""
        vectors = (self.readout @ basis, dual @ self.noise, dual @ self.friction)
        return Modes(dual @ self.damping @ basis, *vectors, self.white_noise)

    def without(self, absent: Array) -> Array:
        """[[Γ, v], [u, −Δ]] for each row of `absent`, with the modes that it marks following the others instantly.

        This is a Schur complement, and ∫C(t)dt stays as it is. Entries of absent modes are meaningless.
        """
        whole = np.diag(np.full(len(self) + 1, -self.white_noise))
        whole[:-1, :-1], whole[:-1, -1], whole[-1, :-1] = self.damping, self.noise, self.readout
        if not absent.any():
            return np.broadcast_to(whole, (len(absent), *whole.shape))
        rows = np.pad(absent, [(0, 0), (0, 1)])[:, :, None]
        columns = rows.swapaxes(1, 2)
        fast = np.where(rows & columns, whole, np.eye(len(whole)))
        return whole - (whole * columns) @ np.linalg.solve(fast, whole * rows)

    def leading(self, count: int) -> "Modes":
        """The first `count` modes, with the others eliminated."""
        left, kept = self.without(np.arange(len(self))[None] >= count)[0], slice(count)
        return Modes(left[kept, kept], left[-1, kept], left[kept, -1], self.friction[kept], -left[-1, -1])


def exponential_modes(expansion: Expansion) -> Modes:
    """One mode for each exponential, scaled by √|c_k| as in Eq. (A6).

    A pole close to γ stands for (exp(−γt) − exp(−γ_k t)) / (γ_k − γ), which stays finite where they meet.
    """
    gap = expansion.poles - expansion.gamma
    near = np.abs(gap) < 0.02 * expansion.poles
    thermal = expansion.residues / np.where(near, expansion.gamma, gap)
    c = np.append(expansion.variance - thermal[~near].sum(), thermal)
    scale = np.sqrt(np.abs(c))
    damping = np.diag(expansion.rates)
    damping[0, 1:] = near * expansion.gamma * scale[1:] / scale[0]
    readout = scale * np.append(True, ~near)
    return Modes(damping, readout, c.real / scale, c.imag / scale, float(expansion.white_noise))


def balanced(modes: Modes, cutoff: float) -> tuple[Modes, Array]:
    """The same C(t) in a basis where each mode matters much less than the one before, and how much each does.

    The exponentials of Eq. (A1) are large and cancel. The Drude mode first takes over all that the system cannot
    tell from it. The rest is balanced (Moore, IEEE Trans. Autom. Control 26, 17, 1981): its Gramians of
    reachability and observability become one diagonal matrix, whose entries are returned. Frequencies
    beyond `cutoff` count as 1/ω², as they do for a system that is slower than that.
    """
    if len(modes) == 1:
        return modes, np.zeros(0)
    low_pass = np.linalg.inv(np.eye(len(modes)) + modes.damping / cutoff)
    readout = modes.readout @ low_pass
    seen = linalg.solve_continuous_lyapunov(modes.damping.T, np.outer(readout, readout))
    overlap = seen[0, 1:] / seen[0, 0]
    rates, noise = np.diag(modes.damping)[1:], (low_pass @ modes.noise)[1:]
    reached = _root(np.outer(noise, noise) / np.add.outer(rates, rates))
    observed = _root(seen[1:, 1:] - np.outer(overlap, seen[0, 1:]))
    left, weights, right = np.linalg.svd(observed.T @ reached)
    # Beyond this, rounding has taken over and a mode need not even be damped.
    kept = weights > 1e-10 * weights[0]
    basis = linalg.block_diag(1.0, reached @ right[kept].T / np.sqrt(weights[kept]))
    dual = linalg.block_diag(1.0, (observed @ left[:, kept] / np.sqrt(weights[kept])).T)
    basis[0, 1:], dual[0, 1:] = -overlap @ basis[1:, 1:], overlap
    scale = np.sqrt(np.hypot(dual[0] @ modes.noise, modes.friction[0]) / modes.readout[0])
    basis[:, 0] *= scale
    dual[0] /= scale
    reduced = modes.transformed(basis, dual)
    # What was not kept is too fast to be seen but as white noise.
    lost = modes.noise_spectrum(0) - reduced.noise_spectrum(0)
    return replace(reduced, white_noise=modes.white_noise + lost), weights[kept]


def _root(gramian: Array) -> Array:
    values, vectors = np.linalg.eigh(gramian)
    return vectors * np.sqrt(np.maximum(values, 0))
