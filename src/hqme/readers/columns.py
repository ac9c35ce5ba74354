"""What each column of a table holds, and in which unit. All that a file says of that is used, or gets a message."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import TypeVar

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.headings import AXES, Form, Heading, Role, mind_comment, parse, plain, unit_of, without_parameters
from hqme.readers.tables.cells import is_comment, is_numbering
from hqme.readers.tables.table import Table
from hqme.readers.values import Values
from hqme.units import Kind

T = TypeVar("T")
MOST_WORDS, MOST_COLUMNS = 14, 4  # of a header whose words are grouped into headings by trial
_INDEX = re.compile(r"|#|n|no\.?|nr\.?|i|k|idx|index|row|unnamed: ?0|(?:mode|site)(?: no\.?| number| index)?", re.I)
_DECLARATION = re.compile(r"(?:(.+) )?units? *[:=] *(.+?)\.?", re.IGNORECASE)


def settled(subject: str, stated: T | None, given: T | None, key: str) -> T | None:
    """What the file has `stated` about a subject, unless the config's `key` has `given` something else."""
    if None not in (stated, given) and stated != given:
        warn(f"{subject} is {stated} by its heading, but is read as {given}, since `{key}` says so")
    return stated if given is None else given


class Columns:
    """The `chosen` columns of a table, or else all in their usual order. Their headings may name these `roles`."""

    def __init__(self, name: str, table: Table, roles: Sequence[Role], chosen: Sequence[str] | None = None) -> None:
        self.name, self.table, self.roles, self.are_chosen = name, table, roles, bool(chosen)
        self.scale_is_open = not chosen  # so that a comment with a factor gets a message
        self.comments = [line.text for line in table.lines]
        self.all_headings = self._header(chosen or ()) or [Heading()] * table.values.shape[1]
        self.places = [*map(self._place_of, chosen)] if chosen else self._in_the_usual_order()
        self.headings = [self.all_headings[place] for place in self.places]

    def _header(self, chosen: Sequence[str]) -> list[Heading]:
        """The line above the numbers that is understood best, with any line of units below it. They are no comments."""
        lines = [line for line in self.table.lines if line.is_above and not _DECLARATION.fullmatch(plain(line.text))]
        found = [[parse(cell, self.roles) for cell in line.cells] or self._grouped(line.text) for line in lines]
        only_units = [k for k, row in enumerate(found) if row and not any(heading.name for heading in row)]
        candidates = [
            k
            for k, (line, row) in enumerate(zip(lines, found, strict=True))
            if any(heading.role or heading.name in chosen for heading in row)
            or (row and k not in only_units and not is_comment(line.text))
        ]
        if not (candidates := candidates or only_units):
            return []
        candidates.sort(key=lambda k: sum(bool(h.role) + (not h.unread) + 2 * (h.name in chosen) for h in found[k]))
        self.comments.remove(lines[last := candidates[-1]].text)
        if last + 1 not in only_units:
            return found[last]
        self.comments.remove(lines[last + 1].text)
        pairs = zip(found[last], found[last + 1], strict=True)
        return [parse(f"{a.text} ({b.text.strip('()[]')})" if b.text else a.text, self.roles) for a, b in pairs]

    def _grouped(self, text: str) -> list[Heading]:
        """Words between single spaces, if in just one way they make a heading for each column with nothing unread."""
        words, width = plain(text).split(), self.table.values.shape[1]
        is_short = len(words) <= MOST_WORDS and 1 < width <= MOST_COLUMNS
        starts = [k for k, word in enumerate(words) if k and word[0] not in "([/"]
        readings = {}
        for cuts in combinations(starts, width - 1) if is_short else ():
            headings = [parse(" ".join(words[a:b]), self.roles) for a, b in pairwise((0, *cuts, len(words)))]
            if len({heading.role for heading in headings if heading.role and not heading.unread}) == width:
                readings[tuple((h.role, h.factor, h.unit) for h in headings)] = headings
        return next(iter(readings.values())) if len(readings) == 1 else []

    def _place_of(self, column: str) -> int:
        """Of a heading, with or without its unit, or of a number from 1."""
        headings = self.all_headings
        named = [k for k, heading in enumerate(headings) if column in (heading.text, heading.name)]
        if len(found := named or [k for k in range(len(headings)) if column == str(k + 1)]) != 1:
            known = "".join(f"{heading.text!r}, " for heading in headings if heading.text)
            advice = f"use {known}or a number from 1 to {len(headings)}"
            raise InputError(f"{self.name} has no single column {column!r}: {advice}")
        return found[0]

    def _in_the_usual_order(self) -> list[int]:
        """Without a column that numbers the rows. Those that name no role fill the places that are left."""
        places = list(range(len(self.all_headings)))
        is_an_index = _INDEX.fullmatch(self.all_headings[0].text) and is_numbering(self.table.values[:, 0].tolist())
        if len(places) > 2 and is_an_index and not (AXES[0] in self.roles and len(places) == 3):
            places = places[1:]
            if AXES[0] not in self.roles:
                warn(f"{self.name}, column 1 numbers the rows, and is left aside")
        headings = {k: self.all_headings[k] for k in places}
        all_are_named = all(heading.role for heading in headings.values())
        named = {k: h.role.place for k, h in headings.items() if h.role and (all_are_named or h.unit)}
        free = iter(sorted(set(range(len(places))) - set(named.values())))
        return sorted(places, key=lambda k: named[k] if k in named else next(free))

    def expect(self, counts: tuple[int, ...], wanted: str) -> None:
        if len(self.places) not in counts:
            texts = ", ".join(self.all_headings[place].text for place in sorted(self.places))
            has = f"{len(self.places)} ({texts})" if texts.strip(", ") else len(self.places)
            raise InputError(f"{self.name} must have {wanted}, but has {has}. Choose them with `columns`")

    def subject(self, k: int) -> str:
        return f"{self.name}, column {self.places[k] + 1}"

    def read(
        self, roles: Sequence[Role], given: Sequence[str | None], values: Values
    ) -> list[tuple[Array, str | None]]:
        """The numbers and the unit of each column, taken in these `roles`. Keys have `given` some of the units.

        A column that names no unit has that of ω, or of the other part of C. Failing that, None is the config's.
        """
        self.comments = [comment for comment in self.comments if not self._use_as_a_declaration(comment, roles)]
        units = [self._unit(k, role, given[k]) for k, role in enumerate(roles)]
        inherited = {"energy": units[0], "1/energy": units[0], "energy²": next(filter(None, units[1:]), None)}
        units = [unit or inherited.get(role.dimension) for unit, role in zip(units, roles, strict=True)]
        readings = []
        for k, (heading, role) in enumerate(zip(self.headings, roles, strict=True)):
            reading = values.in_words(role, units[k]) + f", times {heading.factor:g}" * (heading.factor != 1)
            readings.append(f"column {self.places[k] + 1} is {reading}")
            if (heading.unread or (heading.role or role).words != role.words) and not self.are_chosen:
                rest = f", of which {heading.unread!r} is not understood" * bool(heading.unread)
                said = f"{self.subject(k)} has the heading {heading.text!r}{rest}"
                warn(f"{said}. It is read as {reading}. To settle it, {self._advice}")
        values.report(f"{self.name}: {'; '.join(readings)}")
        self._mind_the_comments(roles, given, units, values)
        numbers = [self.table.values[:, k] * h.factor for k, h in zip(self.places, self.headings, strict=True)]
        return list(zip(numbers, units, strict=True))

    @property
    def _advice(self) -> str:
        if AXES[0] in self.roles:
            return "head the columns x, y and z, or a single one mu, all in one unit"
        keys = "`time_unit` and `unit`" if self.roles[0].dimension == "time" else "`unit`, `form` and `scale`"
        return f"name the columns with `columns`, and give {keys} where they apply"

    def _use_as_a_declaration(self, comment: str, roles: Sequence[Role]) -> bool:
        """Give the headings the units of "units: ps, eV^2", "time unit: ps" or "times in ps", if it is all that."""
        text = plain(comment).removesuffix(".")
        found = _DECLARATION.fullmatch(text)
        items = re.split(r" *[,;] *| and ", found[2] if found else text)
        clauses = [parse(f"{found[1] or ''} ({item})" if found else item, self.roles) for item in items]
        if any(clause.unread or not clause.unit or not (clause.role or found) for clause in clauses):
            return False
        if not any(clause.name for clause in clauses) and len(clauses) == len(self.all_headings):
            pairs = [(k, clauses[place]) for k, place in enumerate(self.places)]
        else:
            pairs = [
                (k, clause)
                for k, role in enumerate(roles)
                for clause in clauses
                if (clause.role or role).words == role.words and unit_of(clause.unit, role.dimension) is not None
            ]
            if len(dict(pairs)) < len(pairs) or {clause for _, clause in pairs} != set(clauses):
                return False
        if any(clause.form not in (None, self.headings[k].form or Form()) for k, clause in pairs):
            return False
        stated = [(self.headings[k], clause) for k, clause in pairs if self.headings[k].unit]
        for k, clause in pairs:
            if not (own := self.headings[k]).unit:
                self.headings[k] = own._replace(text=comment, unit=clause.unit, factor=own.factor * clause.factor)
        return all((own.unit, own.factor) == (clause.unit, clause.factor) for own, clause in stated)

    def _unit(self, k: int, role: Role, given: str | None) -> str | None:
        heading, key = self.headings[k], "time_unit" if role.dimension == "time" else "unit"
        stated = unit_of(heading.unit, role.dimension) if heading.unit else ""
        is_settled = self.are_chosen if role.dimension == "number" else given
        if stated is None and not is_settled:
            advice = self._advice if role.dimension == "number" else f"give `{key}`"
            said = f"{self.subject(k)} has the heading {heading.text!r}"
            warn(f"{said}, but {heading.unit!r} is not known as a unit of {role.title}. To settle it, {advice}")
        return None if role.dimension == "number" else settled(self.subject(k), stated or None, given, key)

    def _mind_the_comments(
        self, roles: Sequence[Role], given: Sequence[str | None], units: list[str | None], values: Values
    ) -> None:
        read_in: dict[str, list[str]] = {}
        for role, key, unit in zip(roles, given, units, strict=True):
            if role.dimension not in ("number", "any") and not key:
                kind: Kind = "time" if role.dimension == "time" else "energy"
                read_in.setdefault(kind, []).append(unit or values.own_unit(kind))
        for comment in self.comments:
            # Beside columns that have their units, "λ = 35 meV" is a parameter of the calculation.
            text = without_parameters(comment) if any(units) else comment
            mind_comment(self.name, text, read_in, self._advice, self.scale_is_open)
            named = {parse(word, self.roles).role for word in re.split("[ ,π]+", plain(comment))} - {None}
            may_be_a_header = "=" not in comment and (len(named) > 1 or roles[0] in named)
            if may_be_a_header and not (self.are_chosen or any(heading.role for heading in self.headings)):
                warn(f"{self.name} has the line {comment.strip()!r}, which is not read. To settle it, {self._advice}")
