"""Settles what single cells leave open: a column's decimal mark, and the order of its dates."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from shlex import quote

from obdb.formats.spreadsheets.column_types import Survey, readings
from obdb.formats.spreadsheets.dates import DOTTED
from obdb.formats.spreadsheets.numbers import Reading
from obdb.formats.spreadsheets.problems import quoted
from obdb.formats.spreadsheets.table import Table
from obdb.schema.errors import ParseError

_OPTIONS = {"numbers": "--decimal-mark", "dates": "--date-order"}
_WORDS = {".": "point", ",": "comma"}


@dataclass
class Conventions:
    table: Table
    stated: dict[str, str | None]  # by family
    surveys: Collection[tuple[str, Survey]]  # of the typed columns, each after its family
    warn: Callable[[str], None]

    def of(self, header: str, family: str, survey: Survey) -> str:
        """The column's own cells decide, or else the option, or else the other columns."""
        possible, stated = survey.conventions(family), self.stated.get(family)
        if possible is None:
            return ""
        forms = {form: cell for form, cell in survey.of(family).items() if form.conventions}
        unclear = min(
            (cell for form, cell in forms.items() if len(form.datatypes) > 1), default=None
        )
        if stated:
            if other := [cell for form, cell in forms.items() if stated not in form.conventions]:
                self.warn(
                    f"column {header}: {min(other)} does not fit {_option(family, stated)}, "
                    f"and was read as {_said(readings(min(other).cell)[0])}"
                )
            return stated
        if len(possible) == 1:
            return possible.pop()
        as_text = f"To keep them as they are, pass {type_option(header, 'text')}."
        if not possible or not unclear:
            narrowest = min(forms, key=lambda form: (len(form.conventions), forms[form]))
            odd = min(
                forms[each] for each in forms if not narrowest.conventions <= each.conventions
            )
            first, second = sorted([forms[narrowest], odd])
            raise ParseError(
                f"column {header} has {family} in two spellings: {first}, and {second}",
                place=self.table.place(second.row),
                hint=f"Correct them, or pass {_OPTIONS[family]} to say how to read those that "
                f"could be either. {as_text}",
            )
        meanings = {each.convention: each for each in readings(unclear.cell)}
        meanings = {way: each for way, each in meanings.items() if way in possible}
        if all(form.note == DOTTED for form in forms):
            return "dmy"
        if likely := self._likely(family, possible):
            self.warn(
                f"column {header}: read {unclear} as {_said(meanings[likely])}. "
                f"If that is wrong, pass {_OPTIONS[family]}."
            )
            return likely
        raise ParseError(
            f"{quoted(unclear.cell)} in column {header} is ambiguous: it can be "
            f"{' or '.join(map(_said, meanings.values()))}, and no other cell tells which",
            place=self.table.place(unclear.row),
            hint=f"Pass {' or '.join(_option(family, way) for way in meanings)}. {as_text}",
        )

    def _likely(self, family: str, possible: set[str]) -> str | None:
        shown = [survey.conventions(family) for own, survey in self.surveys if own == family]
        settled = {way for ways in shown if ways and len(ways) == 1 for way in ways}
        if len(settled) == 1 and settled <= possible:
            return settled.pop()
        # Where the decimal mark is a comma, spreadsheets separate cells by semicolons.
        if family == "numbers" and not settled and self.table.separator != ";":
            cells = (each.cell for _, survey in self.surveys for each in survey.of(family).values())
            return None if any("," in cell for cell in cells) else "."
        return None


def type_option(header: str, datatype: str) -> str:
    return f"--type {quote(f'{header}={datatype}')}"


def _option(family: str, convention: str) -> str:
    return f"{_OPTIONS[family]} {_WORDS.get(convention, convention)}"


def _said(reading: Reading) -> str:
    if not reading.datatype.startswith("date"):
        return reading.lexical
    day = date.fromisoformat(reading.lexical[:10])
    return f"{day.day} {day:%B} {day.year}"
