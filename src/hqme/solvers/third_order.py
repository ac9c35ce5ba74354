"""The third-order response of an aggregate, in time and as two-dimensional spectra."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix, eigenvalues
from hqme.engine import (
    UNSOLVED,
    Budget,
    Check,
    Footprint,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    from_stages,
    relative,
    solve_request,
)
from hqme.engine.convergence.checks.known_values import Wings
from hqme.engine.convergence.checks.returns import returns
from hqme.engine.convergence.checks.transfer import Transfer
from hqme.engine.convergence.problem import R
from hqme.engine.evolution.turning import Turns, turns_of
from hqme.engine.numerics.orbit import Orbit, at_frequencies, at_times
from hqme.errors import InputError
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.aggregate import Aggregate
from hqme.model.limits import GIGABYTE, MEMORY_LIMIT, check_system_size
from hqme.model.system import OpenSystem
from hqme.results.base import Numerics
from hqme.results.checkpoint import Checkpoint
from hqme.results.optical import Response, Spectrum2D, ThirdOrder
from hqme.solvers.absorption import checked
from hqme.solvers.pathways import Pathways

T = TypeVar("T", bound=ThirdOrder)
PARALLEL = (0, 0, 0, 0)
OUTPUT_BYTES = 3 * 6 * 16  # for each point: six signals, in this attempt, the last, and their difference


@explained
def response(
    aggregate: Aggregate,
    t1: ArrayLike,
    t2: ArrayLike,
    t3: ArrayLike,
    method: Method = "hqme",
    *,
    polarisations: Matrix = PARALLEL,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
) -> Response:
    r"""The rephasing and the nonrephasing response of an aggregate to three short pulses, from its ground state ρ_g.

    .. math::
        R_\mathrm{r} &= \mathrm{tr}\, \mu_- G(t_3) \big[\mu_+, G(t_2) [\mu_+, G(t_1) [\mu_-, \rho_g]]\big] \\
        R_\mathrm{nr} &= \mathrm{tr}\, \mu_- G(t_3) \big[\mu_+, G(t_2) [\mu_-, G(t_1) [\mu_+, \rho_g]]\big]

    Here μ₊ excites the aggregate, μ₋ is its adjoint, and G(t) propagates the whole hierarchy.

    Args:
        t1: the times between the first two pulses, increasing from zero or later, in the system's unit of time.
        t2: the waiting times between the second and the third pulse, increasing from zero or later, in the same unit.
        t3: the times from the third pulse to the detection, increasing from zero or later, in the same unit.
        tol: the error relative to the largest value at these times.

    Returns:
        A `Response`, with `rephasing` and `nonrephasing` in dipole⁴, and their shares from `bleach`,
        `stimulated_emission` and `excited_state_absorption`.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[0]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> print(hqme.response(monomer, [0.7], [1.5], [1.1], "heom").rephasing.round(2))
    [[[1.4+0.3j]]]
    """
    options = method, tol, depth, memory_limit, time_limit, method_error, False, checkpoint
    experiment = Experiment(checked(aggregate), lambda system: Request.of(system, *options), memory_limit)
    fields = _unit_vectors(polarisations)
    first, second, third = (validate.times(f"t{k}", times, delays=True) for k, times in enumerate((t1, t2, t3), 1))
    turns = np.exp(-1j * experiment.origin * first), np.exp(-1j * experiment.origin * third)
    phases = np.array([np.outer(turns[0].conj(), turns[1]), np.outer(*turns)])[:, None, :, None]

    def result(signals: Array) -> Response:
        return Response(*experiment.inputs, fields, phases * signals, first, second, third)

    def checks_of(found: Response) -> list[Check]:
        # The second and the third pulse reverse the first interval's coherence, which can give an echo.
        pulses = Turns(first[-1:], first[-1:], np.array([np.pi]), np.ones(1))
        # `tol` refers to the signal at these times, which can be far below that at zero delays.
        at_zero_delays = np.sum(np.abs(aggregate.components) ** 2) ** 2
        magnified = max(at_zero_delays / (np.abs(found.signals).max() + 1e-100), 1)
        kets = [experiment.excited * magnified**2]  # a coherence is the root of two populations
        return [returns(experiment.layout, kets, [experiment.ground], first[-1] + third[-1], pulses)]

    intervals = partial(at_times, first), second, partial(at_times, third)
    duration = first[-1] + second[-1] + third[-1]
    return experiment.solve(fields, *intervals, (len(first), len(third)), duration, result, checks_of)


@explained
def spectrum2d(
    aggregate: Aggregate,
    excitation: ArrayLike,
    waiting: ArrayLike,
    detection: ArrayLike,
    method: Method = "hqme",
    *,
    polarisations: Matrix = PARALLEL,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
) -> Spectrum2D:
    r"""Two-dimensional spectra: the transforms of `response` over all t₁ and t₃, with no window or added broadening.

    .. math:: S(\omega_1, t_2, \omega_3) = \mathrm{Re} \int_0^\infty dt_1 \int_0^\infty dt_3
        \left(e^{-i\omega_1 t_1} R_\mathrm{r} + e^{i\omega_1 t_1} R_\mathrm{nr}\right) e^{i\omega_3 t_3}

    Args:
        excitation: the photon energies ħω₁ of the pump, at any spacing, in the system's unit of energy.
        waiting: the waiting times t₂, increasing from zero or later, in the system's unit of time.
        detection: the photon energies ħω₃ of the probe, at any spacing, in the system's unit of energy.
        tol: the error relative to the largest value at these points.

    Returns:
        A `Spectrum2D`, with S as `absorptive`, and with `rephasing`, `nonrephasing` and `pump_probe`. It also has the
        shares of `bleach`, `stimulated_emission` and `excited_state_absorption`. Bleaching is positive.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> bleach = hqme.spectrum2d(monomer, [100], [40], [100], "heom").bleach.absorptive
    >>> print((bleach / hqme.absorption(monomer, [100], "heom").values ** 2).round(1))  # once memory is lost
    [[[2.]]]
    """
    options = method, tol, depth, memory_limit, time_limit, method_error, False, checkpoint
    experiment = Experiment(checked(aggregate), lambda system: Request.of(system, *options), memory_limit)
    fields = _unit_vectors(polarisations)
    experiment.request.refuse_undamped("spectrum2d")
    pump = validate.grid("excitation", excitation)
    probe = validate.grid("detection", detection)
    times = validate.times("waiting", waiting, delays=True)
    hbar = aggregate.system.hbar
    first = pump / hbar - experiment.origin
    third = probe / hbar - experiment.origin
    # The last point of the first interval is t₁ = 0, for the pump-probe spectrum, on the scale of the others.
    weight = 1 / experiment.line_width(first)

    def excite(rates: Array) -> Array:
        return np.vstack([1 / (-1j * first[:, None] - rates), np.full(len(rates), weight)])

    def result(signals: Array) -> Spectrum2D:
        parts = np.pi * hbar * signals[:, :, -1].sum(axis=0).real / weight
        return Spectrum2D(*experiment.inputs, fields, signals[:, :, :-1], pump, times, probe, parts.sum(axis=0), parts)

    def checks_of(_: Spectrum2D) -> list[Check]:
        return experiment.wings(np.union1d(first, third))

    intervals = partial(at_frequencies, excite), times, detected_at(third)
    return experiment.solve(fields, *intervals, (len(first) + 1, len(third)), np.inf, result, checks_of)


def detected_at(frequencies: Array) -> Orbit:
    """The third interval, transformed to these frequencies. It is run backwards, so its resolvent is the adjoint's."""
    return partial(at_frequencies, lambda rates: 1 / (1j * frequencies[:, None] - rates))


def _distance(a: ThirdOrder, b: ThirdOrder) -> float:
    largest = max(np.abs(b.rephasing).max(), np.abs(b.nonrephasing).max()) or 1.0
    found = max(absolute(a.signals, b.signals), absolute(a.signals.sum(axis=1), b.signals.sum(axis=1))) / largest
    if isinstance(a, Spectrum2D) and isinstance(b, Spectrum2D):
        return max(found, relative(a.absorptive, b.absorptive), relative(a.pump_probe, b.pump_probe))
    return found


class Experiment:
    """The aggregate with its two-exciton levels, in a frame that rotates at its mean transition frequency, `origin`."""

    def __init__(self, aggregate: Aggregate, request: Callable[[OpenSystem], Request], memory_limit: float) -> None:
        system = aggregate.system
        self.aggregate = aggregate
        levels = 1 + aggregate.sites + len(aggregate.pairs)
        check_system_size(levels, len(system.baths), validate.positive("memory_limit", memory_limit))
        middle = float(np.mean(eigenvalues(system.hamiltonian)[[0, -1]]))
        self.request = request(aggregate.extended(doubles=True, origin=middle))
        self.origin = middle / system.hbar
        self.layout = self.request.layout()
        # For the checks: the ground state, the kets that each dipole component makes of it, and their mixture.
        self.ground = np.diag(np.eye(levels)[0])
        self.excited_by = np.pad(aggregate.components, [(0, 0), (1, len(aggregate.pairs))])
        self.excited = self.excited_by.T @ self.excited_by.conj() / np.sum(np.abs(self.excited_by) ** 2)
        self.pathways = Pathways(aggregate, self.layout, self.request.slack)

    @property
    def inputs(self) -> tuple[OpenSystem, Numerics, float, Array]:
        return self.aggregate.extended(), *UNSOLVED, self.aggregate.dipoles

    def line_width(self, frequencies: Array) -> float:
        """A rough scale: the range of the lines and of these frequencies."""
        return (self.layout.frequency + float(np.abs(frequencies).max())) / 10 or 1.0

    def wings(self, frequencies: Array) -> list[Check]:
        up = self.excited_by[:, :, None] * self.ground[0]
        return [Wings(self.layout, up.conj().swapaxes(1, 2), up, self.ground, False, frequencies)]

    def problem(
        self,
        solve: Callable[[Truncation, Budget], Solved[R]],
        distance: Callable[[R, R], float],
        points: float,
        window: float,
        optical_checks: Callable[[R], list[Check]],
    ) -> Problem[R]:
        """For that many `points` of the signals, and for waiting times within the `window`. It lasts for ever."""

        def checks_of(found: R) -> list[Check]:
            excited = [self.excited]
            while_waiting: list[Check] = [
                Transfer(self.layout, excited, window),
                returns(self.layout, excited, excited, window, turns_of(())),
            ]
            return optical_checks(found) + (while_waiting if window else [])

        footprint = Footprint(self.pathways.bytes_per_ado, OUTPUT_BYTES * points)
        return Problem(solve, distance, self.layout.frequency, np.inf, footprint, checks_of=checks_of)

    def solved(self, problem: Problem[R]) -> R:
        return solve_request(self.request, lambda _: problem, Prediction.widths)

    def solve(
        self,
        fields: Array,
        first: Orbit,
        waiting: Array,
        third: Orbit,
        points: tuple[int, int],
        duration: float,
        result: Callable[[Array], T],
        optical_checks: Callable[[T], list[Check]],
    ) -> T:
        shape, average = (2, 3, points[0], len(waiting), points[1]), orientational_average(self.aggregate, fields)

        def solve(truncation: Truncation, budget: Budget) -> Solved[T]:
            signals = self.pathways.signals(truncation, first, waiting, third, average, budget)
            return from_stages(result(signals.value), signals)

        problem = self.problem(solve, _distance, float(np.prod(shape[2:])), float(waiting[-1]), optical_checks)
        if self.request.checkpoint and problem.footprint.output < self.request.memory_limit * GIGABYTE:
            problem = replace(problem, placeholder=result(np.full(shape, np.nan + 0j)))
        return self.solved(replace(problem, duration=duration))


def _unit_vectors(polarisations: Matrix) -> Array:
    given = validate.array("polarisations", polarisations)
    if given.shape not in ((4,), (4, 3)) or given.imag.any() or (given.ndim == 2 and not given.any(axis=1).all()):
        raise InputError(f"polarisations must be four angles in degrees or four real vectors, got {polarisations!r}")
    if given.ndim == 1:
        angles = np.radians(given.real)
        return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return given.real / np.linalg.norm(given, axis=1, keepdims=True)


def orientational_average(aggregate: Aggregate, fields: Array) -> Array:
    """⟨e₁·a e₂·b e₃·c e₄·d⟩ over all orientations of the axes a, b, c, d: a mixture of the three ways to pair them."""
    cosines = fields @ fields.T
    one = np.eye(len(aggregate.components))
    if aggregate.dipoles.ndim == 1:
        if not np.allclose(cosines, 1):
            raise InputError("polarisations that are not parallel need vector dipoles")
        return np.ones((1, 1, 1, 1))
    of_fields = np.array([cosines[0, 1] * cosines[2, 3], cosines[0, 2] * cosines[1, 3], cosines[0, 3] * cosines[1, 2]])
    of_axes = [np.einsum(f"{pairing}->abcd", one, one) for pairing in ("ab,cd", "ac,bd", "ad,bc")]
    return np.tensordot((5 * np.eye(3) - 1) @ of_fields / 30, of_axes, 1)
