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
    """K(s) of Eq. (24): `matrix[j, k]` is the rate from k to j, and `errors[j, k]` its error in the same unit.

    `error` is relative to each rate, or if `of_total` is set, to the total rate out of its level. If a level
    decays too slowly for that, it is relative to the largest total rate.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.rates(system, "heom").matrix[1, 0].round(2))  # from the donor to the acceptor
    0.2
    """

    s: complex
    matrix: Array
    errors: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    of_total: bool = field(default=False, kw_only=True)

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
    """Π(s) and iL′ of Eq. (19), as d² × d² matrices on `rho.ravel()`. `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> transform = hqme.resolvent(system, 2, "heom").green @ [1, 0, 0, 0]
    >>> print(transform.reshape(2, 2).trace().real.round(2))  # tr ρ(t) = 1, whose transform is 1/s
    0.5
    """

    s: complex
    kernel: Array
    local: Array

    def chart(self) -> Elements:
        return Elements(self.kernel.real, "from element of ρ", "to element of ρ", self._label("Re Π", "{time}⁻¹"))

    @property
    def green(self) -> Array:
        """G(s), Eq. (19a)."""
        if not self.s:
            raise InputError("G(s) has a pole at s = 0: use kernel, or steady_state")
        return np.linalg.inv(self.s * np.eye(len(self.local)) + self.local + self.kernel)


@dataclass(frozen=True, eq=False, repr=False)
class MemoryKernel(Result):
    """Eq. (21): dρ/dt = −local ρ − ∫ values(t − τ) ρ(τ) dτ, on `rho.ravel()`. `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.memory_kernel(system, [0, 0.5, 1]).values.shape)
    (3, 4, 4)
    """

    times: Array
    values: Array
    local: Array

    def chart(self) -> Curves:
        """The element of the kernel that gets the largest."""
        row, column = np.unravel_index(np.abs(self.values).max(axis=0).argmax(), self.values.shape[1:])
        quantity = self._label(f"Π[{row}, {column}]", "{time}⁻²")
        return complex_curves(self.times, self.values[:, row, column], self._label("time", "{time}"), quantity)


@dataclass(frozen=True, eq=False, repr=False)
class TransferRates(Saved):
    """k(s) and k′(s) of Eq. (33), with the inputs. Both errors are relative, and all have one shape.

    >>> found = hqme.transfer_rates(e0=[-2, -1, 0], v=0.5, lam=4, gamma=1)
    >>> print(found.rho_bb.round(2))
    [0.86 0.72 0.5 ]
    """

    method: str
    e0: Array
    v: Array
    lam: Array
    gamma: Array
    temperature: Array
    s: Array
    forward: Array
    backward: Array
    coherence: Array  # (k + k′) ρ_ab
    error: Array  # numerical
    method_error: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)  # distance from exact
    method_error_kind: Kind = field(default="not estimated", kw_only=True)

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
        """The acceptor's equilibrium population, Eq. (34a). NaN where V = 0 or λ = 0, since nothing relaxes."""
        return self._share(self.forward)

    @property
    def rho_ab(self) -> Array:
        """The equilibrium coherence, Eq. (34b)."""
        return self._share(self.coherence)
