"""What each column of a table becomes: its property, and its datatype or its links."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from shlex import quote

from obdb.formats.spreadsheets.grid import NEXT_ITEM
from obdb.formats.spreadsheets.problems import quoted
from obdb.formats.spreadsheets.table import Table
from obdb.operations.table_import.naming import Naming, words_of
from obdb.operations.table_import.options import ImportOptions
from obdb.schema.errors import ParseError, UsageError
from obdb.schema.terms.literals import KIND_OF_DATATYPE
from obdb.schema.terms.term import NEED_A_LANGUAGE, XSD
from obdb.schema.terms.times import TIME_TYPES
from obdb.schema.terms.words import fold

STRING = XSD + "string"
_OTHER_XSD = "anyURI language token normalizedString Name NCName NMTOKEN hexBinary base64Binary"
_DATATYPES = {
    **{
        name.removeprefix(XSD).lower(): name
        for name in (*KIND_OF_DATATYPE, *TIME_TYPES, *(XSD + each for each in _OTHER_XSD.split()))
    },
    "text": STRING,
}
_LANGUAGE = re.compile(r"@[a-z]{2,3}(-[a-z0-9]{2,8})*")


@dataclass(eq=False)
class Column:
    position: int
    header: str
    property: str | None  # None for the column of ids, unless it has values too
    has_lists: bool = False
    separator: str | None = None
    is_link: bool = False
    order: str | None = None
    datatype: str = ""  # an IRI, or @ and a language; empty until it is inferred
    is_stated: bool = False
    convention: str = ""

    def values_of(self, cell: str) -> Sequence[str]:
        if not cell:
            return ()
        if self.has_lists and NEXT_ITEM in cell:
            return [
                value for item in cell.split(NEXT_ITEM) for value in self.values_of(item.strip())
            ]
        if self.separator and self.separator in cell:
            return list(filter(None, map(str.strip, cell.split(self.separator))))
        return (cell,)


def map_columns(
    table: Table, options: ImportOptions, naming: Naming, warn: Callable[[str], None]
) -> tuple[list[Column], Column | None]:
    """The columns, and that of the ids."""
    columns = []
    for at, header in enumerate(table.header):
        header = " ".join(header.split())
        if not header and at not in table.has_values:
            continue
        if not header and at == 0 and _counts_rows(table):
            warn("left out the first column, which has no name and only numbers the rows")
            continue
        if not (prop := naming.of_header(header)):
            prop = naming.of_row(f"column{at + 1}")
            warn(f"column {at + 1} has no name, so it is <{prop}>. --property renames it.")
        columns.append(Column(at, header or f"column{at + 1}", prop, has_lists=table.is_frame))

    key = next((each for each in columns if words_of(each.header) == ["id"]), None)
    if options.id is not None:
        key = _named(columns, options.id, "--id", table)[0]
    own_property = key.property if key else None
    if key and words_of(key.header) == ["id"]:
        key.property = None

    def named(name: str, option: str) -> list[Column]:
        found = _named(columns, name, option, table)
        if key in found and key and option != "--type":
            key.property = key.property or own_property
        return found

    for name, separator in options.split.items():
        for column in named(name, "--split"):
            column.separator = {r"\n": "\n", r"\t": "\t"}.get(separator, separator)
    for name, order in options.link.items():
        for column in named(name, "--link"):
            column.is_link, column.order = True, order
    for name, datatype in options.types.items():
        for column in named(name, "--type"):
            if column.is_link:
                raise UsageError(f"column {column.header} cannot have both --link and --type")
            column.datatype, column.is_stated = _datatype(datatype, naming), True
    by_default = list(columns)
    for name, prop in options.properties.items():
        for column in named(name, "--property"):
            column.property = naming.of_option("--property", prop)
            by_default = [each for each in by_default if each is not column]
    _check_distinct(by_default, table, options.lenient, warn)
    return columns, key


def _counts_rows(table: Table) -> bool:
    """Whether the first column is the index that pandas and R write."""
    expected = None
    for batch in table.batches():
        for cell in batch.columns[0]:
            expected = int(cell == "1") if expected is None else expected + 1
            if cell != str(expected):
                return False
    return True


def _named(columns: list[Column], name: str, option: str, table: Table) -> list[Column]:
    def simplified(text: str) -> str:
        return fold("".join(words_of(text)))

    name = str(name)
    found = (
        [each for each in columns if each.header == name]
        or [each for each in columns if simplified(each.header) == simplified(name) != ""]
        or [each for each in columns if str(each.position + 1) == name]
    )
    if found:
        return found
    headers = [each.header for each in columns]
    close = "".join(
        f"Did you mean {quoted(each)}? " for each in get_close_matches(name, headers, 1)
    )
    raise UsageError(
        f"{option}: there is no column {quoted(name)}",
        place=table.place(table.header_row),
        hint=f"{close}The columns are {', '.join(map(quoted, headers[:100]))}.",
    )


def _datatype(name: str, naming: Naming) -> str:
    text = name.strip()
    local = text.removeprefix("xsd:").removeprefix(XSD)
    if found := _DATATYPES.get(local.lower()):
        return found
    if _LANGUAGE.fullmatch(text.lower()):
        return text.lower()
    if ":" in local and (own := naming.of_option("--type", text)) not in NEED_A_LANGUAGE:
        return own
    raise UsageError(
        f"--type: {text!r} is not a datatype",
        hint="Give text, integer, decimal, double, boolean, date, dateTime, gYear or another of "
        "XSD's; the IRI of a datatype; or a language, as in @fr.",
    )


def _check_distinct(
    columns: list[Column], table: Table, lenient: bool, warn: Callable[[str], None]
) -> None:
    seen: dict[str, Column] = {}
    for column in columns:
        if column.property and (first := seen.setdefault(column.property, column)) is not column:
            cause = (
                f"columns {first.position + 1} and {column.position + 1}, {quoted(first.header)} "
                f"and {quoted(column.header)}, have the same property <{column.property}>"
            )
            if not lenient:
                other = quote(f"{column.position + 1}=:otherName")
                raise ParseError(
                    cause,
                    place=table.place(table.header_row),
                    hint=f"Rename one, or pass --property {other}. "
                    "With --lenient, the property gets the values of both.",
                )
            warn(f"{cause}, which gets the values of both")
