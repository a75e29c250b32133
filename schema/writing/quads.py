"""Quads of ids, as arrays with the columns S, G, P and O, and D for the degree.

D is the quad's *doubt*: 0 for the degree 1, and the higher the lower the degree is. It is the
distance from 1.0 in the bits of a double, so an asserted degree keeps its first 15 to 17 digits.
"""

import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ids = NDArray[np.int64]
Flags = NDArray[np.bool_]

S, G, P, O, D = range(5)  # noqa: E741
WIDTH = 5
_QUAD_BYTES = 8 * WIDTH
CERTAIN_BITS = int(np.float64(1).view(np.int64))


def doubts_of(degrees: ArrayLike) -> Ids:
    return CERTAIN_BITS - np.asarray(degrees, dtype=np.float64).view(np.int64)


def degrees_of(doubts: Ids) -> NDArray[np.float64]:
    return (CERTAIN_BITS - doubts).view(np.float64)


def as_quads(rows: object) -> Ids:
    return np.array(rows, dtype=np.int64).reshape(-1, WIDTH)


def as_tuples(rows: Ids) -> set[tuple[int, ...]]:
    return set(map(tuple, rows.tolist()))


def starts_of_runs(rows: Ids) -> Flags:
    starts = np.ones(len(rows), dtype=bool)
    starts[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    return starts


def sorted_unique(quads: Ids) -> Ids:
    """Each quad once, with its highest degree."""
    keys = quads if quads[:, D].any() else quads[:, :D]
    ordered = quads[np.lexsort(keys.T[::-1])]
    return ordered[starts_of_runs(ordered[:, :D])]


def count_rows(*columns: Ids | Flags) -> dict[tuple[int, ...], int]:
    """How often each combination of values occurs."""
    if not len(columns[0]):
        return {}
    values = [np.unique(column) for column in columns]
    shape = [len(distinct) for distinct in values]
    ranks = [
        np.searchsorted(distinct, column) for distinct, column in zip(values, columns, strict=True)
    ]
    keys, counts = np.unique(np.ravel_multi_index(ranks, shape), return_counts=True)
    found = zip(values, np.unravel_index(keys, shape), strict=True)
    combinations = zip(*(distinct[rank].tolist() for distinct, rank in found), strict=True)
    return dict(zip(combinations, counts.tolist(), strict=True))


class Spool(AbstractContextManager["Spool"]):
    """Any number of quads: in memory while they are few, then in a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(max_size=1 << 24)  # noqa: SIM115
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, quads: Ids) -> None:
        self._file.seek(self._count * _QUAD_BYTES)
        self._file.write(quads.tobytes())
        self._count += len(quads)

    def replace(self, quads: Ids) -> None:
        self._count = 0
        self.add(quads)

    def read(self, start: int = 0, count: int | None = None) -> Ids:
        left = self._count - start
        self._file.seek(start * _QUAD_BYTES)
        data = self._file.read(min(left, count or left) * _QUAD_BYTES)
        return np.frombuffer(data, dtype=np.int64).reshape(-1, WIDTH)

    def batches(self, size: int) -> Iterator[Ids]:
        for start in range(0, self._count, size):
            yield self.read(start, size)
