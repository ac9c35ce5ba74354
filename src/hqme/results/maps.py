"""The dynamical map, with its Choi matrix and its gate fidelity."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.results.base import Result, drawn
from hqme.results.charts import Curves
from hqme.results.dynamics import is_unphysical

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class DynamicalMap(Result):
    """The superoperators Λ(t) from `dynamical_map`. Its `error` is absolute, for every element at every time.

    >>> decay = hqme.OpenSystem(np.diag([0, 1]), jumps=[hqme.Jump([[0, 1], [0, 0]], rate=0.25)])
    >>> found = hqme.dynamical_map(decay, [0, 4])
    >>> print((found.values[-1] @ np.diag([0, 1]).ravel()).real.round(2))
    [0.63 0.   0.   0.37]
    """

    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    values: Array  #: Λ(t), with the shape (times, levels², levels²). It acts on `rho.ravel()`.
    gate: Array  #: The unitary that `dynamical_map` was given as the aim, or the identity.

    @property
    def choi(self) -> Array:
        """``Σ |j⟩⟨k| ⊗ Λ(|j⟩⟨k|)``, with the shape of `values` and the trace d. It is positive for a physical map."""
        by_levels = self.values.reshape(-1, *[self.system.levels] * 4)
        return np.einsum("tabjk->tjakb", by_levels).reshape(self.values.shape)

    def fidelity(self, gate: Matrix | None = None) -> Array:
        """``⟨ψ|U† Λ(|ψ⟩⟨ψ|) U|ψ⟩`` averaged over all pure states, at each time. U is by default the result's `gate`."""
        levels = self.system.levels
        unitary = self.gate if gate is None else validate.unitary("gate", gate, levels)
        overlaps = np.tensordot(self.values, np.kron(unitary.conj(), unitary)).real
        return (overlaps / levels + 1) / (levels + 1)

    @property
    def gate_fidelity(self) -> Array:
        """The `fidelity` to the result's `gate`, which files and sweeps hold."""
        return self.fidelity()

    @property
    def positivity(self) -> str:
        """The text of the `PositivityWarning` if the map is not completely positive, or else an empty string."""
        for since in self.times[is_unphysical(self.choi, self.error)][:1]:
            return f"the map of {self.numerics.method} is not completely positive from t = {since:g}."
        return ""

    def chart(self, gate: Matrix | None = None) -> Curves:
        is_idle = gate is None and np.array_equal(self.gate, np.eye(self.system.levels))
        name = "to the identity" if is_idle else "to the gate"
        return Curves(self.times, {name: self.fidelity(gate)}, self._label("time", "{time}"), "average gate fidelity")

    def plot(self, axes: "Axes | None" = None, gate: Matrix | None = None) -> "Axes":
        """Draw the `fidelity` to that `gate`, on these `axes` or on new ones."""
        return drawn(self.chart(gate), axes)
