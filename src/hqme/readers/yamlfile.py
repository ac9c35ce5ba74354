"""YAML as plain data. Scalars stay text until the schema says what they are, so 010 is ten and `no` is a word."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from hqme.errors import InputError
from hqme.readers.text import read_text

LARGEST_FILE = 1_000_000  # bytes
DEEPEST_NESTING = 20
MOST_VALUES = 200_000  # with aliases written out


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
