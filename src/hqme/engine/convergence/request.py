"""The options that every solver takes, checked."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.engine.convergence.problem import UNSOLVED
from hqme.engine.convergence.progress import Progress
from hqme.engine.convergence.stopping import STEPS_SHARE
from hqme.engine.evolution.history import History
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.truncation import Truncation
from hqme.errors import InputError, Reason
from hqme.expansions.methods import THEORIES, Matsubara, Method, is_exact, parse_method, theory_of
from hqme.model.limits import check_system_size, check_table_size
from hqme.model.merging import Merged, apart, merged
from hqme.model.system import OpenSystem
from hqme.results.base import Numerics
from hqme.results.checkpoint import Checkpoint
from hqme.results.state import HierarchyState, Leg, Pulse


@dataclass(frozen=True)
class Request:
    """`of` makes one from a solver's arguments. A solver that needs a variant takes a copy with `replace`."""

    given: OpenSystem
    system: OpenSystem  # the same in natural units
    method: Method
    tol: float
    depth: int | None
    memory_limit: float
    method_error: bool
    filter: bool | float
    checkpoint: Checkpoint | None
    progress: Progress  # the copies of a request share it, and with it the time limit
    enough: Callable[[Any], float] | None = None  # the error at which to accept a result, in place of `tol`
    most_ados: float = np.inf
    most_work: float = np.inf  # nominal seconds
    sectors: Array | None = None  # for each level, the label of the group within which equal baths may merge
    separate_baths: bool = False  # whether the result needs separate modes for each bath

    @classmethod
    def of(
        cls,
        system: OpenSystem,
        method: Method,
        tol: float,
        depth: int | None,
        memory_limit: float,
        time_limit: float | None,
        method_error: bool = True,
        filter: bool | float | None = None,
        checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
        theories: Collection[str] = (),
    ) -> "Request":
        """`theories` are the standard ones that the solver has. They have no hierarchy, and so ignore a `depth`."""
        progress = Progress(None if time_limit is None else validate.positive("time_limit", time_limit))
        if not isinstance(system, OpenSystem):
            raise InputError(f"system must be an OpenSystem, got a {type(system).__name__}")
        memory_limit = validate.positive("memory_limit", memory_limit)
        check_system_size(system.levels, len(system.baths), memory_limit)
        for k, bath in enumerate(system.baths):
            check_table_size(f"the table of baths[{k}]", bath.rows, memory_limit)
        if not isinstance(method_error, bool | np.bool_):
            raise InputError(f"method_error must be True or False, got {method_error!r}")
        if (theory := theory_of(method := parse_method(method))) and theory not in theories:
            raise InputError(f"{method} is a method of {THEORIES[theory]} only. Use method='heom' here")
        return cls(
            given=system,
            system=system.in_natural_units(),
            method=method,
            tol=validate.positive("tol", tol),
            depth=None if depth is None or theory else validate.count("depth", depth),
            memory_limit=memory_limit,
            method_error=bool(method_error),
            filter=bool(filter) if isinstance(filter, bool | np.bool_ | None) else validate.positive("filter", filter),
            checkpoint=Checkpoint.of(checkpoint),
            progress=progress,
        )

    def refuse_drives(self, solver: str, advice: str = "") -> None:
        if self.system.drives:
            raise InputError(f"{solver} needs a constant Hamiltonian, but the system has drives{advice}")
        if self.system.timed:
            raise InputError(f"{solver} needs constant rates, but a jump has an envelope{advice}")

    @property
    def is_damped(self) -> bool:
        """Whether a bath or a constant jump acts."""
        return bool(self.system.acting_baths or self.system.losses)

    def refuse_undamped(self, solver: str, advice: str = "") -> None:
        if not self.is_damped:
            raise InputError(f"{solver} needs a bath with lam > 0, or a jump: without one, lines have no width{advice}")

    def refuse_disorder(self, solver: str) -> None:
        if self.given.disorder is not None:
            raise InputError(f"{solver} describes one member of an ensemble, and has no average over `disorder`")

    @cached_property
    def merged(self) -> Merged:
        """The baths that get modes, after equal ones are merged. The printed hierarchy merges none."""
        acting, levels = self.system.acting_baths, self.system.levels
        if self.separate_baths or self.depth is not None:
            return apart(acting, levels)
        return merged(acting, np.zeros(levels, int) if self.sectors is None else self.sectors)

    def layout(self, system: OpenSystem | None = None) -> Layout:
        """The layout of the request's system, or of another system with the same baths."""
        return Layout(system or self.system, self.merged.baths)

    def history(self, state: HierarchyState, *ahead: Leg | Pulse) -> History:
        return History(state, *ahead, baths=self.merged.baths)

    @property
    def theory(self) -> str | None:
        return theory_of(self.method)

    @property
    def exact(self) -> bool:
        """Whether the result has no method error."""
        return is_exact(self.method) or not (self.theory or any(bath.drude_terms for bath in self.system.acting_baths))

    @property
    def can_approximate(self) -> bool:
        """Whether HQME exists for this system, and differs from the exact method."""
        kappas = [bath.kappa for bath in self.system.acting_baths if bath.drude_terms]
        return bool(kappas) and min(kappas) > 0

    @property
    def largest_left_out(self) -> float:
        """The largest norm of an ADO that the user's `filter` allows a truncation to leave out."""
        return np.inf if isinstance(self.filter, bool) else self.filter

    @property
    def step_budget(self) -> float:
        """The error allowed to time steps and solves. Their digits are cheap, so a loose `tol` does not raise it."""
        return STEPS_SHARE * min(self.tol, 1e-3)

    @property
    def slack(self) -> float:
        """The factor by which a loose `tol` exceeds `step_budget`. It goes to the steps whose digits are expensive."""
        return STEPS_SHARE * self.tol / self.step_budget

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
        """A sentence on what could help after a failure for that reason."""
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
