"""The files of a job. A result is never overwritten by a different one: it moves to `replaced/`."""

import dataclasses
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.expansions.methods import Method
from hqme.results import encoding, storage
from hqme.results.base import Result
from hqme.results.checkpoint import Checkpoint
from hqme.runs.config.problem import Problem
from hqme.runs.identity import Identity, first_release_inputs, portable
from hqme.runs.report import Report

FINISHED, CHECKPOINT, UNCONVERGED = SUFFIXES = ".nc", ".checkpoint", ".unconverged"
REPLACED = "replaced"
SAVES_PER = 100  # seconds, in which a run saves its checkpoint `checkpoints` times


class FolderInUseError(InputError):
    """Another run is writing to the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out. The lock ends with the process, so a killed run leaves none behind."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FolderInUseError(f"another run is writing to {folder}: wait, or choose another `out`") from None
        except OSError:
            pass  # a network file system without locks
        yield
    finally:
        os.close(descriptor)


def file_name(method: Method) -> str:
    return re.sub(r"\W+", "-", str(method).lower().replace("terms=", "").replace("=true", "")).strip("-")


@dataclass
class Slot:
    """The files of one method and one task in a folder: its result, its checkpoint and its best failed attempt."""

    folder: Path
    method: Method
    kind: type[Result]
    problem: Problem
    identity: Identity
    report: Report
    force: bool = False
    warnings: list[str] = field(default_factory=list)  # so far; they are stored and come back with a result

    def __post_init__(self) -> None:
        """The files are named after the method, and after the task too if another task has that name."""
        plain = file_name(self.method)
        with_task = f"{plain}-{self.problem.config.task}"
        self._contents = {
            path: stored
            for path in (self.folder / (stem + suffix) for stem in (plain, with_task) for suffix in SUFFIXES)
            if path.exists() and (stored := self._read(path)) is not None
        }
        taken = any(
            path.stem == with_task or found.attrs["result"] != self.kind.__name__
            for path, found in self._contents.items()
        )
        self._stem = with_task if taken else plain

    def _read(self, path: Path) -> xr.Dataset | None:
        """A damaged file is moved out of the way, so that its result is computed again."""
        try:
            return storage.read(path)
        except storage.DamagedFileError as cause:
            kept = self._set_aside(path, f"damaged-{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}")
            self.report.warning(f"{cause}. It is now {kept}")
            return None
        except InputError as cause:
            raise InputError(f"{cause}. Move it away, or choose another `out`") from None

    def _set_aside(self, path: Path, mark: str) -> Path:
        (self.folder / REPLACED).mkdir(exist_ok=True)
        return path.replace(self.folder / REPLACED / f"{path.stem}-{mark}{path.suffix}")

    def path(self, suffix: str) -> Path:
        return self.folder / (self._stem + suffix)

    def is_from_the_first_release(self, suffix: str) -> bool:
        return "solver" not in self._contents[self.path(suffix)].attrs

    def checkpoint(self) -> Checkpoint | None:
        """It takes up only those stored trajectories that this solver would compute again, since their keys say so."""
        if not (saves := self.problem.config.checkpoints):
            return None
        stored = self._contents.get(self.path(CHECKPOINT))
        usable = not self.force and stored is not None and stored.attrs.get("solver") == self.identity.solver
        return Checkpoint(
            lambda best, arrays: self.store(best, CHECKPOINT, arrays), stored if usable else None, SAVES_PER / saves
        )

    def load(self, suffix: str) -> Result | None:
        """What is stored, if it can stand for what would be computed now."""
        path = self.path(suffix)
        stored = self._contents.get(path)
        if self.force or stored is None:
            return None
        is_first = self.is_from_the_first_release(suffix)
        if stored.attrs.get("inputs") != (first_release_inputs(self.problem) if is_first else self.identity.inputs):
            return None
        if is_first:
            self.warnings.append(
                f"{path.name} has format 1, and is from that release's solver. --force computes it again"
            )
        elif stored.attrs["solver"] != self.identity.solver:
            self.report.note(f"{self.method}: the solver has changed since {path} was written")
            return None
        elif (
            suffix == FINISHED
            and self.problem.config.method_error
            and stored.attrs["method_error_kind"] == "not estimated"
            and not json.loads(stored.attrs["config"]).get("method_error")  # if it was asked for, it was too expensive
        ):
            return None
        self.warnings += json.loads(stored.attrs.get("warnings", "[]"))
        if stored.attrs["labels"] != (labels := json.dumps(self.problem.labels)):
            config = json.dumps(json.loads(stored.attrs["config"]) | {"labels": self.problem.config.labels})
            encoding.write(stored := stored.assign_attrs(labels=labels, config=config), path)
        return storage.from_dataset(stored)

    def store(self, result: Result, suffix: str, extra: dict[str, Array] | None = None) -> Path:
        path = self.path(suffix)
        dataset = encoding.to_dataset(result, extra).assign_attrs(
            dataclasses.asdict(self.identity),
            config=portable(self.problem.config),
            labels=json.dumps(self.problem.labels),
            warnings=json.dumps(list(dict.fromkeys(self.warnings))),
        )
        earlier = self._contents.pop(path, None)
        if earlier is None or self._is_superseded(path, earlier) or earlier.checksum == dataset.checksum:
            encoding.write(dataset, path)
            return path
        # The earlier file moves only once the new one is safely on disk.
        encoding.write(dataset, waiting := path.with_name(f".{path.name}.partial"))
        kept = self._set_aside(path, earlier.checksum[:8])
        waiting.replace(path)
        self.report.warning(f"{path} held a different result, which is now {kept}")
        return path

    def tidy(self) -> None:
        """Remove the steps on the way to the finished result, but not those of another calculation."""
        for path in map(self.path, (CHECKPOINT, UNCONVERGED)):
            if path not in self._contents or self._is_superseded(path, self._contents[path]):
                path.unlink(missing_ok=True)

    def _is_superseded(self, path: Path, stored: xr.Dataset) -> bool:
        return path.suffix != FINISHED and stored.attrs.get("inputs") == self.identity.inputs


def other_results(folder: Path, known: list[Path], kind: type[Result]) -> Iterator[tuple[Path, xr.Dataset]]:
    """What earlier runs of the same task left in the folder."""
    for path in sorted(set(folder.glob(f"*{FINISHED}")) - set(known)):
        with suppress(InputError):  # the user's own files
            stored = storage.read(path)
            if stored.attrs["result"] == kind.__name__ and "inputs" in stored.attrs:
                yield path, stored
