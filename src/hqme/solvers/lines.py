"""Line shapes ⟨A(t) B(0)⟩ in frequency, and what they share with the same functions in time."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hqme.errors import InputError
from hqme.evolution.history import History
from hqme.evolution.layout import Held, Layout
from hqme.expansions.golden_rule import Prediction
from hqme.hierarchy.block import Block
from hqme.hierarchy.sectors import pins_of
from hqme.hierarchy.truncation import Truncation
from hqme.model.checks import Array
from hqme.numerics import linear
from hqme.numerics.budget import Effort
from hqme.numerics.transform import line_shape
from hqme.results.state import HierarchyState
from hqme.results.types import Spectrum
from hqme.search.convergence import Task, converge, numerics, relative
from hqme.search.memory import Footprint
from hqme.search.method_error import with_method_error
from hqme.search.request import Request
from hqme.solvers import start

BYTES_PER_FREQUENCY = 16_000  # its integrals over one step


def summed_spectra(request: Request, a: Array, b: Array, frequencies: Array, state: HierarchyState) -> Spectrum:
    """Σ_k Re ∫₀^∞ exp(iωt) ⟨A_k(t) B_k(0)⟩ dt, converged as a whole."""
    system, layout = request.given, Layout(request.system)
    if not (system.acting_baths or system.losses):
        raise InputError(
            "spectrum needs a bath with lam > 0, or a jump: without one, lines have no width. Use correlation"
        )
    omega, sizes = frequencies / system.hbar, sum(size_of(x) * size_of(y) for x, y in zip(a, b, strict=True))
    blocks = {block: pins_of(block, layout.conserved) for block in blocks_between(layout, abs(a).sum(0), abs(b).sum(0))}
    if layout.branches and any(map(len, blocks.values())):
        raise InputError("the jumps lead to several steady states, which spectrum cannot tell apart. Use correlation")

    def distance(new: Spectrum, old: Spectrum) -> float:
        return relative(new.values, old.values)

    def search(request: Request) -> Spectrum:
        past = History(state.under(str(request.method)))

        def solve(truncation: Truncation, effort: Effort) -> Spectrum:
            held, values, plateau = past.realise(truncation, effort), np.zeros(len(omega)), 0j
            of_the_states, effort.error = replace(effort), 0.0  # relative, and absolute
            for block, pins in blocks.items():
                frame = 0.0 if len(pins) else frame_of(layout, block)
                generator = layout.generator(block, truncation, frame)
                for read, kick in zip(a, b, strict=True):
                    x, probe = kicked(held, kick / size_of(kick), block), size_of(kick) * probe_of(read, block)
                    if x.any() and len(pins):
                        lasting = linear.relax(generator, pins, x[0], of_the_states)
                        x, plateau = x - lasting, plateau + probe @ lasting[0]
                    if x.any():
                        values += line_shape(generator, x, probe, omega - frame, pins, effort).real
            if abs(plateau.imag) > request.accuracy * sizes:
                values -= plateau.imag / np.where(omega, omega, np.inf)
            error = of_the_states.error + effort.error / (np.abs(values).max() or np.inf)
            inputs = a[0] if len(a) == 1 else a, b[0] if len(b) == 1 else b, past.state.followed_by(), frequencies
            return Spectrum(system, numerics(request, truncation), error, *inputs, values, complex(plateau))

        numbers = max((block.numbers for block in blocks), default=0)
        states = linear.states_held(max((block.places.size for block in blocks), default=0), 1)
        footprint = Footprint(bytes_per_matrix(past, numbers, states), BYTES_PER_FREQUENCY * len(omega))
        frequency = max(past.frequency, layout.frequency)
        return converge(request, Task(solve, distance, frequency, np.inf, footprint, past.state.snapshots))

    def predicted(model: Prediction) -> float:
        return float(np.hypot(model.widths(), start.predicted(model, state)))

    return with_method_error(request, search(request), predicted, search, distance)[0]


def size_of(operator: Array) -> float:
    return float(np.linalg.norm(operator, 2)) or 1.0


def blocks_between(layout: Layout, a: Array, b: Array) -> Iterator[Block]:
    """The blocks between two sectors that B can fill and that A reads. Each moves by itself."""
    for rows, columns in itertools.product(layout.each_sector(), repeat=2):
        if b[rows].any() and a[np.ix_(columns, rows)].any():
            yield layout.block(rows, columns)


def frame_of(layout: Layout, block: Block) -> float:
    """The middle of the block's Bohr frequencies. In a frame that turns with it, an optical gap costs nothing."""
    return 0.0 if block.rows is block.columns else sum(layout.motion(block).bohr_range()) / 2


def kicked(held: Held, b: Array, block: Block) -> Array:
    """B ρ_n for all n."""
    return held.on(block, lambda whole: b @ whole).x


def probe_of(a: Array, block: Block) -> Array:
    """tr(A ρ) is this times the stored numbers of ρ."""
    conjugate = block.cut(a.conj().T)
    return block.pack(conjugate) + 1j * block.pack(1j * conjugate)


def bytes_per_matrix(past: History, numbers: int, states: float) -> float:
    """A state that starts with its baths uncoupled is not stepped, and takes no more than itself."""
    moves = past.state.relaxed or past.state.legs
    return 8 * numbers * (states + 1) + (past.bytes_per_matrix if moves else 8 * past.levels**2)
