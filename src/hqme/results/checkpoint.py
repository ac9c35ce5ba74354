"""Saves the progress of a long search, so that the same call can go on from there.

A search is deterministic. Run again, it asks for the same trajectories, and finds each one done or begun.
"""

import os
from collections import defaultdict
from collections.abc import Callable
from time import monotonic as clock
from typing import TYPE_CHECKING, Literal

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.files import user_path
from hqme.results.base import Result

if TYPE_CHECKING:
    import xarray as xr

INTERVAL = 10.0  # seconds between saves
LONGEST_SHARE = 0.03  # of the time that goes into saving
ROOM_SHARE = 1 / 6  # a solve takes half for itself, and saving makes two copies
PREFIX = "walk"


class Checkpoint:
    """`save` gets the best result so far and the arrays of the trajectories. `stored` is what it saved before."""

    def __init__(
        self,
        save: Callable[[Result, dict[str, Array]], object],
        stored: "xr.Dataset | None",
        interval: float = INTERVAL,
    ) -> None:
        self.save = save
        self.interval = interval
        self.due = clock() + interval
        self.best: Result | None = None
        self.room = float("inf")  # the bytes that the memory limit leaves
        self.trajectories: dict[str, dict[str, Array]] = defaultdict(dict)
        for name, variable in stored.variables.items() if stored is not None else ():
            if (parts := str(name).split("."))[0] == PREFIX:
                self.trajectories[parts[1]][parts[2]] = variable.values

    @classmethod
    def of(cls, path: "str | os.PathLike[str] | Checkpoint | Literal[False] | None") -> "Checkpoint | None":
        """The checkpoint for a solver's argument `checkpoint`, if any."""
        if path is False or path is None or isinstance(path, Checkpoint):
            return path or None
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, or None, got {path!r}")
        from hqme.results import encoding, storage

        def save(best: Result, arrays: dict[str, Array]) -> None:
            encoding.write(encoding.to_dataset(best, arrays), path)

        checkpoint = cls(save, storage.read(path) if (exists := user_path(path).exists()) else None)
        if exists and not checkpoint.trajectories:
            raise InputError(f"{path} is a result and no checkpoint, and would be overwritten: choose another name")
        return checkpoint

    def recall(self, key: str) -> dict[str, Array] | None:
        return self.trajectories.get(key)

    def _make_room(self) -> None:
        """Forget the smallest trajectories, the quickest to redo, until the rest fit their share of `room`."""
        sizes = {
            key: sum(array.nbytes for array in trajectory.values()) for key, trajectory in self.trajectories.items()
        }
        excess = sum(sizes.values()) - ROOM_SHARE * self.room
        for key in sorted(sizes, key=sizes.__getitem__):
            if excess > 0:
                del self.trajectories[key]
                excess -= sizes[key]

    def note(self, key: str, progress: dict[str, Array]) -> None:
        if key not in self.trajectories:
            self._make_room()
        self.trajectories[key] = progress
        if self.best is not None and (started := clock()) >= self.due:
            arrays = {
                f"{PREFIX}.{key}.{name}": array
                for key, trajectory in self.trajectories.items()
                for name, array in trajectory.items()
            }
            self.save(self.best, arrays)
            self.due = clock() + max(self.interval, (clock() - started) / LONGEST_SHARE)
