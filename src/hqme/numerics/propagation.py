"""Carries a hierarchy through time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from hqme.errors import DivergenceError
from hqme.hierarchy.filtering import Filter
from hqme.hierarchy.generator import Generator
from hqme.hierarchy.packing import commutator, pack, unpack
from hqme.hierarchy.sectors import active_elements, sector_energies
from hqme.model.checks import Array
from hqme.model.envelope import Piecewise
from hqme.model.system import Drive, OpenSystem
from hqme.numerics import chebyshev
from hqme.search.truncation import Truncation

RUNAWAY = 1e20  # growth at which a run is given up
LONG, SHORT = 100, 25  # radians in a step, without and with the filter


@dataclass
class Effort:
    """What a run may lose and whom it tells of its progress, and what it has lost and spent so far."""

    accuracy: float
    tick: Callable[[float], None]  # takes the fraction done
    caution: float = 1.0  # another value gives other steps, and so other rounding errors
    error: float = 0.0
    largest: float = 0.0  # entry of the state
    sizes: list[tuple[int, float]] = field(default_factory=list)  # matrices propagated, and for how long


def propagate(
    system: OpenSystem,
    truncation: Truncation,
    x: Array,
    times: Array,
    effort: Effort,
    rows: Array | None = None,
) -> tuple[Array, Array]:
    """From the packed state x at `times[0]`: ρ (or ρ_n in `rows`) at all times, and the last state.

    The envelopes must be `Piecewise`. Sectors are followed in a rotating frame, so an optical gap costs nothing.
    """
    energies, elements = sector_energies(system), active_elements(system, x)
    watched = np.zeros(1, int) if rows is None else rows
    seen, last = np.zeros((len(times), len(watched), len(x))), x
    if elements.size:
        reduced = len(elements) < len(x)
        walk = Walk(x[elements] if reduced else x, times, effort, lambda x: x[:, watched], truncation.threshold)
        rotated = system.hamiltonian - np.diag(energies)
        walk.follow(Generator(rotated, truncation.couplings, truncation.index, elements), system.drives)
        seen[..., elements], last = np.concatenate(walk.seen).swapaxes(1, 2), walk.x
        if reduced:
            last = np.zeros_like(x)
            last[elements] = walk.x
    states = unpack(seen)
    if np.ptp(energies):
        phases = np.exp(-1j * np.multiply.outer(times - times[0], np.subtract.outer(energies, energies)))
        states *= phases[:, None]
        last = np.ascontiguousarray(pack(unpack(last.T) * phases[-1]).real.T)
    return (states[:, 0] if rows is None else states), last


class Walk:
    """The state x on its way through `times`. `seen` collects the linear function `observe` of it."""

    def __init__(
        self,
        x: Array,
        times: Array,
        effort: Effort,
        observe: Callable[[Array], Array],
        threshold: float = 0.0,
    ) -> None:
        self.x, self.effort, self.observe, self.threshold = x, effort, observe, threshold
        self.origin, self.times, self.now = times[0], times - times[0], 0.0
        self.seen = [observe(x)[None]]
        self.limit = RUNAWAY * max(x.max(), -x.min())

    def follow(self, bare: Generator, drives: Sequence[Drive] = ()) -> None:
        """Go to the last time, through one piece of the envelopes after the other."""
        envelopes = [drive.envelope for drive in drives if isinstance(drive.envelope, Piecewise)]
        edges = np.concatenate([self.times[[0, -1]], *(envelope.edges - self.origin for envelope in envelopes)])
        for left, right in pairwise(np.unique(np.clip(edges, 0, self.times[-1]))):
            pieces = [envelope.piece(self.origin + (left + right) / 2) for envelope in envelopes]
            fields = list(zip(pieces, (drive.operator for drive in drives), strict=True))
            if any(piece.degree() for piece in pieces):
                self._driven(bare, fields, right)
            elif any(piece.coef[0] for piece in pieces):
                hamiltonian = bare.hamiltonian + sum(piece.coef[0] * operator for piece, operator in fields)
                self._steady(Generator(hamiltonian, bare.couplings, bare.index, bare.elements), right)
            else:
                self._steady(bare, right)

    def _offsets(self, until: float) -> Array:
        """The output times up to `until`, counted from now."""
        return self.times[slice(*np.searchsorted(self.times, [self.now, until], side="right"))] - self.now

    def _record(self, until: float, x: Array, observed: Array, error: float) -> None:
        largest = max(x.max(), -x.min())
        if not largest <= self.limit:
            raise DivergenceError(f"the hierarchy grows without bound before t = {self.origin + until:g}")
        self.seen.append(observed)
        self.effort.error += error
        self.effort.largest = max(self.effort.largest, largest)
        self.effort.sizes.append((x.shape[1], until - self.now))
        self.now = until
        self.effort.tick(until / self.times[-1])

    def _steady(self, full: Generator, until: float) -> None:
        """Chebyshev steps under a constant Hamiltonian."""
        sieve = Filter(full, self.threshold, self.x) if self.threshold else None
        stretch, planned = np.full(2, self.effort.caution), None
        while self.now < until:
            generator = sieve.generator if sieve else full
            if planned is not generator:
                planned = generator
                box = stretch[[0, 1, 1]] * generator.extent()
                accuracy = self.effort.accuracy / (1 + self.times[-1] * sum(box) / 100)
                ellipse, steps = chebyshev.plan(box, until - self.now, accuracy, SHORT if sieve else LONG)
            end = self.now + (until - self.now) / steps if steps > 1 else until
            x = self.x.take(sieve.rows, axis=1) if sieve else self.x
            step = chebyshev.step(generator, x, ellipse, end - self.now, self._offsets(end), self.observe, accuracy)
            if isinstance(step, float):
                stretch *= (1.15 * max(step / box[0], 1), 1) if step > 0.9 * box[0] > 0 else (1.03, 1.25)
                planned = None
                if stretch.max() > 1e3:
                    raise DivergenceError(f"no step is stable at t = {self.origin + self.now:g}")
            elif not (sieve and sieve.revive(step.state)):
                self._record(end, step.state, step.observed, step.error)
                self.x, steps = step.state, steps - 1
                if sieve:
                    self.x = np.zeros(full.shape)
                    self.x[:, sieve.rows] = step.state
                    sieve.drop(step.state)

    def _driven(self, bare: Generator, fields: Sequence[tuple[Callable[..., Any], Array]], until: float) -> None:
        """Runge-Kutta steps across one smooth piece of the envelopes."""
        from scipy.integrate import DOP853

        start, shape = self.now, bare.shape
        actions = [(envelope, bare.restrict(commutator(operator))) for envelope, operator in fields]

        def slope(t: float, flat: Array) -> Array:
            x = flat.reshape(shape)
            return (bare(x) + sum(f(self.origin + start + t) * action for f, action in actions) @ x).ravel()

        # DOP853 bounds the root mean square of the error, and we want its norm.
        local, width = max(self.effort.accuracy / 100, 1e-15), until - start
        first = min(width / 2, self.effort.caution / (sum(bare.extent()) + 1 / width))
        tolerances = {"atol": local / self.x.size**0.5, "rtol": 100 * chebyshev.EPSILON}
        solver = DOP853(slope, 0.0, self.x.ravel(), width, first_step=first, max_step=width / 2, **tolerances)
        while solver.status == "running":
            if message := solver.step():
                raise DivergenceError(f"{message} (t = {self.origin + self.now:g})")
            end = until if solver.status == "finished" else start + solver.t
            offsets, self.x = self._offsets(end), solver.y.reshape(shape)
            between = solver.dense_output() if offsets.size else None
            observed = [self.observe(between(solver.t_old + t).reshape(shape)) for t in offsets if between]
            self._record(end, self.x, np.reshape(observed, (-1, *self.seen[0].shape[1:])), local)
