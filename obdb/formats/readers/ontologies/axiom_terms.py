"""The bound on one axiom or stanza, which is held whole while it is read."""

from collections.abc import Callable

from pyoxigraph import NamedNode

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.schema.errors import Place
from obdb.schema.limits import LITERAL_BYTES

_SHARE = 4  # the longest, in literal limits


class AxiomTerms(CheckedTerms):
    """Counts the text of the terms made since `release`: a long prefix makes short names large."""

    def __init__(self, place: Callable[[], Place], *, lenient: bool) -> None:
        super().__init__(place, lenient=lenient)
        self._longest = _SHARE * max(LITERAL_BYTES.value, LITERAL_BYTES.default)
        self._held = 0

    def absolute(self, text: str) -> NamedNode:
        self.hold(len(text))
        return super().absolute(text)

    def hold(self, characters: int) -> None:
        self._held += characters
        if self._held > self._longest:
            what = "this axiom or stanza, with its IRIs written in full,"
            raise LITERAL_BYTES.refusal(what, place=self.place())

    def release(self) -> None:
        self._held = 0
