"""The result of the closed forms for electron transfer."""

from dataclasses import dataclass, field

import numpy as np

from hqme.errors import InputError
from hqme.model.checks import Array
from hqme.results.types import Kind, Saved


@dataclass(frozen=True, eq=False)
class TransferRates(Saved):
    """k(s) and k′(s) of Eq. (33), with the inputs. Both errors are relative, and all have one shape."""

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
