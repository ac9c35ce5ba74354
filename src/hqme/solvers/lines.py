"""Line shapes ⟨A(t) B(0)⟩ in frequency, and what they share with the same functions in time."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hqme.arrays import Array, eigenvalues
from hqme.engine import (
    SHARES,
    UNSOLVED,
    ADOs,
    Block,
    Budget,
    Check,
    Footprint,
    History,
    Layout,
    Problem,
    Request,
    Solved,
    Truncation,
    from_stages,
    relative,
    solve_request,
)
from hqme.engine.convergence.checks.choice import of_a_history
from hqme.engine.convergence.checks.known_values import Wings
from hqme.engine.hierarchy.sectors import pins_of
from hqme.engine.numerics import linear
from hqme.engine.numerics.transform import damped_line, line_shape
from hqme.errors import InputError
from hqme.expansions.dephasing import Coherence, Pair
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.merging import PROPORTIONAL, Merged
from hqme.results.optical import Spectrum
from hqme.results.state import HierarchyState
from hqme.solvers import start

BYTES_PER_FREQUENCY = 200  # its value in this attempt and the last, with their copies

DOUBLINGS = 2.0 ** np.arange(-8, 24)  # times that are looked at, in units of 1/frequency


def summed_spectra(
    request: Request,
    a: Array,
    b: Array,
    frequencies: Array,
    state: HierarchyState,
    is_symmetric: bool = False,
    converged: Spectrum | None = None,
) -> Spectrum:
    """Σ_k Re ∫₀^∞ exp(iωt) ⟨A_k(t) B_k(0)⟩ dt, converged as a whole. For `is_symmetric`, see `_in_pairs`.

    A spectrum that a standard theory has `converged` only gets its method error.
    """
    blank = blank_spectrum(request, a, b, frequencies, state)
    layout = Layout(request.system)
    omega = frequencies / request.given.hbar
    sizes = sum(size_of(x) * size_of(y) for x, y in zip(a, b, strict=True))
    blocks = {block: pins_of(block, layout.conserved) for block in blocks_between(layout, abs(a).sum(0), abs(b).sum(0))}
    if layout.branches and any(map(len, blocks.values())):
        raise InputError("the jumps lead to several steady states, which spectrum cannot tell apart. Use correlation")

    runs = _in_pairs(a, b) if is_symmetric else list(zip(a, b, strict=True))
    typical = layout.frequency + float(np.ptp(omega)) or float(np.abs(omega).max()) or 1.0
    longest = max((lifetime(layout, block, typical) for block in blocks), default=np.inf)
    if longest < np.inf and not state.legs:
        request = replace(request, sectors=layout.labels)
    layout = request.layout()
    merged = request.merged
    blocks = {layout.block(block.rows.levels, block.columns.levels): pins for block, pins in blocks.items()}

    def distance(new: Spectrum, old: Spectrum) -> float:
        return relative(new.values, old.values)

    def problem_for(method: Method) -> Problem[Spectrum]:
        past = request.history(state.under(str(method)), *start.as_a_pulse(state))
        amplitudes: list[float] = []  # of the signal at t = 0, in the latest solve

        def solve(truncation: Truncation, budget: Budget) -> Solved[Spectrum]:
            # The errors of the states are relative, and those of the lines absolute.
            states = past.realise(truncation, budget)
            lines = Solved(np.zeros(len(omega)))
            ados = states.value
            plateau = 0j
            amplitudes.clear()
            budget = past.for_one_leg(budget)
            lenient = budget.aiming_for(SHARES.line * request.slack) if longest < np.inf else budget
            for block, pins in blocks.items():
                frame = 0.0 if len(pins) else frame_of(layout, block)
                generator = layout.generator(block, truncation, frame)
                for read, kick in runs:
                    x = kicked(ados, kick / size_of(kick), block)
                    probe = size_of(kick) * probe_of(read, block)
                    if x.any() and len(pins):
                        lasting = linear.relax(generator, pins, x[0], budget)
                        x = x - lasting.value
                        plateau = plateau + probe @ lasting.value[0]
                        states = from_stages(ados, states, lasting._replace(norms=None))
                    amplitudes.append(abs(probe @ x[0]))
                    if x.any():
                        if common := _common_dephasing(merged, truncation, block, state.relaxed):
                            window = common.gone_after(budget.accuracy)
                            line = damped_line(generator, x, probe, omega - frame, common.values, window, budget)
                        else:
                            peak = np.abs(lines.value).max()
                            line = line_shape(generator, x, probe, omega - frame, pins, lenient, longest, peak)
                        lines = from_stages(lines.value + line.value.real, lines, line)
            values = lines.value
            if abs(plateau.imag) > budget.accuracy * sizes:
                values -= plateau.imag / np.where(omega, omega, np.inf)
            found = replace(blank, initial=past.state.followed_by(), values=values, plateau=complex(plateau))
            return from_stages(found, states, lines._replace(error=lines.error / (np.abs(values).max() or np.inf)))

        numbers = max((block.numbers for block in blocks), default=0)
        states = linear.states_held(max((block.places.size for block in blocks), default=0), 1)
        footprint = Footprint(bytes_per_ado(past, numbers, states), BYTES_PER_FREQUENCY * len(omega))
        frequency = max(past.frequency, layout.frequency)

        def checks_of(found: Spectrum) -> list[Check]:
            after_b = [kick @ state.rho @ kick.conj().T / size_of(kick) ** 2 for kick in b]
            wings = Wings(layout, a, b, state.rho, state.relaxed, omega, peak=np.abs(found.values).max())
            amplitude = min(sum(amplitudes) / sizes, 1) or 1
            return [*of_a_history(past, [state.rho, *after_b], past.window, amplitude), wings]

        return replace(
            Problem.along(past, solve, distance, lambda _: [state.rho]),
            frequency=frequency,
            duration=np.inf,
            footprint=footprint,
            lifetime=np.inf if state.relaxed or state.legs else longest,
            checks_of=checks_of,
        )

    def predicted(model: Prediction) -> float:
        return float(np.hypot(model.widths(), start.predicted(model, state)))

    return solve_request(request, problem_for, predicted, converged=converged)


def blank_spectrum(request: Request, a: Array, b: Array, frequencies: Array, state: HierarchyState) -> Spectrum:
    """The result, before its values are known."""
    request.refuse_undamped("spectrum", ". Use correlation")
    given_a, given_b = (a[0], b[0]) if len(a) == 1 else (a, b)
    return Spectrum(request.given, *UNSOLVED, given_a, given_b, state.followed_by(), frequencies, 0 * frequencies, 0j)


def _in_pairs(a: Array, b: Array) -> list[tuple[Array, Array]]:
    """Fewer pairs (A, B) with the same sum, for A_k = ±B_kᵀ and a symmetric ⟨B_jᵀ(t) B_k(0)⟩.

    Two real components of one sign become B_j + i B_k, whose mixed terms cancel. That excites every level that either
    does, so the hierarchy grows as it would for both. The strongest come first.
    """
    signs, runs = np.sign(np.einsum("kij,kji->k", a, b).real), []
    for sign in (1, -1):
        alike = sorted(np.flatnonzero(signs == sign), key=lambda k: -size_of(b[k]))
        runs += [(a[j] - 1j * a[k], b[j] + 1j * b[k]) for j, k in zip(alike[::2], alike[1::2], strict=False)]
        runs += [(a[k], b[k]) for k in alike[len(alike) // 2 * 2 :]]
    return runs


def _common_dephasing(merged: Merged, truncation: Truncation, block: Block, relaxed: bool) -> Coherence | None:
    """The dephasing by the merged baths that their one substitute leaves out. It is a factor on the whole block."""
    left, right = merged.constants[:, block.rows.levels[0]], merged.constants[:, block.columns.levels[0]]
    if np.abs(left - right).max(initial=0) <= PROPORTIONAL * np.abs(merged.constants).max(initial=0):
        return None
    baths = [truncation.couplings[place].modes for place in merged.places]
    return Coherence(Pair(0.0, left, right), baths, relaxed * right[None], 0.0)


def size_of(operator: Array) -> float:
    return float(np.linalg.norm(operator, 2)) or 1.0


def blocks_between(layout: Layout, a: Array, b: Array) -> Iterator[Block]:
    """The blocks between two sectors that B can fill and that A reads. Each moves by itself."""
    for rows, columns in itertools.product(layout.each_sector(), repeat=2):
        if b[rows].any() and a[np.ix_(columns, rows)].any():
            yield layout.block(rows, columns)


def frame_of(layout: Layout, block: Block) -> float:
    """The middle of the block's Bohr frequencies. In a frame that rotates at it, an optical gap costs nothing."""
    return 0.0 if block.rows is block.columns else sum(layout.motion(block).bohr_range()) / 2


def kicked(ados: ADOs, b: Array, block: Block, c: Array | None = None) -> Array:
    """B ρ_n, or B ρ_n C, for all n."""
    return ados.on(block, lambda whole: b @ whole if c is None else b @ whole @ c).x


def probe_of(a: Array, block: Block) -> Array:
    """tr(A ρ) is this times the stored numbers of ρ."""
    conjugate = block.cut(a.conj().T)
    return block.pack(conjugate) + 1j * block.pack(1j * conjugate)


def bytes_per_ado(past: History, numbers: int, states: float) -> float:
    """The memory for each ADO. An initial state with uncoupled baths is not propagated, so it needs no copies."""
    moves = past.state.relaxed or past.state.legs
    return 8 * numbers * (states + 1) + (past.bytes_per_ado if moves else 8 * past.levels**2)


def lifetime(layout: Layout, block: Block, frequency: float) -> float:
    """The time τ from which all the block's coherences decay at least as exp(−t/2τ), or infinity.

    It is an upper bound, from the one mixture of equal baths that no state of a sector can escape: their mean. With F
    the transform of Re C, t F(1/t) is the dephasing exponent averaged up to about t. A vibration's exponent levels off,
    so a revival or a zero-phonon line does not count as decayed. `frequency` is a typical frequency of the problem.
    """
    times = DOUBLINGS / frequency
    exponent = np.zeros(len(DOUBLINGS))
    for bath in {bath.key: bath for bath in layout.baths}.values():
        alike = [other.coupling for other in layout.baths if other.key == bath.key]
        mean = np.sum(alike, axis=0) / np.sqrt(len(alike))
        if distance := _distance(*(eigenvalues(side.restrict(mean)) for side in (block.rows, block.columns))):
            exponent += distance**2 * times * bath.transform(1 / times + 0j)[:, 0].real
    least_later_rate = np.minimum.accumulate((np.diff(exponent) / np.diff(times))[::-1])[::-1]
    return float(times[:-1][times[:-1] * least_later_rate > 1 / 2].min(initial=np.inf))


def _distance(first: Array, second: Array) -> float:
    """The gap between the ranges of two increasing lists."""
    return float(max(first[0] - second[-1], second[0] - first[-1], 0))
