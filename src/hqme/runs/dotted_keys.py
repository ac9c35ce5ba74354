"""The dotted keys of overrides, followed through the config that they are to change."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

from hqme.errors import InputError
from hqme.runs.config.keys import MatrixConfig

_MATRICES = ("hamiltonian", "coupling", "operator", "initial", "dipoles", "positions", "correlation_function")
_MATRIX_KEYS = [field.name for field in dataclasses.fields(MatrixConfig)]


def prepared(data: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """`data`, ready for the overrides. An entry that a list lacks is refused.

    A matrix given as a file's name or as rows is written out, so that `hamiltonian.unit=meV` adds to it.
    """
    replaced: list[list[str]] = []
    for override in overrides:
        path = re.findall(r"[^.\[\]]+", override.partition("=")[0].lstrip("+~"))
        if not any(path[: len(earlier)] == earlier for earlier in replaced):
            _follow(data, path, override)
        replaced.append(path)
    return data


def _follow(node: Any, path: list[str], override: str) -> None:
    for depth, name in enumerate(path):
        if isinstance(node, list):
            node = _entry(node, ".".join(path[:depth]), name, override)
        elif isinstance(node, dict) and name in node:
            if name in _MATRICES and path[-1] in _MATRIX_KEYS and isinstance(node[name], str | list):
                node[name] = {"file" if isinstance(node[name], str) else "rows": node[name]}
            node = node[name]
        else:
            return


def _entry(entries: list[Any], key: str, index: str, override: str) -> Any:
    if re.fullmatch(r"-?[0-9]+", index) and -len(entries) <= int(index) < len(entries):
        return entries[int(index)]
    known = {0: "is empty", 1: f"has only {key}.0"}.get(len(entries), f"has {key}.0 to {key}.{len(entries) - 1}")
    message = f"{override}: there is no {key}.{index}, as the list `{key}` {known}"
    if any(isinstance(entry, dict) and str(entry.get("coupling")).lower() == "sites" for entry in entries):
        message += ". An entry with `coupling: sites` stands for the baths of all levels: to vary one, list each level"
    raise InputError(message)
