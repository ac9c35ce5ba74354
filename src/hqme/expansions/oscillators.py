"""Finds the vibrations among some modes, and gives each the form in which the hierarchy can keep it stable."""

import numpy as np

from hqme.expansions.modes import Modes

NARROW = 8  # ω/γ. A broader peak is stable among the ordinary modes, and needs fewer matrices there
# The largest phase of a term of Re C(t) that counts as a vibration. A true peak has about damping / frequency, and
# terms that only cancel each other have any.
LARGEST_PHASE = np.pi / 3


def separated(modes: Modes) -> tuple[Modes, Modes]:
    """The same C(t) in two parts: the ordinary modes, in any basis, and two for each oscillator, strongest first."""
    terms = modes.exponentials
    # Each term has its conjugate beside it, hence the 2.
    noise, friction = 2 * terms.readout * terms.noise, 2 * terms.readout * terms.friction
    is_narrow = terms.rates.imag > NARROW * np.abs(terms.rates.real)
    chosen = np.flatnonzero(is_narrow & (noise != 0) & (np.abs(np.angle(noise)) < LARGEST_PHASE))
    chosen = chosen[np.argsort(-np.abs(noise[chosen]) / terms.rates[chosen].imag, kind="stable")]

    # On z = x₁ + ix₂, the block [[γ, −ω], [ω, γ]] is a factor γ + iω. The scale makes |u| = 2 |v|.
    scale = np.sqrt(2 * np.abs(noise[chosen]))
    rates = terms.rates[chosen]
    damping = np.kron(np.diag(rates.real), np.eye(2)) + np.kron(np.diag(rates.imag), [[0, -1], [1, 0]])
    u, v, w = (vector.view(float) for vector in (scale + 0j, noise[chosen] / scale, friction[chosen] / scale))
    oscillators = Modes(damping, u, v, w)
    if not len(chosen):
        return modes, oscillators

    projector = np.eye(len(modes)) - 2 * (terms.basis[:, chosen] @ terms.dual[chosen]).real
    basis = np.linalg.svd(projector)[0][:, : len(modes) - len(oscillators)]
    return modes.transformed(basis, basis.T @ projector), oscillators
