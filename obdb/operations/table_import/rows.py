"""The node of each row, and the check that no two rows share one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from obdb.formats.spreadsheets.column_types import ERROR, SURE_MARKS
from obdb.formats.spreadsheets.literals import as_text, inferred_lexical
from obdb.formats.spreadsheets.problems import MOST_KEPT, quoted
from obdb.formats.spreadsheets.table import Batch, Table
from obdb.operations.table_import.columns import Column
from obdb.operations.table_import.naming import Naming
from obdb.schema.terms.term import XSD
from obdb.storage.encoding.partitions import partitioned
from obdb.storage.quads import WIDTH, Spool, starts_of_runs

_KEY, _CONTENT, _ROW = range(3)
_INTEGER = XSD + "integer"


@dataclass(frozen=True)
class Rows:
    table: Table
    key: Column | None
    naming: Naming

    def with_keys(self) -> Iterator[tuple[Batch, list[str]]]:
        """Each batch, with the ids of its rows. A row that has none gets an empty one."""
        done = 0
        for batch in self.table.batches():
            if self.key is None:
                keys = list(map(str, range(done + 1, done + 1 + len(batch.numbers))))
            else:
                cells = batch.columns[self.key.position]
                keys = [
                    cell if cell.isalnum() and cell not in SURE_MARKS else self._key(cell)
                    for cell in cells
                ]
            done += len(keys)
            yield batch, keys

    def _key(self, cell: str) -> str:
        assert self.key is not None
        if not cell or cell in SURE_MARKS or ERROR.fullmatch(cell):
            return ""
        if self.key.datatype == _INTEGER:
            return inferred_lexical(cell, _INTEGER, self.key.convention) or cell
        return as_text(cell)

    def check(self, warn: Callable[[str], None]) -> None:
        """Adds the rows with no id, and those with another's, to the table's problems."""
        if self.key is None:
            return
        header, problems = self.key.header, self.table.problems
        with Spool() as hashes:
            for batch, keys in self.with_keys():
                rows = np.zeros((len(keys), WIDTH), np.int64)
                rows[:, _KEY], rows[:, _ROW] = list(map(hash, keys)), batch.numbers
                rows[:, _CONTENT] = list(map(hash, zip(*batch.columns, strict=True)))
                has_key = np.array(list(map(bool, keys)))
                hashes.add(rows[has_key])
                for number in rows[~has_key, _ROW].tolist():
                    hint = "Give each row an id, or pass --lenient to skip those without."
                    problems.add(number, header, "there is no id", hint)
            repeated, copies = _repetitions(hashes)
        if copies:
            row, first = min(copies.items())
            others = ", and so do others" if len(copies) > 1 else ""
            warn(f"row {row} repeats row {first}{others}")
        for batch, keys in self.with_keys() if repeated else ():
            for number, key in zip(batch.numbers, keys, strict=True):
                if number in repeated:
                    problems.add(
                        number,
                        header,
                        f"{quoted(key)} is also the id of row {repeated[number]}",
                        "Give each row an id of its own, or choose another column with --id. "
                        "With --lenient, rows that share an id are merged.",
                    )


def _repetitions(hashes: Spool) -> tuple[dict[int, int], dict[int, int]]:
    """The first row with its id, for each later row: of those that differ, and of mere copies."""
    differing: dict[int, int] = {}
    copies: dict[int, int] = {}
    for rows in partitioned(hashes.batches(200_000), len(hashes), lambda rows: rows[:, _KEY]):
        rows = rows[np.lexsort([rows[:, _ROW], rows[:, _KEY]])]
        starts = starts_of_runs(rows[:, [_KEY]])
        firsts = rows[starts][np.cumsum(starts) - 1]
        is_copy = rows[:, _CONTENT] == firsts[:, _CONTENT]
        for found, chosen in ((differing, ~is_copy), (copies, is_copy & ~starts)):
            pairs = np.column_stack([rows[chosen, _ROW], firsts[chosen, _ROW]])
            found.update(pairs[np.argsort(pairs[:, 0])[:MOST_KEPT]].tolist())
    return differing, copies
