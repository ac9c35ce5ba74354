"""Rates, resolvents and memory kernels."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.results.base import MOST_LINES, Kind, Result, Saved, distance_in_words
from hqme.results.charts import Curves, Elements, complex_curves

MOST_LEVELS = 10  # whose rates are all printed
INPUTS = ("e0", "v", "lam", "gamma", "temperature", "s")


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Result):
    """The rate matrix K(s) of Eq. (24), from `rates`.

    `error` is relative to each rate, or if `of_total` is true, to the total rate out of its level. That total
    counts as at least a hundredth of the largest. After `only`, it is relative to each rate that was named.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.rates(system, "heom").matrix[1, 0].round(2))  # from the donor to the acceptor
    0.2
    """

    s: complex  #: The Laplace variable, in 1/time.
    matrix: Array  #: K, with the shape (levels, levels), in 1/time. `matrix[j, k]` is the rate from k to j.
    #: The absolute error of each rate, with the shape (levels, levels), in 1/time.
    errors: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    of_total: bool = field(default=False, kw_only=True)  #: Whether `error` is relative to the total rates.

    def chart(self) -> Elements:
        rate = self._label("rate", "{time}⁻¹")
        return Elements(self.matrix.real, "from level", "to level", rate, self.system.labels, spans_decades=True)

    def in_words(self) -> Iterator[str]:
        names, unit = self.system.names, f" 1/{self.system.units.time}" if self.system.units else ""
        pairs = [(to, source) for source, to in np.ndindex(self.matrix.shape) if to != source]
        is_negative = self.matrix.real < -np.nan_to_num(self.errors)
        negative = sum(is_negative[pair] for pair in pairs) * (not np.imag(self.s))
        if len(names) > MOST_LEVELS:
            yield f"the {MOST_LINES} largest of {len(pairs)} rates:"
            pairs = sorted(pairs, key=lambda pair: -abs(self.matrix[pair]))[:MOST_LINES]
        for to, source in pairs:
            rate = self.matrix[to, source]
            yield f"{names[source]} → {names[to]}: {rate if np.imag(self.s) else rate.real:.4g}{unit}"
        if negative:
            yield f"negative rates ({negative}): {self._why_negative}"

    @property
    def _why_negative(self) -> str:
        if self.system.levels == 2 and self.method_error:
            return "an approximate method can give those. Use method='heom'"
        return (
            "each rate is the integral of a memory kernel, in which the paths between coherently coupled levels "
            "interfere. Together they give the right steady state and mean transfer times"
        )

    @property
    def _remark(self) -> str:
        return "; the numerical error is relative to the total rates" * self.of_total


@dataclass(frozen=True, eq=False, repr=False)
class Resolvent(Result):
    """The parts of Eq. (19), from `resolvent`, as matrices that act on `rho.ravel()`. Its `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> transform = hqme.resolvent(system, 2, "heom").green @ [1, 0, 0, 0]
    >>> print(transform.reshape(2, 2).trace().real.round(2))  # tr ρ(t) = 1, whose transform is 1/s
    0.5
    """

    s: complex  #: The Laplace variable, in 1/time.
    kernel: Array  #: Π(s), with the shape (levels², levels²), in 1/time.
    local: Array  #: iL′, the part without memory, with the shape (levels², levels²), in 1/time.

    def chart(self) -> Elements:
        return Elements(self.kernel.real, "from element of ρ", "to element of ρ", self._label("Re Π", "{time}⁻¹"))

    @property
    def green(self) -> Array:
        """G(s) of Eq. (19a), with the shape (levels², levels²), in the unit of time. It needs s ≠ 0."""
        if not self.s:
            raise InputError("G(s) has a pole at s = 0: use kernel, or steady_state")
        return np.linalg.inv(self.s * np.eye(len(self.local)) + self.local + self.kernel)


@dataclass(frozen=True, eq=False, repr=False)
class MemoryKernel(Result):
    """The parts of Eq. (21), from `memory_kernel`, as matrices that act on `rho.ravel()`. Its `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.memory_kernel(system, [0, 0.5, 1]).values.shape)
    (3, 4, 4)
    """

    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    values: Array  #: Π(t), with the shape (times, levels², levels²), in 1/time².
    local: Array  #: iL′, the part without memory, with the shape (levels², levels²), in 1/time.

    def chart(self) -> Curves:
        """The element of the kernel that gets the largest."""
        row, column = np.unravel_index(np.abs(self.values).max(axis=0).argmax(), self.values.shape[1:])
        quantity = self._label(f"Π[{row}, {column}]", "{time}⁻²")
        return complex_curves(self.times, self.values[:, row, column], self._label("time", "{time}"), quantity)


@dataclass(frozen=True, eq=False, repr=False)
class TransferRates(Saved):
    """The rates of Eq. (33), from `transfer_rates`. All arrays have the shape to which the inputs broadcast.

    >>> found = hqme.transfer_rates(e0=[-2, -1, 0], v=0.5, lam=4, gamma=1)
    >>> print(found.rho_bb.round(2))
    [0.86 0.72 0.5 ]
    """

    method: str  #: The name of the method.
    e0: Array  #: The reaction's free energy E°, in the inputs' unit of energy.
    v: Array  #: The electronic coupling V, in the inputs' unit of energy.
    lam: Array  #: The reorganisation energy λ, in the inputs' unit of energy.
    gamma: Array  #: The bath's rate γ, in the inputs' unit of energy.
    temperature: Array  #: k_BT, in the inputs' unit of energy.
    s: Array  #: The Laplace variable, in the inputs' unit of energy.
    forward: Array  #: The rate k(s) from the donor to the acceptor, in that unit over ħ.
    backward: Array  #: The rate k′(s) from the acceptor to the donor, in that unit over ħ.
    coherence: Array  #: (k + k′) ρ_ab, in that unit over ħ.
    error: Array  #: The largest relative numerical error at each point.
    #: The predicted relative distance from the exact rates, or NaN without an estimate.
    method_error: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    method_error_kind: Kind = field(default="not estimated", kw_only=True)  #: `"predicted"` or `"not estimated"`.

    def __repr__(self) -> str:
        forward, backward = (
            np.array2string(np.asarray(rates), precision=4, threshold=6) for rates in (self.forward, self.backward)
        )
        off = distance_in_words(float(np.max(self.method_error, initial=0)), self.method_error_kind)
        errors = f"{off}, numerical error {np.max(self.error, initial=0):.1e}"
        return (
            f"<TransferRates: {self.method}, {errors}, at the worst point\n  forward {forward}\n  backward {backward}>"
        )

    def chart(self) -> Curves:
        """Both rates against the input that varies, if it is just one, and else against the points' numbers."""
        varied = {name: np.ravel(getattr(self, name)) for name in INPUTS if np.ptp(getattr(self, name))}
        along_one_axis = len(varied) == 1 and np.squeeze(self.forward).ndim == 1
        name, x = varied.popitem() if along_one_axis else ("point", np.arange(np.size(self.forward)))
        curves = {"forward": np.ravel(self.forward), "backward": np.ravel(self.backward)}
        return Curves(x, curves, name, "rate", spans_decades=True)

    def _share(self, part: Array) -> Array:
        if np.any(self.s):
            raise InputError("the equilibrium state needs s = 0")
        with np.errstate(invalid="ignore"):
            return part / (self.forward + self.backward)

    @property
    def rho_bb(self) -> Array:
        """The acceptor's equilibrium population, Eq. (34a), for s = 0. It is NaN where V = 0 or λ = 0."""
        return self._share(self.forward)

    @property
    def rho_ab(self) -> Array:
        """The equilibrium coherence between the donor and the acceptor, Eq. (34b). It needs s = 0."""
        return self._share(self.coherence)
