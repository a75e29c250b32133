"""Remembers the ids of a load's terms by their text in N-Triples, within a bound on memory."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count

import numpy as np

from obdb.schema.terms.vocabulary import FIXED_IDS, RESERVED_IDS
from obdb.storage.quads import Flags, Ids

CACHE_BYTES = 500_000_000
_BYTES_PER_ENTRY = 140
_FILTER_BYTES = 1 << 27


class TermCache:
    """Maps each token to a *number*, its index in `ids`. An id of 0 means that it has none yet."""

    def __init__(self, *, sees_all: bool) -> None:
        """`sees_all` is true while every term in the dictionary has passed through this cache."""
        self.sees_all = sees_all
        # A Bloom filter of the evicted tokens. A token that is not in it needs no lookup.
        self._evicted: np.ndarray | None = None
        self._clear()

    def _clear(self) -> None:
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self.ids: Ids = np.zeros(1024, np.int64)
        self._local: list[Ids] = []
        self._text_size = 0
        # Only a dictionary that was new is sure to have the reserved terms at their usual ids.
        known = FIXED_IDS | RESERVED_IDS if self.sees_all else FIXED_IDS
        self.remember([f"<{iri}>" for iri in known], list(known.values()))

    def numbers(self, tokens: Sequence[str]) -> Ids:
        numbers = np.fromiter(map(self._numbers.__getitem__, tokens), np.int64, len(tokens))
        if len(self._numbers) > len(self.ids):
            self.ids = np.concatenate([self.ids, np.zeros(len(self._numbers), np.int64)])
        return numbers

    def remember(self, tokens: Sequence[str], ids: Sequence[int]) -> None:
        numbers = self.numbers(tokens)
        self.ids[numbers] = ids

    def without_ids(self, tokens: Sequence[str], numbers: Ids) -> tuple[Ids, list[int]]:
        """The distinct numbers that have no id, and where each is among the tokens."""
        places = np.flatnonzero(self.ids[numbers] == 0)
        distinct, first = np.unique(numbers[places], return_index=True)
        found: list[int] = places[first].tolist()
        self._text_size += sum(map(len, map(tokens.__getitem__, found)))
        return distinct, found

    def surely_new(self, tokens: Collection[str]) -> Flags:
        """For each token with no cached id, whether its term is surely not in the dictionary."""
        if not self.sees_all or self._evicted is None:
            return np.full(len(tokens), self.sees_all)
        places, bits = _filter_bits(tokens)
        surely: Flags = self._evicted[places] & bits != bits
        return surely

    def note_local(self, numbers: Ids) -> None:
        """Mark entries, such as blank nodes, that are valid only within the current source."""
        self._local.append(numbers)

    def forget_local(self) -> None:
        while self._local:
            self.ids[self._local.pop()] = 0

    def make_room(self) -> None:
        """Empty the cache if it is over its budget. That invalidates all earlier numbers."""
        if self._text_size + _BYTES_PER_ENTRY * len(self._numbers) <= CACHE_BYTES:
            return
        if self.sees_all:
            if self._evicted is None:
                self._evicted = np.zeros(_FILTER_BYTES, np.uint8)
            np.bitwise_or.at(self._evicted, *_filter_bits(self._numbers))
        self._clear()


def _filter_bits(tokens: Collection[str]) -> tuple[Ids, np.ndarray]:
    hashes = np.fromiter(map(hash, tokens), np.int64, len(tokens))
    bits = 1 << (hashes & 7) | 1 << (hashes >> 3 & 7)
    return (hashes >> 6) % _FILTER_BYTES, bits.astype(np.uint8)
