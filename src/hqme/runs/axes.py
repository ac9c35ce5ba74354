"""The axes of a sweep: the values of a key as a coordinate, and the average over static disorder."""

import re
from collections.abc import Iterable
from contextlib import suppress

import xarray as xr

from hqme.errors import InputError
from hqme.readers.text import parse_number
from hqme.units import convert

DEFAULT = "default"  # the value at a point that did not set the key
_QUANTITY = re.compile(r"(.*?[0-9.]) *(1/cm|[^\d\s.]\D*(?:-?1)?)")

SEED = "disorder.seed"


def axis(texts: Iterable[str]) -> dict[str, float | str]:
    """The label of each value, in the order of the axis. Labels are numbers if all values are."""
    numbers = {text: _real(text) for text in texts}
    known = {text: number for text, number in numbers.items() if number is not None}
    if len(known) == len(numbers):
        return {text: known[text] for text in sorted(known, key=known.__getitem__)}
    return {text: text for text in sorted(numbers, key=_order)}


def _real(text: str) -> float | None:
    number = parse_number(text)
    return None if number is None or number.imag else number.real


def _order(text: str) -> tuple[int, float, list[str | int]]:
    """Numbers, then energies and times by size whatever their unit, then names with run2 before run10."""
    bare = text.strip("'\"").replace("\\", "")
    if (number := _real(bare)) is not None:
        return 0, number, []
    if (parts := _QUANTITY.fullmatch(bare)) and (number := _real(parts[1])) is not None:
        for unit in ("cm-1", "fs"):
            with suppress(InputError):
                return 1, float(convert(number, parts[2], unit)), []
    return 2, 0, [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", text))]


def with_averages(sweep: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Adds `<name>_mean` and `<name>_standard_error` over the seeds that finished, and their number, `samples`."""
    if SEED not in sweep.dims:
        return sweep
    # A point that did not set the seed may repeat one that did.
    members = sweep.drop_sel({SEED: DEFAULT}) if DEFAULT in sweep[SEED].values.tolist() else sweep
    added = {"samples": members["error"].count(SEED)}
    for name in names:
        values = members[name]
        count = values.count(SEED)
        mean = values.sum(SEED) / count.where(count > 0)
        variance = ((values - mean) ** 2).sum(SEED) / (count - 1).where(count > 1)
        added |= {f"{name}_mean": mean, f"{name}_standard_error": (variance / count) ** 0.5}
    return sweep.assign(added)
