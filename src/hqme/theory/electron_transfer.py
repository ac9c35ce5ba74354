"""Electron transfer from a donor |a⟩ to an acceptor |b⟩, with its rates in closed form: Eqs. (25)-(34).

For this model the kernel Π⁽ⁿ⁾ of the continued fraction has only three independent elements, x, y and z of Eq. (28).
They follow from three elements X, Y and Z of the next tier's Green's function, Eq. (29). So the fraction becomes a
recursion on numbers. It is compiled, since Fig. 1 needs it for millions of systems.
"""

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.theory.baths import Expansion

Q = np.diag([0.0, 1.0])  # Eq. (27): the solvent acts on |b⟩⟨b|
BATCH = 64  # systems that go through the tiers together, so that the processor overlaps their divisions


def hamiltonian(e0: float, v: float, lam: float) -> Array:
    """Eq. (26). The solvent starts in equilibrium around the donor, which lifts the acceptor from E° to E° + λ."""
    return np.array([[0, v], [v, e0 + lam]])


def rates(e0: Array, v: Array, lam: Array, bath: Expansion, s: Array, depth: Array) -> Array:
    """The rows k(s), k′(s) and (k + k′) ρ_ab of Eqs. (33) and (34b), for arrays with one entry for each system.

    At s = 0 the acceptor's equilibrium population is ρ_bb = k / (k + k′), Eq. (34a).
    """
    gap = 1j * (e0 + lam) + bath.white_noise  # the part of α, Eq. (32a), that is the same in every tier
    return recursion(gap, v, bath.variance, bath.gamma, s, depth.astype(np.int64))


@compiled()
def recursion(gap: Array, v: Array, eta: Array, gamma: Array, s: Array, depth: Array) -> Array:
    """Eqs. (30)-(34), with η = c_r − i c_i. A batch of systems runs at its largest `depth`.

    z is carried as z / V, and Z likewise, so that V = 0 is regular.
    """
    out = np.empty((3, len(gap)))
    for lo in range(0, len(gap), BATCH):
        first = np.uint64(lo)
        count = np.uint64(min(BATCH, len(gap) - lo))
        parts = np.zeros((6, BATCH))  # x, y and z: real and imaginary parts apart, for vector instructions
        for n in range(depth[lo : lo + BATCH].max(), 0, -1):
            for j in range(count):
                i = first + j
                x = complex(parts[0, j], parts[1, j])
                y = complex(parts[2, j], parts[3, j])
                z = complex(parts[4, j], parts[5, j])
                shifted = s[i] + n * gamma[i]
                alpha = shifted + gap[i] + x  # Eq. (32a)
                beta = v[i] * v[i] * (1 / shifted) * (2 + 1j * z)  # Eq. (32b)
                # ζ = |α + β|² − |β − y|², with the |β|² of the two terms cancelled.
                zeta = (alpha * alpha.conjugate() - y * y.conjugate() + 2 * (alpha + y) * beta.conjugate()).real
                big_x = (alpha + beta).conjugate() * (1 / zeta)  # Eq. (31)
                big_y = (beta - y) * (1 / zeta)
                big_z = -((z - 1j) * big_x + (z - 1j).conjugate() * big_y) * (1 / shifted)
                x = n * eta[i] * big_x  # Eq. (30)
                y = -n * eta[i].conjugate() * big_y
                z = n * (eta[i] - eta[i].conjugate()) * big_z
                parts[0, j], parts[1, j], parts[2, j], parts[3, j] = x.real, x.imag, y.real, y.imag
                parts[4, j], parts[5, j] = z.real, z.imag
        for j in range(count):
            i = first + j
            alpha = s[i] + gap[i] + complex(parts[0, j], parts[1, j])
            y = complex(parts[2, j], parts[3, j])
            z = complex(parts[4, j], parts[5, j])
            factor = 2 * v[i] ** 2 / (abs(alpha) ** 2 - abs(y) ** 2) if v[i] else 0.0
            out[0, i] = factor * (alpha + y).real  # Eq. (33)
            out[1, i] = factor * ((alpha + y) * (1 - 1j * z.conjugate())).real
            out[2, i] = -factor * v[i] * z.real  # Eq. (34b)
    return out
