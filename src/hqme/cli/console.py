"""What `hqme run` prints."""

import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from hqme.arrays import Array
from hqme.cli import baths, maps, present
from hqme.results.base import Result
from hqme.results.optical import Spectrum2D
from hqme.runs.config.problem import Problem


class Console:
    """The `Report` of a job on a terminal."""

    def read(self, problem: Problem) -> None:
        self.note("\n  ".join(_description(problem)))

    def note(self, text: str) -> None:
        print(text, flush=True)

    def progress(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def warning(self, text: str) -> None:
        self.progress(f"warning: {text}")

    def result(self, problem: Problem, result: Result, path: Path, reused: bool) -> None:
        self.note("\n  ".join([summary(result), *result.in_words(), f"{'already in' if reused else 'wrote'} {path}"]))

    def compare(self, problem: Problem, results: Mapping[str, Result], folder: Path) -> None:
        planes = {method: result for method, result in results.items() if isinstance(result, Spectrum2D)}
        written = maps.write(problem, planes, folder) if planes else present.write(problem, results, folder)
        for path in [*written, *baths.write(problem, results, folder)]:
            self.note(f"wrote {path}")


def summary(result: Result) -> str:
    used = result.numerics
    left_out = " (without that of the depth you chose)" if used.textbook else ""
    left_out += " of the total rates" * getattr(result, "of_total", False)
    return (
        f"{used.method}: {result.distance_from_exact}; numerical error {result.error_in_words}{left_out}; "
        f"{result.hierarchy_in_words}"
    )


def _description(problem: Problem) -> Iterator[str]:
    """The numbers as they were understood, so that a misread file or unit shows at once."""
    units, levels = problem.units, len(problem.labels)
    unit = f" {units.energy}" if units else ""
    hamiltonian = problem.hamiltonian
    energies = np.diag(hamiltonian).real
    coupling = np.abs(hamiltonian - np.diag(energies)).max()
    yield (
        f"read {Path(problem.config.system).name}: {levels} levels, energies from {energies.min():g} to "
        f"{energies.max():g}{unit}, couplings up to {coupling:g}{unit}{'' if units else ' (ħ = k_B = 1)'}"
    )
    folder = f"{Path(problem.config.system).parent}{os.sep}"
    yield from (reading.replace(folder, "") for reading in dict.fromkeys(problem.readings))
    kinds = Counter(bath.describe(units) for bath in problem.system.baths)
    for kind, count in kinds.items():
        yield f"{count} bath{'s' * (count > 1)}: {kind}"
    if not kinds:
        yield "no baths"
    yield from _jumps(problem)
    yield from _drives(problem)
    if disorder := problem.config.disorder:
        kind = "averaged over" if disorder.average else f"seed {disorder.seed}, included in the energies above"
        yield f"disorder: σ = {_span(problem.sigmas)}{unit}, {kind}"
    if aggregate := problem.aggregate:
        lengths = np.linalg.norm(aggregate.dipoles.reshape(levels, -1), axis=1)
        yield f"{'vector' if aggregate.dipoles.ndim == 2 else 'scalar'} dipoles of size {_span(lengths)}"


def _span(values: Array) -> str:
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max())))


def _jumps(problem: Problem) -> Iterator[str]:
    labels, time = problem.labels, problem.units.time if problem.units else ""
    for entry, jump in zip(problem.config.jumps, problem.system.jumps, strict=True):
        name = "with a matrix"
        if entry.operator is None:
            ((target, source),) = np.argwhere(jump.operator)
            name = f"{labels[source]} → {labels[target]}"
        lifetime = f" (lifetime {1 / jump.rate:.4g} {time})" if time and jump.rate else ""
        varies = " × its envelope" * bool(jump.envelope)
        yield f"jump {name}: rate {jump.rate:.4g}{f' 1/{time}' if time else ''}{lifetime}{varies}"


def _drives(problem: Problem) -> Iterator[str]:
    for number, entry in enumerate(problem.config.drives, 1):
        carrier = f", carrier {entry.carrier}" if entry.carrier else ""
        kind = entry.envelope.kind if entry.envelope else "continuous"
        yield f"drive {number}: {kind}, amplitude {entry.amplitude}{carrier}"
    if problem.config.rotating_wave:
        yield "rotating-wave approximation: ρ is in the first carrier's frame, where a constant field is part of H"
