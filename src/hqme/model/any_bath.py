"""What every bath has, and the baths that are given by their correlation function C(t)."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix, eigenvalues
from hqme.errors import InputError
from hqme.model import parameters
from hqme.model.densities import Drude
from hqme.model.sampled_correlation import SampledCorrelation, check_table
from hqme.units import Units


class AnyBath(ABC):
    """A Gaussian bath that acts on the system through the Hermitian operator `coupling`."""

    coupling: Array

    @cached_property
    def eigenvalues(self) -> Array:
        """The eigenvalues of Q, in rising order."""
        return eigenvalues(self.coupling)

    @property
    def span(self) -> float:
        """The distance between the highest and the lowest eigenvalue of Q."""
        return float(self.eigenvalues[-1] - self.eigenvalues[0])

    @property
    def drude_terms(self) -> tuple[Drude, ...]:
        """The `Drude` terms of the spectral density, which are all that an approximate method changes."""
        return ()

    @property
    def rows(self) -> int:
        """The length of its longest table of J(ω), or zero if it has none."""
        return 0

    @property
    def kappa(self) -> float:
        """κ of Eq. (35), or infinity without Drude terms. As in the paper, it takes the coupling to span 1."""
        return np.inf

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """A value that is equal for two baths with the same correlation function."""

    @property
    @abstractmethod
    def is_silent(self) -> bool:
        """Whether C(t) is zero."""

    @abstractmethod
    def correlation(self, times: ArrayLike) -> Array:
        """C(t) at the given times, in energy². It takes ħ = 1, so with units, pass `times / system.hbar`."""

    @abstractmethod
    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C(t) and Im C(t) at Re s > 0, as an array (point, 2)."""

    @abstractmethod
    def scaled(self, factor: float) -> "AnyBath":
        """The same bath in a unit of energy in which all numbers are `factor` times larger."""

    @abstractmethod
    def describe(self, units: Units | None) -> str:
        """The shape and the parameters of a bath whose numbers are in `units`."""

    def acting_through(self, coupling: Array) -> Self:
        """The same bath with another coupling."""
        return replace(self, coupling=coupling)  # type: ignore[type-var]  # every kind is a dataclass

    def in_units(self, units: Units | None) -> "AnyBath":
        """The bath as an `OpenSystem` holds it, with its quantities as numbers in `units`."""
        return self


@explained
@dataclass(frozen=True, eq=False, init=False)
class ExponentialBath(AnyBath):
    r"""A bath with your own expansion of the correlation function. Every method takes it as it is.

    .. math:: C(t) = \sum_k c_k e^{-g_k t} + 2\Delta\,\delta(t), \qquad t \ge 0

    Args:
        coefficients: the complex c_k, in the square of the system's unit of energy.
        rates: the complex g_k, as energies ħg_k in the system's unit. None of them may have a negative real part.
        white_noise: Δ, in the system's unit of energy. It adds −Δ [Q, [Q, ρ]], which QuTiP calls the terminator.

    >>> bath = hqme.ExponentialBath(np.diag([0, 1]), coefficients=[2 - 1j], rates=[1])
    >>> print(bath.correlation(0))
    (2-1j)
    """

    coupling: Array  #: Q, with the shape (levels, levels).
    coefficients: Array  #: The c_k, with the shape (terms,), in energy².
    rates: Array  #: The energies ħg_k, with the shape (terms,).
    white_noise: float  #: Δ, an energy.

    def __init__(self, coupling: Matrix, coefficients: ArrayLike, rates: ArrayLike, white_noise: float = 0) -> None:
        c, g = np.atleast_1d(validate.array("coefficients", coefficients), validate.array("rates", rates))
        if c.ndim != 1 or c.shape != g.shape:
            raise InputError(f"coefficients and rates must be lists of one length, got shapes {c.shape} and {g.shape}")
        for k in np.flatnonzero(g.real < 0)[:1]:
            raise InputError(f"rates[{k}] = {g[k]:g} makes exp(−g t) grow: its real part must not be negative")
        object.__setattr__(self, "coupling", validate.coupling("coupling", coupling))
        object.__setattr__(self, "coefficients", c)
        object.__setattr__(self, "rates", g)
        # A terminator is what the terms leave of ∫ C(t) dt, so it has the rounding errors of that integral.
        rounding = validate.INPUT_ROUNDING * np.abs(c[g != 0] / g[g != 0]).sum()
        object.__setattr__(self, "white_noise", validate.real("white_noise", white_noise, rounding))

    @property
    def key(self) -> Hashable:
        return self.coefficients.tobytes(), self.rates.tobytes(), self.white_noise

    @property
    def is_silent(self) -> bool:
        return not (self.coefficients.any() or self.white_noise)

    def correlation(self, times: ArrayLike) -> Array:
        grid = validate.grid("times", np.ravel(times))
        values = np.exp(-np.outer(np.abs(grid), self.rates)) @ self.coefficients
        return np.where(grid < 0, values.conj(), values).reshape(np.shape(times))[()]

    def transform(self, s: Array) -> Array:
        direct = 1 / np.add.outer(s, self.rates) @ self.coefficients
        mirrored = 1 / np.add.outer(s, self.rates.conj()) @ self.coefficients.conj()
        return np.column_stack([(direct + mirrored) / 2 + self.white_noise, (direct - mirrored) / 2j])

    def scaled(self, factor: float) -> AnyBath:
        return ExponentialBath(
            self.coupling, factor**2 * self.coefficients, factor * self.rates, factor * self.white_noise
        )

    def describe(self, units: Units | None) -> str:
        return f"{len(self.rates)} exponentials, white noise {parameters.energy_text(self.white_noise, units)}"


@explained
@dataclass(frozen=True, eq=False, init=False)
class CorrelationBath(AnyBath):
    r"""A bath from a table of its correlation function :math:`C(t) = \langle F(t) F(0) \rangle`, under every method.

    Between the rows C(t) is a cubic spline, and after the last it fades to zero. A table that ends before C has decayed
    gets a warning. One whose spectrum is negative is refused, or gets a warning if that is slight.

    Args:
        times: eight or more times, increasing from 0 at any spacing, in the system's unit of time.
        values: the complex C(t), in the square of the system's unit of energy. Im C starts out negative.
        hbar: ħ in the units of the table. None takes the system's, which is nearly always what you want.

    >>> times = np.linspace(0, 12, 200)
    >>> bath = hqme.CorrelationBath(np.diag([0, 1]), times, (8 - 1j) * np.exp(-times))
    >>> print(bath.correlation(1).round(3))
    (2.943-0.368j)
    """

    coupling: Array  #: Q, with the shape (levels, levels).
    times: Array  #: The table's times, with the shape (rows,), in the system's unit of time.
    values: Array  #: C(t), with the shape (rows,), in energy².
    hbar: float | None  #: ħ in the units of the table, or None if it is left to the system.

    def __init__(self, coupling: Matrix, times: ArrayLike, values: ArrayLike, hbar: float | None = None) -> None:
        grid = validate.times("times", times)
        table = validate.array("values", values)
        check_table(grid, table)
        vars(self).update(vars(self.known(validate.coupling("coupling", coupling), grid, table, hbar)))

    @classmethod
    def known(cls, coupling: Array, times: Array, values: Array, hbar: float | None) -> Self:
        """A bath from a table that has been checked before."""
        bath = object.__new__(cls)
        vars(bath).update(coupling=coupling, times=times, values=values, hbar=hbar)
        return bath

    @cached_property
    def sampled(self) -> SampledCorrelation:
        """The spline through the table, with ħ = 1."""
        return SampledCorrelation(self.times / (self.hbar or 1), self.values)

    @cached_property
    def key(self) -> Hashable:
        return self.times.tobytes(), self.values.tobytes(), self.hbar or 1

    @property
    def is_silent(self) -> bool:
        return not self.values.any()

    def correlation(self, times: ArrayLike) -> Array:
        return self.sampled(validate.grid("times", np.ravel(times))).reshape(np.shape(times))[()]

    def transform(self, s: Array) -> Array:
        return self.sampled.transform(s)

    def acting_through(self, coupling: Array) -> Self:
        return self.known(validate.coupling("coupling", coupling), self.times, self.values, self.hbar)

    def in_units(self, units: Units | None) -> AnyBath:
        return self.known(self.coupling, self.times, self.values, units.hbar) if units and not self.hbar else self

    def scaled(self, factor: float) -> AnyBath:
        return self.known(self.coupling, self.times, factor**2 * self.values, factor * (self.hbar or 1))

    def describe(self, units: Units | None) -> str:
        end = self.times[-1] * (units.hbar / (self.hbar or 1) if units else 1)
        return f"C(t) from a table of {len(self.times)} rows, up to t = {end:g}{f' {units.time}' if units else ''}"
