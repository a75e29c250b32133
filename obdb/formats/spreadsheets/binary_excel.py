"""Reads Excel's binary formats, xls and xlsb, with Calamine. A sheet is held in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from obdb.formats.spreadsheets.grid import Row, Sheet, Workbook, filled_down, stored_number, text_of
from obdb.schema.errors import ParseError, Place


def read_binary_excel(file: IO[bytes], name: str) -> Workbook:
    file.seek(0)
    with _explaining(name):
        book = CalamineWorkbook.from_filelike(file)
    return Workbook(
        [
            Sheet(
                each.name,
                each.visible != SheetVisibleEnum.Visible,
                partial(_rows, book, each.name, name),
            )
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]
    )


def _rows(book: CalamineWorkbook, title: str, name: str) -> Iterator[Row]:
    with _explaining(name):
        sheet = book.get_sheet_by_name(title)
        values = sheet.to_python(skip_empty_area=False)
    merges: dict[int, list[tuple[int, int]]] = {}
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        merges.setdefault(first + 1, []).append((column, last + 1))
    return filled_down(enumerate((list(map(_cell, row)) for row in values), 1), merges)


def _cell(value: object) -> str:
    return stored_number(repr(value)) if isinstance(value, float) else text_of(value)


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        cause, hint = "the workbook has a password", "Save a copy without one."
        raise ParseError(cause, place=Place(name), hint=hint) from None
    except CalamineError as error:
        raise ParseError(
            f"this is not a workbook, or it is damaged or has a password ({error})",
            place=Place(name),
            hint="Open it in a spreadsheet, and save it as xlsx or CSV.",
        ) from None
