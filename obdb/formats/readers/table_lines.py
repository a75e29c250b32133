"""The lines of TSV and CSV, within the limit on their length."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from obdb.formats.readers.sizes import STEP, step_for
from obdb.formats.readers.table_layout import SAMPLE_LINES
from obdb.formats.readers.unpacking import ChunkReader
from obdb.schema.errors import Place
from obdb.schema.limits import LITERAL_BYTES

T = TypeVar("T")


class LineLengths:
    """Watches line lengths: refuses an overlong line before it is buffered, and sizes the steps."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.step = STEP

    def lines_of(self, chunks: Iterable[bytes]) -> Iterator[str]:
        # The csv module has one limit for the whole process, so it is only ever raised.
        csv.field_size_limit(max(csv.field_size_limit(), 2 * LITERAL_BYTES.value))
        return io.TextIOWrapper(io.BufferedReader(ChunkReader(self._watch(chunks))), "utf-8")

    def _watch(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        line, length = 1, 0
        for chunk in chunks:
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            length = len(chunk) - end if end >= 0 else length + len(chunk)
            line += chunk.count(b"\n")
            if length > 2 * max(LITERAL_BYTES.value, LITERAL_BYTES.default):
                raise LITERAL_BYTES.refusal("this line", place=Place(self._name, line))
            self.step = min(self.step, step_for(length))
            yield chunk

    def sample_of(self, lines: Iterator[T]) -> Iterator[T]:
        """The first lines, or fewer of them if they are huge."""
        for count, line in enumerate(islice(lines, SAMPLE_LINES), 1):
            yield line
            if count > self.step:
                return
