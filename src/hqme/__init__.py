"""Hierarchical quantum master equations for Drude baths, after Xu et al., J. Chem. Phys. 131, 214111 (2009).

Units: ħ = k_B = 1. Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import Any

from hqme.version import __version__ as __version__

_HOMES = {
    "errors": (
        "ApplicabilityWarning",
        "ConvergenceError",
        "DriveWarning",
        "HQMEWarning",
        "InputError",
        "NonUniqueSteadyStateError",
        "PositivityWarning",
        "SizeError",
    ),
    "model.bath": ("Bath", "DrudeBath", "ExponentialBath"),
    "model.criterion": ("approximate_half_width", "kappa"),
    "model.densities": ("Brownian", "Drude", "Ohmic"),
    "model.tabulated": ("Tabulated",),
    "model.system": ("Drive", "Jump", "OpenSystem", "electron_transfer"),
    "expansions.methods": ("Matsubara", "Pade"),
    "expansions.discrepancy": ("discrepancy", "half_width"),
    "solvers.closed_form": ("positivity_margin", "transfer_rates"),
    "results.transfer": ("TransferRates",),
    "solvers.dynamics": ("evolve",),
    "solvers.stationary": ("steady_state",),
    "solvers.kinetics": ("rates",),
    "solvers.projection": ("memory_kernel", "resolvent"),
    "solvers.response": ("correlation", "spectrum"),
    "model.aggregate": ("Aggregate",),
    "solvers.absorption": ("absorption", "circular_dichroism", "emission"),
    "solvers.third_order": ("response", "spectrum2d"),
    "results.optical": ("Response", "Spectrum2D"),
    "solvers.coordinate": ("solvation",),
    "results.state": ("HierarchyState",),
    "results.types": (
        "Correlation",
        "MemoryKernel",
        "Numerics",
        "Rates",
        "Resolvent",
        "Run",
        "Solvation",
        "Spectrum",
        "SteadyState",
    ),
    "results.storage": ("load",),
    "runs.collect": ("collect",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = [*sorted(_HOME_OF), "units"]


def __getattr__(name: str) -> Any:
    if name == "units":
        return import_module("hqme.units")
    if name in _HOME_OF:
        return getattr(import_module(f"hqme.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'hqme' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
