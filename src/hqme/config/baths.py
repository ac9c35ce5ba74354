"""The baths of a config."""

import numpy as np

from hqme.config.run import BathConfig, Drude
from hqme.config.values import Values, projector, under
from hqme.errors import InputError
from hqme.model import checks
from hqme.model.bath import DrudeBath
from hqme.model.checks import Array
from hqme.units import Kind, Quantity, parse


def build_baths(entries: list[BathConfig], labels: list[str], values: Values) -> list[DrudeBath]:
    """One bath for each entry, or one for each level where the entry has `coupling: sites`."""
    baths = []
    for k, entry in enumerate(entries):
        key = f"baths.{k}"
        parameters = drude_parameters(key, entry, values)
        couplings = _couplings(f"{key}.coupling", entry, labels, values)
        with under(key):
            baths += [DrudeBath(coupling, **parameters) for coupling in couplings]
    return baths


def drude_parameters(key: str, bath: Drude, values: Values) -> dict[str, float]:
    """λ, γ and k_BT in the config's unit of energy."""
    gamma = _gamma(key, bath, values)
    temperature = values.quantity(f"{key}.temperature", bath.temperature, "temperature")
    if temperature <= 0:
        raise InputError(f"{key}.temperature must be positive, got {bath.temperature}")
    return {"lam": values.quantity(f"{key}.lam", bath.lam), "gamma": gamma, "temperature": temperature}


def _gamma(key: str, bath: Drude, values: Values) -> float:
    if bath.gamma is not None and bath.correlation_time is None:
        if _has_unit_of("time", bath.gamma):
            raise InputError(f"{key}.gamma is an energy, but {bath.gamma} is a time: give it as `correlation_time`")
        return values.quantity(f"{key}.gamma", bath.gamma)
    if bath.correlation_time is not None and bath.gamma is None:
        name = f"{key}.correlation_time"
        if _has_unit_of("energy", bath.correlation_time):
            raise InputError(f"{name} is a time, but {bath.correlation_time} is an energy: give it as `gamma`")
        tau = checks.positive(name, values.quantity(name, bath.correlation_time, "time"))
        return float(values.units.gamma(tau)) if values.units else 1 / tau
    raise InputError(f"{key} needs gamma or correlation_time, and the other left out or null")


def _has_unit_of(kind: Kind, given: str) -> bool:
    try:
        return isinstance(parse(given, kind), Quantity)
    except InputError:
        return False


def is_on_each_site(entry: BathConfig) -> bool:
    return isinstance(entry.coupling, str) and entry.coupling.lower() == "sites"


def _couplings(key: str, entry: BathConfig, labels: list[str], values: Values) -> list[Array]:
    given = entry.coupling
    if is_on_each_site(entry):
        return [np.diag(row) for row in np.eye(len(labels))]
    if isinstance(given, str) and (given in labels or "." not in given):
        return [projector(key, given, labels)]
    return [values.operator(key, given, len(labels))]
