"""The options that every solver takes, checked."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.engine.convergence.problem import UNSOLVED
from hqme.engine.convergence.progress import Watch
from hqme.engine.convergence.stopping import STEPS_SHARE
from hqme.engine.evolution.history import History
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.truncation import Truncation
from hqme.errors import InputError, Reason
from hqme.expansions.methods import Matsubara, Method, is_exact, parse_method
from hqme.model.limits import check_system_size
from hqme.model.merging import Merged, apart, merged
from hqme.model.system import OpenSystem
from hqme.results.base import Numerics
from hqme.results.checkpoint import Checkpoint
from hqme.results.state import HierarchyState, Leg, Pulse


@dataclass
class Request:
    """`system` is `given` in natural units."""

    given: OpenSystem
    method: Method
    tol: float
    depth: int | None
    memory_limit: float
    time_limit: float | None
    method_error: bool = True
    filter: bool | float | None = False
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None
    enough: Callable[[Any], float] | None = None  # the error at which to accept a result, in place of `tol`
    largest: float = np.inf  # auxiliary matrices
    sectors: Array | None = None  # within which equal baths may act as one. By default the whole system is one
    separate_baths: bool = False  # whether the result needs a hierarchy of each bath's own
    watch: Watch = field(init=False)

    def __post_init__(self) -> None:
        self.time_limit = None if self.time_limit is None else validate.positive("time_limit", self.time_limit)
        self.watch = Watch(self.time_limit)
        if not isinstance(self.given, OpenSystem):
            raise InputError(f"system must be an OpenSystem, got a {type(self.given).__name__}")
        self.memory_limit = validate.positive("memory_limit", self.memory_limit)
        check_system_size(self.given.levels, len(self.given.baths), self.memory_limit)
        self.system = self.given.in_natural_units()
        self.method = parse_method(self.method)
        self.tol = validate.positive("tol", self.tol)
        self.depth = None if self.depth is None else validate.count("depth", self.depth)
        if not isinstance(self.method_error, bool | np.bool_):
            raise InputError(f"method_error must be True or False, got {self.method_error!r}")
        if self.filter is not None and not isinstance(self.filter, bool):
            self.filter = validate.positive("filter", self.filter)
        given = self.checkpoint
        self.journal = given if isinstance(given, Checkpoint | None) else Checkpoint.at(given)

    def refuse_drives(self, solver: str) -> None:
        if self.system.drives:
            raise InputError(f"{solver} needs a constant Hamiltonian, but the system has drives")
        if self.system.timed:
            raise InputError(f"{solver} needs constant rates, but a jump has an envelope")

    @cached_property
    def merged(self) -> Merged:
        """The baths that get modes. The textbook's hierarchy has them all."""
        acting, levels = self.system.acting_baths, self.system.levels
        if self.separate_baths or self.depth is not None:
            return apart(acting, levels)
        return merged(acting, np.zeros(levels, int) if self.sectors is None else self.sectors)

    def layout(self, system: OpenSystem | None = None) -> Layout:
        """That of the system, or of another with the same baths."""
        return Layout(system or self.system, self.merged.baths)

    def history(self, state: HierarchyState, *ahead: Leg | Pulse) -> History:
        return History(state, *ahead, baths=self.merged.baths)

    @property
    def exact(self) -> bool:
        """Whether the result has no method error."""
        return is_exact(self.method) or not any(bath.drude_terms for bath in self.system.acting_baths)

    @property
    def can_approximate(self) -> bool:
        """Whether HQME exists for this system, and differs from the exact method."""
        kappas = [bath.kappa for bath in self.system.acting_baths if bath.drude_terms]
        return bool(kappas) and min(kappas) > 0

    @property
    def highest_weight(self) -> float:
        """That a truncation may leave out."""
        return 1.0 if isinstance(self.filter, bool | None) else self.filter

    @property
    def step_budget(self) -> float:
        """What time steps and solves may lose. Their digits are cheap, so a loose `tol` does not loosen them."""
        return STEPS_SHARE * min(self.tol, 1e-3)

    def numerics(self, truncation: Truncation | None = None, attempts: int = 0) -> Numerics:
        """What was asked for, and what has been reached."""
        asked = replace(UNSOLVED[0], method=str(self.method), tol=self.tol, textbook=self.depth is not None)
        if truncation is None:
            return asked
        return replace(
            asked,
            terms=truncation.terms,
            modes=truncation.modes,
            depth=int(truncation.index.sum(axis=1).max()) if self.depth is None else self.depth,
            size=len(truncation.index),
            active=float(len(truncation.index)),
            threshold=truncation.threshold,
            attempts=attempts,
        )

    def advice(self, reason: Reason) -> str:
        """What could help after a failure."""
        limited = reason in ("time", "memory")
        exact = is_exact(self.method)
        remedies = {
            f"a higher {reason}_limit": limited,
            "a larger tol": reason != "divergence" and (self.depth is None or not limited),
            "leaving depth to the search": self.depth is not None,
            "fewer terms": limited and bool(getattr(self.method, "terms", None)),
            "method='hqme', which is approximate": limited and exact and self.can_approximate,
            "method='heom', which needs far fewer terms": reason == "bath" and isinstance(self.method, Matsubara),
            "the exact method='heom'": reason == "divergence" and not exact,
        }
        chosen = [remedy for remedy, applies in remedies.items() if applies]
        return f" Try {', or '.join(chosen)}." if chosen else ""
