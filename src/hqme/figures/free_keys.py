"""The config of a user's own notebook, which has whatever keys its file has."""

import keyword
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import make_dataclass, replace
from pathlib import Path
from typing import Any

from hqme.errors import InputError

TRUTH = {"true": True, "false": False}


def free_schema(keys: Iterable[str], path: Path) -> type:
    """A dataclass with just these keys, so that a misspelt override is still refused."""
    for key in keys:
        if not key.isidentifier() or keyword.iskeyword(key) or key.startswith("_"):
            raise InputError(f"{path}: rename the key {key!r}, since a notebook cannot read it as config.{key}")
    return make_dataclass("Config", [(key, Any) for key in keys])


def with_numbers(config: Any) -> Any:
    """The config with numbers and truth values in place of the text that spells them."""
    return replace(config, **{key: _value(text) for key, text in vars(config).items() if key != "notebook"})


def _value(text: Any) -> Any:
    if isinstance(text, dict):
        return {key: _value(item) for key, item in text.items()}
    if isinstance(text, list):
        return [_value(item) for item in text]
    if text is None:
        return None
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return TRUTH.get(text.lower(), text)
