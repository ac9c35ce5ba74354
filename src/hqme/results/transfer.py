"""The result of the closed forms for electron transfer."""

from dataclasses import dataclass, field

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.results.charts import Curves
from hqme.results.types import Kind, Saved, distance_in_words

INPUTS = ("e0", "v", "lam", "gamma", "temperature", "s")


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
