"""Whatever a file says about its columns is either used, or contradicted aloud. `settled` is that rule."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from hqme.errors import InputError, warn
from hqme.units.catalogue import UNITS_OF, energy_units_in, standard

T = TypeVar("T")
_OMEGA = r"(?:\\?omega|ω|w|\\?nu|ν|e|f)"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_DIVISOR = re.compile(rf"/\(?(?P<pi>\\?pi|π)?\*?(?:(?P<omega>{_OMEGA})(?P<squared>(?:\^|\*\*)?2)?)?\)?$")
_OVER = re.compile(r"[ _]+(?:over|by)[ _]+")
# What a column holds, by the words in its heading. The first that fits counts.
_ROLES = {
    "huang_rhys": r"huang|rhys|\bhrf?\b|^s(?:[ _]?[a-z])?$",
    "damping": r"^(?!.*half)(?:.*width)|damping|fwhm|gamma|γ|zeta|ζ",
    "lam": r"reorg|lambda|\blam\b|λ",
    "angle": r"theta|phi\b|θ|φ|ϕ|angle|azimuth|polar|\bdeg",
    "index": r"^(?:|#|n|no\.?|nr\.?|i|k|idx|index|mode|row|unnamed: ?0)$",
    "frequency": rf"^(?:ħ|hbar ?\*?)?{_OMEGA}(?:\b|_)|^freq|^wavenumber|^energy",
    "density": r"^j|density",
}


def settled(subject: str, stated: T | None, given: T | None, key: str) -> T | None:
    """What the file has `stated` about a subject, unless the config's `key` has `given` something else."""
    if None not in (stated, given) and stated != given:
        warn(f"{subject} is {stated} by its heading, but is read as {given}, since `{key}` says so")
    return stated if given is None else given


class Form(NamedTuple):
    """A column holds J(ω) / (factor × ω^power)."""

    power: int = 0
    factor: float = 1.0

    def __str__(self) -> str:
        divisor = "π" * (self.factor != 1) + ("", "ω", "ω²")[self.power]
        return f"J/{divisor}" if divisor else "J"


@dataclass(frozen=True)
class Heading:
    """Such as "J(ω)/ω² (cm)". It may be empty."""

    text: str

    @property
    def _plain(self) -> str:
        text = unicodedata.normalize("NFKC", self.text).replace("−", "-").replace("–", "-")
        text = re.sub(rf"(?i)(?<=[\w ])\( *{_OMEGA} *\)|[${{}}]", "", text)  # the argument of J, and LaTeX
        return text.strip(" #%!")

    @property
    def _name_and_unit(self) -> tuple[str, str]:
        """The unit stands in brackets, or after "in", a slash, a space or an underscore."""
        plain = self._plain
        for bracket in _BRACKETS.finditer(plain):
            if not plain[: bracket.start()].rstrip().endswith("/"):
                return plain[: bracket.start()].strip(), bracket[1].strip()
        if " in " in plain:
            return plain.rpartition(" in ")[::2]
        plain = re.sub(r"(?i)_cm1?$", "_cm-1", plain)
        for gap in re.finditer(r"^|[/ _]", plain):
            if _energy_unit(rest := plain[gap.end() :]):
                return plain[: gap.start()].strip(), rest
        return plain, ""

    @property
    def name(self) -> str:
        return self._name_and_unit[0]

    @property
    def written_unit(self) -> str:
        """Whatever stands in the place of a unit. The argument of a function of time is none."""
        return Heading(self.text.replace("(t)", ""))._name_and_unit[1]

    @property
    def _is_a_noise_spectrum(self) -> bool:
        return bool(re.match(rf"[sc]\( *{_OMEGA} *\)", self.text.lower()))

    @property
    def role(self) -> str | None:
        name = self.name.lower()
        if re.match(r"\W*j(?![a-z])", name) or self._is_a_noise_spectrum:  # whatever else its name holds
            return "density"
        return next((role for role, words in _ROLES.items() if re.search(words, name)), None)

    def unit(self, subject: str, inverse: bool = False) -> str | None:
        """The unit of energy that it names, or that it names the `inverse` of."""
        if not (written := self._name_and_unit[1]):
            return None
        if inverse:
            per = re.fullmatch(r"(?:1 ?)?/(.+)|(.+?)\^?-1", written)
            found = _energy_unit(per[1] or per[2]) if per else _energy_unit(f"{written}-1")
        else:
            found = _energy_unit(written) or next(iter(energy_units_in(written)), None)
        if not found:
            kind = "the inverse of an energy" if inverse else "an energy"
            warn(f"{subject} has the heading {self.text!r}, but {written!r} is not known as {kind} and is left aside")
        return found

    @property
    def form_mentioned(self) -> Form | None:
        """Anywhere in the text, which may be a title."""
        found = re.search(rf"(?i)\bj */ *{_OMEGA}(?:(\^?2|\*\*2)|\b)", self._plain)
        return found and Form(2 if found[1] else 1)

    def form(self, subject: str) -> Form | None:
        """None if it says nothing of that."""
        name = re.sub(r"\s", "", _OVER.sub("/", self.name.lower()))
        if divisor := _DIVISOR.search(name):
            name, power = name[: divisor.start()], bool(divisor["omega"]) + bool(divisor["squared"])
        if re.search(r"[*/^×·π]|^(?:\\?pi|\\?omega|ω|w)2?j", name) or self._is_a_noise_spectrum:
            warn(f"{subject} has the heading {self.text!r}, which is none of J, J/ω and J/ω². See `form` and `scale`")
        if divisor:
            return Form(power, math.pi if divisor["pi"] else 1.0)
        return Form() if name == "j" else None


def _energy_unit(text: str) -> str | None:
    with suppress(InputError):
        return standard(text, UNITS_OF["energy"], "energy") if text != "k" else None  # which counts modes
    return None
