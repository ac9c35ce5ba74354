"""From a result to the dataset that its file holds, and to the disk."""

import hashlib
import json
import os
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from hqme.arrays import Array
from hqme.files import whole_file
from hqme.results import schema
from hqme.version import __version__

PACKAGES = ("numpy", "scipy", "numba", "xarray", "h5netcdf")
_TRAILER_MARK = b"\nhqme sha256 "
_END_ADDRESS = {b"\0": 40, b"\1": 44, b"\2": 28, b"\3": 28}  # where each version of HDF5's superblock has the length


@cache
def _versions() -> str:
    return json.dumps({"hqme": __version__} | {name: metadata.version(name) for name in PACKAGES})


def _record_name(value: object) -> str | None:
    return next((kind.__name__ for kind in type(value).__mro__ if kind.__name__ in schema.RECORDS), None)


def to_dataset(result: Any, extra: dict[str, Array] | None = None) -> xr.Dataset:
    """What `save` writes, with some `extra` arrays that are no part of the result."""
    kind = _record_name(result) or ""
    variables: dict[str, tuple[tuple[str, ...], Array]] = {}
    known: dict[bytes, str] = {}

    def add(array: Array, name: str) -> None:
        parts = {"_real": array.real, "_imag": array.imag} if np.iscomplexobj(array) else {"": array}
        dimensions = schema.dimensions(kind, name, array.ndim)
        variables.update({name + suffix: (dimensions, part) for suffix, part in parts.items()})

    def encode(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            # A history repeats its Hamiltonian and couplings; they are written once.
            digest = hashlib.sha256(f"{value.dtype}{value.shape}".encode() + value.tobytes()).digest()
            if "." not in name or digest not in known:
                known[digest] = name
                add(value, name)
            return {"array": known[digest]}
        if record := _record_name(value):
            fields = schema.RECORDS[record].fields
            return {"class": record} | {key: encode(getattr(value, key), f"{name}.{key}".lstrip(".")) for key in fields}
        if isinstance(value, tuple):
            return [encode(item, f"{name}.{k}") for k, item in enumerate(value)]
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        return value.item() if isinstance(value, np.generic) else value

    record = encode(result, "")
    for name, array in (extra or {}).items():
        add(array, name)
    for name, dimensions in schema.DERIVED.get(kind, {}).items():
        variables[name] = dimensions, getattr(result, name)
    units = result.system.units if "system" in record else None
    attributes = {
        "format_version": schema.FORMAT_VERSION,
        "result": kind,
        "energy_unit": units.energy if units else "natural",
        "time_unit": units.time if units else "natural",
        "versions": _versions(),
        "method_error_kind": result.method_error_kind,
        "record": json.dumps(record),
    }
    if "system" in record and result.system.labels:
        attributes["labels"] = json.dumps(result.system.labels)
    if hasattr(result, "photon_energies"):
        attributes["mirrored"] = 1
    if "numerics" in record:
        settings = {key: value for key, value in record["numerics"].items() if key != "class"}
        errors = {"error": result.error, "method_error": result.method_error, "kappa": result.kappa}
        attributes |= settings | {"textbook": int(settings["textbook"])} | errors
    dataset = xr.Dataset(variables, attrs=attributes)
    for name, unit in schema.AXES.items():
        if unit and name in dataset:
            dataset[name].attrs["unit"] = attributes[unit]  # not "units", which xarray decodes as a duration
    return dataset.assign_attrs(checksum=checksum(dataset))


def checksum(dataset: xr.Dataset) -> str:
    digest = hashlib.sha256(dataset.attrs["record"].encode())
    for name in sorted(map(str, dataset.variables)):
        values = dataset[name].values
        digest.update(values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes())
    return digest.hexdigest()


def write(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write any dataset whole. HDF5 builds it in memory, because it does not recover from a full disk."""
    with whole_file(path) as partial:
        contents = dataset.to_netcdf(engine="h5netcdf")
        with partial.open("wb") as file:
            file.writelines([contents, _trailer(contents)])


def _trailer(contents: bytes | memoryview) -> bytes:
    """A hash of the whole file, which follows the end of its HDF5 data. Other programs ignore it."""
    return _TRAILER_MARK + hashlib.sha256(contents).hexdigest().encode()


def fails_its_trailer(file: bytes) -> bool:
    """Whether the bytes are not those that were written. HDF5 can hang on such a file, so it must not see them.

    Older files have no trailer. One that is itself damaged still shows in the length of the file.
    """
    end = len(file) - len(_trailer(b""))
    place = _END_ADDRESS.get(file[8:9], 0)
    has_one = file[end:].startswith(_TRAILER_MARK) or int.from_bytes(file[place : place + 8], "little") == end
    return has_one and file[end:] != _trailer(memoryview(file)[:end])
