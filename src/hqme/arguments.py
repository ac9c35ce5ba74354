"""The explanations of the arguments that recur, and a decorator that adds them to a public docstring."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

Documented = TypeVar("Documented", bound=Callable[..., object])

_ENERGY = 'in the system\'s unit of energy, or a quantity such as `"35 cm-1"`'
_APPROXIMATIONS = """`"ze"` (the Zusman equation, for high temperature), `"mhqme"` (HQME with the exact coefficient of
    its exponential) and `"sle"` (the stochastic Liouville equation, for a classical bath without friction)"""

SHARED = {
    "method": f"""how the Drude terms of the baths are treated. **The default is an approximation:** `"hqme"`, the
        paper's bath of one exponential plus white noise. `"heom"` is exact. The other approximations are
        {_APPROXIMATIONS}. `Matsubara` and `Pade` are HEOM with those series, and are exact unless you fix their number
        of terms. Any other term of a bath is exact under these methods. The standard theories need no hierarchy:
        `"redfield"` and `"forster"` are for `evolve`, `steady_state` and `rates`, and `"cumulant"` is for the linear
        spectra of an aggregate.""",
    "depth": """None lets the solver choose the ADOs (auxiliary density operators), and add more until `tol` is met. A
        number gives the printed hierarchy, Eq. (A6) with all ADOs up to that tier, to match other codes. The error of
        that truncation can be of any size, and is not part of the result's `error`.""",
    "memory_limit": """the memory that the solver may use, in GB. A problem that is too large from the start raises
        `SizeError`, and a hierarchy that outgrows the limit raises `ConvergenceError`.""",
    "time_limit": """the wall-clock time in seconds after which the solver raises `ConvergenceError`, with its best
        result so far. None sets no limit.""",
    "method_error": """whether to estimate how far an approximate method is from the exact result, which may take a
        coarse exact solve. The result has it as `method_error`. Above 0.05 it gives an `ApplicabilityWarning`.""",
    "checkpoint": """the path of a file in which a long calculation saves its progress. If it is interrupted, the same
        call resumes from that file. None saves nothing.""",
    "initial": """the state at t = 0. With a density matrix or a ket, the baths start in equilibrium and uncorrelated
        with the system. A `Run`, a `SteadyState` or a `HierarchyState` of the same method and baths keeps its
        correlation with them. None stands for the steady state with the drives off.""",
    "aggregate": "the `Aggregate`: the molecules with their baths and transition dipoles.",
    "frequencies": "the photon energies ħω, in any order and at any spacing, in the system's unit of energy.",
    "polarisations": """the directions of the three pulses, in their order, and of the detection: four angles in
        degrees, or four vectors. `[0, 0, 90, 90]` crosses pump and probe. Unless all are parallel, the aggregate needs
        vector dipoles, which are averaged over orientations.""",
    "coupling": "the Hermitian matrix Q, of pure numbers, through which the bath's force F acts: H_int = Q F.",
    "density": """the spectral density J(ω): `Drude`, `Brownian`, `Ohmic`, `Tabulated`, a sum of those, a QuTiP
        environment, or any function of ω > 0, with ω and J in the system's unit of energy.""",
    "lam": f"the reorganisation energy λ ≥ 0, {_ENERGY}.",
    "gamma": f"the bath's rate γ > 0 as an energy, which is ħ over its correlation time. It is {_ENERGY}.",
    "temperature": """a quantity such as `"77 K"`, or the thermal energy k_BT in the system's unit of energy. A bare
        number is never in kelvin.""",
    "units": """the `hqme.units.Units` of energy and time, for all inputs and results. They are needed for quantities
        such as `"77 K"`. None means ħ = 1, with any one unit of energy.""",
    "landmarks": """a time inside each pulse that is shorter than about 1e-5 of the run, in the system's unit of time.
        The solver finds longer pulses and sudden changes by itself.""",
    "period": """the time after which the envelope repeats, in the system's unit of time, or None. `periodic_state`
        needs it, while `evolve` notices a repetition by itself.""",
}
# The closed forms take no system, so they know no units, and they have only the methods of one exponential.
FOR_ARRAYS = {
    "e0": "the reaction's free energy E°, the acceptor's less the donor's, in the common unit of energy.",
    "v": "the electronic coupling V, in the common unit of energy.",
    "lam": "the reorganisation energy λ ≥ 0 of the Drude bath, in the common unit of energy.",
    "gamma": "the bath's rate γ > 0, which is ħ over its correlation time, in the common unit of energy.",
    "temperature": "the thermal energy k_BT > 0, in the common unit of energy. If it is 1, that unit is k_BT.",
    "method": f"""**an approximation**, since no exact method has this closed form: one of `"hqme"` (the paper's bath
        of one exponential plus white noise), {_APPROXIMATIONS}.""",
}


def explained(item: Documented, shared: dict[str, str] = SHARED) -> Documented:
    """Complete the `Args:` of a function or a class with the shared texts and the defaults, in the signature's order.

    An argument that the docstring explains keeps its own text. A missing section goes before `Returns:` or the example.
    """
    doc = inspect.cleandoc(item.__doc__ or "")  # python -OO leaves none
    if section := re.search(r"^Args:\n((?:    .*\n)+)\n|^(?=Returns:|>>>)", doc, re.MULTILINE):
        own = dict(re.findall(r"^    (\w+): (.*(?:\n        .*)*)", section[1] or "", re.MULTILINE))
        parameters = inspect.signature(item.__init__ if inspect.isclass(item) else item).parameters
        lines = ["Args:"]
        for name in dict.fromkeys([*parameters, *own]):
            if text := " ".join(own.get(name, shared.get(name, "")).split()):
                if name in parameters and (default := parameters[name].default) is not inspect.Parameter.empty:
                    text += f" Default: `{default!r}`.".replace("'", '"')
                lines.append("    " + "\n        ".join(textwrap.wrap(f"{name}: {text}", 104, break_on_hyphens=False)))
        item.__doc__ = doc[: section.start()] + "\n".join(lines) + "\n\n" + doc[section.end() :]
    return item


def explained_for_arrays(item: Documented) -> Documented:
    """`explained` for a closed form, whose arguments are numbers or arrays in one unit of energy."""
    return explained(item, FOR_ARRAYS)
