"""QuTiP's environments, each taken as what it was made from. QuTiP itself is not imported."""

from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn

BETWEEN_ROWS = 8  # points that stand for QuTiP's spline between two rows of an array
SAMPLES = 4097  # of C(t)
IN_BALANCE = 0.01  # of its peak: by how much a noise spectrum may miss detailed balance


def is_an_environment(given: Any) -> bool:
    if hasattr(given, "power_spectrum_plus"):
        raise InputError(f"{type(given).__name__} is a fermionic environment, and only bosonic baths can be solved")
    return hasattr(given, "power_spectrum")


def is_given_in_time(environment: Any) -> bool:
    """Whether it is made of exponents or from C(t), and not from J(ω) or from a noise spectrum."""
    return hasattr(environment, "exponents") or hasattr(environment, "tMax")


def exponents_of(environment: Any) -> tuple[Array, Array]:
    """The c_k and the g_k of C(t) = Σ c_k exp(−g_k t)."""
    terms = environment.exponents
    return np.array([term.coefficient for term in terms]), np.array([term.exponent for term in terms])


def correlation_table_of(environment: Any) -> tuple[Array, Array]:
    """Times and C(t), with ħ = 1 as QuTiP has it."""
    if environment.tMax is None:
        raise InputError("an environment that is made from a function C(t) needs tMax, the time by which C has decayed")
    times = np.linspace(0, environment.tMax, SAMPLES)
    values = np.asarray(environment.correlation_function(times), complex)
    if not np.isfinite(values).all():
        raise InputError("the environment's C(t) is not finite. Give its spectral density instead")
    return times, values


def rows_of(environment: Any) -> tuple[Array, Array] | None:
    """ω and J(ω) for one that is made from an array, beyond which its spline means nothing."""
    rows = next(
        (part.x for part in vars(environment).values() if isinstance(getattr(part, "x", None), np.ndarray)), None
    )
    if rows is None:
        return None
    omega = np.interp(np.arange(BETWEEN_ROWS * (len(rows) - 1) + 1) / BETWEEN_ROWS, np.arange(len(rows)), rows)
    if environment.T is None and hasattr(environment, "_ps"):
        raise InputError("an environment that is made from a power spectrum needs its temperature T")
    if hasattr(environment, "_ps") and len(mirrored := -omega[(omega < 0) & (-omega <= omega[-1])]):
        boltzmann = np.exp(-mirrored / environment.T) if environment.T else 0
        emitted = environment.power_spectrum(mirrored)
        absorbed = environment.power_spectrum(-mirrored)
        if np.abs(absorbed - boltzmann * emitted).max() > IN_BALANCE * np.abs(emitted).max():
            warn(f"the power spectrum is not in detailed balance at T = {environment.T:g}. Only ω > 0 is used")
    return omega[omega >= 0], environment.spectral_density(omega[omega >= 0])
