"""The inverse recursion for electron transfer, Eqs. (30) to (34), on many systems at once."""

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled

BATCH = 64  # systems that go through the levels together, so that the processor overlaps their divisions


@compiled()
def recursion(gap: Array, v: Array, eta: Array, gamma: Array, s: Array, depth: Array) -> Array:
    """k, k′ and (k + k′) ρ_ab, as rows. `gap` is i(E° + λ) + Δ, and a batch runs at its largest `depth`.

    z is carried as z / V, so that V = 0 is regular.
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
