"""The record of each point of a sweep, and the name of its folder."""

import dataclasses
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from hqme.errors import InputError
from hqme.files import write_text
from hqme.runs.identity import LIMITS, fingerprint

RECORD = "point.json"
NEVER_RAN, UNFINISHED = "it never ran", "it did not finish"
LONGEST_NAME = 100  # characters of a folder's name, before its hash


@dataclass(frozen=True)
class Point:
    overrides: dict[str, str]
    system: str | None = None  # its name in the sweep; None if the overrides did not apply
    origin: str | None = None  # the system's file, relative to the sweep
    sources: dict[str, str] = field(default_factory=dict)  # see `identity.sources`
    methods: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # by method
    failure: str = NEVER_RAN
    refused: bool = False  # the failure was bad input

    def write(self, folder: Path) -> None:
        write_text(folder / RECORD, json.dumps(dataclasses.asdict(self)))

    @classmethod
    def read(cls, folder: Path) -> "Point":
        try:
            record = json.loads((folder / RECORD).read_text("utf-8"))
            if "sources" not in record:  # format 1
                record["sources"] = {"the system's file": record.pop("source", "")}
                record["refused"] = record["failure"] not in ("", UNFINISHED)
            return cls(**record)
        except (ValueError, TypeError, KeyError) as cause:
            raise InputError(f"{folder / RECORD} is damaged ({cause!r}): delete it, and run the sweep again") from None


def read_points(out: Path) -> dict[Path, Point]:
    return {path.parent: Point.read(path.parent) for path in sorted(out.glob(f"*/{RECORD}"))}


def without_limits(overrides: list[str]) -> list[str]:
    """The overrides that say which point it is. Raising a limit then redoes only the points that failed."""
    return [text for text in overrides if text.partition("=")[0] not in LIMITS]


def folder_name(system: str, suffix: str, settings: list[str]) -> str:
    readable = re.sub(r"[^\w.=,-]+", "_", ",".join([system, *sorted(settings)]))[:LONGEST_NAME]
    return f"{readable}-{fingerprint(system + suffix, sorted(settings))[:6]}"


def system_names(files: list[Path], out: Path) -> dict[Path, str]:
    """Each file's stem, with as many folders before it as tell it from the others in the sweep: wt/sys, mut/sys."""
    earlier = {(out / p.origin).resolve(): p.system for p in read_points(out).values() if p.origin and p.system}
    names = {file: name for file, name in earlier.items() if file.is_file()}
    for file in files:
        if file not in names:
            taken = {*names.values(), *(name for other in files if other != file for name in _names_for(other))}
            names[file] = next((name for name in _names_for(file) if name not in taken), file.name)
    return names


def _names_for(file: Path) -> list[str]:
    parts = file.with_suffix("").parts[1:]
    return ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)]
