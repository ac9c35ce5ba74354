"""Hierarchical quantum master equations, after Xu et al., J. Chem. Phys. 131, 214111 (2009).

Units: ħ = k_B = 1. Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hqme.version import __version__ as __version__

# What editors and type checkers read. A new public name goes both here and into _HOMES.
if TYPE_CHECKING:
    from hqme import units as units
    from hqme.errors import ApplicabilityWarning as ApplicabilityWarning
    from hqme.errors import ConvergenceError as ConvergenceError
    from hqme.errors import DriveWarning as DriveWarning
    from hqme.errors import HQMEWarning as HQMEWarning
    from hqme.errors import InputError as InputError
    from hqme.errors import NonUniqueSteadyStateError as NonUniqueSteadyStateError
    from hqme.errors import PositivityWarning as PositivityWarning
    from hqme.errors import SizeError as SizeError
    from hqme.expansions.discrepancy import discrepancy as discrepancy
    from hqme.expansions.discrepancy import half_width as half_width
    from hqme.expansions.methods import Matsubara as Matsubara
    from hqme.expansions.methods import Pade as Pade
    from hqme.model.aggregate import Aggregate as Aggregate
    from hqme.model.bath import Bath as Bath
    from hqme.model.bath import CorrelationBath as CorrelationBath
    from hqme.model.bath import DrudeBath as DrudeBath
    from hqme.model.bath import ExponentialBath as ExponentialBath
    from hqme.model.correlated import correlated_baths as correlated_baths
    from hqme.model.densities import Brownian as Brownian
    from hqme.model.densities import Drude as Drude
    from hqme.model.densities import Ohmic as Ohmic
    from hqme.model.system import Drive as Drive
    from hqme.model.system import Jump as Jump
    from hqme.model.system import OpenSystem as OpenSystem
    from hqme.model.system import electron_transfer as electron_transfer
    from hqme.model.tabulated import Tabulated as Tabulated
    from hqme.readers.public import read_density as read_density
    from hqme.readers.public import read_matrix as read_matrix
    from hqme.readers.public import read_vectors as read_vectors
    from hqme.results.optical import Response as Response
    from hqme.results.optical import Spectrum2D as Spectrum2D
    from hqme.results.state import HierarchyState as HierarchyState
    from hqme.results.storage import load as load
    from hqme.results.transfer import TransferRates as TransferRates
    from hqme.results.types import BathForces as BathForces
    from hqme.results.types import Correlation as Correlation
    from hqme.results.types import MemoryKernel as MemoryKernel
    from hqme.results.types import Numerics as Numerics
    from hqme.results.types import PeriodicState as PeriodicState
    from hqme.results.types import Rates as Rates
    from hqme.results.types import Resolvent as Resolvent
    from hqme.results.types import Run as Run
    from hqme.results.types import Solvation as Solvation
    from hqme.results.types import Spectrum as Spectrum
    from hqme.results.types import SteadyState as SteadyState
    from hqme.runs.collect import collect as collect
    from hqme.runs.tasks import read_problem as read_problem
    from hqme.solvers.absorption import absorption as absorption
    from hqme.solvers.absorption import circular_dichroism as circular_dichroism
    from hqme.solvers.absorption import emission as emission
    from hqme.solvers.closed_form import positivity_margin as positivity_margin
    from hqme.solvers.closed_form import transfer_rates as transfer_rates
    from hqme.solvers.coordinate import solvation as solvation
    from hqme.solvers.dynamics import evolve as evolve
    from hqme.solvers.forces import bath_forces as bath_forces
    from hqme.solvers.kinetics import rates as rates
    from hqme.solvers.periodic import periodic_state as periodic_state
    from hqme.solvers.projection import memory_kernel as memory_kernel
    from hqme.solvers.projection import resolvent as resolvent
    from hqme.solvers.response import correlation as correlation
    from hqme.solvers.response import spectrum as spectrum
    from hqme.solvers.stationary import steady_state as steady_state
    from hqme.solvers.third_order import response as response
    from hqme.solvers.third_order import spectrum2d as spectrum2d
    from hqme.theory.criterion import approximate_half_width as approximate_half_width
    from hqme.theory.criterion import kappa as kappa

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
    "model.bath": ("Bath", "CorrelationBath", "DrudeBath", "ExponentialBath"),
    "theory.criterion": ("approximate_half_width", "kappa"),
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
        "BathForces",
        "Correlation",
        "MemoryKernel",
        "Numerics",
        "PeriodicState",
        "Rates",
        "Resolvent",
        "Run",
        "Solvation",
        "Spectrum",
        "SteadyState",
    ),
    "results.storage": ("load",),
    "model.correlated": ("correlated_baths",),
    "solvers.periodic": ("periodic_state",),
    "solvers.forces": ("bath_forces",),
    "readers.public": ("read_density", "read_matrix", "read_vectors"),
    "runs.tasks": ("read_problem",),
    "runs.collect": ("collect",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

# Hidden from type checkers, which would accept any name of a module that has a __getattr__.
if not TYPE_CHECKING:
    __all__ = [*sorted(_HOME_OF), "units"]

    def __getattr__(name: str) -> Any:
        if name == "units":
            return import_module("hqme.units")
        if name in _HOME_OF:
            return getattr(import_module(f"hqme.{_HOME_OF[name]}"), name)
        raise AttributeError(f"module 'hqme' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
