"""The file format, field by field. It is written out here, so that a change to a class cannot change it unseen.

A record is stored as a JSON object with its `class` and these fields. Each array is a NetCDF variable, named by the
path of fields that leads to it. A field that an earlier format lacks is filled in by `storage`.
"""

from typing import NamedTuple

FORMAT_VERSION = 4

_RESULT = ("system", "numerics", "error", "method_error", "method_error_kind", "modes")
_THIRD_ORDER = (*_RESULT, "dipoles", "polarisations", "signals")
_SIGNAL, _MAP = ("phasing", "process"), ("excitation", "waiting", "detection")
_TRANSIENT = ("delays", "frequencies")
_MATRIX = ("row", "column")
_SUPERMATRIX = ("element", "of_element")


class Record(NamedTuple):
    fields: tuple[str, ...]
    # For a result: the dimensions of its own arrays. Others get dimensions named after themselves.
    dimensions: dict[str, tuple[str, ...]] | None = None


RECORDS = {
    "Units": Record(("energy", "time")),
    "DrudeBath": Record(("coupling", "lam", "gamma", "temperature")),
    "Bath": Record(("coupling", "density", "temperature")),
    "ExponentialBath": Record(("coupling", "coefficients", "rates", "white_noise")),
    "CorrelationBath": Record(("coupling", "times", "values", "hbar")),
    "Drude": Record(("lam", "gamma")),
    "Brownian": Record(("lam", "frequency", "damping")),
    "Ohmic": Record(("lam", "cutoff", "power")),
    "DensitySum": Record(("parts",)),
    "Tabulated": Record(("frequencies", "values")),
    "Sampled": Record(("frequencies", "values", "edges")),
    "Modes": Record(("damping", "readout", "noise", "friction", "white_noise", "shift")),
    "Jump": Record(("operator", "rate", "envelope", "landmarks", "period")),
    "Piecewise": Record(("edges", "series")),
    "Drive": Record(("operator", "envelope", "landmarks", "period")),
    "OpenSystem": Record(("hamiltonian", "baths", "drives", "units", "jumps", "labels", "disorder")),
    "Numerics": Record(
        ("method", "tol", "textbook", "terms", "modes", "depth", "size", "active", "threshold", "attempts")
    ),
    "Leg": Record(("system", "start", "stop")),
    "Pulse": Record(("operator",)),
    "Snapshot": Record(("key", "index", "matrices", "error", "level", "threshold", "weights")),
    "HierarchyState": Record(("rho", "system", "method", "origin", "relaxed", "legs", "rung", "snapshots", "exact")),
    "Run": Record((*_RESULT, "times", "states", "final"), {"states": ("times", *_MATRIX)}),
    "PeriodicState": Record(
        (*_RESULT, "times", "states", "final", "average", "period"), {"states": ("times", *_MATRIX), "average": _MATRIX}
    ),
    "BathForces": Record((*_RESULT, "times", "values", "scales"), {"values": ("times", "bath"), "scales": ("bath",)}),
    "SteadyState": Record(
        (*_RESULT, "rho", "final", "drives_off", "heat_currents", "heat_error"),
        {"rho": _MATRIX, "heat_currents": ("bath",)},
    ),
    "Rates": Record(
        (*_RESULT, "s", "matrix", "errors", "of_total"),
        {"matrix": ("target", "source"), "errors": ("target", "source")},
    ),
    "Correlation": Record(
        (*_RESULT, "a", "b", "initial", "times", "values", "c"),
        {"values": ("times",), "a": _MATRIX, "b": _MATRIX, "c": _MATRIX},
    ),
    "Spectrum": Record(
        (*_RESULT, "a", "b", "initial", "frequencies", "values", "plateau", "kind"),
        {"values": ("frequencies",), "a": _MATRIX, "b": _MATRIX},
    ),
    "Resolvent": Record((*_RESULT, "s", "kernel", "local"), {"kernel": _SUPERMATRIX, "local": _SUPERMATRIX}),
    "MemoryKernel": Record(
        (*_RESULT, "times", "values", "local"), {"values": ("times", *_SUPERMATRIX), "local": _SUPERMATRIX}
    ),
    "Solvation": Record(
        (*_RESULT, "initial", "times", "coordinates", "values"), {"values": ("times", "coordinates", *_MATRIX)}
    ),
    "Response": Record((*_THIRD_ORDER, "t1", "t2", "t3"), {"signals": (*_SIGNAL, "t1", "t2", "t3")}),
    "Spectrum2D": Record(
        (*_THIRD_ORDER, "excitation", "waiting", "detection", "pump_probe", "pump_probe_parts"),
        {"signals": (*_SIGNAL, *_MAP), "pump_probe": _MAP[1:], "pump_probe_parts": ("process", *_MAP[1:])},
    ),
    "PumpProbe": Record(
        (*_RESULT, "dipoles", "delays", "frequencies", "signals", "pump_centre", "pump_fwhm"),
        {"signals": ("polarisation", "process", *_TRANSIENT)},
    ),
    "DynamicalMap": Record(
        (*_RESULT, "times", "values", "gate"), {"values": ("times", *_SUPERMATRIX), "gate": _MATRIX}
    ),
    "TransferRates": Record(
        (
            *("method", "e0", "v", "lam", "gamma", "temperature", "s"),
            *("forward", "backward", "coherence", "error", "method_error", "method_error_kind"),
        ),
        {},  # all on one grid, of any number of dimensions
    ),
}
# Arrays that are their own dimension, with the attribute that names their unit.
AXES = {
    **dict.fromkeys(("times", "t1", "t2", "t3", "waiting", "delays"), "time_unit"),
    **dict.fromkeys(("frequencies", "excitation", "detection"), "energy_unit"),
    "coordinates": None,
}
# Variables that are written for the reader's convenience, from a property of the result, and are not read back.
DERIVED: dict[str, dict[str, tuple[str, ...]]] = {
    "Run": {"populations": ("times", "level")},
    "PeriodicState": {"populations": ("times", "level")},
    "Spectrum2D": {"absorptive": _MAP},
    "DynamicalMap": {"gate_fidelity": ("times",)},
    "PumpProbe": dict.fromkeys(("parallel", "perpendicular", "isotropic", "anisotropy"), _TRANSIENT),
}


def dimensions(result: str, name: str, count: int) -> tuple[str, ...]:
    """Arrays that line up share their dimensions, so that xarray combines them element by element."""
    if name in AXES:
        return (name,)
    stem = "grid" if result == "TransferRates" else name
    named = (RECORDS[result].dimensions or {}).get(name, ())
    return (*(f"{stem}_{axis}" for axis in range(count - len(named))), *named)
