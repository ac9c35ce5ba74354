"""The resolvent at many frequencies, from exact solves at a few of them (a rational Krylov projection)."""

import numpy as np
from scipy import linalg

from hqme.model.checks import Array
from hqme.numerics.linear import Pinned

MOST_SOLVES = 150


def line_shape(system: Pinned, source: Array, probe: Array, frequencies: Array, accuracy: float) -> tuple[Array, float]:
    """Re probe · ρ of (−iω − A + σP)⁻¹ source at each ω, and its error relative to the largest value.

    Each round solves where the projection has the largest residual, until three in a row change nothing. The first
    is the frequency nearest zero, where slow relaxation makes a narrow peak out of a small residual.
    """
    s, b = -1j * frequencies, source.ravel()
    basis, images = np.zeros((2, 0, b.size), complex)  # rows: V, and (−A + σP) V
    values, residuals, changes = np.zeros(len(s)), -np.abs(frequencies), [np.inf] * 3
    solved = np.zeros(len(s), bool)
    while b.any() and max(changes[-3:]) > accuracy and len(basis) < MOST_SOLVES:
        pick = np.argmax(np.where(solved, -np.inf, residuals))
        solve = system.at(s[pick])
        x = solve(source)
        new = (x + solve(source - system.apply(x))).ravel()
        length, solved[pick] = np.linalg.norm(new), True
        for _ in range(2):
            new = new - (basis @ new.conj()).conj() @ basis
        if np.linalg.norm(new) <= 1e-12 * length:
            return values, 1e-12  # even where it is worst, the projection is exact
        new /= np.linalg.norm(new)
        basis = np.vstack([basis, new])
        images = np.vstack([images, system.apply(new.reshape(source.shape)).ravel() - s[pick] * new])

        small = basis.conj() @ images.T
        triangle, rotation = linalg.schur(small, "complex")
        y = np.outer(rotation.conj().T @ (basis.conj() @ b), np.ones(len(s)))
        for row in reversed(range(len(y))):
            y[row] = (y[row] - triangle[row, row + 1 :] @ y[row + 1 :]) / (s + triangle[row, row])
        y = rotation @ y
        before, values = values, (basis.reshape(-1, *source.shape)[:, :, 0] @ probe @ y).real
        changes.append(np.abs(values - before).max() / (np.abs(values).max() or 1))
        if solved.all():
            return values, 1e-11
        outside = np.vstack([images - small.T @ basis, b - (basis.conj() @ b) @ basis])
        residuals = np.linalg.norm(np.linalg.qr(outside.T, "r") @ np.vstack([-y, np.ones(len(s))]), axis=0)
    return values, max(changes[-3:]) if b.any() else 0.0
