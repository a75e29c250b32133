"""A query as SQL, and how to read its rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from obdb.schema.terms import Kind, Term
from obdb.schema.text import from_stored

_KINDS = tuple(Kind)


@dataclass(frozen=True)
class Output:
    """Where a variable is among the columns: its lexical form, and what else is not fixed."""

    lex: int
    kind: Kind | None  # None: in the next column
    tag: int | None

    def reader(self) -> Callable[[Sequence[Any]], Term | None]:
        lex_at, kind, tag_at = self.lex, self.kind, self.tag

        def read(row: Sequence[Any]) -> Term | None:
            lex = row[lex_at]
            if lex is None:
                return None
            tag = None if tag_at is None else row[tag_at]
            found = _KINDS[row[lex_at + 1]] if kind is None else kind
            return Term(found, from_stored(lex), tag and from_stored(tag))

        return read


@dataclass(frozen=True)
class Plan:
    sql: str
    outputs: tuple[Output, ...]
    rewrites: tuple[str, ...]
    warnings: tuple[str, ...]
    # Whether it holds until the catalog changes. It does not if a constant may yet get an id.
    reusable: bool

    def decode(self, rows: Sequence[Sequence[Any]]) -> list[tuple[Term | None, ...]]:
        if not self.outputs:
            return [()] * len(rows)
        return list(zip(*(map(output.reader(), rows) for output in self.outputs), strict=True))
