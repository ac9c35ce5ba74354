"""Between overrides as users write them and Hydra's grammar, which wants quotes around much that YAML does not."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from hqme.units.numerals import MINUS

# These stay as they are, so that a mistake in one gets Hydra's message.
_HYDRA_FUNCTION = re.compile(r"(range|interval|sort|shuffle|tag|glob|int|float|str|bool)\(.*\)")
_TOKEN = re.compile(r"""(?:^|(?<=[\[{(,:]))\s*(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def for_hydra(override: str, *, sweeping: bool) -> str:
    """The override as it is if Hydra reads it, and otherwise with each of its values in quotes."""
    key, equals, value = override.partition("=")
    # Outside a sweep, the commas of a title are punctuation.
    if not sweeping and key.lstrip("+") == "title" and len(_items(value)) > 1:
        return key + equals + _quoted(value)
    try:
        OverridesParser.create().parse_overrides([override.translate(MINUS)])
    except HydraException:
        return key + equals + _quoted_items(value)
    return override.translate(MINUS)


def from_hydra(override: str) -> str:
    """`key=value` at one point of a sweep, without Hydra's plus signs, quotes and escapes."""
    key, _, value = override.lstrip("+").partition("=")
    if not re.search(r"""['"\\]""", value):
        return override.lstrip("+")
    return f"{key}={_plain(OverridesParser.create().parse_overrides([override])[0].value())}"


def _plain(value: object) -> str:
    if isinstance(value, list):
        return "[" + ",".join(map(_plain, value)) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_plain(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


def _items(text: str) -> list[str]:
    """The parts between the commas that are outside all brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def _quoted_items(text: str) -> str:
    return ",".join(map(_quoted, _items(text)))


def _quoted(value: str) -> str:
    if value.lower() in ("", "~", "null"):
        return "null"
    if value[0] + value[-1] == "[]":
        return f"[{_quoted_items(value[1:-1])}]"
    if value[0] + value[-1] == "{}":
        pairs = (item.partition(":") for item in _items(value[1:-1]))
        return "{" + ",".join(f"{key.strip()}:{_quoted(item.strip())}" for key, _, item in pairs) + "}"
    if choice := re.fullmatch(r"choice\((.*)\)", value):
        return _quoted_items(choice[1])
    # An open bracket or quote is an error in YAML too.
    if value[0] in "'\"[{" or _HYDRA_FUNCTION.fullmatch(value):
        return value
    return QuotedString(value, Quote.single).with_quotes()
