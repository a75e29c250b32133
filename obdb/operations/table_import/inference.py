"""Gives each column its datatype, in one pass over the table, and warns of what may surprise."""

import re
from collections.abc import Callable

from obdb.formats.spreadsheets import dates
from obdb.formats.spreadsheets.column_types import FAMILIES, LIKELY_MARKS, SURE_MARKS, TEXT, Survey
from obdb.formats.spreadsheets.conventions import Conventions, type_option
from obdb.formats.spreadsheets.literals import family_of
from obdb.formats.spreadsheets.numbers import CODE, ROUNDED
from obdb.formats.spreadsheets.table import Table
from obdb.operations.table_import.columns import STRING, Column
from obdb.operations.table_import.naming import words_of
from obdb.operations.table_import.options import ImportOptions
from obdb.schema.terms.term import XSD
from obdb.storage.progress import Progress

# A header that ends in one of these is of text, even if all its cells look like numbers.
_OF_TEXT = re.compile(
    r"(.* )?(isbn|issn|ean|gtin|upc|barcode|zip|zip ?code|post(al)? ?code|plz|(tele)?phone|fax"
    r"|ddc|dewey|title|name)( ?(1[03]|number|no))?"
)
_OF_DAYS = re.compile(r".*dat(e|um)|day|born|died|birth.*|due|start|end|fecha|.{3,}ed")
_DAY_NUMBER = re.compile(r"\x01?[2-5][0-9]{4}([.,][0-9]+)?|(19|20)[0-9]{2}[01][0-9][0-3][0-9]")


def infer_types(
    table: Table,
    columns: list[Column],
    key: Column | None,
    options: ImportOptions,
    progress: Progress,
    warn: Callable[[str], None],
) -> None:
    surveys = {
        column: Survey()
        for column in columns
        if not column.is_link and not (column.is_stated and family_of(column.datatype) == TEXT)
    }
    missing = SURE_MARKS | LIKELY_MARKS if options.missing is None else options.missing
    done = 0
    for rows, cells in table.batches():
        progress("inferring types", done, table.rows)
        done += len(rows)
        for column, survey in surveys.items():
            if column.is_stated or not survey.is_plainly_text:
                survey.add(rows, cells[column.position], column.values_of, missing)

    families = {column: _family(column, surveys[column], key, warn) for column in surveys}
    typed = [(family, surveys[column]) for column, family in families.items() if family != TEXT]
    conventions = Conventions(table, options.conventions, typed, warn)
    for column, family in families.items():
        survey = surveys[column]
        if family != TEXT:
            column.convention = conventions.of(column.header, family, survey)
        if not column.is_stated:
            name = "string" if family == TEXT else survey.datatype(family, column.convention)
            column.datatype = XSD + name
        for doubt in _doubts(column, family, survey):
            warn(f"column {column.header}: {doubt}")


def _family(column: Column, survey: Survey, key: Column | None, warn: Callable[[str], None]) -> str:
    if column.is_stated:
        return family_of(column.datatype)
    if _OF_TEXT.fullmatch(" ".join(words_of(column.header))):
        return TEXT
    family, reason = survey.family()
    if column is key:
        # Only whole numbers are tidied, as when a program has made 12.0 of 12.
        forms = survey.examples
        is_whole = all(
            form.datatypes[:1] == form.datatypes[-1:] and not form.note for form in forms
        )
        is_whole = is_whole and family == "numbers" and survey.conventions(family) != set()
        return family if is_whole and survey.datatype(family, "") == "integer" else TEXT
    if reason:
        usual = max(FAMILIES, key=lambda each: sum(map(survey.counts.__getitem__, survey.of(each))))
        option = type_option(column.header, survey.datatype(usual, ""))
        warn(
            f"column {column.header} is text: {reason}. Correct that, or pass "
            f"{option}, with --lenient to skip what does not fit."
        )
    return family


def _doubts(column: Column, family: str, survey: Survey) -> list[str]:
    found = []
    example = survey.noted(ROUNDED)
    if example and column.datatype in (STRING, XSD + "integer"):
        found.append(
            f"{example} may be a long identifier that a spreadsheet has rounded. "
            "If so, enter it again in a column that is formatted as text."
        )
    if family == "dates" and (example := survey.noted(dates.SHORT_YEAR)):
        first = dates.FIRST_SHORT_YEAR
        found.append(f"{example} has no century, so years were taken from {first} to {first + 99}")
    if family == "numbers":
        examples = survey.of(family)
        for unit in sorted({form.note for form in examples} - {"", "%", CODE, ROUNDED}):
            found.append(f"kept the amounts, without {unit}")
        are_days = examples and all(_DAY_NUMBER.fullmatch(each.cell) for each in examples.values())
        if (
            are_days
            and not column.is_stated
            and any(map(_OF_DAYS.fullmatch, words_of(column.header)))
        ):
            found.append(
                f"{min(examples.values())} was read as a number. "
                f"If it is a day, pass {type_option(column.header, 'date')}."
            )
    return found
