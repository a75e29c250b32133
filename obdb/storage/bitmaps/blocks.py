"""The storage format of a bitmap: one block, at all levels, to and from its table rows.

A block is a range of ids, divided into chunks. A dense chunk is stored as bits, and the other
members as lists of offsets. A member's *level* is 1 plus the number of thresholds that its degree
reaches.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from obdb.schema.catalog.bitmap_tables import BLOCK_SHIFT
from obdb.schema.terms.ids import CHUNK_SHIFT, CHUNK_SIZE

CHUNKS_PER_BLOCK = 1 << (BLOCK_SHIFT - CHUNK_SHIFT)
# An entry packs a member into an integer: its offset in the block, then this many bits for its
# highest level.
LEVEL_BITS = 8
# Members in a chunk from which it is stored as bits. That is before a list would be larger, since
# queries turn lists into bits one member at a time.
FEWEST_FOR_BITS = 48

_LEVEL = (1 << LEVEL_BITS) - 1
_ARRAY_HEADER = struct.Struct(">5i")
_INT4_OID = 23

Numbers = NDArray[np.int64]


class Piece(NamedTuple):
    """A bitmap row without its keys. `bits` and `members` are in PostgreSQL's binary format."""

    chunk: int
    lowest: int
    highest: int
    size: int
    bits: bytes | None
    members: bytes | None

    @property
    def offsets(self) -> NDArray[np.int32]:
        """Those that `members` lists."""
        assert self.members is not None
        return np.frombuffer(self.members, ">i4", offset=_ARRAY_HEADER.size)[1::2]


class Block:
    """One block of a bitmap, in memory.

    The same members always give the same pieces. So a write need only read the lists and the chunks
    that it changes, and a check can compare bytes.
    """

    def __init__(self, number: int, *, banded: bool) -> None:
        self._banded = banded
        self._first_chunk = number * CHUNKS_PER_BLOCK
        self._entries: Numbers = np.empty(0, np.int64)
        # By chunk: the level of each id, or 0 if it is no member.
        self._levels: dict[int, NDArray[np.uint8]] = {}

    def read(self, piece: Piece) -> None:
        if piece.bits is not None:
            bits = np.unpackbits(np.frombuffer(piece.bits, np.uint8, offset=4), count=CHUNK_SIZE)
            levels = self._chunk(piece.chunk - self._first_chunk)
            np.maximum(levels, bits * np.uint8(piece.highest), out=levels)
        elif piece.members is not None:
            self._entries = np.append(self._entries, piece.offsets << LEVEL_BITS | piece.highest)

    def discard(self, offsets: Numbers) -> None:
        """Remove members. `offsets` must be sorted and not empty."""
        listed = self._entries >> LEVEL_BITS
        nearest = offsets.take(offsets.searchsorted(listed), mode="clip")
        self._entries = self._entries[nearest != listed]
        for chunk, levels in self._levels.items():
            levels[offsets[offsets >> CHUNK_SHIFT == chunk] % CHUNK_SIZE] = 0

    def add(self, entries: bytes) -> None:
        """Add packed entries for new members. A member given twice gets the higher level."""
        self._entries = np.append(self._entries, np.frombuffer(entries, ">i4"))

    def pieces(self) -> Iterator[Piece]:
        self._entries.sort()
        yield from self._in_bands() if self._banded else self._as_bits_and_lists()

    def _in_bands(self) -> Iterator[Piece]:
        entries = self._entries
        borders = entries.searchsorted(
            np.arange(CHUNKS_PER_BLOCK + 1) << (CHUNK_SHIFT + LEVEL_BITS)
        )
        for chunk in np.flatnonzero(np.diff(borders)).tolist():
            own = entries[borders[chunk] : borders[chunk + 1]]
            # Of a member's entries the last stays, which has the highest level.
            self._chunk(chunk)[(own >> LEVEL_BITS) % CHUNK_SIZE] = own & _LEVEL
        for chunk, levels in self._levels.items():
            number = self._first_chunk + chunk
            if highest := int(levels.max()):
                yield _piece(number, 1, 1, levels > 0)
            for level in range(2, highest + 1):
                if (band := levels == level).any():
                    yield _piece(number, 2, level, band)

    def _as_bits_and_lists(self) -> Iterator[Piece]:
        if self._levels or len(self._entries) >= FEWEST_FOR_BITS:
            self._choose_forms()
        for chunk, levels in self._levels.items():
            yield from self._as_bits(chunk, levels)
        highest = {entry >> LEVEL_BITS: entry & _LEVEL for entry in sorted(self._entries.tolist())}
        lists = defaultdict(list)
        for offset, level in highest.items():
            lists[level].append(offset)
        for level, offsets in lists.items():
            yield Piece(self._first_chunk, 1, level, len(offsets), None, _as_array(offsets))

    def _chunk(self, chunk: int) -> NDArray[np.uint8]:
        if chunk not in self._levels:
            self._levels[chunk] = np.zeros(CHUNK_SIZE, np.uint8)
        return self._levels[chunk]

    def _choose_forms(self) -> None:
        entries = self._entries[np.diff(self._entries >> LEVEL_BITS, append=-1) != 0]
        chunks = entries >> (LEVEL_BITS + CHUNK_SHIFT)
        as_bits = np.bincount(chunks, minlength=CHUNKS_PER_BLOCK) >= FEWEST_FOR_BITS
        as_bits[list(self._levels)] = True
        listed = [entries[~as_bits[chunks]]]
        for chunk in np.flatnonzero(as_bits).tolist():
            own = entries[slice(*chunks.searchsorted([chunk, chunk + 1]))]
            levels = self._chunk(chunk)
            levels[(own >> LEVEL_BITS) % CHUNK_SIZE] = own & _LEVEL
            if np.count_nonzero(levels) < FEWEST_FOR_BITS:
                few = np.flatnonzero(self._levels.pop(chunk))
                listed.append((few + chunk * CHUNK_SIZE) << LEVEL_BITS | levels[few])
        self._entries = np.concatenate(listed)

    def _as_bits(self, chunk: int, levels: NDArray[np.uint8]) -> Iterator[Piece]:
        """The pieces of a dense chunk. Levels with the same members share a row."""
        lowest, members = 1, levels > 0
        size = np.count_nonzero(members)
        for level in range(1, int(levels.max()) + 1):
            surer = levels > level
            if (fewer := np.count_nonzero(surer)) < size:
                yield _piece(self._first_chunk + chunk, lowest, level, members)
                lowest, members, size = level + 1, surer, fewer


def _piece(chunk: int, lowest: int, highest: int, members: NDArray[np.bool_]) -> Piece:
    packed = np.packbits(members)
    length = len(packed) - int((packed[::-1] > 0).argmax())
    bits = struct.pack(">i", 8 * length) + packed[:length].tobytes()
    return Piece(chunk, lowest, highest, int(np.count_nonzero(members)), bits, None)


def _as_array(offsets: list[int]) -> bytes:
    cells = [4] * (2 * len(offsets))  # each value follows its length
    cells[1::2] = offsets
    header = _ARRAY_HEADER.pack(1, 0, _INT4_OID, len(offsets), 1)
    return header + struct.pack(f">{len(cells)}i", *cells)
