"""QuTiP's environments, each taken as what it was made from. QuTiP itself is not imported."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from hqme.errors import InputError, warn
from hqme.model.checks import Array

BETWEEN_ROWS = 8  # points that stand for QuTiP's spline between two rows of an array
SAMPLES, WINDOW = 1200, 300  # of C(t) for a fit, and of those in one row of its Hankel matrix
FIT = 1e-4  # the error of the fit, against the largest value of C(t)
MOST_TERMS = 60
DECAYED = 0.01  # of the largest value: what may be left of C(t) at its end
IN_BALANCE = 0.01  # of its peak: by how much a noise spectrum may miss detailed balance


class Exponents(NamedTuple):
    """C(t) = Σ coefficients exp(−rates t)."""

    coefficients: Array
    rates: Array


def is_an_environment(given: Any) -> bool:
    if hasattr(given, "power_spectrum_plus"):
        raise InputError(f"{type(given).__name__} is a fermionic environment, and only bosonic baths can be solved")
    return hasattr(given, "power_spectrum")


def exponents_of(environment: Any) -> Exponents | None:
    """None for one that is made from J(ω) or from a noise spectrum."""
    if hasattr(environment, "exponents"):
        terms = environment.exponents
        return Exponents(np.array([term.coefficient for term in terms]), np.array([term.exponent for term in terms]))
    if not hasattr(environment, "tMax"):
        return None
    if environment.tMax is None:
        raise InputError("an environment that is made from a function C(t) needs tMax, the time by which C has decayed")
    times = np.linspace(0, environment.tMax, 2 * SAMPLES + 1)
    return _fitted(times, np.asarray(environment.correlation_function(times), complex))


def _fitted(times: Array, values: Array) -> Exponents:
    """The fewest exponentials that ESPRIT finds in every other value, and that the values in between confirm."""
    largest = np.abs(values).max()
    if not np.isfinite(largest):
        raise InputError("the environment's C(t) is not finite. Give its spectral density instead")
    if (left := np.abs(values[-len(values) // 20 :]).max()) > DECAYED * largest:
        warn(
            f"C(t) is still {left / largest:.0%} of its largest value at tMax = {times[-1]:g}, and is continued beyond"
        )
    samples = values[::2]
    signal = np.linalg.svd(linalg.hankel(samples[:WINDOW], samples[WINDOW - 1 :]), full_matrices=False)[0]
    for count in range(1, MOST_TERMS + 1):
        factors = np.linalg.eigvals(np.linalg.lstsq(signal[:-1, :count], signal[1:, :count])[0])
        rates = -np.log(factors[factors != 0]) / times[2]
        rates = np.maximum(rates.real, 0) + 1j * rates.imag
        terms = np.exp(-np.outer(times, rates))
        coefficients = np.linalg.lstsq(terms[::2], samples)[0]
        if np.abs(terms @ coefficients - values).max() <= FIT * largest:
            return Exponents(coefficients, rates)
    raise InputError(
        f"{MOST_TERMS} exponentials do not give the environment's C(t) to {FIT:g}. "
        "Give its spectral density, or the result of its `approximate()`"
    )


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
        emitted, absorbed = environment.power_spectrum(mirrored), environment.power_spectrum(-mirrored)
        if np.abs(absorbed - boltzmann * emitted).max() > IN_BALANCE * np.abs(emitted).max():
            warn(f"the power spectrum is not in detailed balance at T = {environment.T:g}. Only ω > 0 is used")
    return omega[omega >= 0], environment.spectral_density(omega[omega >= 0])
