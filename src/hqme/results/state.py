"""The state of the whole hierarchy, from which a later run can go on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.errors import InputError
from hqme.model.system import OpenSystem


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of evolution. The envelopes of its system are `Piecewise`."""

    system: OpenSystem
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class Pulse:
    """An instantaneous, unitary change of the system."""

    operator: Array

    def acting_on(self, matrices: Array) -> Array:
        return self.operator @ matrices @ self.operator.conj().T


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The ADOs of one truncation, whose modes `key` identifies.

    Row n of `index` holds the n_k of `matrices[n]`, which is stored as the real matrix Re ρ_n + Im ρ_n.
    `error` is what time steps and solves have lost so far. The last three fields say how the truncation was chosen:
    the `level` of the baths' description, the largest norm that was left out, and the largest norm of each ADO.
    """

    key: str
    index: Array
    matrices: Array
    error: float
    level: int = 0
    threshold: float = 0.0
    weights: Array = field(default_factory=lambda: np.zeros(1))

    def after(self, pulse: Pulse) -> "Snapshot":
        turned = self.matrices.swapaxes(1, 2)
        changed = pulse.acting_on((self.matrices + turned) / 2 + 0.5j * (self.matrices - turned))
        return replace(self, matrices=changed.real + changed.imag)


@dataclass(frozen=True, eq=False, repr=False)
class HierarchyState:
    """The system and its baths together, with the history that led to them. It is valid as the `initial` of a run.

    A truncation that was good so far may not do for what follows. A later run goes on from `snapshots` where
    it can, and replays the history in any finer truncation that it needs, so its error covers the whole path.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> first = hqme.evolve(system, [1, 0], [0, 5], "heom")
    >>> print(hqme.evolve(system, first.final, [5, 10], "heom").populations[-1].round(2))
    [0.27 0.73]
    """

    rho: Array  #: The system's density matrix, with the shape (levels, levels).
    system: OpenSystem  #: The `OpenSystem` with which the history began. A later run needs the same baths.
    method: str  #: The name of the method. A later run needs the same.
    origin: Array  #: The density matrix from which the history began, with the baths uncoupled.
    relaxed: bool = False  #: Whether the history began by relaxing to a steady state.
    legs: tuple[Leg | Pulse, ...] = ()  #: The stretches of evolution and the pulses that followed, in their order.
    rung: int = 0  #: How finely the baths were described, as a step in the solver's sequence of expansions.
    snapshots: tuple[Snapshot, ...] = ()  #: The ADOs of the last truncations.
    exact: "HierarchyState | None" = None  #: The same history from a coarse exact solve, for a later `method_error`.
    reached: Array | None = None  #: The ρ that the history leads to, which `rho` has to equal.

    def __post_init__(self) -> None:
        if self.reached is None:
            object.__setattr__(self, "reached", self.rho)
        elif self.rho is not self.reached and not np.array_equal(self.rho, self.reached):
            raise InputError(
                "rho cannot be replaced, since the bath is correlated with it. Use state.apply(U) for a pulse, "
                "or pass the new density matrix itself as `initial` to start with the baths uncoupled"
            )

    def apply(self, operator: Matrix) -> "HierarchyState":
        r"""The state after an instantaneous pulse, :math:`U \rho_n U^\dagger`, with the unitary `operator` U.

        It acts on every ADO, so the baths keep their memory. The pulse becomes part of the history.

        >>> system = hqme.electron_transfer(e0=-1, v=0.5, lam=1, gamma=1)
        >>> first = hqme.evolve(system, [1, 0], [0, 1], "heom")
        >>> second = hqme.evolve(system, first.final.apply([[0, 1], [1, 0]]), [1, 2], "heom")
        >>> print(first.populations[-1].round(2), second.populations[0].round(2))
        [0.8 0.2] [0.2 0.8]
        """
        pulse = Pulse(validate.unitary("operator", operator, len(self.rho)))
        snapshots = tuple(snapshot.after(pulse) for snapshot in self.snapshots)
        exact = self.exact.apply(pulse.operator) if self.exact else None
        return self.at(pulse.acting_on(self.rho), legs=(*self.legs, pulse), snapshots=snapshots, exact=exact)

    def at(self, rho: Array, **changes: Any) -> "HierarchyState":
        """For the solvers: the state with other fields, and with the ρ that goes with them."""
        return replace(self, rho=rho, reached=rho, **changes)

    def under(self, method: str) -> "HierarchyState":
        """The same history under another method."""
        if method == self.method:
            return self
        return self.exact or replace(self, method=method, rung=0, snapshots=())

    def followed_by(self, *legs: Leg | Pulse) -> "HierarchyState":
        """The history without its ADOs, and extended by these legs."""
        return replace(self, legs=(*self.legs, *legs), snapshots=(), exact=None)

    @property
    def stretches(self) -> list[Leg]:
        return [leg for leg in self.legs if isinstance(leg, Leg)]

    @property
    def duration(self) -> float:
        """The length of the history in the system's unit of time, or infinity if it began with a steady state."""
        return float("inf") if self.relaxed else sum(leg.stop - leg.start for leg in self.stretches)

    def __repr__(self) -> str:
        steps = ["relaxed to a steady state"] * self.relaxed
        steps += [f"ran to t = {leg.stop:g}" if isinstance(leg, Leg) else "had a pulse" for leg in self.legs[-3:]]
        history = ", ".join(["…"] * (len(self.legs) > 3) + steps) or "has its baths uncoupled"
        populations = np.array2string(self.rho.diagonal().real, precision=3, threshold=8, suppress_small=True)
        return f"<HierarchyState: {self.method}, populations {populations}; it {history}>"
