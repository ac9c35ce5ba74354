"""An open system: a Hamiltonian, its baths and its drives."""

import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hqme.errors import InputError
from hqme.model import checks, parameters
from hqme.model.bath import DrudeBath
from hqme.model.checks import Array
from hqme.model.parameters import Parameter
from hqme.units import Units

MOST_KINDS_SHOWN = 8  # of bath, in a repr


def span(operator: Array) -> float:
    """The distance between the highest and the lowest eigenvalue of a Hermitian matrix."""
    return float(np.ptp(checks.eigenvalues(operator)))


@dataclass(frozen=True, eq=False)
class Drive:
    """The term `envelope(t) * operator` of the Hamiltonian, with a real envelope (Sec. II C).

    The envelope is sampled densely before a run, so the solver finds pulses and jumps by itself. For a pulse
    shorter than about 1e-5 of the window, put a time inside it in `landmarks`.
    """

    operator: Array
    envelope: Callable[[float], float]
    landmarks: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "operator", checks.hermitian("drive operator", self.operator))
        if not callable(self.envelope):
            raise InputError(f"envelope must be a function of time, got {reprlib.repr(self.envelope)}")
        marks = checks.grid("landmarks", self.landmarks).tolist() if np.size(self.landmarks) else []
        object.__setattr__(self, "landmarks", tuple(marks))


@dataclass(frozen=True, eq=False)
class OpenSystem:
    """H(t) = hamiltonian + Σ envelope(t) · operator, coupled to independent Drude baths, Eq. (7).

    Without `units`, ħ = 1.
    """

    hamiltonian: Array
    baths: Sequence[DrudeBath] = ()
    drives: Sequence[Drive] = ()
    units: Units | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "hamiltonian", checks.hermitian("hamiltonian", self.hamiltonian))
        if not isinstance(self.units, Units | None):
            raise InputError(f"units must be a hqme.units.Units, got {reprlib.repr(self.units)}")
        for name, kind, operator in (("baths", DrudeBath, "coupling"), ("drives", Drive, "operator")):
            given = getattr(self, name)
            parts = tuple(given) if hasattr(given, "__iter__") else (given,)
            for k, part in enumerate(parts):
                if not isinstance(part, kind):
                    raise InputError(f"{name}[{k}] must be a {kind.__name__}, got {reprlib.repr(part)}")
                checks.hermitian(f"{name}[{k}].{operator}", getattr(part, operator), self.levels)
            object.__setattr__(self, name, parts)
        object.__setattr__(self, "baths", tuple(bath.in_units(self.units) for bath in self.baths))

    def __repr__(self) -> str:
        energies = np.linalg.eigvalsh(self.hamiltonian)
        highest = parameters.energy_text(energies[-1], self.units)
        clock = f"times in {self.units.time}" if self.units else "ħ = 1"
        lines = [f"OpenSystem: {_counted(self.levels, 'level')}, energies from {energies[0]:.6g} to {highest}, {clock}"]
        kinds = list(Counter(bath.describe(self.units) for bath in self.baths).items())
        lines += [f"{_counted(count, 'bath')}: {kind}" for kind, count in kinds[:MOST_KINDS_SHOWN]]
        if others := sum(count for _, count in kinds[MOST_KINDS_SHOWN:]):
            lines.append(_counted(others, "other bath"))
        if self.drives:
            lines.append(_counted(len(self.drives), "drive"))
        return "\n  ".join(lines)

    @property
    def levels(self) -> int:
        return len(self.hamiltonian)

    @property
    def hbar(self) -> float:
        return self.units.hbar if self.units else 1.0

    @property
    def undriven(self) -> "OpenSystem":
        return replace(self, drives=()) if self.drives else self

    def in_natural_units(self) -> "OpenSystem":
        """The same system with its energies as angular frequencies, in the same unit of time."""
        if not self.units:
            return self
        hbar = self.hbar
        baths = [DrudeBath(b.coupling, b.lam / hbar, b.gamma / hbar, b.temperature / hbar) for b in self.baths]
        return OpenSystem(self.hamiltonian / hbar, baths, [replace(d, operator=d.operator / hbar) for d in self.drives])

    @cached_property
    def acting_baths(self) -> tuple[DrudeBath, ...]:
        """The baths that have any effect: λ > 0, and a coupling that is no multiple of the identity."""
        return tuple(b for b in self.baths if b.lam and b.span > 1e-14 * np.abs(b.eigenvalues).max())

    @property
    def kappa(self) -> float:
        """The smallest κ among the baths, Eq. (35), with λ scaled as if each coupling spanned 1."""
        return min((bath.kappa / bath.span for bath in self.acting_baths), default=np.inf)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def electron_transfer(
    e0: Parameter,
    v: Parameter,
    lam: Parameter,
    gamma: Parameter,
    temperature: Parameter = 1.0,
    units: Units | None = None,
) -> OpenSystem:
    """The donor (level 0) and acceptor (level 1) of Eqs. (26) and (27). With `units`, it takes "77 K" and the like."""
    bath = DrudeBath(np.diag([0, 1]), lam, gamma, temperature).in_units(units)
    e0, v = parameters.in_units("e0", e0, units), parameters.in_units("v", v, units)
    return OpenSystem(np.array([[0, v], [v, e0 + bath.lam]]), [bath], units=units)
