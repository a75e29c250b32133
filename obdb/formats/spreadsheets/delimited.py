"""Reads CSV and TSV as rows of cells, and finds their separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from obdb.formats.readers.table_lines import LineLengths
from obdb.formats.spreadsheets.grid import Grid, Row
from obdb.schema.errors import ParseError, Place, UsageError
from obdb.schema.limits import LITERAL_BYTES

_SEPARATORS = "\t;|,"  # the later, the likelier it is to be part of a cell
_STATED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.I)


def read_delimited(chunks: Iterable[bytes], name: str, separator: str | None) -> Grid:
    if separator in ("tab", r"\t"):
        separator = "\t"
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise UsageError(
            f"{separator!r} cannot be a separator", hint="Give one character, such as ';', or tab."
        )
    lengths = LineLengths(name)
    lines = lengths.lines_of(chunks)
    sample = list(lengths.sample_of(lines))
    if sample and (stated := _STATED.fullmatch(sample[0])):
        separator, sample[0] = separator or stated[1], "\n"
    separator = separator or _separator_of(sample)
    return Grid(name, _rows(chain(sample, lines), separator, name), separator)


def _separator_of(lines: Sequence[str]) -> str:
    """Of those that split many rows, the one that starts first: only it splits the header too."""
    widths = {each: _widths(lines, each) for each in _SEPARATORS}
    split = {each: [width for width in widths[each] if width > 1] for each in _SEPARATORS}
    most = max(map(len, split.values()))
    ranked = []
    for priority, separator in enumerate(_SEPARATORS):
        own, count = widths[separator], len(split[separator])
        if count and 5 * count >= 3 * most and (4 * count >= len(own) or own[0] > 1):
            [(usual, agreeing)] = Counter(split[separator]).most_common(1)
            pairs = enumerate(zip(own, [*own[1:], usual], strict=True))
            starts = (at for at, (width, following) in pairs if width >= usual and following > 1)
            ranked.append((next(starts, len(own)), -agreeing, priority, separator))
    return min(ranked)[-1] if ranked else ","


def _widths(lines: Sequence[str], separator: str) -> list[int]:
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    widths = []
    with suppress(csv.Error):  # reading the rows will say what is wrong
        for row in rows:
            if "".join(row).strip(_SEPARATORS + " ") and not row[0].startswith("# "):
                widths.append(len(row))
    return widths


def _rows(lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    taken: list[str] = []  # the lines of the current row

    def taking() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    reader = csv.reader(taking(), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    while True:
        try:
            for cells in reader:
                number += 1
                taken.clear()
                yield number, cells
            return
        except csv.Error as error:
            place = Place(name, reader.line_num - len(taken) + 1)
            if "field limit" in str(error):
                hint = "Look for a missing closing quote."
                raise LITERAL_BYTES.refusal("a cell", place=place, hint=hint) from None
            if (mended := _mended(taken, separator)) is None:
                raise ParseError(
                    f"the quotes of this row do not match: {error}",
                    place=place,
                    hint='Put quotes around the whole cell, and double those within: "a ""b"" c".',
                ) from None
        number += 1
        taken.clear()
        yield number, mended


def _mended(lines: Sequence[str], separator: str) -> list[str] | None:
    """The cells of a row whose quotes are off the standard, if they are still clear."""
    text = "".join(lines)
    unpadded = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text)
    for attempt in (unpadded, unpadded.replace('\\"', '""')):
        with suppress(csv.Error):
            return next(
                csv.reader([attempt], delimiter=separator, skipinitialspace=True, strict=True)
            )
    # Many programs write TSV with no quoting at all.
    cells = text.split(separator)
    if len(lines) == 1 and all(cell.count('"') % 2 == 0 for cell in cells):
        return cells
    return None
