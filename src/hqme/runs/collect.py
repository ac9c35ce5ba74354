"""A sweep as one labelled dataset."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hqme.config.text import parse_number
from hqme.errors import HQMEWarning, InputError
from hqme.solvers import storage

_KEPT = ("populations", "states", "rho", "matrix", "values")
_LEVEL_AXES = ("level", "row", "column", "target", "source")


def collect(folder: str | os.PathLike[str]) -> xr.Dataset:
    """The results of `hqme run -m`, with a dimension for `method` and for each key that was swept.

    Points that failed or were never run are NaN. The attribute `failed` says why, as JSON.
    """
    records = {path.parent: json.loads(path.read_text()) for path in sorted(Path(folder).glob("*/point.json"))}
    failed = {path.name: record["failure"] for path, record in records.items() if record["failure"]}
    finished = {path: record for path, record in records.items() if not record["failure"]}
    if not finished:
        raise InputError(f"{folder} holds no finished point of a sweep")
    versions = {(record["system"], record["source"]) for record in finished.values()}
    if len(versions) > len(dict(versions)):
        raise InputError(
            f"{folder} has points from before and after an edit of the system's file: rerun or remove them"
        )
    places = {path: record["overrides"] | {"system": record.get("system")} for path, record in records.items()}
    keys = dict.fromkeys(key for place in places.values() for key in place if key != "method")
    places = {path: place | {"system": place["system"] or next(iter(versions))[0]} for path, place in places.items()}
    axes = {key: _axis([place.get(key, "default") for place in places.values()]) for key in keys}
    axes = {key: labels for key, labels in axes.items() if len(set(labels.values())) > 1}

    parts, kinds = [], set()
    for path, record in finished.items():
        for method, name in record["files"].items():
            dataset = storage.read(path / name)
            kinds.add(tuple(dataset.attrs[key] for key in ("result", "energy_unit", "time_unit")))
            place = {key: [labels[places[path].get(key, "default")]] for key, labels in axes.items()}
            parts.append(_plotted(dataset).expand_dims({"method": [method], **place}))
    if len(kinds) > 1:
        raise InputError(f"{folder} mixes tasks or units: {sorted(kinds)}. Sweep each into an `out` of its own")
    if failed:
        warnings.warn(f"{len(failed)} of {len(records)} points failed and are NaN", HQMEWarning, stacklevel=2)
    whole = xr.merge(parts, join="outer", compat="no_conflicts")
    whole = whole.reindex({key: sorted(set(labels.values())) for key, labels in axes.items()})
    if len(orders := {part.attrs["labels"] for part in parts}) == 1:
        labels = json.loads(orders.pop())
        whole = whole.assign_coords({axis: labels for axis in _LEVEL_AXES if whole.sizes.get(axis) == len(labels)})
    whole.attrs = dict(zip(("result", "energy_unit", "time_unit"), kinds.pop(), strict=True), failed=json.dumps(failed))
    return whole


def _axis(texts: list[str]) -> dict[str, Any]:
    """The label of each value of a swept key: numbers if all are."""
    numbers = [parse_number(text) for text in texts]
    numeric = all(number is not None and not number.imag for number in numbers)
    return {text: (number or 0j).real if numeric else text for text, number in zip(texts, numbers, strict=True)}


def _plotted(dataset: xr.Dataset) -> xr.Dataset:
    """The results without the inputs, with levels numbered so that systems of any size line up."""
    kept = dataset[[name for name in dataset.data_vars if str(name).split("_")[0] in _KEPT]]
    kept = kept.assign({name: dataset.attrs.get(name, np.nan) for name in ("error", "method_error", "kappa")})
    return kept.assign_coords({axis: np.arange(kept.sizes[axis]) + 1 for axis in _LEVEL_AXES if axis in kept.dims})
