"""Opens a table of any kind as a `Grid`, by its content, and chooses a workbook's sheet."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from typing import IO, Any

from obdb.formats.readers.decoding import as_utf8
from obdb.formats.readers.unpacking import OLE, Unpacked
from obdb.formats.spreadsheets.archives import Parts, Report
from obdb.formats.spreadsheets.delimited import read_delimited
from obdb.formats.spreadsheets.frames import is_frame, read_frame
from obdb.formats.spreadsheets.grid import Grid, Row, Sheet, Workbook
from obdb.formats.spreadsheets.opendocument import read_opendocument
from obdb.formats.spreadsheets.xlsx import read_xlsx
from obdb.schema.errors import ParseError, Place, UsageError

_SAVE_HINT = "Open it in a spreadsheet, and save it as xlsx, ods or CSV."
_LOAD_HINT = "If it has RDF, read it with: obdb load"
_NOT_TABLES = {
    rb"(?i)\s*<(\?xml\s|!doctype\s|html|table|meta\s)": ("HTML or XML", _SAVE_HINT),
    rb'\s*(\{\s*"|\[\s*[{\[])': ("JSON", _LOAD_HINT),
    rb"(?i)(\s*#.*\n)*\s*(@?(prefix|base) [^,;\t\n]*<|<\S+> <\S+> )": ("RDF", _LOAD_HINT),
    rb"%PDF-|PAR1|[^\0]*\0[^\x01-\x08]*[\x01-\x08]": ("a binary file", _SAVE_HINT),
}


def open_grid(
    source: Any,
    opened: ExitStack,
    *,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    report: Report,
    warn: Callable[[str], None],
) -> Grid:
    if is_frame(source):
        return read_frame(source)
    if not (isinstance(source, str) or hasattr(source, "__fspath__") or hasattr(source, "read")):
        raise UsageError(
            f"cannot import a value of type {type(source).__name__}",
            hint="Give a path, a stream, or a data frame of pandas or Polars.",
        )
    file = Unpacked(source, opened)
    if file.workbook:
        with _explaining_damage(file.name):
            workbook = _read_workbook(file.workbook, file.name, opened, report, warn)
            chosen = _choose(workbook.sheets, sheet, file.name, warn)
        name = f"{file.name}, sheet {chosen.name!r}" if len(workbook.sheets) > 1 else file.name
        return Grid(name, _guarded(chosen, name), epoch=workbook.epoch)
    if sheet is not None:
        raise UsageError(f"{file.name} is text, and has no sheets", hint="Leave out --sheet.")

    def reported() -> Iterator[bytes]:
        for chunk in file.chunks:
            report(file.position, file.size)
            yield chunk

    chunks = as_utf8(reported(), file.name, was_text=file.was_text, stated=encoding)
    head = next(chunks)
    for pattern, (kind, hint) in _NOT_TABLES.items():
        if re.match(pattern, head[:1000]):
            raise ParseError(f"this is {kind}, not a table", place=Place(file.name), hint=hint)
    return read_delimited(chain([head], chunks), file.name, separator)


def _read_workbook(
    file: IO[bytes], name: str, opened: ExitStack, report: Report, warn: Callable[[str], None]
) -> Workbook:
    file.seek(0)
    if file.read(len(OLE)) != OLE:
        parts = Parts(opened.enter_context(zipfile.ZipFile(file)), name, report)
        if "xl/workbook.xml" in parts:
            return read_xlsx(parts, opened, warn)
        if "content.xml" in parts:
            return read_opendocument(parts)
    from obdb.formats.spreadsheets.binary_excel import read_binary_excel

    return read_binary_excel(file, name)


def _choose(
    sheets: list[Sheet], wanted: str | int | None, name: str, warn: Callable[[str], None]
) -> Sheet:
    """The one with that name or number, or else the first visible one that has a table."""
    if wanted is not None:
        text = str(wanted).strip().casefold()
        named = [each for each in sheets if each.name.strip().casefold() == text]
        numbered = [each for number, each in enumerate(sheets, 1) if str(number) == text]
        if found := numbered + named if isinstance(wanted, int) else named + numbered:
            return found[0]
        raise UsageError(
            f"{name} has no sheet {wanted!r}",
            hint=f"Give --sheet a number from 1, or one of: {_listed(sheets)}.",
        )
    if not sheets:
        raise ParseError("the workbook has no sheet with cells", place=Place(name))
    if len(sheets) == 1:
        return sheets[0]
    widths = {each: _width(each) for each in sheets}
    chosen = min(sheets, key=lambda each: (not widths[each], each.is_hidden, widths[each] < 2))
    if others := [each for each in sheets if widths[each] and each is not chosen]:
        warn(f"read the sheet {chosen.name!r}. Choose another with --sheet: {_listed(others)}.")
    return chosen


def _width(sheet: Sheet) -> int:
    """The most cells that two of its first rows have, or 1 if only one row has any."""
    filled = filter(None, (sum(map(bool, cells)) for _, cells in sheet.rows()))
    counts = sorted(islice(filled, 30))
    return counts[-2] if len(counts) > 1 else len(counts)


def _listed(sheets: list[Sheet]) -> str:
    return ", ".join(repr(each.name) + " (hidden)" * each.is_hidden for each in sheets)


def _guarded(sheet: Sheet, name: str) -> Iterator[Row]:
    with _explaining_damage(name):
        yield from sheet.rows()


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (
        *(LookupError, ValueError, OverflowError),
        *(EOFError, RuntimeError, zlib.error, zipfile.BadZipFile),
    ) as error:
        cause = f"the workbook is damaged ({str(error)[:200]})"
        raise ParseError(cause, place=Place(name), hint=_SAVE_HINT) from None
