"""One job: every method of one problem, solved into one folder unless it is there already."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from hqme.errors import ConvergenceError, InputError
from hqme.results import storage
from hqme.results.applicability import applicability
from hqme.results.base import Result
from hqme.runs.folder import FINISHED, UNCONVERGED, Slot, locked, other_results
from hqme.runs.identity import Identity, first_release_inputs
from hqme.runs.report import Report, warnings_to
from hqme.runs.tasks import TASKS, Calculation


@dataclass
class Outcome:
    """By method."""

    files: dict[str, Path] = field(default_factory=dict)
    failures: dict[str, InputError | ConvergenceError] = field(default_factory=dict)


class Job:
    def __init__(self, read: Callable[[], Calculation], report: Report, force: bool = False) -> None:
        with warnings_to(report.warning):
            self.problem = read()
            self.identity = Identity.of(self.problem)
        self.task, self.report, self.force = TASKS[self.problem.config.task], report, force
        report.read(self.problem)

    def default_folder(self, stem: str) -> Path:
        """It is named after the inputs. Where the release of format 1 has left one under another name, that is used."""
        own, first = (
            Path("results", f"{stem}-{self.problem.config.task}-{inputs[:8]}")
            for inputs in (self.identity.inputs, first_release_inputs(self.problem))
        )
        left = [] if own.exists() else other_results(first, [], self.task.result)
        return first if any("solver" not in stored.attrs for _, stored in left) else own

    def run(self, folder: Path) -> Outcome:
        is_new = not folder.exists()
        with locked(folder):
            outcome = self.run_in_locked(folder)
            if is_new and not any(folder.iterdir()):
                folder.rmdir()
        return outcome

    def run_in_locked(self, folder: Path) -> Outcome:
        """A method that fails stops no other."""
        outcome, results = Outcome(), {}
        for method in self.problem.methods:
            try:
                slot = Slot(folder, method, self.task.result, self.problem, self.identity, self.report, self.force)
                results[str(method)] = self._result(slot)
                outcome.files[str(method)] = slot.path(FINISHED)
            except (InputError, ConvergenceError) as cause:
                outcome.failures[str(method)] = cause
        if results:
            earlier = self._earlier_results(folder, list(outcome.files.values()))
            results = {method: result for method, result in earlier.items() if method not in results} | results
            self.report.compare(self.problem, results, folder)
        return outcome

    def _result(self, slot: Slot) -> Result:
        try:
            stored = slot.load(FINISHED)
            result = stored or self._solve(slot)
            if (message := applicability(result)) and not any(said.startswith(message) for said in slot.warnings):
                slot.warnings.append(message)
            if stored is None:
                slot.store(result, FINISHED)
            slot.tidy()
        finally:
            for message in dict.fromkeys(slot.warnings):
                self.report.warning(message)
        self.report.result(self.problem, result, slot.path(FINISHED), reused=stored is not None)
        return result

    def _solve(self, slot: Slot) -> Result:
        try:
            with warnings_to(slot.warnings.append):
                return self.problem.solve_in(slot, slot.method)
        except ConvergenceError as failure:
            if isinstance(failure.best, self.task.result):
                failure.place = str(slot.store(failure.best, UNCONVERGED))
            else:
                failure.best = None  # it is only that of a step on the way
            raise

    def _earlier_results(self, folder: Path, known: list[Path]) -> dict[str, Result]:
        """The other methods that have solved the same problem into this folder."""
        results = {}
        for path, stored in other_results(folder, known, self.task.result):
            if stored.attrs.get("problem") == self.identity.problem or stored.inputs == first_release_inputs(
                self.problem
            ):
                results[stored.attrs["method"]] = storage.from_dataset(stored)
            else:
                self.report.warning(f"{path} is from other inputs, and is left out of the table and the plot")
        return results
