"""One `hqme run`: solves what is not yet on disk, and writes the result files, the table and the plot."""

import dataclasses
import hashlib
import json
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import hqme
from hqme.cli import present
from hqme.config.problem import Problem
from hqme.errors import (
    ApplicabilityWarning,
    ConvergenceError,
    HQMEWarning,
    InputError,
    NonUniqueSteadyStateError,
    PositivityWarning,
    warn,
)
from hqme.expansions.methods import Method
from hqme.solvers import storage
from hqme.solvers.method_error import applicability
from hqme.solvers.results import Run
from hqme.solvers.state import Leg


def fingerprint(*parts: Any) -> str:
    """A short hash of dataclasses, arrays and plain values."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            return [getattr(value, field.name) for field in dataclasses.fields(value)]
        return value.tolist() if isinstance(value, np.ndarray) else repr(value)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:12]


def file_name(method: Method) -> str:
    return re.sub(r"\W+", "-", str(method).lower().replace("terms=", "")).strip("-")


class Job:
    def __init__(self, problem: Problem) -> None:
        self.problem, config = problem, problem.config
        self.options: dict[str, Any] = {"tol": config.tol, "depth": config.depth}
        # Everything that decides the numbers. A file with the same inputs need not be computed again.
        deciding = (
            config.task,
            problem.system,
            problem.arguments,
            None if config.initial is None else problem.initial(),  # it picks among several steady states
            self.options,
            config.filter,
            hqme.__version__,
        )
        self.inputs = fingerprint(*deciding)
        self.options["method_error"] = config.method_error
        if config.memory_limit is not None:
            self.options["memory_limit"] = config.memory_limit

    def run(self, folder: Path) -> None:
        results = {}
        for method in self.problem.methods:
            path = folder / f"{file_name(method)}.nc"
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", HQMEWarning)
                result, how = self._stored(path), "already in"
                if result is None:
                    result, how = self._solve(method, path), "wrote"
                    self._store(result, path)
                if message := applicability(result):
                    warn(message, ApplicabilityWarning)
            for stale in ("checkpoint", "unconverged"):
                path.with_suffix(f".{stale}").unlink(missing_ok=True)
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                print(f"warning: {message}", file=sys.stderr)
            print(f"{present.summary(result)}\n  {how} {path}", flush=True)
            results[str(method)] = result
        for path in present.write(self.problem, results, folder):
            print(f"wrote {path}")

    def _stored(self, path: Path) -> Any:
        if not path.exists():
            return None
        try:
            dataset = storage.read(path)
        except InputError as cause:
            raise InputError(f"{cause}. Move it away, or choose another `out`") from None
        return storage.from_dataset(dataset) if dataset.attrs.get("inputs") == self.inputs else None

    def _store(self, result: Any, path: Path) -> None:
        config, labels = json.dumps(dataclasses.asdict(self.problem.config)), json.dumps(self.problem.labels)
        storage.write(storage.to_dataset(result).assign_attrs(inputs=self.inputs, config=config, labels=labels), path)

    def _solve(self, method: Method, path: Path) -> Any:
        problem, arguments = self.problem, dict(self.problem.arguments)
        if problem.config.task == "dynamics":
            return self._evolve(method, path.with_suffix(".checkpoint"))
        options = self.options | {"method": method, "time_limit": problem.config.time_limit}
        if problem.sign < 0:
            arguments["initial"] = hqme.steady_state(problem.system, initial=arguments["initial"], **options)
        try:
            return getattr(hqme, problem.config.task)(problem.system, **arguments, **options)
        except NonUniqueSteadyStateError as ambiguity:
            if problem.config.initial is None:
                raise
            warnings.warn(f"{str(ambiguity).partition('. ')[0]}. This is the one from `initial`", HQMEWarning, 1)
            state = hqme.steady_state(problem.system, initial=problem.initial(), **options)
            return hqme.spectrum(problem.system, **arguments, initial=state, **options) if arguments else state
        except ConvergenceError as failure:
            if failure.best is None:
                raise
            self._store(failure.best, best := path.with_suffix(".unconverged"))
            raise ConvergenceError(str(failure).replace("`.best`", str(best)), failure.best) from None

    def _evolve(self, method: Method, checkpoint: Path) -> Run:
        """Evolve in stretches, saving after each. They do not depend on the clock, so resuming changes nothing."""
        config, times = self.problem.config, self.problem.arguments["times"]
        run, started = self._stored(checkpoint), time.monotonic()
        if run is not None:
            print(f"{method}: resuming at t = {run.times[-1]:g}", flush=True)
        for end in np.unique(np.linspace(0, len(times) - 1, config.checkpoints + 2)[1:].round().astype(int)):
            if run is not None and end < len(run.times):
                continue
            initial, first = (self.problem.arguments["initial"], 0) if run is None else (run, len(run.times) - 1)
            limit = config.time_limit and max(config.time_limit - (time.monotonic() - started), 1e-3)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ApplicabilityWarning)  # given once, for the whole run
                if run is not None and run.unphysical_from is not None:
                    warnings.simplefilter("ignore", PositivityWarning)
                options = self.options | {"filter": config.filter, "time_limit": limit}
                try:
                    part = hqme.evolve(self.problem.system, initial, times[first : end + 1], method, **options)
                except ConvergenceError as failure:
                    cause = re.sub(r"time_limit = \S+", f"time_limit = {config.time_limit}", str(failure))
                    kept = f" The run so far is in {checkpoint}." if run else ""
                    raise ConvergenceError(
                        f"after t = {times[first]:g}, {cause.replace(', in `.best`,', '')}{kept}"
                    ) from None
            run = part if run is None else _joined(run, part)
            if end < len(times) - 1:
                self._store(run, checkpoint)
            if time.monotonic() - started > 5:
                print(f"{method}: t = {times[end]:g} of {times[-1]:g}", file=sys.stderr, flush=True)
        return run


def _joined(first: Run, second: Run) -> Run:
    times = np.append(first.times, second.times[1:])
    final = dataclasses.replace(second.final, legs=(Leg(second.final.legs[-1].system, times[0], times[-1]),))
    spans = [np.ptp(first.times) or 1e-300, np.ptp(second.times)]
    active = float(np.average([first.numerics.active, second.numerics.active], weights=spans))
    numerics = dataclasses.replace(second.numerics, active=active, size=max(first.numerics.size, second.numerics.size))
    states = np.concatenate([first.states, second.states[1:]])
    furthest = first if first.method_error > second.method_error else second
    error = max(first.error, second.error)
    return dataclasses.replace(furthest, numerics=numerics, error=error, times=times, states=states, final=final)
