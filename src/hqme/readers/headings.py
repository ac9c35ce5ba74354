"""The heading of a column: a name, an optional factor and an optional unit. Whatever else it holds is `unread`."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from hqme.errors import InputError, warn
from hqme.units.catalogue import SECONDS, UNITS_OF, kind_of, standard, units_in

Dimension = Literal["energy", "1/energy", "energy²", "time", "number", "any"]


class Role(NamedTuple):
    """What a column can hold. `words` is a pattern of its names, and `place` is its usual position from 0."""

    title: str
    words: str
    place: int
    dimension: Dimension


_OMEGA = r"(?:omega|ω|w|nu|ν|e|f)"
_FREQUENCY = rf"(?:ħ|hbar ?)?{_OMEGA}|freq(?:uency|uencies)?|wave ?numbers?|energy|energies"
FREQUENCY = Role("ω", _FREQUENCY, 0, "energy")
DENSITY = Role("J", r"jw?|density|sd", 1, "energy")
HUANG_RHYS = Role("the Huang-Rhys factor", r"huang ?rhys|hrf?|s", 1, "number")
LAM = Role("λ", r"reorg\w*(?: energy| energies)?|lambda|lam|λ", 1, "energy")
DAMPING = Role(
    "the damping, a full width", r"damping(?: rate)?|fwhm|gamma|γ|zeta|ζ|(?:full |line ?)?width", 2, "energy"
)
TIME = Role("the time", r"t|times?|delay|tau|τ", 0, "time")
ENVELOPE = Role("the envelope", r"f|e|field|envelope|amplitude|shape", 1, "number")
REAL = Role("Re C", r"re|real|rec|c ?r", 1, "energy²")
IMAGINARY = Role("Im C", r"im|imag|imaginary|imc|c ?i", 2, "energy²")
CORRELATION = Role("C", r"c|acf|correlation", 1, "energy²")
AXES = [Role(axis, rf"(?:mu|μ|d|r)?{axis}", place, "any") for place, axis in enumerate("xyz")]
DIPOLE = Role("the dipole", r"mu|μ|d|dipoles?", 0, "any")

# Words that say nothing of a column's unit, scale or meaning, beside those of its role.
_FILLERS = (
    r"(?:site|mode|bath) \d\d?|(?<=\bj )\d\d?|[ijknm]|site|modes?|phonon|vibration(?:al)?|angular|bath|spectral|total"
    r"|values?|factors?|constant|dimensionless|of|the|function|part|pulse|electric|c|acf|correlation|transition|dipole"
    r"|moment|mu|μ|d|r|position"
)
_PURE = re.compile(r"-|1|dimensionless|unitless|none|normali[sz]ed", re.IGNORECASE)
# Units that convert to none of ours. "a.u." can be atomic or arbitrary.
_FOREIGN = re.compile(r"a\.? ?u\.?|arb.*|d|debye|å|angstroms?|nm|bohr|e ?(?:å|a0|bohr)", re.IGNORECASE)
_NUMBER = r"(?:10\^\(?[+-]?\d\d?\)?|\d+\.?\d*(?:[eE][+-]?\d\d?)?)"
_TIMES = r" *[x×*·] *"
_DIVISOR = re.compile(rf"(?i) */ *\(?(?P<pi>pi|π)?[ *]*(?:(?P<omega>{_OMEGA})(?P<squared>(?:\^|\*\*)?2)?)?\)?$")
# In a comment: a factor, a form of J other than J itself, and a unit that is none of ours.
_SOME_FACTOR = re.compile(
    rf"(?i)10\^\S+|(?<![\w.]){_TIMES}(?:10+|1e\S+)\b|\b(?:scaled|multiplied|divided|times|units of) (?:by )?{_NUMBER}"
    rf"|(?:\bin |[(\[:] *)1(?:0+|e\S+) +[a-z]|\(%\)|percent"
)
_SOME_FORM = re.compile(rf"(?i)\bj */ *\(?(?:pi|π|{_OMEGA})(?:(?:\^|\*\*)?2|\b)")
_SOME_UNIT = re.compile(r"(?i)\ba\.u\.|\b(?:atomic|arbitrary) units|\bunits? *[:=] *\S+")


class Form(NamedTuple):
    """A column holds J(ω) / (factor × ω^power)."""

    power: int = 0
    factor: float = 1.0

    def __str__(self) -> str:
        divisor = "π" * (self.factor != 1) + ("", "ω", "ω²")[self.power]
        return f"J/{divisor}" if divisor else "J"


class Heading(NamedTuple):
    """Such as "J(ω)/ω² (10³ cm)". The quantity is `factor` times the column's numbers."""

    text: str = ""
    name: str = ""
    role: Role | None = None
    factor: float = 1.0
    unit: str = ""  # as it is written
    form: Form | None = None
    unread: str = ""


def plain(text: str) -> str:
    """Without typography, LaTeX, the marks of a comment, and the argument of a function."""
    text = unicodedata.normalize("NFKC", re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
    text = re.sub(r"[${}\\]", "", text.replace("−", "-").replace("–", "-"))
    text = re.sub(rf"(?i)\b[sc] ?\( *{_OMEGA} *\)", "noise spectrum", text)
    return re.sub(rf"(?i)(?<=[\w ])\( *(?:{_OMEGA}|t) *\)", "", text).lstrip(" #%!").strip()


def parse(text: str, roles: Sequence[Role]) -> Heading:
    """Of the `roles` whose words the name holds, the one that leaves the least of it unread counts."""
    name, factor, unit = _without_unit(plain(text))
    name = name or unit * unit.lower().startswith("wavenumber")  # which is both
    rest, own_factor = _without_factor(re.sub(r"[ _]+(?:over|by)[ _]+", "/", name))
    form = None
    if DENSITY in roles and re.match(r"(?i)j|.*density", rest) and (divisor := _DIVISOR.search(rest)):
        rest = rest[: divisor.start()]
        form = Form(bool(divisor["omega"]) + bool(divisor["squared"]), math.pi if divisor["pi"] else 1.0)
    words = re.sub(r"[\s_.()\[\]]+|(?<=\w)-(?=\w)|(?<=[^\W\d])(?=\d\d?$)", " ", rest.lower())
    left_by = {
        role: " ".join(re.sub(rf"\b(?:{role.words}|{_FILLERS})\b", "", words).split())
        for role in roles
        if re.search(rf"\b(?:{role.words})\b", words) or (role == TIME and unit_of(unit, "time"))
    }
    role = min(left_by, key=lambda role: len(left_by[role]), default=None)
    unread = left_by[role] if role else rest
    if "angular" in words and unit.lower().endswith("hz"):  # which is an ordinary frequency to us
        unread += " angular"
    form = form or (Form() if rest.lower() == "j" else None)
    return Heading(text, name, role, factor * own_factor, unit, form, unread.strip())


def _without_unit(text: str) -> tuple[str, float, str]:
    """The name, and the factor and the unit that stand in brackets, or after "in", a slash, a space or a _."""
    text = re.sub(r"(?i)_cm1?$", "_cm-1", text)
    for bracket in re.finditer(r"(?:/ *)?[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]](?!\^)", text):
        if found := _factor_and_unit(bracket[1]):
            return f"{text[: bracket.start()]} {text[bracket.end() :]}".strip(), *found
    for gap in re.finditer(r"^| in | */ *| |_", text):
        rest = text[gap.end() :]
        is_a_symbol = len(rest) == 1 and rest.isalnum() and rest != "K"
        found = None if is_a_symbol else _factor_and_unit(rest)
        if found and (gap[0] not in (" ", "_") or not rest[0].isdigit() or found[0] == 1):  # not "site 2 meV"
            return text[: gap.start()].strip(" /,"), *found
    return text, 1.0, ""


def _factor_and_unit(text: str) -> tuple[float, str] | None:
    """Of "meV", "10^3 cm-1" or "%"."""
    text = text.strip().removeprefix("in ")
    if text in ("%", "percent"):
        return 0.01, "1"
    scaled = re.fullmatch(rf"({_NUMBER})(?:{_TIMES}| +)(.+)", text)
    factor, unit = (_value(scaled[1]), scaled[2]) if scaled else (1.0, text)
    dimensions: tuple[Dimension, ...] = "energy", "1/energy", "energy²", "time", "number"
    is_a_unit = _FOREIGN.fullmatch(unit) or any(unit_of(unit, dimension) is not None for dimension in dimensions)
    return (factor, unit) if factor and is_a_unit else None


def _without_factor(name: str) -> tuple[str, float]:
    """A column that is headed "J x 1000" holds a thousand times J, and one that is headed "-J" its negative."""
    sign, name = (-1, name[1:].strip()) if name.startswith("-") else (1, name)
    if found := re.fullmatch(rf"(?P<rest>.*?[^\d\s])(?: *[×*·]| x| */(?P<over>)) *(?P<number>{_NUMBER})", name):
        return found["rest"], sign * (_value(found["number"]) or 1) ** (-1 if found["over"] is None else 1)
    if found := re.fullmatch(rf"(?P<number>{_NUMBER}){_TIMES}(?P<rest>.*)", name):
        return found["rest"], sign / (_value(found["number"]) or 1)
    return name, sign


def _value(number: str) -> float:
    return float(number.replace("10^", "1e").replace("(", "").replace(")", ""))


def unit_of(written: str, dimension: Dimension) -> str | None:
    """The unit of time or energy behind what is written. It is "" if nothing is to convert, and None if unfit."""
    if dimension in ("number", "any"):
        return "" if dimension == "any" or _PURE.fullmatch(written) else None
    spellings = [written] * (written != "k")  # which counts modes
    if dimension == "1/energy":
        inverse = re.fullmatch(r"(?:1 ?)?/(.+)|(.+?)\^?-1", written)
        spellings = [inverse[1] or inverse[2] if inverse else f"{written}-1"]
    if dimension == "energy²":
        square = re.fullmatch(r"\(?(.+?)\)?(?:\^|\*\*)?(-?)2", written)
        spellings = [square[1] + "-1" * bool(square[2])] if square else []
    for spelling in spellings:
        with suppress(InputError):
            return standard(spelling, SECONDS if dimension == "time" else UNITS_OF["energy"], dimension)
    return None


def mind_comment(name: str, comment: str, read_in: dict[str, list[str]], advice: str, scale_is_open: bool) -> None:
    """Warn of what a comment says and we do not use. `read_in` has the units of each kind that no key has settled."""
    text = plain(comment)
    mentioned = units_in(text)
    for kind, used in read_in.items():
        if others := [unit for unit in mentioned if kind_of(unit) == kind and unit not in used]:
            what = f"mentions {' and '.join(others)}, but is read in {' and '.join(dict.fromkeys(used))}"
            warn(f"{name} has the remark {comment.strip()!r}. It {what}. To settle it, {advice}")
    patterns = [_SOME_FACTOR, _SOME_FORM] * scale_is_open + [_SOME_UNIT] * bool(read_in and not mentioned)
    if unread := next(filter(None, (pattern.search(text) for pattern in patterns)), None):
        warn(f"{name} has the remark {comment.strip()!r}, of which {unread[0]!r} is not used. To settle it, {advice}")


def without_parameters(comment: str) -> str:
    """Without statements such as "λ = 35 meV"."""
    return re.sub(r"= *[-−]?[\d.]+ *\S+", "= …", comment)
