"""Infers the datatype of a column from all its cells, and how its numbers or dates are written."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from obdb.formats.spreadsheets import dates, numbers
from obdb.formats.spreadsheets.grid import UNCOMPUTED
from obdb.formats.spreadsheets.numbers import CODE, ROUNDED, Reading
from obdb.formats.spreadsheets.problems import quoted

# Marks of a missing value. The second kind can be meant as text: NA is Namibia.
SURE_MARKS = frozenset({"#N/A", "#NV", "N/A", "n/a", "NULL", "NaN", "<NA>", r"\N"})
LIKELY_MARKS = frozenset(
    {"NA", "na", "N.A.", "n.a.", "n.d.", "null", "Null", "None", "none", "nan", "NaT"}
    | {"-", "--", "\u2013", "\u2014", "?", ".", ".."}
)
ERROR = re.compile(
    r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|WERT!|BEZUG!|VALEUR!|###+)"
    rf"|Err:5\d\d|{UNCOMPUTED}"
)

# Those of the second kind must both occur: a column of "no" or of "ja" may name a language.
_TRUTHS = ("true false", "vrai faux", "wahr falsch", "verdadero falso", "waar onwaar")
_ANSWERS = ("yes no", "y n", "oui non", "ja nein", "sí no")
_BOOLEANS = {
    word: lexical
    for pair in (*_TRUTHS, *_ANSWERS)
    for word, lexical in zip(pair.split(), ("true", "false"), strict=True)
}
# Each family's datatypes, of which a later one holds the values of an earlier one.
FAMILIES = {
    "numbers": ("integer", "decimal", "double"),
    "dates": ("date", "dateTime"),
    "times": ("time",),
    "durations": ("dayTimeDuration",),
    "booleans": ("boolean",),
}
FAMILY_OF = {datatype: name for name, datatypes in FAMILIES.items() for datatype in datatypes}
TEXT = "text"
_DIGIT = re.compile("[0-9]|INF")
_FULL_WIDTH = {0xFF00 + code - 0x20: code for code in range(0x21, 0x7F)}  # as typed in East Asia
_ENOUGH = 1000  # cells, to tell that a column is plainly text


@lru_cache(maxsize=2**16)
def _short_readings(cell: str) -> tuple[Reading, ...]:
    if _DIGIT.search(cell := cell if cell.isascii() else cell.translate(_FULL_WIDTH)):
        return numbers.numbers_in(cell) or dates.dates_in(cell)
    word = cell.lower()
    return (Reading("boolean", _BOOLEANS[word], "", word),) if word in _BOOLEANS else ()


def readings(cell: str) -> tuple[Reading, ...]:
    """All that the cell can stand for, other than text. They are of one family."""
    return _short_readings(cell) if len(cell) <= 100 else ()


class Form(NamedTuple):
    """What cells have in common that count alike."""

    family: str
    datatypes: tuple[tuple[str, str], ...] = ()  # each after its convention
    note: str = ""

    @property
    def conventions(self) -> set[str]:
        return {convention for convention, _ in self.datatypes} - {""}


class Example(NamedTuple):
    row: int
    cell: str

    def __str__(self) -> str:
        return f"{quoted(self.cell)} in row {self.row}"


@dataclass
class Survey:
    """The forms of a column's cells, each with its first example."""

    examples: dict[Form, Example] = field(default_factory=dict)
    counts: Counter[Form] = field(default_factory=Counter)

    def add(
        self,
        rows: Sequence[int],
        cells: Sequence[str],
        values_of: Callable[[str], Iterable[str]],
        missing: Collection[str],
    ) -> None:
        for cell, count in Counter(cells).items():
            for value in values_of(cell):
                if found := readings(value):
                    kinds = tuple([(each.convention, each.datatype) for each in found])
                    form = Form(FAMILY_OF[found[0].datatype], kinds, found[0].note)
                elif ERROR.fullmatch(value):
                    continue
                else:
                    form = _TEXT_FORM
                if value not in missing:
                    self.counts[form] += count
                    if form not in self.examples:
                        self.examples[form] = Example(rows[cells.index(cell)], value)

    @property
    def is_plainly_text(self) -> bool:
        return self.counts[_TEXT_FORM] > max(_ENOUGH, 0.9 * self.counts.total())

    def of(self, family: str) -> dict[Form, Example]:
        return {form: example for form, example in self.examples.items() if form.family == family}

    def noted(self, note: str) -> Example | None:
        return next((example for form, example in self.examples.items() if form.note == note), None)

    def family(self) -> tuple[str, str]:
        """The family of all the cells, or else text. For text, also why, if that may surprise."""
        sizes: Counter[str] = Counter()
        for form, count in self.counts.items():
            sizes[form.family] += count
        if not sizes:
            return TEXT, ""
        [(family, size)] = sizes.most_common(1)
        if family == TEXT or self.noted(CODE):
            return TEXT, ""
        if len(sizes) > 1:
            odd = min(example for form, example in self.examples.items() if form.family != family)
            is_usual = 2 * size > sizes.total() or TEXT not in sizes
            return TEXT, f"it has {family}, but also {odd}" if is_usual else ""
        notes = {form.note for form in self.examples}
        if family == "booleans":
            is_truth = any(notes <= set(pair.split()) for pair in _TRUTHS) or notes == {"yes"}
            is_answer = any(notes == set(pair.split()) for pair in _ANSWERS)
            return family if is_truth or is_answer else TEXT, ""
        units = notes - {ROUNDED} if "%" in notes else notes - {ROUNDED, ""}
        if family == "numbers" and len(units) > 1:
            first, second, *_ = sorted(filter(None, map(self.noted, units)))
            return TEXT, f"its numbers have different units: {first}, and {second}"
        return family, ""

    def conventions(self, family: str) -> set[str] | None:
        """Those in which all cells can be read; None if it makes no difference."""
        allowed = [form.conventions for form in self.of(family) if form.conventions]
        return set.intersection(*allowed) if allowed else None

    def datatype(self, family: str, convention: str) -> str:
        found = (
            dict(form.datatypes).get(convention, form.datatypes[0][1]) for form in self.of(family)
        )
        return max(found, key=FAMILIES[family].index)


_TEXT_FORM = Form(TEXT)
