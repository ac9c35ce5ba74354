"""What a result is: the numbers that went in, and the code that worked on them. Never a name or a place."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.files import user_path
from hqme.runs.config.keys import RunConfig
from hqme.runs.config.problem import Problem

# `inputs` names default folders and marks checkpoints, so it must stay as format 1 has it. These fields
# always count, in this order. One that was added later counts only where it is used.
_SCHEME, _FIRST_TOL = "0.1.0", 1e-3
_FIRST_FIELDS = {
    "OpenSystem": ("hamiltonian", "baths", "drives", "units"),
    "DrudeBath": ("coupling", "lam", "gamma", "temperature"),
    "Units": ("energy", "time"),
}
_MATRIX = "\0a matrix\0"  # stands for one in the JSON
# All other source files count as the solver, so a new package counts without being named here.
_NOT_SOLVER = ("claims", "cli", "data", "figures", "readers", "runs", "arguments.py", "charts.py", "plots.py")
_ALSO_SOLVER = ("runs/tasks.py", "runs/config/envelopes.py")
# What does not count within those files. Parsing them all would take a tenth of a short run.
_DOCSTRING = re.compile(r'^ *r?""".*?"""$', re.MULTILINE | re.DOTALL)
_PLOTTING_METHOD = re.compile(r"^    def (chart|plot)\(.*\n(        .*\n|\n)*", re.MULTILINE)
_COMMENT = re.compile(r"(^|  )#.*", re.MULTILINE)

# Keys that change what a point may cost or how it is shown, and not what it is.
LIMITS = ("time_limit", "memory_limit", "checkpoints", "plot_format")


@dataclass(frozen=True)
class Identity:
    """Three hashes, which a result file holds as attributes beside its method."""

    problem: str  # the system and the task: results that share it belong in one table
    inputs: str  # that, and the numerical options
    solver: str

    @classmethod
    def of(cls, problem: Problem) -> "Identity":
        config = problem.config
        tol = _FIRST_TOL if config.tol is None and config.task != "rates" else config.tol
        return cls(_finished(_physics(problem)), _inputs(problem, tol), solver_fingerprint())


def first_release_inputs(problem: Problem) -> str:
    """`inputs` as format 1 has them. It knows no rates without a `tol`."""
    return _inputs(problem, _FIRST_TOL if problem.config.tol is None else problem.config.tol)


@lru_cache(maxsize=1)
def _physics(problem: Problem) -> "hashlib._Hash":
    initial = None if problem.config.initial is None else problem.initial()  # it picks among several steady states
    return _begun((problem.config.task, *_system_and_arguments(problem), initial))


def _inputs(problem: Problem, tol: float | None) -> str:
    return _finished(_physics(problem), {"tol": tol, "depth": problem.config.depth}, problem.config.filter, _SCHEME)


def _system_and_arguments(problem: Problem) -> tuple[object, dict[str, object]]:
    aggregate, given = problem.aggregate, problem.config.spectrum
    if aggregate is None or given is None or problem.config.task != "spectrum":
        return aggregate or problem.system, problem.arguments
    if aggregate.dipoles.ndim == 2:
        return aggregate, problem.arguments | {"kind": given.kind}

    # Format 1 knows a spectrum with scalar dipoles by the call of `spectrum` that gives it.
    frequencies = problem.arguments["frequencies"]
    bright, ground = np.append(0j, aggregate.dipoles), np.eye(aggregate.sites + 1)[0]
    up = np.outer(bright, ground)
    if given.kind == "absorption":
        return aggregate.extended(), {"a": up.conj().T, "b": up, "frequencies": frequencies, "initial": ground}
    excited = bright / np.linalg.norm(bright)
    return aggregate.extended(), {"a": up, "b": up.conj().T, "frequencies": -frequencies, "initial": excited}


def fingerprint(*parts: object) -> str:
    """A short hash of dataclasses, arrays and plain values."""
    return _finished(_begun(parts))


def _begun(parts: tuple[object, ...]) -> "hashlib._Hash":
    """The hash of the parts as JSON, short of its last bracket. Matrices go in row by row, since they can be large."""
    matrices: list[Array] = []

    def plain(value: object) -> object:
        if isinstance(value, np.ndarray) and value.ndim == 2 and value.size:
            matrices.append(value)
            return _MATRIX
        return _plain(value)

    first, *others = json.dumps(parts, default=plain)[:-1].split(json.dumps(_MATRIX))
    digest = hashlib.sha256(first.encode())
    for matrix, following in zip(matrices, others, strict=True):
        digest.update(f"[{', '.join(_rows_as_json(matrix))}]{following}".encode())
    return digest


def _rows_as_json(matrix: Array) -> list[str]:
    """A site's coupling has only one row that is not all zeros."""

    def as_json(row: Array) -> str:
        return json.dumps([*map(repr, row.tolist())] if row.dtype.kind == "c" else row, default=_plain)

    zeros = as_json(np.zeros_like(matrix[0]))
    is_used: Any = np.ascontiguousarray(matrix).view(np.uint8).any(axis=1)  # by its bytes, as −0 has its own text
    return [as_json(row) if used else zeros for row, used in zip(matrix, is_used, strict=True)]


def _finished(begun: "hashlib._Hash", *more: object) -> str:
    """The fingerprint of the parts that were begun, and then of these."""
    digest = begun.copy()
    digest.update("".join([*(f", {json.dumps(part, default=_plain)}" for part in more), "]"]).encode())
    return digest.hexdigest()[:12]


def _plain(value: object) -> object:
    if not dataclasses.is_dataclass(value):
        return value.tolist() if isinstance(value, np.ndarray) else repr(value)
    kind = type(value).__name__
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if kind == "OpenSystem":
        del fields["labels"]
    first = [fields.pop(name) for name in _FIRST_FIELDS.get(kind, ())]
    used = [[kind, name, item] for name, item in fields.items() if not _is_unset(item)]
    return first + used


def _is_unset(value: object) -> bool:
    return value is None or (isinstance(value, tuple | list) and not value)


@cache
def solver_fingerprint(package: Path = Path(__file__).parents[1]) -> str:
    """A hash of the source code that decides the numbers."""
    files = [path for path in package.rglob("*.py") if set(path.relative_to(package).parts).isdisjoint(_NOT_SOLVER)]
    return fingerprint(sorted(_code_of(path) for path in (*files, *(package / name for name in _ALSO_SOLVER))))


def _code_of(path: Path) -> list[str]:
    """The lines of a file without its comments, its docstrings and its plotting methods."""
    text = path.read_text("utf-8")
    for pattern in (_DOCSTRING, _PLOTTING_METHOD, _COMMENT):
        text = pattern.sub("", text)
    return [line.rstrip() for line in text.splitlines() if line.strip()]


def sources(base: RunConfig, point: RunConfig) -> dict[str, str]:
    """A hash of each file behind a point of a sweep. Points that disagree on one do not belong on one curve."""
    beside_the_point = ("system", "title", "method", "method_error", *LIMITS)
    found = {"the system's file": fingerprint(dataclasses.replace(base, **dict.fromkeys(beside_the_point)))}  # type: ignore[arg-type]

    def note_file(text: str) -> None:
        path = Path(point.system).parent / user_path(text)
        if os.path.isfile(path):  # noqa: PTH113, since Path.is_file raises on a text that is too long for a name
            found[text] = hashlib.sha256(path.read_bytes()).hexdigest()[:12]

    _map_texts(
        {key: value for key, value in dataclasses.asdict(point).items() if key not in beside_the_point}, note_file
    )
    return found


def portable(config: RunConfig) -> str:
    """The config as JSON, with each absolute path cut down to the name of its file."""

    def name_only(text: str) -> str:
        return Path(text).name if Path(text).is_absolute() else text

    return json.dumps(_map_texts(dataclasses.asdict(config), name_only))


def _map_texts(value: object, change: Callable[[str], object]) -> object:
    if isinstance(value, dict):
        return {key: _map_texts(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_map_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
