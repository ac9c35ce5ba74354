"""Reads YAML as plain data, fills a dataclass from it, and names the key of whatever does not fit.

Scalars stay text until the schema says what they are, so 010 is ten and `no` is a word.
"""

import dataclasses
import difflib
import re
import reprlib
import types
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import yaml

from hqme import validate
from hqme.errors import InputError
from hqme.readers import text
from hqme.readers.text import read_text

T = TypeVar("T")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

LARGEST_FILE = 1_000_000  # bytes
DEEPEST_NESTING = 20
MOST_VALUES = 200_000  # with aliases written out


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


def read_yaml(path: Path) -> tuple[Any, dict[str, int]]:
    """The data, and the line of each dotted key."""
    text = read_text(path, LARGEST_FILE).expandtabs(4)
    lines: dict[str, int] = {}
    budget = MOST_VALUES

    def fail(node: Any, cause: str) -> InputError:
        return InputError(f"{path}, line {node.start_mark.line + 1}: {cause}")

    def plain(node: yaml.Node, key: str, nesting: int) -> Any:
        nonlocal budget
        if (budget := budget - 1) < 0 or nesting > DEEPEST_NESTING:
            raise fail(node, f"aliases expand beyond {MOST_VALUES:,} values or {DEEPEST_NESTING} levels")
        lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value.lower() in ("", "~", "null") else node.value
        if isinstance(node, yaml.SequenceNode):
            gaps = [text[a.end_mark.index - 1 : b.start_mark.index + 1] for a, b in pairwise(node.value)]
            if any(re.fullmatch(r"\d,\d", gap) for gap in gaps) and any(", " in gap for gap in gaps):
                raise fail(node, "these commas are ambiguous: use decimal points, and a space after every comma")
            return [plain(item, f"{key}.{k}", nesting + 1) for k, item in enumerate(node.value)]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode) or name.value in own:
                raise fail(name, f"the key {name.value!r} is given twice, or is no word")
            lines[inner := f"{key}.{name.value}".lstrip(".")] = name.start_mark.line + 1
            if name.value == "<<" and isinstance(value, yaml.MappingNode):
                inherited |= plain(value, key, nesting + 1)
            else:
                own[name.value] = plain(value, inner, nesting + 1)
        return inherited | own

    try:
        nesting = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            nesting += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if nesting > DEEPEST_NESTING:
                raise fail(event, f"nested deeper than {DEEPEST_NESTING} levels")
            if tag := getattr(event, "tag", None):
                raise fail(event, f"a config is plain data, and cannot use the tag {tag}")
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as cause:
        line = cause.problem_mark.line + 1 if cause.problem_mark else 1
        raise InputError(f"{path}, line {line}: {cause.problem} ({cause.context or 'invalid YAML'})") from None
    except yaml.reader.ReaderError as cause:
        raise InputError(f"{path}, line {text.count(chr(10), 0, cause.position) + 1}: {cause.reason}") from None
    return ({} if root is None else plain(root, "", 0)), lines
