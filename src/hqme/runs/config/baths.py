"""The baths of a config."""

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model.any_bath import AnyBath, CorrelationBath, ExponentialBath
from hqme.model.bath import Bath, DrudeBath, mixed_couplings
from hqme.model.densities import Density, Drude
from hqme.readers import text
from hqme.readers.densities import build_density, drude_gamma
from hqme.readers.keys import SeriesConfig
from hqme.readers.series import read_correlation
from hqme.readers.values import Values, under
from hqme.runs.config.keys import BathConfig, ExponentialsConfig, TransferConfig

_DRUDE_KEYS = ("lam", "gamma", "correlation_time")


def build_baths(entries: list[BathConfig], labels: list[str], values: Values) -> list[AnyBath]:
    """One bath for each entry, or one for each level where the entry has `coupling: sites`."""
    baths = []
    for k, entry in enumerate(entries):
        key = f"baths.{k}"
        if couplings := _couplings(key, entry, labels, values):
            bath = _bath(key, entry, couplings[0], values)
            baths += [bath, *map(bath.acting_through, couplings[1:])]
    return baths


def _bath(key: str, entry: BathConfig, coupling: Array, values: Values) -> AnyBath:
    if (source := entry.correlation_function) is not None:
        others = *_DRUDE_KEYS, "density", "temperature", "exponentials"
        _refuse(key, entry, others, "`correlation_function`, which is all of C(t)")
        key, source = f"{key}.correlation_function", SeriesConfig(file=source) if isinstance(source, str) else source
        table = read_correlation(key, source, values)
        with under(key):
            return CorrelationBath(coupling, *table)
    if entry.exponentials is not None:
        _refuse(key, entry, (*_DRUDE_KEYS, "density", "temperature"), "`exponentials`, which are all of C(t)")
        return _exponential_bath(f"{key}.exponentials", entry.exponentials, coupling, values)
    density = _density(key, entry, values)
    temperature = values.quantity(f"{key}.temperature", str(entry.temperature), "temperature")
    if temperature < 0:
        raise InputError(f"{key}.temperature must be zero or positive, got {entry.temperature}")
    if isinstance(density, Drude) and temperature:
        return DrudeBath(coupling, density.lam, density.gamma, temperature)
    return Bath(coupling, density, temperature)


def _density(key: str, entry: BathConfig, values: Values) -> Density:
    if entry.density is not None:
        _refuse(key, entry, _DRUDE_KEYS, "`density`, whose terms have their own keys")
        return build_density(f"{key}.density", entry.density, values)
    gamma = drude_gamma(key, entry.gamma, entry.correlation_time, values)
    lam = values.quantity(f"{key}.lam", str(entry.lam))
    with under(key):
        return Drude(lam, gamma)


def _refuse(key: str, entry: BathConfig, names: tuple[str, ...], other: str) -> None:
    for name in names:
        if getattr(entry, name) is not None:
            raise InputError(f"{key}.{name} cannot stand beside {other}. Leave one out, or set it to null")


def _exponential_bath(key: str, given: ExponentialsConfig, coupling: Array, values: Values) -> ExponentialBath:
    coefficients = [text.number(f"{key}.coefficients.{k}", value) for k, value in enumerate(given.coefficients)]
    rates = [text.number(f"{key}.rates.{k}", value) for k, value in enumerate(given.rates)]
    white_noise = values.quantity(f"{key}.white_noise", given.white_noise)
    with under(key):
        return ExponentialBath(coupling, coefficients, rates, white_noise)


def drude_parameters(key: str, bath: TransferConfig, values: Values) -> dict[str, float]:
    """λ, γ and k_BT in the config's unit of energy."""
    gamma = drude_gamma(key, bath.gamma, bath.correlation_time, values)
    temperature = values.quantity(f"{key}.temperature", bath.temperature, "temperature")
    if temperature <= 0:
        raise InputError(f"{key}.temperature must be positive, got {bath.temperature}")
    return {"lam": values.quantity(f"{key}.lam", bath.lam), "gamma": gamma, "temperature": temperature}


def is_on_each_site(entry: BathConfig) -> bool:
    return isinstance(entry.coupling, str) and entry.coupling.lower() == "sites"


def _couplings(key: str, entry: BathConfig, labels: list[str], values: Values) -> list[Array]:
    if not is_on_each_site(entry):
        if entry.correlation is not None:
            raise InputError(f"{key}.correlation is between the sites, so it needs `coupling: sites`")
        with validate.advising(validate.FOR_A_COUPLING):
            return [values.level_or_matrix(f"{key}.coupling", entry.coupling, labels)]
    sites = [validate.projector(level, len(labels)) for level in range(len(labels))]
    if entry.correlation is None:
        return sites
    if isinstance(entry.correlation, str) and (number := text.parse_number(entry.correlation)) is not None:
        matrix = np.where(np.eye(len(labels)), 1, number)  # the same between any two sites
    else:
        matrix = values.operator(f"{key}.correlation", entry.correlation, len(labels))
    with under(key):
        return mixed_couplings(sites, matrix)
