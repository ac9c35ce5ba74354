"""Thermal baths: a coupling operator, a spectral density and a temperature."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix
from hqme.errors import InputError, warn
from hqme.model import environments, parameters, quadrature
from hqme.model.any_bath import AnyBath, CorrelationBath, ExponentialBath
from hqme.model.densities import Density, Drude
from hqme.model.parameters import Parameter
from hqme.model.tabulated import Tabulated, as_density
from hqme.theory.criterion import kappa
from hqme.units import Quantity, Units

NEGLIGIBLE = 1e-10  # an eigenvalue of the correlation matrix, relative to its largest


class ThermalBath(AnyBath):
    """A bath with a spectral density, in equilibrium."""

    density: Density  #: The spectral density J(ω), which can be called with frequencies.
    temperature: float

    def _numbers(self) -> Density:
        if self.density.has_quantities or isinstance(self.temperature, Quantity):
            raise InputError("this bath has quantities with units: put it in an OpenSystem, and use `system.baths`")
        return self.density

    def spectral_density(self, omega: ArrayLike) -> Array:
        """J at the frequencies `omega`. Both are in the system's unit of energy."""
        return self._numbers()(omega)

    @property
    def drude_terms(self) -> tuple[Drude, ...]:
        return tuple(term for term in self._numbers().terms if isinstance(term, Drude) and term.lam)

    @property
    def rows(self) -> int:
        return max((len(term.values) for term in self.density.terms if type(term) is Tabulated), default=0)

    @property
    def kappa(self) -> float:
        # The white noises of several terms add up, and so do their 1/κ².
        with np.errstate(divide="ignore"):
            each = np.array([kappa(term.lam, term.gamma, self.temperature) for term in self.drude_terms])
            return float(each[0] if len(each) == 1 else np.sum(each**-2) ** -0.5)

    @property
    def key(self) -> Hashable:
        return self.density.key, self.temperature

    @property
    def is_silent(self) -> bool:
        return not self.density.lam

    def correlation(self, times: ArrayLike) -> Array:
        grid = validate.grid("times", np.ravel(times))
        terms = self._numbers().terms
        values = np.sum([quadrature.correlation(term, self.temperature, grid) for term in terms], axis=0)
        return values.reshape(np.shape(times))[()]

    def transform(self, s: Array) -> Array:
        return quadrature.transform(self.density.terms, self.temperature, s)

    def describe(self, units: Units | None) -> str:
        return f"{self.density.describe(units)}, {parameters.temperature_text(self.temperature, units)}"

    def in_units(self, units: Units | None) -> AnyBath:
        temperature = parameters.in_units("temperature", self.temperature, units, "temperature")
        if type(self).spectral_density is not ThermalBath.spectral_density:  # a subclass with a density of its own
            return Bath(self.coupling, lambda omega: self.spectral_density(omega), temperature)
        if not (self.density.has_quantities or isinstance(self.temperature, Quantity)):
            return self
        return self._like(self.density.in_units(units), temperature)

    def scaled(self, factor: float) -> AnyBath:
        return self._like(self.density.scaled(factor), factor * self.temperature)

    def _like(self, density: Density, temperature: float) -> AnyBath:
        return Bath(self.coupling, density, temperature)


@explained
@dataclass(frozen=True, eq=False, init=False)
class Bath(ThermalBath):
    r"""A thermal bath with any spectral density. With ħ = 1 and β = 1/k_BT, its correlation function is Eq. (4):

    .. math:: C(t) = \frac{1}{\pi} \int_0^\infty J(\omega)
        \left[\coth\frac{\beta\omega}{2} \cos\omega t - i \sin\omega t\right] d\omega

    A function J(ω) is turned into a table here, once. A QuTiP environment that is made of exponents gives an
    `ExponentialBath`, and one that is made from C(t) gives a `CorrelationBath`.

    Args:
        temperature: a quantity such as `"77 K"`, or k_BT ≥ 0 in the system's unit of energy. A bare number is never in
            kelvin. None is only for a QuTiP environment, which brings its own temperature.

    >>> bath = hqme.Bath(np.diag([0.5, -0.5]), hqme.Ohmic(lam=3, cutoff=5), temperature=0)
    >>> print(bath.correlation(0).real.round(6))  # λω_c
    15.0
    """

    coupling: Array  #: Q, with the shape (levels, levels).
    density: Density  #: The spectral density J(ω), which can be called with frequencies.
    temperature: float  #: k_BT in the system's unit of energy, or a quantity that an `OpenSystem` has yet to convert.

    def __new__(cls, coupling: Any = None, density: Any = None, temperature: Any = None, *_: Any, **__: Any) -> Any:
        """An environment that is made of exponents, or from C(t), gives another kind of bath."""
        if not (environments.is_an_environment(density) and environments.is_given_in_time(density)):
            return super().__new__(cls)
        if temperature is not None:
            _check_temperature(temperature, density)
            if density.T is None:
                warn(f"temperature = {temperature} is left aside, since the environment's C(t) holds its own")
        if hasattr(density, "exponents"):
            return ExponentialBath(coupling, *environments.exponents_of(density))
        times, values = environments.correlation_table_of(density)
        return CorrelationBath(coupling, times, values, hbar=1.0)

    def __init__(
        self,
        coupling: Matrix,
        density: Density | Callable[[float], float | Array],
        temperature: Parameter | None = None,
    ) -> None:
        checked = _check_temperature(temperature, density)
        object.__setattr__(self, "coupling", validate.coupling("coupling", coupling))
        object.__setattr__(self, "density", as_density(density))
        object.__setattr__(self, "temperature", checked)


def _check_temperature(temperature: Parameter | None, density: Any) -> Any:
    """The temperature that is given, or else a QuTiP environment's own."""
    own = density.T if environments.is_an_environment(density) else None
    if (given := own if temperature is None else temperature) is None:
        raise InputError("temperature is missing: give k_BT, which may be 0")
    checked = parameters.positive("temperature", given, kind="temperature", or_zero=True)
    if own is not None and not isinstance(checked, Quantity) and not np.isclose(own, checked, rtol=1e-6, atol=0):
        raise InputError(f"temperature = {given}, but the environment has T = {own}")
    return checked


@explained
@Bath.register
@dataclass(frozen=True, eq=False, init=False)
class DrudeBath(ThermalBath):
    r"""The paper's bath, Eq. (3). It is short for a `Bath` with a `Drude` density, at a temperature above zero.

    .. math:: J(\omega) = \frac{2\lambda\gamma\omega}{\omega^2 + \gamma^2}

    Args:
        correlation_time: ħ/γ, in place of `gamma`, in the system's unit of time or as a quantity such as `"100 fs"`.

    >>> print(round(hqme.DrudeBath(np.diag([0, 1]), lam=3, gamma=4, temperature=1).kappa, 2))
    2.38
    """

    coupling: Array  #: Q, with the shape (levels, levels).
    lam: float  #: The reorganisation energy λ, in the system's unit of energy.
    gamma: float  #: The rate γ, in the system's unit of energy.
    temperature: float  #: k_BT in the system's unit of energy, or a quantity that an `OpenSystem` has yet to convert.

    def __init__(
        self,
        coupling: Matrix,
        lam: Parameter,
        gamma: Parameter | None = None,
        temperature: Parameter | None = None,
        *,
        correlation_time: Parameter | None = None,
    ) -> None:
        if correlation_time is not None and gamma is None:
            gamma = parameters.rate_of("correlation_time", correlation_time)
        elif correlation_time is not None or gamma is None:
            raise InputError("a DrudeBath needs either gamma or correlation_time, and not both")
        if temperature is None:
            raise InputError('temperature is missing: give a quantity such as "300 K", or k_BT')
        object.__setattr__(self, "coupling", validate.coupling("coupling", coupling))
        object.__setattr__(self, "density", density := Drude(lam, gamma))
        object.__setattr__(self, "lam", density.lam)
        object.__setattr__(self, "gamma", density.gamma)
        if temperature == 0:
            raise InputError("temperature must be positive, got 0. For T = 0 use Bath with a Drude, and method='heom'")
        object.__setattr__(self, "temperature", parameters.positive("temperature", temperature, kind="temperature"))

    def _like(self, density: Density, temperature: float) -> AnyBath:
        return DrudeBath(self.coupling, **vars(density), temperature=temperature)


@explained
def correlated_baths(
    couplings: Sequence[Matrix],
    density: Density | Callable[[float], float | Array],
    temperature: Parameter | None,
    correlation: Matrix,
) -> list[Bath]:
    r"""A list of independent baths that together act as correlated forces on several operators.

    .. math:: H_\mathrm{int} = \sum_j Q_j F_j, \qquad \langle F_j(t) F_k(0) \rangle = M_{jk}\, C(t)

    C(t) is the correlation function of a `Bath` with this density and temperature. There is one bath for each
    eigenvector of M whose eigenvalue is not zero. Heat currents and `bath_forces` refer to those baths.

    Args:
        couplings: the Hermitian matrices Q_j, of pure numbers.
        correlation: the matrix M of pure numbers. It is real and symmetric, with no negative eigenvalue.

    >>> sites, solvent = [np.diag([1, 0]), np.diag([0, 1])], hqme.Drude(lam=1, gamma=1)
    >>> (bath,) = hqme.correlated_baths(sites, solvent, 1, [[1, -1], [-1, 1]])
    >>> print(bath.coupling.diagonal().real.round(3))
    [ 1. -1.]
    """
    if not (mixtures := mixed_couplings(couplings, correlation)):
        return []
    bath = Bath(mixtures[0], density, temperature)
    return [bath.acting_through(mixture) for mixture in mixtures]


def mixed_couplings(couplings: Sequence[Matrix], correlation: Matrix) -> list[Array]:
    """√e Σ_j v_j Q_j for each eigenvalue e > 0 of the correlation matrix, with its eigenvector v."""
    listed = couplings if np.iterable(couplings) else ()
    operators = [validate.coupling(f"couplings[{k}]", coupling) for k, coupling in enumerate(listed)]
    if len({operator.shape for operator in operators}) != 1:
        raise InputError("couplings must be one or more matrices of the same size")
    matrix = validate.hermitian("correlation", correlation)
    if len(matrix) != len(operators) or matrix.imag.any():
        raise InputError(f"correlation must be real, with a row for each of the {len(operators)} couplings")
    variances, vectors = np.linalg.eigh(matrix.real)
    negligible = NEGLIGIBLE * np.abs(variances).max()
    if variances[0] < -negligible:
        raise InputError(f"correlation must be positive semidefinite, but has the eigenvalue {variances[0]:.3g}")
    signs = np.sign([vector[np.abs(vector) > NEGLIGIBLE][0] for vector in vectors.T])  # which eigh leaves open
    kept = variances > negligible
    return list(np.tensordot((vectors * signs)[:, kept].T * np.sqrt(variances[kept, None]), operators, 1))
