"""Finding the malformed IRIs and language tags in quads that were parsed without checks."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode, Quad, RdfFormat, Triple, parse, serialize

from obdb.schema.errors import ParseError, Place
from obdb.schema.reading.explaining import BASE_HINT, LENIENT_HINT, shortened

_MOST_NAMED = 10


class Flaw(NamedTuple):
    kind: str
    text: str

    def __str__(self) -> str:
        return f'{self.kind} "{shortened(self.text, 120)}"'

    def as_error(self, place: Place) -> ParseError:
        hint = BASE_HINT if self.kind == "relative IRI" else LENIENT_HINT
        return ParseError(str(self), place=place, hint=hint)


class Tally:
    """Counts flaws, and keeps the first few of each kind by name."""

    def __init__(self) -> None:
        self._named: dict[str, Counter[Flaw]] = {}
        self._others: Counter[str] = Counter()

    def add(self, flaw: Flaw) -> None:
        named = self._named.setdefault(flaw.kind, Counter())
        if flaw in named or len(named) < _MOST_NAMED:
            named[flaw] += 1
        else:
            self._others[flaw.kind] += 1

    def report(self, warn: Callable[[str], None], action: str) -> None:
        for kind, named in self._named.items():
            for flaw, count in named.items():
                warn(f"{action} the {flaw} in {_triples(count)}")
            if count := self._others[kind]:
                warn(f"{action} another {kind} in {_triples(count)}")


def are_well_formed(quads: list[Quad]) -> bool:
    """A quick test of many quads at once: whether the strict parser reads them back unchanged."""
    try:
        return list(parse(serialize(quads, format=RdfFormat.N_QUADS), RdfFormat.N_QUADS)) == quads
    except (SyntaxError, MemoryError):
        return False


def flaws_in(item: object) -> Iterator[Flaw]:
    """The flaws of a quad or a term."""
    if isinstance(item, Quad | Triple):
        for part in item:
            yield from flaws_in(part)
    elif isinstance(item, NamedNode):
        try:
            NamedNode(item.value)
        except ValueError as error:
            yield Flaw("relative IRI" if "No scheme" in str(error) else "malformed IRI", item.value)
    elif isinstance(item, Literal):
        if item.language is None:
            yield from flaws_in(item.datatype)
        else:
            try:
                Literal("", language=item.language)
            except ValueError:
                yield Flaw("malformed language tag", item.language)


def _triples(count: int) -> str:
    return "1 triple" if count == 1 else f"{count:,} triples"
