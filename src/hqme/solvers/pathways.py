"""The third-order response of an aggregate on one truncation of the hierarchy.

With g, e and f for the ground, one- and two-exciton levels, each interval lives in one block of ρ:

    first       (e, g)      μ₊ ρ_g
    second      (g, g)      μ₋ ·             bleach
                (e, e)      −· μ₋            stimulated emission and excited-state absorption
    third       (e, g)      μ₊ · from (g, g), and −· μ₊ from (e, e)
                (f, e)      μ₊ · from (e, e)

That is the nonrephasing signal. The rephasing one has the Hermitian conjugate in its second interval, so one run serves
both. The third interval is run once, backwards from the detection. The states of the first and the third interval are
mixtures of a few, and only those few are taken through the second.
"""

import hashlib
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.engine import SHARES, Block, Budget, Generator, Layout, Solved, Truncation, from_stages
from hqme.engine.numerics import orbit, propagation, threads
from hqme.engine.numerics.budget import at_most_one, norms_of, relative_norms
from hqme.engine.numerics.orbit import Mixtures, Orbit
from hqme.model.aggregate import Aggregate

AMPLIFICATION = 3  # of an error of the states, in the signal
SINGLE_OVERLAP = 1e-5  # what an overlap of two states may lose in single precision, with a wide margin
KEPT_STATES = 40  # of the third interval for each component of the dipoles, for the memory limit


class Source(NamedTuple):
    """What the second interaction acts on: at each of the `moments`, the coherence Σ_r shares[moment, r] states[r]."""

    states: Array
    shares: Array
    moments: Array


class Pathways:
    """The pathways of the aggregate's `extended` system with its two-exciton levels, laid out in `layout`."""

    def __init__(self, aggregate: Aggregate, layout: Layout, slack: float) -> None:
        """`slack` is the factor by which a loose `tol` exceeds the error budget. It goes to the expensive mixtures."""
        self.mixtures_share = SHARES.mixtures * slack
        self.layout, self.mu = layout, aggregate.components
        self.raising = np.array([aggregate.to_doubles(component) for component in self.mu])
        g, e, f = np.split(np.arange(layout.system.levels), [1, 1 + aggregate.sites])
        self.eg = layout.block(e, g)
        self.gg = layout.block(g, g)
        self.ee = layout.block(e, e)
        self.fe = layout.block(f, e) if len(f) else None

    @property
    def bytes_per_ado(self) -> float:
        largest = max(self.eg.numbers, self.fe.numbers if self.fe else 0)
        return 8 * largest * (orbit.USUAL_VECTORS + KEPT_STATES * len(self.mu))

    def signals(
        self, truncation: Truncation, first: Orbit, waiting: Array, third: Orbit, average: Array, budget: Budget
    ) -> Solved[Array]:
        """The signals by (rephasing or not, process, t₁, t₂, t₃). `first` and `third` stand for G(t₁) and G†(t₃).

        `average[a, b, c, d]` weighs the components of the dipoles that the four fields meet.
        """
        mixed = self._coherences(truncation, first, third, budget)
        excited, detections = mixed.value
        sources = [Source(state[None], np.ones((1, 1)), np.zeros(1)) for state in excited.states]
        waited = self._through_the_waiting(truncation, sources, detections, waiting, budget)
        signals = np.zeros((2, 3, excited.shares.shape[1], len(waiting), detections[0].shares.shape[1]), complex)
        for process, detected in enumerate((detections[0], *detections)):
            for kind, shares in enumerate((excited.shares.conj(), excited.shares)):
                factors = average, waited.value[process][:, :, :, kind], shares, detected.shares.conj()
                signals[kind, process] = np.einsum("abcd,rbwcq,apr,dsq->pws", *factors, optimize="greedy")
        return from_stages(signals, mixed, waited)

    def after_a_pump(
        self,
        truncation: Truncation,
        first: Orbit,
        moments: Array,
        weights: Array,
        delays: Array,
        third: Orbit,
        averages: Array,
        budget: Budget,
    ) -> Solved[Array]:
        """The signals by (average, rephasing or not, process, delay, t₃).

        `first` gives the coherences that the pump has made by the `moments`, at which it acts again with the `weights`.
        """
        mixed = self._coherences(truncation, first, third, budget)
        excited, detections = mixed.value
        sizes = np.linalg.norm(excited.states.reshape(len(excited.states), -1), axis=1)
        strength = float((weights @ np.abs(excited.shares) @ sizes).max()) or 1.0  # so that errors are relative
        sources = [Source(excited.states, weights[:, None] * shares / strength, moments) for shares in excited.shares]
        waited = self._through_the_waiting(truncation, sources, detections, delays, budget)
        signals = np.zeros((len(averages), 2, 3, len(delays), detections[0].shares.shape[1]), complex)
        for process, detected in enumerate((detections[0], *detections)):
            factors = averages, waited.value[process], detected.shares.conj()
            signals[:, :, process] = strength * np.einsum("xabcd,abwkcq,dsq->xkws", *factors, optimize="greedy")
        return from_stages(signals, mixed, waited)

    def _coherences(
        self, truncation: Truncation, first: Orbit, third: Orbit, budget: Budget
    ) -> Solved[tuple[Mixtures, list[Mixtures]]]:
        """The states of the first interval, and those of the third in the block (e, g) and, if there is one, (f, e)."""
        lenient = budget.aiming_for(self.mixtures_share)
        top = np.eye(1, len(truncation.index))[0]

        def orbits(block: Block, operators: Array, bath: Array, interval: Orbit, adjoint: bool) -> Mixtures:
            generator = Generator(self.layout.motion(block, adjoint=adjoint), truncation.network)
            found = orbit.orbits(
                generator, [np.outer(bath, part) for part in block.pack(operators + 0j)], interval, lenient
            )
            states = np.array([block.unpack(orbit.to_real(z, generator.shape)) for z in found.states])
            return replace(found, states=states)

        excited = orbits(self.eg, self.mu[:, :, None], truncation.network.uncoupled, first, adjoint=False)
        emitting = orbits(self.eg, self.mu[:, :, None], top, third, adjoint=True)
        absorbing = orbits(self.fe, self.raising, top, third, adjoint=True) if self.fe else None
        intervals = [part for part in (excited, emitting, absorbing) if part]
        reached = self._reached_by_the_oscillators(truncation, budget)
        norms = [part.norms * (1 if part is excited else reached) for part in intervals]
        measured = [Solved(None, norms=relative_norms(each)) for each in norms]
        mixed = Solved(None, AMPLIFICATION * math.hypot(*(part.error for part in intervals)))
        return from_stages((excited, intervals[1:]), mixed, *measured)

    def _reached_by_the_oscillators(self, truncation: Truncation, budget: Budget) -> Array | float:
        """For each ADO, the largest norm that its oscillator quanta reach in one period of an optical coherence.

        A backward run cannot measure this: ρ is a sum over all even tiers, so such a run fills every one.
        """
        network = truncation.network
        if not network.basis:
            return 1.0
        start = np.outer(network.uncoupled, self.eg.pack(np.linalg.norm(self.mu, axis=0)[:, None] + 0j))
        period = 2 * np.pi / network.turning[network.basis.is_oscillator].min()
        generator = self.layout.generator(self.eg, truncation)
        aside = replace(budget, checkpoint=None)
        largest_norms = propagation.propagate(generator, start, np.array([0, period]), aside).norms
        return 1.0 if largest_norms is None else network.basis.largest_alike(largest_norms)

    def _through_the_waiting(
        self, truncation: Truncation, sources: list[Source], detections: list[Mixtures], waiting: Array, budget: Budget
    ) -> Solved[list[Array]]:
        """For each process: ⟨detection q| pulse c G(t₂) pulse b |source r⟩, by (r, b, t₂, rephasing or not, c, q)."""
        generators = [self.layout.generator(block, truncation) for block in (self.gg, self.ee)]
        number = np.complex64 if SHARES.waiting * budget.error > SINGLE_OVERLAP else np.complex128
        windows: list[Array | None] = [None, None]
        windows[: len(detections)] = (
            part.states.reshape(len(part.states), -1).conj().astype(number) for part in detections
        )
        digest = hashlib.sha256(b"".join(part.tobytes() for part in (waiting, detections[0].states, self.mu)))
        runs = {}
        for source, mu in itertools.product(sources, self.mu):
            digest.update(source.states.tobytes())
            runs[digest.hexdigest()[:16]] = source, mu

        def run(key: str) -> dict[str, Array]:
            noted = budget.checkpoint.recall(key) if budget.checkpoint else None
            return noted or self._one_run(generators, *runs[key], windows, waiting, budget)

        found = []
        at_once = 1 + budget.free / (self.bytes_per_ado * len(truncation.index))
        for key, outcome in zip(runs, threads.side_by_side(run, list(runs), generators[1], at_once), strict=True):
            found.append(outcome)
            if budget.checkpoint:
                budget.checkpoint.note(key, outcome)
            budget.report(len(found) / len(runs))
        largest_norms = at_most_one(relative_norms(np.max([run["norms"] for run in found], axis=0)))
        error = float(np.linalg.norm([run["error"] for run in found]))
        stacked = (
            np.array([run[name].view(complex) for run in found]) for name in ("bleach", "emission", "absorption")
        )
        return Solved(
            [part.reshape(len(sources), len(self.mu), *part.shape[1:]) for part in stacked], error, largest_norms
        )

    def _one_run(
        self,
        generators: list[Generator],
        source: Source,
        mu: Array,
        windows: list[Array | None],
        waiting: Array,
        budget: Budget,
    ) -> dict[str, Array]:
        size = float(np.linalg.norm(self.mu))
        aside = replace(budget.aiming_for(SHARES.waiting), checkpoint=None, report=lambda _: None)
        states = [np.zeros(generator.shape) for generator in generators]
        parts: dict[str, list[Array]] = {"bleach": [], "emission": [], "absorption": []}
        norms = norms_of(states[1])
        error = 0.0

        def overlap(window: Array | None, pulsed: Array) -> Array:
            """`window` has the conjugates of the third interval's states."""
            rows = pulsed.reshape(2 * len(self.mu), -1)
            products = np.zeros((len(rows), 0)) if window is None else (window @ rows.T.astype(window.dtype)).T
            return size * products.reshape(2, len(self.mu), -1)

        def both_phasings(block: Block, x: Array) -> Array:
            """The rephasing signal has the conjugate of the nonrephasing one's state. Axis 1 is for the next pulse."""
            matrices = block.unpack(x)
            return np.array([matrices.conj().swapaxes(1, 2), matrices])[:, None]

        stops = np.union1d(source.moments[source.moments <= waiting[-1]], waiting)
        for start, stop in itertools.pairwise((stops[0], *stops)):
            carried = [
                propagation.carry(generator, x, stop - start, aside)
                for generator, x in zip(generators, states, strict=True)
            ]
            states = [part.value for part in carried]
            error = error + sum(part.error for part in carried)
            for shares in source.shares[source.moments == stop]:
                state = np.tensordot(shares, source.states, 1) / size
                states = [
                    states[0] + self.gg.pack(mu.conj()[None] @ state),
                    states[1] - self.ee.pack(state * mu.conj()),
                ]
            norms = np.maximum(norms, norms_of(states[1]))
            if stop not in waiting:
                continue
            ground = both_phasings(self.gg, states[0])
            excited = both_phasings(self.ee, states[1])
            parts["bleach"].append(overlap(windows[0], self.mu[:, None, :, None] * ground))
            parts["emission"].append(overlap(windows[0], -excited @ self.mu[:, None, :, None]))
            parts["absorption"].append(overlap(windows[1], self.raising[:, None] @ excited))
        numbers = {name: np.array(values, complex).view(float) for name, values in parts.items()}
        return numbers | {"norms": norms, "error": np.array([error])}
