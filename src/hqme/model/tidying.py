"""A table of J(ω) as simulations write it, brought to rising ω ≥ 0 and J ≥ 0. Each change is reported."""

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.validate import INPUT_ROUNDING

NOISE = 0.05  # of the peak: the most by which a value may miss zero, or the mirror image of another
NOISE_AREA = 0.05  # of ∫ J dω: the most that lies below zero
NEIGHBOURS = 3  # rows after ω = 0


def tidied(omega: Array, values: Array) -> tuple[Array, Array]:
    """`values` may be NaN at ω = 0, where a formula gives 0/0."""
    if np.all(np.diff(omega) < 0):
        warn("the table runs from high frequencies to low ones, and is turned round")
        omega, values = omega[::-1], values[::-1]
    for k in np.flatnonzero(np.diff(omega) <= 0)[:1] + 1:
        raise InputError(f"frequencies must increase, but frequencies[{k}] = {omega[k]:g} follows {omega[k - 1]:g}")
    values = _zero_at_zero(omega, values)
    if omega[0] < 0:
        omega, values = _positive_half(omega, values)
    return omega.copy(), _without_negative_noise(omega, values)


def _zero_at_zero(omega: Array, values: Array) -> Array:
    at_zero = np.abs(omega) <= INPUT_ROUNDING * np.abs(np.diff(omega)).min()
    for k in np.flatnonzero(~np.isfinite(values) & ~at_zero)[:1]:
        raise InputError(f"values must be finite, but J({omega[k]:g}) = {values[k]:g}")
    for k in np.flatnonzero(at_zero & (values != 0)):
        # A table of J/ω goes on from ω = 0 at the same height.
        is_large = abs(values[k]) > min(
            NOISE * np.abs(values[~at_zero]).max(), values[k + 1 : k + 1 + NEIGHBOURS].max(initial=0) / 2
        )
        if is_large and abs(values[k]) > INPUT_ROUNDING * np.abs(values[~at_zero]).max():
            raise InputError(f"J(0) = {values[k]:g} makes λ diverge: it must be 0. Is this a table of J(ω)/ω?")
        warn(f"J(0) = {values[k]:g} is taken as 0")
    return np.where(at_zero, 0.0, values)


def _positive_half(omega: Array, values: Array) -> tuple[Array, Array]:
    """The other half has to be its odd continuation, or zero."""
    kept = omega >= 0
    if np.count_nonzero(kept) < 2:
        raise InputError("a table needs two or more frequencies that are not negative")
    covered = ~kept & (-omega <= omega[-1])
    mirrored = np.interp(-omega[covered], omega[kept], values[kept])
    peak = np.abs(values).max()
    if values[~kept].any() and np.abs(values[covered] + mirrored).max(initial=0) > 2 * NOISE * peak:
        raise InputError("J(−ω) is neither −J(ω) nor 0. Is this a noise spectrum S(ω), or J(ω)/ω?")
    warn("the table has negative frequencies, which are left aside since J is odd")
    return omega[kept], values[kept]


def _without_negative_noise(omega: Array, values: Array) -> Array:
    positive = np.maximum(values, 0)
    if values.min() >= -INPUT_ROUNDING * positive.max():
        return values
    if -values.min() > NOISE * positive.max() or np.trapezoid(positive - values, omega) > NOISE_AREA * np.trapezoid(
        positive, omega
    ):
        raise InputError(f"J must not be negative, but J({omega[values.argmin()]:g}) = {values.min():g}")
    warn(
        f"J is below zero in {np.count_nonzero(values < 0)} rows, by up to {-values.min() / positive.max():.1g} of its "
        "peak. That is taken as noise, and set to 0"
    )
    return positive
