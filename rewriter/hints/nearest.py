"""Finds the IRI that is most like a given one, among many."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache

_NEIGHBOURS = 25
_LONGEST = 80


def _name(iri: str) -> str:
    """The local name, without what people spell in several ways."""
    return re.sub(r"[_-]", "", re.split(r"[#/:]", iri.rstrip("#/"))[-1][:_LONGEST]).casefold()


def is_misspelling(iri: str, of: str) -> bool:
    """Whether they differ only in namespace, case, or about a letter. Other digits are no slip."""
    one, other = _name(iri), _name(of)
    longer = max(len(one), len(other))
    if longer < 3 or re.sub(r"\D", "", one) != re.sub(r"\D", "", other):
        return one == other
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return longer - shared <= 1 + longer // 12


class Names:
    """A slip leaves the start or the end of a name intact, so in one of two sorted lists the right
    name is close by. Only those neighbours are compared."""

    def __init__(self, iris: Iterable[str]) -> None:
        self._forwards = sorted((_name(iri), iri) for iri in iris)
        self._backwards = sorted((name[::-1], iri) for name, iri in self._forwards)
        self.nearest = lru_cache(maxsize=1000)(self._nearest)

    def _nearest(self, iri: str) -> str | None:
        name, candidates = _name(iri), set[str]()
        for listed, key in ((self._forwards, name), (self._backwards, name[::-1])):
            at = bisect_left(listed, (key, ""))
            candidates.update(
                each for _, each in listed[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
            )
        matcher = SequenceMatcher(None, "", name)

        def likeness(other: str) -> tuple[float, bool, str]:
            matcher.set_seq1(_name(other))
            return (
                matcher.ratio() + matcher.quick_ratio(),
                _namespace(other) == _namespace(iri),
                other,
            )

        return max(candidates - {iri}, key=likeness, default=None)


def _namespace(iri: str) -> str:
    return iri[: max(map(iri.rfind, "#/:")) + 1]
