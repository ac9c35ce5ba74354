"""A sweep as one labelled dataset."""

import json
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.files import user_path
from hqme.results import schema, storage
from hqme.runs.axes import DEFAULT, axis, with_averages
from hqme.runs.points import Point, read_points

# For each type of result, the arrays that are gathered. They bring their dimensions from the result file.
GATHERED = {
    "Run": ("populations", "states"),
    "PeriodicState": ("populations", "states", "average"),
    "BathForces": ("values",),
    "Correlation": ("values",),
    "SteadyState": ("rho", "heat_currents"),
    "Rates": ("matrix", "errors"),
    "Spectrum": ("values",),
    "Spectrum2D": ("absorptive", "pump_probe"),
    "PumpProbe": ("parallel", "perpendicular", "isotropic"),
    "DynamicalMap": ("values", "gate_fidelity"),
}
_SCALARS = ("error", "method_error", "kappa")
_KIND = ("result", "energy_unit", "time_unit")
_LEVEL_AXES = ("level", "row", "column", "target", "source")


@dataclass(frozen=True)
class _Part:
    """What is kept of one result file."""

    place: dict[str, str]  # the method, and the value of each key
    arrays: dict[str, xr.Variable]
    coordinates: dict[str, Array]
    kind: tuple[str, ...]
    labels: str
    solver: str | None
    is_mirrored: bool
    spectrum: str | None  # such as "absorption"


def collect(folder: str | os.PathLike[str]) -> xr.Dataset:
    """The results of `hqme run -m` as an xarray dataset, with a dimension for `method` and for each key that was swept.

    Points that failed or were never run are NaN. The attribute `failed` says why, as JSON. A sweep over
    `disorder.seed` also has the mean of each array, such as `values_mean`, and its `values_standard_error`.

    Args:
        folder: the folder to which the sweep wrote, which its key `out` named.

    >>> import subprocess, sys
    >>> sweep = "run -m system=dimer method=heom baths.0.lam=20,50 out=scan"
    >>> done = subprocess.run([sys.executable, "-m", "hqme", *sweep.split()], capture_output=True, check=True)
    >>> print(hqme.collect("scan").populations.sel({"baths.0.lam": 50, "method": "heom"}).dims)
    ('times', 'level')
    """
    points = read_points(user_path(folder))
    _refuse_edits(folder, points)
    parts, failed = [], {path.name: point.failure for path, point in points.items() if point.failure}
    for path, point in points.items():
        for method, name in point.files.items():
            try:
                parts.append(_part(path / name, _place(point) | {"method": method}))
            except InputError as cause:
                failed[path.name] = f"{cause}. The same sweep computes it again"
    if not parts:
        why = "".join(f". {name}: {cause}" for name, cause in list(failed.items())[:1])
        raise InputError(f"{folder} holds no finished point of a sweep{why}")
    if len(kinds := {part.kind for part in parts}) > 1:
        raise InputError(f"{folder} mixes tasks or units: {sorted(kinds)}. Sweep each into an `out` of its own")
    if len({part.solver for part in parts}) > 1:
        warn(f"{folder} has points from different versions of the solver. Run the whole sweep with --force")
    if failed:
        warn(f"{len(failed)} of {len(points)} points failed or never ran, and are NaN")

    whole = _assemble(parts, _axes(list(points.values())))
    if len(orders := {part.labels for part in parts}) == 1:
        labels = json.loads(orders.pop())
        whole = whole.assign_coords({name: labels for name in _LEVEL_AXES if whole.sizes.get(name) == len(labels)})
    whole.attrs = dict(zip(_KIND, kinds.pop(), strict=True), failed=json.dumps(failed))
    if len(spectra := {part.spectrum for part in parts}) == 1 and not spectra & {None, "correlation"}:
        whole.attrs["spectrum"] = spectra.pop()
    for name, unit in schema.AXES.items():
        if unit and name in whole.coords:
            whole[name].attrs["unit"] = whole.attrs[unit]
    if mirrored := [part.coordinates["frequencies"] for part in parts if part.is_mirrored]:
        frequencies = whole["frequencies"].values
        energies = np.where(np.isin(frequencies, np.concatenate(mirrored)), -frequencies, frequencies)
        whole = whole.assign_coords(photon_energies=("frequencies", energies, {"unit": whole.attrs["energy_unit"]}))
    return with_averages(whole, [str(name) for name in whole.data_vars if name not in _SCALARS])


def _refuse_edits(folder: str | os.PathLike[str], points: dict[Path, Point]) -> None:
    seen: dict[tuple[str | None, str], tuple[str, Path]] = {}
    for path, point in points.items():
        for name, version in point.sources.items() if point.files else ():
            first_version, first = seen.setdefault((point.system, name), (version, path))
            if version != first_version:
                raise InputError(
                    f"{folder} has points from before and after an edit of {name}, such as {first.name} and "
                    f"{path.name}: run the sweep over all its values again, or remove the old points"
                )


def _place(point: Point) -> dict[str, str]:
    return {key: value for key, value in point.overrides.items() if key != "method"} | {"system": point.system or ""}


def _axes(points: list[Point]) -> dict[str, dict[str, float | str]]:
    """For `method` and each key that varies, the label of each of its values."""
    places = [_place(point) for point in points]
    keys = dict.fromkeys(key for place in places for key in place)
    values = {key: [place.get(key, DEFAULT) for place in places] for key in keys}
    values["system"] = [point.system for point in points if point.system]
    axes = {key: axis(texts) for key, texts in values.items()}
    methods = sorted({method for point in points for method in (*point.methods, *point.files)})
    varying = {key: labels for key, labels in axes.items() if len(set(labels.values())) > 1}
    return {"method": {method: method for method in methods}, **varying}


def _part(path: Path, place: dict[str, str]) -> _Part:
    stored = storage.read(path)
    names = [name + part for name in GATHERED[stored.attrs["result"]] for part in ("", "_real", "_imag")]
    arrays = {name: stored.variables[name] for name in names if name in stored.variables}
    # Levels are numbered, so that systems of any size line up.
    coordinates = {
        str(name): stored[name].values if name in stored.coords else np.arange(size) + 1
        for array in arrays.values()
        for name, size in array.sizes.items()
    }
    arrays |= {name: xr.Variable((), stored.attrs.get(name, np.nan)) for name in _SCALARS}
    kind = tuple(stored.attrs[key] for key in _KIND)
    return _Part(
        place,
        arrays,
        coordinates,
        kind,
        stored.attrs["labels"],
        stored.attrs.get("solver"),
        storage.is_mirrored(stored),
        "emission" if storage.is_mirrored(stored) else json.loads(stored.attrs["record"]).get("kind"),
    )


def _assemble(parts: list[_Part], axes: dict[str, dict[str, float | str]]) -> xr.Dataset:
    """Each array is made once, full of NaN, and each part is copied into its place."""
    swept = {key: list(dict.fromkeys(labels.values())) for key, labels in axes.items()}
    grids = defaultdict(list)
    for part in parts:
        for name, grid in part.coordinates.items():
            grids[name].append(grid)
    own = {name: _union(found) for name, found in grids.items()}
    # A swept key may have the name of a result's own dimension, as `times` does.
    dimensions = [f"{key} (swept)" if key in own else key for key in swept]

    variables: dict[str, xr.Variable] = {}
    for part in parts:
        point = tuple(swept[key].index(labels[part.place.get(key, DEFAULT)]) for key, labels in axes.items())
        for name, array in part.arrays.items():
            inner = [str(dimension) for dimension in array.dims]
            if name not in variables:
                shape = [*map(len, swept.values()), *(len(own[dimension]) for dimension in inner)]
                variables[name] = xr.Variable([*dimensions, *inner], np.full(shape, np.nan))
            within = np.ix_(*(_positions(part.coordinates[dimension], own[dimension]) for dimension in inner))
            variables[name].data[(*point, *within)] = array.data
    return xr.Dataset(variables, coords=dict(zip(dimensions, swept.values(), strict=True)) | own)


def _union(grids: list[Array]) -> Array:
    same = all(np.array_equal(grid, grids[0]) for grid in grids)
    return grids[0] if same else np.unique(np.concatenate(grids))


def _positions(grid: Array, whole: Array) -> Array:
    return np.arange(len(grid)) if np.array_equal(grid, whole) else np.searchsorted(whole, grid)
