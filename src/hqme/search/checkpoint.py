"""Saves the progress of a long search, so that the same call can go on from there.

A search is deterministic. Run again, it asks for the same walks through time, and finds each one done or begun.
"""

import os
from collections import defaultdict
from collections.abc import Callable
from time import monotonic as clock
from typing import TYPE_CHECKING

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.files import user_path
from hqme.results.types import Result

if TYPE_CHECKING:
    import xarray as xr

INTERVAL = 10.0  # seconds between saves
LONGEST_SHARE = 0.03  # of the time that goes into saving
ROOM_SHARE = 1 / 6  # a solve takes half for itself, and saving makes two copies
PREFIX = "walk"


class Checkpoint:
    """`save` gets the best result so far and the arrays of the walks. `stored` is what it saved before."""

    def __init__(
        self,
        save: Callable[[Result, dict[str, Array]], object],
        stored: "xr.Dataset | None",
        interval: float = INTERVAL,
    ) -> None:
        self.save, self.interval, self.due = save, interval, clock() + interval
        self.best: Result | None = None
        self.room = float("inf")  # the bytes that the memory limit leaves
        self.walks: dict[str, dict[str, Array]] = defaultdict(dict)
        for name, variable in stored.variables.items() if stored is not None else ():
            if (parts := str(name).split("."))[0] == PREFIX:
                self.walks[parts[1]][parts[2]] = variable.values

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Checkpoint":
        from hqme.results import encoding, storage

        def save(best: Result, arrays: dict[str, Array]) -> None:
            encoding.write(encoding.to_dataset(best, arrays), path)

        checkpoint = cls(save, storage.read(path) if (exists := user_path(path).exists()) else None)
        if exists and not checkpoint.walks:
            raise InputError(f"{path} is a result and no checkpoint, and would be overwritten: choose another name")
        return checkpoint

    def recall(self, key: str) -> dict[str, Array] | None:
        return self.walks.get(key)

    def _make_room(self) -> None:
        """Forget the smallest walks, which are the quickest to do again, until the rest fit their share of `room`."""
        sizes = {key: sum(array.nbytes for array in walk.values()) for key, walk in self.walks.items()}
        excess = sum(sizes.values()) - ROOM_SHARE * self.room
        for key in sorted(sizes, key=sizes.__getitem__):
            if excess > 0:
                del self.walks[key]
                excess -= sizes[key]

    def note(self, key: str, progress: dict[str, Array]) -> None:
        if key not in self.walks:
            self._make_room()
        self.walks[key] = progress
        if self.best is not None and (started := clock()) >= self.due:
            arrays = {
                f"{PREFIX}.{key}.{name}": array for key, walk in self.walks.items() for name, array in walk.items()
            }
            self.save(self.best, arrays)
            self.due = clock() + max(self.interval, (clock() - started) / LONGEST_SHARE)
