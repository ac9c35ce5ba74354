"""Pump-probe signals: the pathways of `pathways.py`, with the first two interactions inside one pump pulse."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.engine import Budget, Check, Request, Solved, Truncation, absolute, from_stages
from hqme.engine.numerics.orbit import at_frequencies, at_times
from hqme.errors import InputError
from hqme.expansions.methods import Method
from hqme.model import parameters
from hqme.model.aggregate import Aggregate
from hqme.model.light import Pulse
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.quadrature import gauss_nodes
from hqme.results.transient import PumpProbe
from hqme.solvers.absorption import checked
from hqme.solvers.third_order import Experiment, detected_at, orientational_average

FAINT = 0.01  # the pump is left out where its field is below this share of `tol`
NODES, RADIANS = 8, 10  # of the Gauss rule over the pump, and of the fastest motion in one of its panels
OWN_FREQUENCY = 5  # of the pump's envelope, in units of 1/τ


@explained
def pump_probe(
    aggregate: Aggregate,
    delays: ArrayLike,
    frequencies: ArrayLike,
    method: Method = "hqme",
    *,
    pump: Pulse | None = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> PumpProbe:
    r"""The transient absorption of a weak, instantaneous probe at the delay T after a weak pump with the field E(t).

    .. math:: S(T, \omega) = 2\pi\hbar\, \mathrm{Re} \int_0^\infty e^{i\omega t}\, \mathrm{tr}\, \mu_- G(t)
        [\mu_+, \rho_2(T)]\, dt, \qquad \rho_2(T) = \int_{t_1 < t_2 < T} E^*(t_2) E(t_1)\,
        G(T - t_2) [\mu_-, G(t_2 - t_1) [\mu_+, \rho_g]] + \mathrm{h.c.}

    Here μ₊ excites the aggregate, μ₋ is its adjoint, and G(t) propagates the whole hierarchy. While the pulses overlap,
    only the part of the pump that precedes the probe counts. That leaves out the perturbed free decay and the coherent
    artefact, and the result marks those delays as `overlapping`. Scalar dipoles count as parallel to each other.

    Args:
        delays: the increasing times from the centre of the pump to the probe, in the system's unit of time.
        frequencies: the photon energies ħω of the probe, at any spacing, in the system's unit of energy.
        pump: a `Pulse`. None makes the pump instantaneous, and `parallel` is then `Spectrum2D.pump_probe`.
        tol: the error relative to the largest value at these points.

    Returns:
        A `PumpProbe`, with `parallel`, `perpendicular`, `isotropic` and `anisotropy`. It also has the shares of
        `bleach`, `stimulated_emission` and `excited_state_absorption`. Bleaching is positive.

    >>> dye = hqme.Aggregate(hqme.OpenSystem([[30]], [hqme.DrudeBath([[1]], lam=2, gamma=1, temperature=1)]), [1])
    >>> signal = hqme.pump_probe(dye, [1, 10], np.arange(24, 34), "heom", pump=hqme.Pulse(30, 0.3), tol=1e-2)
    >>> print(signal.frequencies[signal.stimulated_emission.parallel[-1].argmax()])  # after the Stokes shift
    27.0
    """
    options = method, tol, depth, memory_limit, time_limit, method_error
    experiment = Experiment(checked(aggregate), lambda system: Request.of(system, *options), memory_limit)
    experiment.request.refuse_undamped("pump_probe")
    if not isinstance(pump, Pulse | None):
        raise InputError(f"pump must be a hqme.Pulse(centre, fwhm), got a {type(pump).__name__}")
    times, probe = validate.times("delays", delays, delays=not pump), validate.grid("frequencies", frequencies)
    system, pathways = aggregate.system, experiment.pathways
    third = probe / system.hbar - experiment.origin
    centre = parameters.in_units("centre", pump.centre, system.units) if pump else None
    fwhm = parameters.in_units("fwhm", pump.fwhm, system.units, "time") if pump else 0.0
    field = _Field(fwhm / math.sqrt(8 * math.log(2)), (centre or 0) / system.hbar - experiment.origin, tol)
    if aggregate.dipoles.ndim == 1:
        averages = np.reshape([1, 1 / 3], (2, 1, 1, 1, 1))
    else:
        averages = np.array([orientational_average(aggregate, np.eye(3)[[0, 0, k, k]]) for k in (0, 1)])

    def solve(truncation: Truncation, budget: Budget) -> Solved[PumpProbe]:
        # Of an instantaneous pump's two interactions, the first precedes the second half of the time.
        moments, weights, first = np.zeros(1), np.ones(1) / 2, partial(at_times, np.zeros(1))
        if pump:
            extent = experiment.layout.generator(pathways.ee, truncation).extent()
            moments, weights = field.rule(times, extent.frequency + extent.bath_frequency)
            first = partial(at_frequencies, partial(field.coherences, moments))
        found = pathways.after_a_pump(truncation, first, moments, weights, times, detected_at(third), averages, budget)
        # Off resonance the two phasings nearly cancel, which magnifies their errors.
        signals = found.value.sum(axis=1).real
        magnified = max(np.abs(found.value).max() / (np.abs(signals).max() or np.inf), 1)
        result = PumpProbe(*experiment.inputs, times, probe, 2 * np.pi * system.hbar * signals, centre, fwhm)
        return from_stages(result, found._replace(error=magnified * found.error))

    def checks_of(_: PumpProbe) -> list[Check]:
        return experiment.wings(np.append(third, [field.detuning] * bool(pump)))

    window = max(float(times[-1]) + field.reach, 0)
    return experiment.solved(experiment.problem(solve, _distance, len(times) * len(probe), window, checks_of))


def _distance(a: PumpProbe, b: PumpProbe) -> float:
    changes = absolute(a.signals, b.signals), absolute(a.signals.sum(axis=1), b.signals.sum(axis=1))
    return max(changes) / (np.abs(b.parallel).max() or 1.0)


@dataclass(frozen=True)
class _Field:
    """A Gaussian of area 1 and standard deviation τ, in a frame from which its carrier has that `detuning`."""

    tau: float
    detuning: float
    tol: float

    @property
    def reach(self) -> float:
        """The time from the centre beyond which it is left out."""
        return self.tau * math.sqrt(-2 * math.log(FAINT * min(self.tol, 1)))

    def rule(self, delays: Array, frequency: float) -> tuple[Array, Array]:
        """The times t₂ of the second interaction, and their weights times the field. No panel crosses a delay."""
        panels = math.ceil(2 * self.reach * (frequency + OWN_FREQUENCY / self.tau) / RADIANS)
        edges = np.union1d(np.linspace(-self.reach, self.reach, panels + 1), delays[np.abs(delays) < self.reach])
        times, weights = (part.ravel() for part in gauss_nodes(edges, NODES))
        return times, weights * np.exp(-((times / self.tau) ** 2) / 2) / (math.sqrt(2 * np.pi) * self.tau)

    def coherences(self, times: Array, rates: Array) -> Array:
        """∫₀^∞ E(t₂ − t) exp(rate × t) dt by time t₂ and rate, without the carrier's phase at t₂."""
        x = times[:, None] / self.tau
        return np.exp(-(x**2) / 2) * special.erfcx(-(x + (rates + 1j * self.detuning) * self.tau) / math.sqrt(2)) / 2
