"""An open system: a Hamiltonian, its baths, its drives and its jumps."""

import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix, span
from hqme.errors import InputError, warn
from hqme.model import parameters
from hqme.model.any_bath import AnyBath
from hqme.model.bath import DrudeBath, ThermalBath
from hqme.model.disorder import as_baths, deviations
from hqme.model.parameters import Parameter
from hqme.model.tabulated import Tabulated
from hqme.units import Units

FAR_APART = 100  # a factor between a table's frequencies and the system's that means a mistake
MOST_KINDS_SHOWN, MOST_LABELS_SHOWN = 8, 16  # of baths and of levels, in a repr


@explained
@dataclass(frozen=True, eq=False)
class Drive:
    r"""A term :math:`f(t)\, V` of the Hamiltonian, with a real envelope f (Sec. II C).

    The envelope is sampled densely before a run. If it repeats, many periods cost little more than a few.

    Args:
        operator: the Hermitian matrix V, in the system's unit of energy.
        envelope: the function f, from a time in the system's unit to a real number.

    >>> flip = hqme.Drive([[0, 1], [1, 0]], lambda t: np.pi * t)
    >>> spin = hqme.OpenSystem(np.zeros((2, 2)), drives=[flip])
    >>> print(hqme.evolve(spin, [1, 0], [0, 1]).populations[-1, 1].round(2))  # a π pulse
    1.0
    """

    operator: Array  #: V, with the shape (levels, levels), in the system's unit of energy.
    envelope: Callable[[float], float]  #: The function f(t).
    landmarks: Sequence[float] = ()  #: Times inside very short pulses.
    period: float | None = None  #: The period of the envelope, or None.

    if TYPE_CHECKING:  # a caller may give nested lists, which become an array

        def __init__(
            self,
            operator: Matrix,
            envelope: Callable[[float], float],
            landmarks: ArrayLike = (),
            period: float | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "operator", validate.hermitian("drive operator", self.operator))
        _check_timing(self)

    @property
    def strength(self) -> float:
        """The range of V's eigenvalues, an energy. It says how fast ρ changes where the envelope is 1."""
        return span(self.operator)


@explained
@dataclass(frozen=True, eq=False)
class Jump:
    r"""A Lindblad term for trapping, decay or pumping. It acts on every ADO alike.

    .. math:: \dot\rho = \dots + k f(t) \left(L \rho L^\dagger - \tfrac12 \{L^\dagger L, \rho\}\right)

    Args:
        operator: the matrix L, of pure numbers. It need not be Hermitian.
        rate: the rate k ≥ 0, in the inverse of the system's unit of time.
        envelope: a function f(t) ≥ 0 of the time, with which the jump counts as a drive. None keeps the rate constant.

    >>> decay = hqme.OpenSystem(np.diag([0, 1]), jumps=[hqme.Jump([[0, 1], [0, 0]], rate=0.25)])
    >>> print(hqme.evolve(decay, [0, 1], [0, 4]).populations[-1, 1].round(3))  # 1/e
    0.368
    """

    operator: Array  #: L, with the shape (levels, levels).
    rate: float  #: The rate k, in 1/time.
    envelope: Callable[[float], float] | None = None  #: The function f(t), or None.
    landmarks: Sequence[float] = ()  #: Times inside very short pulses.
    period: float | None = None  #: The period of the envelope, or None.

    if TYPE_CHECKING:  # a caller may give nested lists, which become an array

        def __init__(
            self,
            operator: Matrix,
            rate: float,
            envelope: Callable[[float], float] | None = None,
            landmarks: ArrayLike = (),
            period: float | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "operator", validate.matrix("jump operator", self.operator))
        object.__setattr__(self, "rate", validate.positive("rate", self.rate, or_zero=True))
        if self.envelope is not None or np.size(self.landmarks) or self.period is not None:
            _check_timing(self)

    @property
    def loss(self) -> Array:
        """The Lindblad operator √k L, with the shape (levels, levels)."""
        return np.sqrt(self.rate) * self.operator

    @property
    def strength(self) -> float:
        """k‖L‖², in 1/time. It says how fast ρ changes where the envelope is 1."""
        return float(np.linalg.norm(self.loss, 2) ** 2)


def _check_timing(term: Drive | Jump) -> None:
    if not callable(term.envelope):
        raise InputError(f"envelope must be a function of time, got {reprlib.repr(term.envelope)}")
    marks = validate.grid("landmarks", term.landmarks).tolist() if np.size(term.landmarks) else []
    object.__setattr__(term, "landmarks", tuple(marks))
    if term.period is not None:
        object.__setattr__(term, "period", validate.positive("period", term.period))


_PARTS = ("baths", AnyBath, "coupling"), ("drives", Drive, "operator"), ("jumps", Jump, "operator")
_NAMES: dict[type, str] = {AnyBath: "DrudeBath, Bath, ExponentialBath or CorrelationBath"}


def _hamiltonian(given: object) -> Array:
    advice = "For loss, decay or pumping, give a Hermitian hamiltonian and jumps=[hqme.Jump(operator, rate)]"
    if getattr(given, "issuper", False):
        raise InputError(f"hamiltonian is a Liouvillian. {advice}")
    with validate.advising(advice):
        return validate.hermitian("hamiltonian", given)


@explained
@dataclass(frozen=True, eq=False)
class OpenSystem:
    r"""A system that is coupled to independent harmonic baths, Eq. (7). Each acts through an operator Q with a force F.

    .. math:: H_\mathrm{total}(t) = H + \sum_j f_j(t)\, V_j + \sum_b \left(Q_b F_b + H_b\right)

    Args:
        hamiltonian: the Hermitian matrix H, in the unit of energy. It is taken as given, with no counter-term added.
        baths: any number of `Bath`, `DrudeBath`, `ExponentialBath` and `CorrelationBath`. Temperatures may differ.
        drives: a `Drive` for each term f(t) V of the Hamiltonian.
        jumps: a `Jump` for each Lindblad term that acts beside the baths.
        labels: a name for each level, which plots, printed results and files use.
        disorder: the standard deviation σ of independent Gaussian offsets of the levels' energies: one for all, or a
            list, in the unit of energy or as quantities. Every solver then gives the average over the ensemble.

    >>> print(hqme.OpenSystem([[0, 1], [1, 0]], [hqme.DrudeBath(np.diag([0, 1]), 3, 4, 1)]))
    OpenSystem: 2 levels, energies from -1 to 1, ħ = 1
      1 bath: Drude, λ = 3, γ = 4, k_BT = 1
    """

    hamiltonian: Array  #: H without the drives, with the shape (levels, levels), in the unit of energy.
    baths: Sequence[AnyBath] = ()  #: The baths, with their quantities converted to numbers in the system's units.
    drives: Sequence[Drive] = ()  #: The time-dependent terms of H.
    units: Units | None = None  #: The units of energy and time, or None for ħ = 1.
    jumps: Sequence[Jump] = ()  #: The Lindblad terms.
    labels: Sequence[str] = ()  #: The names that were given to the levels, if any.
    disorder: Array | None = None  #: The standard deviation of each level's energy, with the shape (levels,), or None.

    if TYPE_CHECKING:  # a caller may give nested lists, which become an array

        def __init__(
            self,
            hamiltonian: Matrix,
            baths: Sequence[AnyBath] = (),
            drives: Sequence[Drive] = (),
            units: Units | None = None,
            jumps: Sequence[Jump] = (),
            labels: Sequence[str] | None = (),
            disorder: Parameter | Sequence[Parameter] | Array | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        labels = self.labels if np.size(self.labels) else getattr(self.hamiltonian, "labels", ())
        object.__setattr__(self, "hamiltonian", _hamiltonian(self.hamiltonian))
        object.__setattr__(self, "labels", validate.labels(labels, self.levels))
        if not isinstance(self.units, Units | None):
            raise InputError(f"units must be a hqme.units.Units, got {reprlib.repr(self.units)}")
        for name, kind, operator in _PARTS:
            given = getattr(self, name)
            parts = tuple(given) if hasattr(given, "__iter__") else (given,)
            for k, part in enumerate(parts):
                if not isinstance(part, kind):
                    raise InputError(
                        f"{name}[{k}] must be a {_NAMES.get(kind, kind.__name__)}, got {reprlib.repr(part)}"
                    )
                validate.shape(f"{name}[{k}].{operator}", getattr(part, operator), self.levels)
            object.__setattr__(self, name, parts)
        object.__setattr__(self, "baths", tuple(bath.in_units(self.units) for bath in self.baths))
        object.__setattr__(self, "disorder", deviations(self.disorder, self.levels, self.units))
        self._check_tables()

    def _check_tables(self) -> None:
        """Refuse a table whose frequencies are so far from the system's energies and k_BT that its unit must be wrong.

        At T = 0 only the Hamiltonian sets the scale, and its gap may be an optical one. So there it is only a warning.
        """
        for k, bath in enumerate(self.baths):
            if not isinstance(bath, ThermalBath):
                continue
            for table in (term for term in bath.density.terms if type(term) is Tabulated):
                scales = [scale for scale in (span(self.hamiltonian), bath.temperature) if scale]
                lowest, highest = table.frequencies[table.frequencies > 0][[0, -1]]
                if not (scales and (highest < min(scales) / FAR_APART or lowest > max(scales) * FAR_APART)):
                    continue
                if bath.temperature:
                    raise InputError(
                        f"baths[{k}] has a table from ω = {lowest:g} to {highest:g}, but the system's energies "
                        f"and k_BT lie between {min(scales):g} and {max(scales):g}. Is the table in other units? "
                        "If not, extend it to those energies by rows with J = 0"
                    )
                if (self.hamiltonian @ bath.coupling != bath.coupling @ self.hamiltonian).any():
                    warn(f"baths[{k}] has a table that lies far from the system's energies. Is it in other units?")

    def __repr__(self) -> str:
        energies = np.linalg.eigvalsh(self.hamiltonian)
        highest = parameters.energy_text(energies[-1], self.units)
        clock = f"times in {self.units.time}" if self.units else "ħ = 1"
        lines = [f"OpenSystem: {_counted(self.levels, 'level')}, energies from {energies[0]:.6g} to {highest}, {clock}"]
        if self.labels:
            lines.append(
                f"levels: {', '.join(self.labels[:MOST_LABELS_SHOWN])}{', …' * (self.levels > MOST_LABELS_SHOWN)}"
            )
        kinds = list(Counter(bath.describe(self.units) for bath in self.baths).items())
        lines += [f"{_counted(count, 'bath')}: {kind}" for kind, count in kinds[:MOST_KINDS_SHOWN]]
        if others := sum(count for _, count in kinds[MOST_KINDS_SHOWN:]):
            lines.append(_counted(others, "other bath"))
        lines += [_counted(len(parts), noun) for parts, noun in ((self.drives, "drive"), (self.jumps, "jump")) if parts]
        if self.disorder is not None:
            lines.append(f"disorder: σ up to {parameters.energy_text(self.disorder.max(), self.units)}")
        return "\n  ".join(lines)

    @property
    def levels(self) -> int:
        """The number of levels."""
        return len(self.hamiltonian)

    @property
    def hbar(self) -> float:
        """ħ in the system's units of energy × time, or 1 without units."""
        return self.units.hbar if self.units else 1.0

    @property
    def names(self) -> Sequence[str]:
        """The labels, or without them "level 0" and so on."""
        return self.labels or [f"level {k}" for k in range(self.levels)]

    @property
    def timed(self) -> list[Drive | Jump]:
        """The terms that have an envelope. The drives come first, and then the jumps whose rate varies."""
        return [*self.drives, *(jump for jump in self.jumps if jump.envelope is not None)]

    def with_timed(self, terms: Sequence[Drive | Jump]) -> "OpenSystem":
        """The same system with these in place of its own terms with an envelope."""
        constant = [jump for jump in self.jumps if jump.envelope is None]
        drives = [term for term in terms if isinstance(term, Drive)]
        return replace(self, drives=drives, jumps=constant + [term for term in terms if isinstance(term, Jump)])

    @property
    def undriven(self) -> "OpenSystem":
        """The same system without the terms that have an envelope."""
        return self.with_timed([]) if self.timed else self

    def in_natural_units(self) -> "OpenSystem":
        """The same system with its energies as angular frequencies, in the same unit of time.

        Its disorder becomes static baths, after the others.
        """
        if self.disorder is not None:
            return replace(self, baths=[*self.baths, *as_baths(self.disorder)], disorder=None).in_natural_units()
        if not self.units:
            return self
        hbar = self.hbar
        baths = [bath.scaled(1 / hbar) for bath in self.baths]
        drives = [replace(drive, operator=drive.operator / hbar) for drive in self.drives]
        return replace(self, hamiltonian=self.hamiltonian / hbar, baths=baths, drives=drives, units=None)

    @cached_property
    def acting_baths(self) -> tuple[AnyBath, ...]:
        """The baths that have any effect. Their C(t) is not zero, and their coupling is no multiple of the identity."""
        return tuple(b for b in self.baths if not b.is_silent and b.span > 1e-14 * np.abs(b.eigenvalues).max())

    @property
    def losses(self) -> list[Array]:
        """The Lindblad operator √k L of each jump that acts at a constant rate k."""
        return [jump.loss for jump in self.jumps if jump.envelope is None and jump.loss.any()]

    @property
    def kappa(self) -> float:
        """The smallest κ among the baths, Eq. (35), with λ scaled as if each coupling spanned 1."""
        return min((bath.kappa / bath.span for bath in self.acting_baths), default=np.inf)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


@explained
def electron_transfer(
    e0: Parameter,
    v: Parameter,
    lam: Parameter,
    gamma: Parameter,
    temperature: Parameter = 1.0,
    units: Units | None = None,
) -> OpenSystem:
    r"""The paper's model, Eqs. (26) and (27): an `OpenSystem` of a donor (level 0) and an acceptor in a Drude solvent.

    .. math:: H = \begin{pmatrix} 0 & V \\ V & E^\circ + \lambda \end{pmatrix}, \qquad
        Q = \begin{pmatrix} 0 & 0 \\ 0 & 1 \end{pmatrix}

    Args:
        e0: the reaction's free energy E°, the acceptor's less the donor's, in the unit of energy or as a quantity.
        v: the electronic coupling V, in the unit of energy or as a quantity.

    >>> print(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1).hamiltonian[1, 1].real)  # E° + λ
    2.0
    """
    from hqme.theory.electron_transfer import Q, hamiltonian  # only now, since it loads numba

    bath = DrudeBath(Q, lam, gamma, temperature)
    lam = parameters.in_units("lam", lam, units)
    e0 = parameters.in_units("e0", e0, units)
    v = parameters.in_units("v", v, units)
    return OpenSystem(hamiltonian(e0, v, lam), [bath], units=units, labels=["donor", "acceptor"])
