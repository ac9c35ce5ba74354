"""The spectral density of a bath in a config: one term, or a sum of them."""

from dataclasses import fields

from hqme import validate
from hqme.errors import InputError
from hqme.model.densities import Brownian, Density, DensitySum, Drude, Ohmic
from hqme.readers.keys import DensityConfig
from hqme.readers.spectral_tables import modes_density, table_density
from hqme.readers.values import Values
from hqme.units import Kind, Quantity, parse

KEYS_OF = {
    "drude": ("lam", "gamma", "correlation_time"),
    "brownian": ("lam", "huang_rhys", "frequency", "damping"),
    "ohmic": ("lam", "cutoff", "power"),
    "table": ("file", "unit", "columns", "form", "scale", "decimal", "sheet", "variable"),
    "modes": ("file", "rows", "damping", "unit", "columns", "decimal", "sheet", "variable"),
}


def build_density(key: str, given: DensityConfig | list[DensityConfig], values: Values) -> Density:
    """J(ω) in the config's unit of energy."""
    if not isinstance(given, list):
        return _term(key, given, values)
    if not given:
        raise InputError(f"{key} is an empty list")
    terms = tuple(part for k, term in enumerate(given) for part in _term(f"{key}.{k}", term, values).terms)
    return terms[0] if len(terms) == 1 else DensitySum(terms)


def _term(key: str, term: DensityConfig, values: Values) -> Density:
    allowed = KEYS_OF[term.kind]
    for field in fields(term):
        if field.name not in ("kind", *allowed) and getattr(term, field.name) is not None:
            raise InputError(f"{key}.{field.name} does not apply to kind {term.kind}, which takes {', '.join(allowed)}")
    if term.kind == "table":
        return table_density(key, term, values)
    if term.kind == "modes":
        return modes_density(key, term, values)
    if term.kind == "brownian":
        return _brownian(key, term, values)
    lam = _energy(key, term, "lam", values)
    if term.kind == "drude":
        return Drude(lam, drude_gamma(key, term.gamma, term.correlation_time, values))
    power = 1 if term.power is None else validate.positive(f"{key}.power", term.power)
    return Ohmic(lam, _energy(key, term, "cutoff", values), power)


def _energy(key: str, term: DensityConfig, name: str, values: Values) -> float:
    dotted, given = f"{key}.{name}", getattr(term, name)
    if given is None:
        raise InputError(f"{dotted} is missing")
    return validate.positive(dotted, values.quantity(dotted, given), or_zero=name == "lam")


def _brownian(key: str, term: DensityConfig, values: Values) -> Brownian:
    if (term.lam is None) == (term.huang_rhys is None):
        raise InputError(f"{key} needs lam or huang_rhys, and the other left out or null")
    frequency = _energy(key, term, "frequency", values)
    if term.huang_rhys is None:
        lam = _energy(key, term, "lam", values)
    else:
        lam = frequency * validate.positive(f"{key}.huang_rhys", term.huang_rhys, or_zero=True)
    return Brownian(lam, frequency, _energy(key, term, "damping", values))


def drude_gamma(key: str, gamma: str | None, correlation_time: str | None, values: Values) -> float:
    """γ in the config's unit of energy, from whichever of the two is given."""
    if gamma is not None and correlation_time is None:
        if _has_unit_of("time", gamma):
            raise InputError(f"{key}.gamma is an energy, but {gamma} is a time: give it as `correlation_time`")
        return validate.positive(f"{key}.gamma", values.quantity(f"{key}.gamma", gamma))
    if correlation_time is not None and gamma is None:
        name = f"{key}.correlation_time"
        if _has_unit_of("energy", correlation_time):
            raise InputError(f"{name} is a time, but {correlation_time} is an energy: give it as `gamma`")
        tau = validate.positive(name, values.quantity(name, correlation_time, "time"))
        return float(values.units.gamma(tau)) if values.units else 1 / tau
    raise InputError(f"{key} needs gamma or correlation_time, and the other left out or null")


def _has_unit_of(kind: Kind, given: str) -> bool:
    try:
        return isinstance(parse(given, kind), Quantity)
    except InputError:
        return False
