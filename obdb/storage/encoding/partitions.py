"""Hash partitioning of more rows than memory holds, through temporary files."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from obdb.storage.quads import D, Flags, Ids, Spool, starts_of_runs

PARTITION_ROWS = 200_000
_MIXER = 0x2545F4914F6CDD1D

Rows = NDArray[Any]


class SpillFile(AbstractContextManager["SpillFile"]):
    """Arrays in numbered partitions: in memory while they are small, then in a temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(max_size=1 << 24)  # noqa: SIM115
        self._offsets: dict[int, list[int]] = {}
        self.rows = 0

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def put(self, rows: Rows, partition: int = 0) -> None:
        self._offsets.setdefault(partition, []).append(self._file.seek(0, 2))
        pickle.dump(rows, self._file, pickle.HIGHEST_PROTOCOL)
        self.rows += len(rows)

    def take(self, partition: int = 0) -> Iterator[Rows]:
        for offset in self._offsets.pop(partition, ()):
            self._file.seek(offset)
            yield pickle.load(self._file)


def partitioned(
    batches: Iterable[Rows], count: int, hashes_of: Callable[[Rows], Ids]
) -> Iterator[Rows]:
    """Regroup up to `count` rows into partitions that fit in memory. Equal hashes stay together."""
    parts = -(-count // PARTITION_ROWS)
    if parts <= 1:
        if everything := list(batches):
            yield np.concatenate(everything)
        return
    with SpillFile() as spill:
        for rows in batches:
            numbers = hashes_of(rows) % parts
            order = np.argsort(numbers, kind="stable")
            found, starts = np.unique(numbers[order], return_index=True)
            for number, piece in zip(found, np.split(rows[order], starts)[1:], strict=True):
                spill.put(piece, int(number))
        for number in range(parts):
            if pieces := list(spill.take(number)):
                yield np.concatenate(pieces)


def quad_hashes(quads: Ids) -> Ids:
    """A hash of each quad, ignoring its degree."""
    hashes = np.zeros(len(quads), np.int64)
    for column in quads[:, :D].T:
        hashes = (hashes ^ column) * _MIXER
        hashes ^= hashes >> 32
    return hashes


def without(batches: Iterable[Ids], count: int, removed: Spool) -> Iterator[Ids]:
    """Up to `count` distinct quads, less the `removed`, each of which must be among them."""
    both = chain(batches, removed.batches(PARTITION_ROWS))
    for quads in partitioned(both, count + len(removed), quad_hashes):
        yield quads[~repeated(quads)]


def repeated(quads: Ids) -> Flags:
    """For each quad, whether another is the same but for its degree."""
    order = np.lexsort(quads[:, :D].T)
    later = np.flatnonzero(~starts_of_runs(quads[order, :D]))
    found = np.zeros(len(quads), bool)
    found[order[later]] = found[order[later - 1]] = True
    return found
