"""QuTiP's environments, each taken as what it was made from. QuTiP itself is not imported."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn

# Resampling starts from that many points: between two rows of an array of J(ω), and for all of C(t).
BETWEEN_ROWS, SAMPLES = 8, 4097
# More are added until the table is this close to the original between them, relative to its largest value.
DENSITY_ACCURACY, CORRELATION_ACCURACY = 1e-5, 1e-7
MOST_SAMPLES, MOST_HALVINGS = 2**17, 40
# Where a gap is tested. An oscillation that passes through the samples also passes through the middle.
OFF_CENTRE = 0.382
NOTICEABLE = 1e-4  # an error that is left, and gets a warning
IN_BALANCE = 0.01  # of its peak: by how much a noise spectrum may miss detailed balance
WHERE_BALANCED = np.geomspace(1e-12, 1e16, 2801)  # the frequencies at which a function is tested for that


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


def _resampled(
    function: Callable[[Array], Array], points: Array, interpolant: Callable[..., Any], accuracy: float, name: str
) -> tuple[Array, Array]:
    """Points and values, with every gap halved in which the `interpolant` misses the function."""
    values = function(points)
    if not np.isfinite(values).all():
        raise InputError(f"the environment's {name} is not finite. Give its spectral density as a formula instead")
    for _ in range(MOST_HALVINGS):
        between = points[:-1] + OFF_CENTRE * np.diff(points)
        errors = np.abs(interpolant(points, values)(between) - function(between)) / (np.abs(values).max() or 1)
        gaps = np.flatnonzero(errors > accuracy)
        if not len(gaps):
            return points, values
        if len(points) + len(gaps) > MOST_SAMPLES:
            break
        middles = (points[gaps] + points[gaps + 1]) / 2
        points, values = np.insert(points, gaps + 1, middles), np.insert(values, gaps + 1, function(middles))
    if errors.max() > NOTICEABLE:
        where = f"by {errors.max():.1g} of its largest value near {between[errors.argmax()]:g}"
        warn(f"the environment's {name} is too rough to follow: a table of {len(points)} rows misses it {where}")
    return points, values


def correlation_table_of(environment: Any) -> tuple[Array, Array]:
    """Times and C(t), with ħ = 1 as QuTiP has it."""
    if environment.tMax is None:
        raise InputError("an environment that is made from a function C(t) needs tMax, the time by which C has decayed")
    from scipy.interpolate import CubicSpline

    def correlation(times: Array) -> Array:
        return np.asarray(environment.correlation_function(times), complex)

    return _resampled(correlation, np.linspace(0, environment.tMax, SAMPLES), CubicSpline, CORRELATION_ACCURACY, "C(t)")


def rows_of(environment: Any) -> tuple[Array, Array] | None:
    """ω and J(ω) for an environment that is made from an array, beyond which its spline means nothing."""
    rows = next(
        (part.x for part in vars(environment).values() if isinstance(getattr(part, "x", None), np.ndarray)), None
    )
    if rows is None:
        return None
    omega = np.interp(np.arange(BETWEEN_ROWS * (len(rows) - 1) + 1) / BETWEEN_ROWS, np.arange(len(rows)), rows)
    _check_balance(environment, -omega[(omega < 0) & (-omega <= omega[-1])])
    return _resampled(environment.spectral_density, omega[omega >= 0], _straight_lines, DENSITY_ACCURACY, "J(ω)")


def function_of(environment: Any) -> Callable[[Array], Array]:
    """J(ω) of an environment that is made from a function. It ends at wMax, as QuTiP's integral for C(t) does."""
    highest = getattr(environment, "wMax", None) or np.inf
    _check_balance(environment, WHERE_BALANCED[highest >= WHERE_BALANCED])

    def density(omega: Array) -> Array:
        inside = np.minimum(omega, highest)
        if hasattr(environment, "_ps") and environment.T:  # QuTiP's own conversion loses its digits as ω → 0
            noise = np.reshape(environment.power_spectrum(np.ravel(inside)), np.shape(omega))
            return (omega <= highest) * noise * -np.expm1(-inside / environment.T) / 2
        return (omega <= highest) * environment.spectral_density(inside)

    return density


def _check_balance(environment: Any, omega: Array) -> None:
    """J(ω) comes from a power spectrum at ω > 0 alone. A classical one, which is even, would become another bath."""
    if not hasattr(environment, "_ps"):
        return
    if environment.T is None:
        raise InputError("an environment that is made from a power spectrum needs its temperature T")
    with np.errstate(all="ignore"):
        emitted, absorbed = np.nan_to_num([environment.power_spectrum(omega), environment.power_spectrum(-omega)])
        boltzmann = np.exp(-omega / environment.T)
    if np.abs(absorbed - boltzmann * emitted).max(initial=0) > IN_BALANCE * np.abs(emitted).max(initial=0):
        warn(
            f"the power spectrum is not in detailed balance at T = {environment.T:g}. Only ω > 0 is used. "
            "For classical noise, give its real C(t) to an ExponentialBath or a CorrelationBath"
        )


def _straight_lines(points: Array, values: Array) -> Callable[[Array], Array]:
    return lambda between: np.interp(between, points, values)
