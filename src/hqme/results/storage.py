"""Reads result files. Only the classes that `schema` names are ever built."""

import dataclasses
import json
import os
from typing import Any, TypeVar, overload

import numpy as np
import xarray as xr

from hqme.errors import InputError
from hqme.expansions import modes
from hqme.expansions.methods import is_exact, parse_method
from hqme.files import user_path
from hqme.model import any_bath, bath, densities, piecewise, system, tabulated
from hqme.model.aggregate import with_ground
from hqme.model.any_bath import CorrelationBath
from hqme.results import base, dynamics, kinetics, maps, optical, state, transient
from hqme.results.base import Saved
from hqme.results.encoding import checksum, fails_its_trailer
from hqme.results.kinetics import MemoryKernel, Rates, Resolvent, TransferRates
from hqme.results.optical import Correlation, Spectrum
from hqme.results.schema import FORMAT_VERSION, RECORDS

S = TypeVar("S", bound=Saved)
Stored = (
    dynamics.Run
    | dynamics.PeriodicState
    | dynamics.BathForces
    | dynamics.SteadyState
    | Rates
    | Correlation
    | Spectrum
    | Resolvent
    | MemoryKernel
    | dynamics.Solvation
    | optical.Response
    | optical.Spectrum2D
    | transient.PumpProbe
    | maps.DynamicalMap
    | TransferRates
)
_MODEL = bath, any_bath, densities, tabulated, piecewise, system, modes
_HOMES = *_MODEL, state, base, dynamics, kinetics, optical, transient, maps
CLASSES = {name: next(getattr(home, name) for home in _HOMES if hasattr(home, name)) for name in RECORDS}
# A stored table is not checked a second time.
BUILDERS: dict[str, Any] = CLASSES | {
    "Tabulated": tabulated.Tabulated.known,
    "CorrelationBath": CorrelationBath.known,
}


class DamagedFileError(InputError):
    """A result file is cut short, or is not as it was written."""


def read(path: str | os.PathLike[str]) -> xr.Dataset:
    """The checked contents of a result file."""
    if not (file := user_path(path)).is_file():
        raise InputError(f"{path}: no such file")
    if fails_its_trailer(file.read_bytes()):
        raise DamagedFileError(f"{path} is damaged: the hash at its end does not match")
    try:
        dataset = xr.load_dataset(file.resolve(), engine="h5netcdf", phony_dims="access")
    except Exception as cause:  # HDF5 reports damage in many ways
        raise DamagedFileError(f"{path} is damaged, or is no NetCDF file ({cause})") from None
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path} is no hqme result file: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format version {version}, and this hqme reads {FORMAT_VERSION}: upgrade"
        )
    if not isinstance(dataset.attrs.get("record"), str) or dataset.attrs.get("checksum") != checksum(dataset):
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
        return BUILDERS[value["class"]](**{key: decode(item) for key, item in value.items() if key != "class"})

    result = decode(json.loads(dataset.attrs["record"]))
    if dataset.attrs["format_version"] == 1:
        result = _from_format_1(result)
    if "labels" in dataset.attrs:
        result = _with_labels(result, json.loads(dataset.attrs["labels"]))
    return optical.MirroredEmission(**vars(result)) if is_mirrored(dataset) else result


def _with_labels(result: Any, labels: list[str]) -> Any:
    """The result with the file's attribute `labels`, which follow a renaming and omit an aggregate's ground state."""
    if len(labels) == result.system.levels - 1:
        labels = with_ground(labels)
    if tuple(labels) == result.system.labels or len(labels) != result.system.levels:
        return result
    return dataclasses.replace(result, system=dataclasses.replace(result.system, labels=labels))


def is_mirrored(dataset: xr.Dataset) -> bool:
    """Whether this is an emission as `hqme run` stores it. Formats 1 and 2 say so only through their config."""
    if "mirrored" in dataset.attrs:
        return True
    spectrum = json.loads(dataset.attrs.get("config", "{}")).get("spectrum") or {}
    return (
        dataset.attrs["result"] == "Spectrum" and spectrum.get("kind") == "emission" and spectrum["dipoles"] is not None
    )


def _from_format_1(result: Any) -> Any:
    """Format 1 has no `method_error`, which is known all the same for an exact method, and no heat currents.

    It has one error for all rates.
    """
    if isinstance(result, TransferRates):
        return dataclasses.replace(result, method_error=np.full(np.shape(result.error), np.nan)[()])
    if isinstance(result, Rates):
        result = dataclasses.replace(result, errors=result.error * np.abs(result.matrix))
    if isinstance(result, dynamics.SteadyState):
        result = dataclasses.replace(result, heat_currents=np.full(len(result.system.baths), np.nan))
    if is_exact(parse_method(result.numerics.method)):
        return dataclasses.replace(result, method_error=0.0, method_error_kind="exact")
    return result


@overload
def load(path: str | os.PathLike[str]) -> Stored: ...
@overload
def load(path: str | os.PathLike[str], kind: type[S]) -> S: ...
def load(path: str | os.PathLike[str], kind: type[Saved] = Saved) -> Saved:
    """The result that `save` or `hqme run` wrote.

    Args:
        path: the name of the NetCDF file.
        kind: the type that you expect, such as `hqme.Run`, so that an editor knows the fields. A file with another
            type is then refused. By default any result is accepted.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> hqme.evolve(system, [1, 0], [0, 1, 2], "heom").save("run.nc")
    >>> print(hqme.load("run.nc", hqme.Run).times)
    [0. 1. 2.]
    """
    dataset = read(path)
    try:
        result = from_dataset(dataset)
    except (KeyError, TypeError, ValueError) as cause:
        raise InputError(f"{path} is damaged: its record cannot be read ({cause!r})") from None
    if not isinstance(result, kind):
        raise InputError(f"{path} holds a {type(result).__name__}, and not a {kind.__name__}")
    return result
