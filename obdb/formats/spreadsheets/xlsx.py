"""Streams the sheets of an Excel workbook.

Calamine, which reads the binary formats, holds a whole sheet in memory, gives no number formats,
and reads an error as an empty cell. So this format, which most people have, is read here.
"""

import posixpath
import re
import tempfile
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import timedelta
from functools import cached_property, lru_cache, partial

from obdb.formats.spreadsheets.archives import LocalNames, Parts
from obdb.formats.spreadsheets.grid import (
    EPOCH_1900,
    EPOCH_1904,
    MOST_COLUMNS,
    UNCOMPUTED,
    Merges,
    Row,
    Sheet,
    Workbook,
    filled_down,
    moment_of,
    stored_number,
    text_of,
)

_BUILT_IN_FORMATS = {
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 55), 57, 58), "ymd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47, 55, 56), "h:mm:ss"),
    46: "[h]:mm:ss",
}
_LITERAL_PARTS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|general')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_TRUE = ("1", "true")
_HELD_CHARACTERS = 2**22


def read_xlsx(parts: Parts, opened: ExitStack, warn: Callable[[str], None]) -> Workbook:
    return _Reader(parts, opened, warn).workbook


class _SharedStrings:
    """The first are kept in memory, where those that recur mostly are, and the rest in a file."""

    def __init__(self, opened: ExitStack) -> None:
        self._held: list[str] = []
        self._room = _HELD_CHARACTERS
        self._file = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._offsets = array("q", [0])

    def append(self, text: str) -> None:
        if self._room > 0:
            self._held.append(text)
            self._room -= len(text) + 10
        else:
            size = self._file.write(text.encode(errors="surrogatepass"))
            self._offsets.append(self._offsets[-1] + size)

    def __getitem__(self, number: int) -> str:
        if number < len(self._held):
            return self._held[number]
        number -= len(self._held)
        start = self._file.seek(self._offsets[number])
        return self._file.read(self._offsets[number + 1] - start).decode(errors="surrogatepass")


class _Reader:
    def __init__(self, parts: Parts, opened: ExitStack, warn: Callable[[str], None]) -> None:
        self._parts, self._opened, self._warn = parts, opened, warn
        self._by_kind: dict[str, str] = {}
        self._was_never_computed = False
        self.workbook = Workbook()
        paths = {}
        for _, link in parts.elements("xl/_rels/workbook.xml.rels", "Relationship"):
            path = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
            kind = link["Type"].rpartition("/")[2]
            self._by_kind[kind] = path
            if kind == "worksheet":
                paths[link["Id"]] = path
        for tag, found in parts.elements("xl/workbook.xml", "workbookPr", "sheet", "calcPr"):
            if found.get("date1904") in _TRUE:
                self.workbook.epoch = EPOCH_1904
            elif found.get("fullCalcOnLoad") in _TRUE:
                self._was_never_computed = True
            elif tag == "sheet" and found.get("id") in paths:
                is_hidden = found.get("state", "visible") != "visible"
                rows = partial(self._rows, paths[found["id"]])
                self.workbook.sheets.append(Sheet(found["name"], is_hidden, rows))

    @cached_property
    def _strings(self) -> _SharedStrings:
        strings, local = _SharedStrings(self._opened), LocalNames()
        text: list[str] = []
        runs: list[str] = []

        def end(tag: str) -> None:
            tag = local[tag]
            if tag == "t":
                runs.append("".join(text))
            elif tag == "rPh" and runs:  # how the text is pronounced
                runs.pop()
            elif tag == "si":
                strings.append(_unescaped("".join(runs)))
                runs.clear()

        if (part := self._by_kind.get("sharedStrings", "")) in self._parts:
            for _ in self._parts.parse(part, lambda *_: text.clear(), end, text):
                pass
        return strings

    @cached_property
    def _styles(self) -> dict[str | None, Callable[[str], str]]:
        """What turns a number into a cell, for each style in which that is not `stored_number`."""
        codes, formats, section = dict(_BUILT_IN_FORMATS), [], ""
        if (part := self._by_kind.get("styles", "")) in self._parts:
            wanted = ("numFmts", "cellStyleXfs", "cellXfs", "dxfs", "numFmt", "xf")
            for tag, found in self._parts.elements(part, *wanted):
                if (section, tag) == ("numFmts", "numFmt"):
                    codes[int(found["numFmtId"])] = found["formatCode"]
                elif (section, tag) == ("cellXfs", "xf"):
                    formats.append(int(found.get("numFmtId", 0)))
                elif tag.endswith("s"):
                    section = tag
        readers = {number: self._reader_of(codes.get(number, "")) for number in set(formats)}
        return {str(at): read for at, number in enumerate(formats) if (read := readers[number])}

    def _reader_of(self, code: str) -> Callable[[str], str] | None:
        shown = re.sub(r'[\\"]', "", code.partition(";")[0])
        if re.fullmatch(r"0[0 -]*0", shown):
            return partial(_padded, shown)
        code = _LITERAL_PARTS.sub("", code.lower()).partition(";")[0]
        if "[" in code:
            return lambda days: text_of(timedelta(seconds=round(float(days) * 86400, 3)))
        if re.search("[ymdhs]", code) and not re.search(r"(?<![s.,0])[#0]", code):
            is_clock = bool(re.search("[hs]", code)) and not re.search("[yd]", code)
            return lru_cache(maxsize=2**15)(partial(self._moment, is_clock))
        return None

    def _moment(self, is_clock: bool, numeral: str) -> str:
        serial, epoch = float(numeral), self.workbook.epoch
        try:
            if is_clock and 0 <= serial < 1:
                return text_of(moment_of(serial, epoch).time())
            if serial >= 1 or epoch != EPOCH_1900:
                return text_of(moment_of(serial, epoch))
        except OverflowError:
            pass
        return "####"  # as Excel shows it

    def _merges(self, part: str) -> Merges:
        """They are listed after the rows, so this takes a quick pass of its own."""
        merges: dict[int, list[tuple[int, int]]] = {}
        tail = b""
        for chunk in self._parts.chunks(part):
            for letters, first, last in _MERGE.findall(text := tail + chunk):
                if first != last:
                    span = _column_number(letters.decode()), int(last)
                    merges.setdefault(int(first), []).append(span)
            tail = text[-100:]
        return merges

    def _rows(self, part: str) -> Iterator[Row]:
        return filled_down(self._stored_rows(part), self._merges(part))

    def _stored_rows(self, part: str) -> Iterator[Row]:
        strings, styles, local = self._strings, self._styles, LocalNames()
        rows: list[Row] = []
        cells: list[str] = []
        text: list[str] = []
        runs: list[str] = []
        cell: dict[str, str] = {}
        number, has_formula = 0, False

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal cell, number, has_formula
            tag = local[tag]
            text.clear()
            if tag == "c":
                cell, has_formula = attributes, False
                runs.clear()
            elif tag == "row":
                number = int(attributes.get("r", number + 1))
            elif tag == "f":
                has_formula = True

        def end(tag: str) -> None:
            nonlocal cells
            tag = local[tag]
            if tag == "v" or tag == "t":
                runs.append("".join(text))
            elif tag == "c":
                kind, value = cell.get("t", "n"), "".join(runs)
                if has_formula and kind != "str":
                    value = self._computed(value, number)
                if value and value != UNCOMPUTED:
                    if kind == "s":
                        value = strings[int(value)]
                    elif kind == "n":
                        value = styles.get(cell.get("s"), stored_number)(value)
                    elif kind == "b":
                        value = text_of(value in _TRUE)
                    else:
                        value = _unescaped(value)
                if "r" not in cell:
                    cells.append(value)
                elif value:
                    cells += [""] * (_column_number(cell["r"].rstrip("0123456789")) - len(cells))
                    cells.append(value)
            elif tag == "row":
                rows.append((number, cells))
                cells = []
            elif tag == "rPh" and runs:
                runs.pop()

        for _ in self._parts.parse(part, start, end, text):
            if len(cells) > MOST_COLUMNS:
                raise ValueError(f"row {number} has too many cells")
            yield from rows
            rows.clear()

    def _computed(self, value: str, row: int) -> str:
        if value == "0" and self._was_never_computed:
            self._was_never_computed = False
            self._warn(
                f"a formula in row {row} has the value 0, and the program that wrote it may not "
                "have computed it. If so, open the file in a spreadsheet and save it again."
            )
        return value or UNCOMPUTED


@lru_cache(maxsize=MOST_COLUMNS)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + int(letter, 36) - 9
    if not 0 < number <= MOST_COLUMNS:
        raise ValueError(f"there is no column {letters[:20]}")
    return number - 1


def _padded(pattern: str, numeral: str) -> str:
    """A number in a format such as 00000, which is how Excel keeps the zeros of a postcode."""
    digits = stored_number(numeral)
    if not digits.isdigit() or len(digits) > pattern.count("0"):
        return digits
    return pattern.replace("0", "{}").format(*digits.zfill(pattern.count("0")))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
