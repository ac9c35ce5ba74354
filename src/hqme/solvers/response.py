"""Correlation functions and line shapes. B acts on the whole hierarchy, so the bath remembers what came before."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hqme.errors import InputError
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.hierarchy.block import Block
from hqme.hierarchy.sectors import pins_of
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem
from hqme.numerics import linear, propagation
from hqme.numerics.effort import Effort
from hqme.numerics.transform import line_shape
from hqme.results.state import HierarchyState
from hqme.results.types import Correlation, Spectrum
from hqme.search import history
from hqme.search.convergence import Task, absolute, converge, numerics, relative
from hqme.search.history import History, Initial
from hqme.search.limits import MEMORY_LIMIT
from hqme.search.memory import Footprint
from hqme.search.method_error import with_method_error
from hqme.search.request import Request
from hqme.search.stage import Held, Layout
from hqme.search.truncation import Truncation


def correlation(
    system: OpenSystem,
    a: ArrayLike,
    b: ArrayLike,
    times: ArrayLike,
    initial: Initial | None = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Correlation:
    """⟨A(t) B(0)⟩ = tr A G(t) B ρ, where B and the propagator G act on the whole hierarchy.

    Args:
        system: the Hamiltonian, baths and drives.
        a, b: any matrices.
        times: increasing from zero or later, in the system's unit of time.
        initial: the state at t = 0, as in `evolve`. By default it is the steady state.
        tol: relative to ‖A‖ ‖B‖.
        method, depth, memory_limit, time_limit, method_error: as in `evolve`.

    Returns:
        A `Correlation`, with complex `values` at the `times`.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(abs(hqme.correlation(dye, up.T, up, [0, 1], [1, 0], "heom").values).round(2))
    [1.   0.19]
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error)
    delays = checks.times("times", times, delays=True)
    (a, b, state), grid = _prepare(request, a, b, initial), np.union1d([0], delays)
    system, leg = history.leg(request, grid)
    layout, sizes = Layout(leg.system), _norm(a) * _norm(b)
    blocks = list(_blocks(layout, a, b))

    def distance(new: Correlation, old: Correlation) -> float:
        return absolute(new.values, old.values) / sizes

    def search(request: Request) -> Correlation:
        past = History(state.under(str(request.method)), leg)

        def solve(truncation: Truncation, effort: Effort) -> Correlation:
            held, values = past.realise(truncation, effort), np.zeros(len(grid), complex)
            for block in blocks:
                frame, x = _frame(layout, block), _kicked(held, b / _norm(b), block)
                generator = layout.generator(block, truncation, frame)
                seen = propagation.propagate(generator, x, grid, effort, layout.envelopes)[0][:, 0]
                values += _norm(b) * np.exp(-1j * frame * grid) * (seen @ _probe(a, block))
            inputs = a, b, past.state.followed_by(), delays
            return Correlation(system, numerics(request, truncation), effort.error, *inputs, values[-len(delays) :])

        numbers = max((block.numbers for block in blocks), default=0)
        footprint = Footprint(_bytes_per_matrix(past, numbers, propagation.STATES), 8 * numbers * len(grid))
        task = Task(solve, distance, past.frequency, past.whole.duration, footprint, past.state.snapshots)
        return converge(request, task)

    def predicted(model: Prediction) -> float:
        return history.predicted(model, state.followed_by(leg))

    return with_method_error(request, search(request), predicted, search, distance)[0]


def spectrum(
    system: OpenSystem,
    a: ArrayLike,
    b: ArrayLike,
    frequencies: ArrayLike,
    initial: Initial | None = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    """Re ∫₀^∞ exp(iωt) ⟨A(t) B(0)⟩ dt, with no window and no added broadening.

    Args:
        system: a constant Hamiltonian and its baths.
        a, b, initial: as in `correlation`.
        frequencies: any, in the system's unit of energy.
        tol: relative to the largest value.
        method, depth, memory_limit, time_limit, method_error: as in `evolve`.

    Returns:
        A `Spectrum`, with `values` in the system's unit of time. Lines of zero width are not in them.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(hqme.spectrum(dye, up.T, up, [26, 29, 32], [1, 0], "heom").values.round(2))
    [0.07 0.72 0.2 ]
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error)
    request.refuse_drives("spectrum")
    grid = checks.grid("frequencies", frequencies)
    if not (system.acting_baths or system.losses):
        raise InputError(
            "spectrum needs a bath with lam > 0, or a jump: without one, lines have no width. Use correlation"
        )
    (a, b, state), layout, omega = _prepare(request, a, b, initial), Layout(request.system), grid / system.hbar
    blocks = {block: pins_of(block, layout.conserved) for block in _blocks(layout, a, b)}

    if layout.branches and any(map(len, blocks.values())):
        raise InputError("the jumps lead to several steady states, which spectrum cannot tell apart. Use correlation")

    def distance(new: Spectrum, old: Spectrum) -> float:
        return relative(new.values, old.values)

    def search(request: Request) -> Spectrum:
        past = History(state.under(str(request.method)))

        def solve(truncation: Truncation, effort: Effort) -> Spectrum:
            held, values, plateau = past.realise(truncation, effort), np.zeros(len(omega)), 0j
            relative_error, effort.error = effort.error, 0.0
            for block, pins in blocks.items():
                if not (x := _kicked(held, b / _norm(b), block)).any():
                    continue
                probe, frame = _norm(b) * _probe(a, block), _frame(layout, block) * (not len(pins))
                generator = layout.generator(block, truncation, frame)
                if len(pins):
                    lasting = linear.relax(generator, pins, x[0], settling := replace(effort, error=0.0))
                    x, plateau, relative_error = (
                        x - lasting,
                        plateau + probe @ lasting[0],
                        relative_error + settling.error,
                    )
                values += line_shape(generator, x, probe, omega - frame, pins, effort).real
            if abs(plateau.imag) > request.accuracy * _norm(a) * _norm(b):
                values -= plateau.imag / np.where(omega, omega, np.inf)
            error = relative_error + effort.error / (np.abs(values).max() or np.inf)
            inputs = a, b, past.state.followed_by(), grid
            return Spectrum(system, numerics(request, truncation), error, *inputs, values, complex(plateau))

        numbers = max((block.numbers for block in blocks), default=0)
        states = linear.states_held(max((block.places.size for block in blocks), default=0), 1)
        footprint = Footprint(_bytes_per_matrix(past, numbers, states), 16 * 1000 * len(omega))
        frequency = max(past.frequency, layout.frequency)
        return converge(request, Task(solve, distance, frequency, np.inf, footprint, past.state.snapshots))

    def predicted(model: Prediction) -> float:
        return float(np.hypot(model.widths(), history.predicted(model, state)))

    return with_method_error(request, search(request), predicted, search, distance)[0]


def _prepare(
    request: Request, a: ArrayLike, b: ArrayLike, initial: Initial | None
) -> tuple[Array, Array, HierarchyState]:
    levels = request.system.levels
    state = history.equilibrium(request) if initial is None else history.start_from(request, initial)
    return checks.matrix("a", a, levels), checks.matrix("b", b, levels), state


def _norm(operator: Array) -> float:
    return float(np.linalg.norm(operator, 2)) or 1.0


def _blocks(layout: Layout, a: Array, b: Array) -> Iterator[Block]:
    """The blocks between two sectors that B can fill and that A reads. Each moves by itself."""
    for rows, columns in itertools.product(layout.each_sector(), repeat=2):
        if b[rows].any() and a[np.ix_(columns, rows)].any():
            yield layout.block(rows, columns)


def _frame(layout: Layout, block: Block) -> float:
    """The middle of the block's Bohr frequencies. In a frame that turns with it, an optical gap costs nothing."""
    return 0.0 if block.rows is block.columns else sum(layout.motion(block).bohr_range()) / 2


def _kicked(held: Held, b: Array, block: Block) -> Array:
    """B ρ_n for all n."""
    return held.on(block, lambda whole: b @ whole).x


def _probe(a: Array, block: Block) -> Array:
    """tr(A ρ) is this times the stored numbers of ρ."""
    conjugate = block.cut(a.conj().T)
    return block.pack(conjugate) + 1j * block.pack(1j * conjugate)


def _bytes_per_matrix(past: History, numbers: int, states: float) -> float:
    """A state that starts with its baths uncoupled is not stepped, and takes no more than itself."""
    moves = past.state.relaxed or past.state.legs
    return 8 * numbers * (states + 1) + (past.bytes_per_matrix if moves else 8 * past.levels**2)
