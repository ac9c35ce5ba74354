"""The jumps of a config: Lindblad terms between named levels, or with any operator."""

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model.system import Jump
from hqme.readers.values import Values, transition
from hqme.runs.config.envelopes import build_envelope
from hqme.runs.config.keys import JumpConfig
from hqme.units import Quantity, parse

RATE_UNITS = ("fs-1", "ps-1", "ns-1")


def build_jumps(entries: list[JumpConfig], labels: list[str], values: Values) -> list[Jump]:
    return [_jump(f"jumps.{k}", entry, labels, values) for k, entry in enumerate(entries)]


def _jump(key: str, entry: JumpConfig, labels: list[str], values: Values) -> Jump:
    envelope = build_envelope(f"{key}.envelope", entry.envelope, values, is_a_rate=True)
    timing = {} if envelope.is_constant else envelope.timing
    return Jump(_operator(key, entry, labels, values), _rate(key, entry, values), **timing)


def _operator(key: str, entry: JumpConfig, labels: list[str], values: Values) -> Array:
    if entry.operator is not None and entry.source is None and entry.target is None:
        return values.matrix(f"{key}.operator", entry.operator, len(labels))
    if entry.operator is not None or entry.source is None or entry.target is None:
        raise InputError(f"{key} needs either the levels `source` and `target`, or a matrix `operator`")
    return transition(key, entry.source, entry.target, labels)


def _rate(key: str, entry: JumpConfig, values: Values) -> float:
    """In the inverse of the config's unit of time."""
    if entry.lifetime is not None and entry.rate is None:
        name = f"{key}.lifetime"
        return 1 / validate.positive(name, values.quantity(name, entry.lifetime, "time"))
    if entry.rate is None or entry.lifetime is not None:
        raise InputError(f"{key} needs rate or lifetime, and the other left out or null")
    name = f"{key}.rate"
    rate = parse(entry.rate, "energy", name)
    if isinstance(rate, Quantity):
        # THz or cm-1 would leave a factor of 2π or 2 open.
        if rate.unit not in RATE_UNITS:
            raise InputError(f"{name} = {entry.rate} is ambiguous: use {', '.join(RATE_UNITS)}, or give `lifetime`")
        units = values.needed_units(name, rate.unit)
        rate = rate.to(units.energy) / units.hbar
    return validate.positive(name, rate, or_zero=True)
