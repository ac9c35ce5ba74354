"""Fills a dataclass from plain data, and names the key of whatever does not fit."""

import dataclasses
import difflib
import reprlib
import types
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from hqme import validate
from hqme.errors import InputError
from hqme.readers import text
from hqme.readers.yamlfile import read_yaml

T = TypeVar("T")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class UnknownKeyError(InputError):
    pass


def read_config(kind: type[T], path: Path) -> T:
    """A YAML file as a `kind`. Errors name the file and the line."""
    data, lines = read_yaml(path)
    try:
        return build(kind, data)
    except InputError as cause:
        key = str(cause).split()[0]
        raise InputError(f"{path}, line {lines.get(key) or lines.get(key.rpartition('.')[0], 1)}: {cause}") from None


def build(kind: Any, value: Any, key: str = "") -> Any:
    """`value` as a `kind`. Every message starts with the dotted key."""
    options, origin = get_args(kind), get_origin(kind)
    if isinstance(value, str) and "${" in value:
        raise InputError(f"{key} = {value!r}: a config is plain data, and cannot use ${{...}}")
    if origin in (Union, types.UnionType):
        if value is None and type(None) in options:
            return None
        options = tuple(option for option in options if option is not type(None))
        fitting = [option for option in options if _container(option) is _container(type(value))]
        return build((fitting or options)[0], value, key)
    if kind is Any:
        inner = {list: list[Any], dict: dict[str, Any], None: str | None}[_container(type(value))]
        return build(inner, value, key)
    if origin is list and value is not None and not isinstance(value, list | dict):
        value = [value]
    if value is None or _container(kind) is not _container(type(value)):
        wanted = {list: "a list", dict: "a group of keys", None: "a single value"}[_container(kind)]
        raise InputError(f"{key or 'the config'} must be {wanted}, got {reprlib.repr(value)}")
    if origin is list:
        return [build(options[0], item, f"{key}.{k}") for k, item in enumerate(value)]
    if origin is dict:
        return {str(name): build(options[1], item, f"{key}.{name}") for name, item in value.items()}
    if dataclasses.is_dataclass(kind):
        return _group(kind, value, f"{key}." if key else "")
    return _scalar(kind, value, key)


def _container(kind: Any) -> Any:
    base = get_origin(kind) or kind
    return dict if dataclasses.is_dataclass(kind) or base is dict else list if base is list else None


def _group(kind: Any, data: dict[str, Any], prefix: str) -> Any:
    hints = {name: hint for name, hint in get_type_hints(kind).items() if get_origin(hint) is not ClassVar}
    for name in data:
        if name not in hints:
            close = difflib.get_close_matches(str(name).lower(), hints, 1)
            advice = f"did you mean {close[0]}?" if close else f"use {', '.join(hints)}"
            raise UnknownKeyError(f"{prefix}{name} is an unknown key: {advice}")
    for field in dataclasses.fields(kind):
        if field.name not in data and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{prefix}{field.name} is missing")
    built = {name: build(hints[name], value, prefix + name) for name, value in data.items()}
    try:
        return kind(**built)
    except InputError as cause:  # a key that is needed only without some other key
        raise InputError(f"{prefix}{cause}") from None


def _scalar(kind: Any, value: Any, key: str) -> Any:
    if kind is str:
        return str(value)
    if kind is bool or get_origin(kind) is Literal:
        known = _TRUTH if kind is bool else {option: option for option in get_args(kind)}
        if (word := str(value).strip().lower()) not in known:
            raise InputError(f"{key} must be one of {', '.join(known)}, got {value!r}")
        return known[word]
    number = validate.real(key, text.number(key, value))
    if kind is int and (number < 0 or not number.is_integer()):
        raise InputError(f"{key} must be a whole number, zero or more, got {value}")
    return kind(number)
