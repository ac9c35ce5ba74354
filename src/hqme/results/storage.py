"""Result files: NetCDF, with every array a variable and everything else as JSON in the attribute `record`.

A complex array is two variables, `name_real` and `name_imag`. Only the classes in `CLASSES` are ever built.
"""

import dataclasses
import hashlib
import json
import os
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

import hqme
from hqme.errors import InputError
from hqme.expansions.methods import is_exact, parse_method
from hqme.files import user_path, whole_file
from hqme.model.bath import DrudeBath
from hqme.model.envelope import Piecewise
from hqme.model.system import Drive, OpenSystem
from hqme.results import state, types as results
from hqme.solvers.closed_form import TransferRates
from hqme.units import Units

FORMAT_VERSION = 2
PACKAGES = ("numpy", "scipy", "numba", "xarray", "h5netcdf")

# The dimensions of each result's own arrays. Others get dimensions named after themselves.
DIMENSIONS: dict[type, dict[str, tuple[str, ...]]] = {
    results.Run: {"states": ("times", "row", "column")},
    results.SteadyState: {"rho": ("row", "column")},
    results.Rates: {"matrix": ("target", "source")},
    results.Correlation: {"values": ("times",), "a": ("row", "column"), "b": ("row", "column")},
    results.Spectrum: {"values": ("frequencies",), "a": ("row", "column"), "b": ("row", "column")},
    results.Resolvent: {"kernel": ("element", "of_element"), "local": ("element", "of_element")},
    results.MemoryKernel: {"values": ("times", "element", "of_element"), "local": ("element", "of_element")},
    results.Solvation: {"values": ("times", "coordinates", "row", "column")},
    TransferRates: {},  # all on one grid, of any number of dimensions
}
_PARTS = (OpenSystem, DrudeBath, Drive, Piecewise, Units, results.Numerics, state.HierarchyState, state.Leg)
CLASSES = {kind.__name__: kind for kind in (*DIMENSIONS, *_PARTS, state.Snapshot)}


def _dimensions(kind: type, name: str, count: int) -> tuple[str, ...]:
    """Arrays that line up share their dimensions, so that xarray combines them element by element."""
    if name in ("times", "frequencies", "coordinates"):
        return (name,)
    stem = "grid" if kind is TransferRates else name
    return DIMENSIONS[kind].get(name, tuple(f"{stem}_{axis}" for axis in range(count)))


def to_dataset(result: Any) -> xr.Dataset:
    """What `save` writes."""
    variables: dict[str, Any] = {}
    known: dict[bytes, str] = {}

    def encode(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            # A history repeats its Hamiltonian and couplings; they are written once.
            digest = hashlib.sha256(f"{value.dtype}{value.shape}".encode() + value.tobytes()).digest()
            if "." not in name or digest not in known:
                known[digest] = name
                parts = {"_real": value.real, "_imag": value.imag} if np.iscomplexobj(value) else {"": value}
                dims = _dimensions(type(result), name, value.ndim)
                variables.update({name + suffix: (dims, part) for suffix, part in parts.items()})
            return {"array": known[digest]}
        if dataclasses.is_dataclass(value):
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
            return {"class": type(value).__name__} | {
                k: encode(v, f"{name}.{k}".lstrip(".")) for k, v in fields.items()
            }
        if isinstance(value, tuple):
            return [encode(item, f"{name}.{k}") for k, item in enumerate(value)]
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        return value.item() if isinstance(value, np.generic) else value

    record = json.dumps(encode(result, ""))
    if isinstance(result, results.Run):
        variables["populations"] = (("times", "level"), result.populations)
    units = result.system.units if isinstance(result, results.Result) else None
    attributes = {
        "format_version": FORMAT_VERSION,
        "result": type(result).__name__,
        "energy_unit": units.energy if units else "natural",
        "time_unit": units.time if units else "natural",
        "versions": json.dumps({"hqme": hqme.__version__} | {name: metadata.version(name) for name in PACKAGES}),
        "method_error_kind": result.method_error_kind,
        "record": record,
    }
    if isinstance(result, results.Result):
        settings = dataclasses.asdict(result.numerics) | {"textbook": int(result.numerics.textbook)}
        attributes |= settings | {"error": result.error, "method_error": result.method_error, "kappa": result.kappa}
    dataset = xr.Dataset(variables, attrs=attributes)
    for name, unit in (("times", "time_unit"), ("frequencies", "energy_unit")):
        if name in dataset:
            dataset[name].attrs["unit"] = attributes[unit]  # not "units", which xarray decodes as a duration
    return dataset.assign_attrs(checksum=_checksum(dataset))


def _checksum(dataset: xr.Dataset) -> str:
    digest = hashlib.sha256(dataset.attrs["record"].encode())
    for name in sorted(map(str, dataset.variables)):
        values = dataset[name].values
        digest.update(values.astype(values.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def write(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write any dataset whole. HDF5 builds it in memory, because it does not recover from a full disk."""
    with whole_file(path) as partial:
        partial.write_bytes(dataset.to_netcdf(engine="h5netcdf"))


def read(path: str | os.PathLike[str]) -> xr.Dataset:
    """The checked contents of a result file."""
    if not (file := user_path(path)).is_file():
        raise InputError(f"{path}: no such file")
    try:
        dataset = xr.load_dataset(file.resolve(), engine="h5netcdf", phony_dims="access")
    except Exception as cause:  # HDF5 reports damage in many ways
        raise InputError(f"{path} is damaged, or is no NetCDF file ({cause})") from None
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is no hqme result file: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format version {version}, and this hqme reads {FORMAT_VERSION}: upgrade"
        )
    if not isinstance(dataset.attrs.get("record"), str) or dataset.attrs.get("checksum") != _checksum(dataset):
        raise InputError(f"{path} is damaged or was edited: its checksum does not match")
    return dataset


def from_dataset(dataset: xr.Dataset) -> Any:
    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(decode, value))
        if not isinstance(value, dict):
            return value
        if "complex" in value:
            return complex(*value["complex"])
        if name := value.get("array"):
            if name in dataset.variables:
                return dataset[name].values
            return dataset[f"{name}_real"].values + 1j * dataset[f"{name}_imag"].values
        return CLASSES[value["class"]](**{key: decode(item) for key, item in value.items() if key != "class"})

    result = decode(json.loads(dataset.attrs["record"]))
    return _from_format_1(result) if dataset.attrs["format_version"] == 1 else result


def _from_format_1(result: Any) -> Any:
    """Format 1 has no `method_error`, which is known all the same for an exact method."""
    if isinstance(result, TransferRates):
        return dataclasses.replace(result, method_error=np.full(np.shape(result.error), np.nan)[()])
    if is_exact(parse_method(result.numerics.method)):
        return dataclasses.replace(result, method_error=0.0, method_error_kind="exact")
    return result


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` wrote."""
    dataset = read(path)
    try:
        return from_dataset(dataset)
    except (KeyError, TypeError, ValueError) as cause:
        raise InputError(f"{path} is damaged: its record cannot be read ({cause!r})") from None
