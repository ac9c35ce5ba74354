"""What all results have: their errors, their numerical settings, and the ways to plot and save them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from hqme.expansions.methods import parse_method, theory_of
from hqme.expansions.modes import Modes
from hqme.model.system import OpenSystem
from hqme.results.charts import Chart, label

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

MOST_LINES = 30  # of values, when a result is printed


@dataclass(frozen=True)
class Numerics:
    """The numerical settings that a solver was given, and those that it reached.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 1], "hqme", depth=20, filter=False).numerics.size)  # ρ_0 to ρ_20
    21
    """

    method: str  #: The name of the method.
    tol: float  #: The tolerance that was asked for.
    textbook: bool  #: Whether a depth was given, for the printed hierarchy. `error` then omits the truncation error.
    terms: int  #: The number of poles of the Bose function, for the bath that has the most.
    modes: int  #: The number of bath modes, or indices n_k, over all baths.
    depth: int  #: The deepest tier.
    size: int  #: The number of ADOs, with ρ itself.
    active: float  #: The number of ADOs that were propagated. It equals `size`, except in filtered runs of format 1.
    threshold: float  #: The estimated largest norm of an omitted ADO, or 0 for a whole printed hierarchy.
    attempts: int  #: The number of truncations that the solver tried.


# How a `method_error` was found: against a coarse exact solve, or from the bath's spectrum at the system's gaps.
Kind = Literal["exact", "measured", "predicted", "not estimated"]


def distance_in_words(method_error: float, kind: Kind) -> str:
    if kind == "exact":
        return "exact method"
    if kind == "not estimated":
        return "distance from exact not estimated"
    return f"off exact by about {method_error:.2g} ({kind})"


def drawn(chart: Chart, axes: "Axes | None") -> "Axes":
    from hqme.results import plots

    return plots.draw(chart, axes)


class Saved:
    def chart(self) -> Chart:
        """What `plot` shows."""
        raise NotImplementedError

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the result on these Matplotlib `axes`, or by default on new ones, and return them."""
        return drawn(self.chart(), axes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NetCDF file at `path`, which `load` and plain xarray open."""
        from hqme.results import encoding

        encoding.write(self.to_xarray(), path)

    def to_xarray(self) -> "xarray.Dataset":
        """The result with named dimensions and units, as `save` writes it. A complex array is two real variables."""
        from hqme.results import encoding

        return encoding.to_dataset(self)


@dataclass(frozen=True, eq=False)
class Result(Saved):
    """What the result of every solver has.

    `error` is numerical: the distance from the method's own converged result. `method_error` is the distance of
    that from the exact result. It is 0 for an exact method, and NaN where the estimate was turned off.
    """

    system: OpenSystem  #: The `OpenSystem` that was solved. Its units are those of the result.
    numerics: Numerics  #: The `Numerics`, which has the tolerance, and the size and depth that were reached.
    error: float  #: The estimated distance from the method's own converged result, in the sense of the solver's `tol`.
    #: The estimated distance of the method from the exact result, in the sense of `tol`, or NaN without an estimate.
    method_error: float = field(default=np.nan, kw_only=True)
    #: How `method_error` was found. It is `"exact"`, `"measured"`, `"predicted"` or `"not estimated"`.
    method_error_kind: Kind = field(default="not estimated", kw_only=True)
    modes: tuple[Modes, ...] = field(default=(), kw_only=True)  #: The modes of each acting bath's C(t), with ħ = 1.

    @property
    def kappa(self) -> float:
        """The system's criterion κ, Eq. (35). See `OpenSystem.kappa`."""
        return self.system.kappa

    @property
    def distance_from_exact(self) -> str:
        """`method_error` in words."""
        return distance_in_words(self.method_error, self.method_error_kind)

    @property
    def error_in_words(self) -> str:
        """`error` as text. Only a result that the solver has accepted has an error within `tol`."""
        if not self.error < np.inf:
            return "unknown"
        return f"{self.error:.1e}" + " (unverified)" * bool(self.error > self.numerics.tol)

    @property
    def kappa_in_words(self) -> str:
        """κ as text. The hierarchies differ only in how they treat Drude terms, and κ is infinite without any."""
        return f"κ = {self.kappa:.3g}" if self.kappa != np.inf else "no Drude term, so nothing was approximated"

    @property
    def hierarchy_in_words(self) -> str:
        """κ and the size of the hierarchy, as text."""
        if theory_of(parse_method((used := self.numerics).method or "heom")):
            return "no hierarchy"
        return f"{self.kappa_in_words}, {used.terms} terms, depth {used.depth}, {used.size} ADOs"

    def in_words(self) -> Iterator[str]:
        """The result's values, a line for each, if they are few."""
        yield from ()

    @property
    def _remark(self) -> str:
        return ""

    def _label(self, name: str, form: str) -> str:
        return label(name, self.system.units, form)

    def __repr__(self) -> str:
        heading = (
            f"<{type(self).__name__}: {self.numerics.method}, {self.distance_from_exact}, "
            f"numerical error {self.error_in_words}, {self.hierarchy_in_words}{self._remark}>"
        )
        return "\n  ".join([heading, *self.in_words()])
