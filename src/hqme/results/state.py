"""The state of the whole hierarchy, from which a later run can go on."""

from dataclasses import dataclass, replace

from hqme.model.checks import Array
from hqme.model.system import OpenSystem


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of evolution. The envelopes of its system are `Piecewise`."""

    system: OpenSystem
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The auxiliary matrices of one truncation, which `key` identifies.

    Row n of `index` holds the n_k of `matrices[n]`, which is stored as the real matrix Re ρ_n + Im ρ_n.
    `error` is what time steps and solves have lost so far.
    """

    key: str
    index: Array
    matrices: Array
    error: float


@dataclass(frozen=True, eq=False)
class HierarchyState:
    """System and bath together, with the history that led to them.

    A truncation that was good so far may not do for what follows. A later run goes on from `snapshots` where
    it can, and replays the history in any finer truncation that it needs, so its error covers the whole path.
    The history starts from `origin` with the baths uncoupled, relaxes for ever if `relaxed`, then runs `legs`.
    `exact` is the same history under the exact method, coarsely, so that a later run can measure its own distance.
    """

    rho: Array
    system: OpenSystem
    method: str
    origin: Array
    relaxed: bool = False
    legs: tuple[Leg, ...] = ()
    rung: int = 0
    snapshots: tuple[Snapshot, ...] = ()
    exact: "HierarchyState | None" = None

    def under(self, method: str) -> "HierarchyState":
        """The same history under another method."""
        if method == self.method:
            return self
        return self.exact or replace(self, method=method, rung=0, snapshots=())

    @property
    def duration(self) -> float:
        return float("inf") if self.relaxed else sum(leg.stop - leg.start for leg in self.legs)

    def bare(self) -> "HierarchyState":
        """The history alone."""
        return replace(self, snapshots=(), exact=None)
