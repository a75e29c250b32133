"""A query as SQL, and how to read its rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

from obdb.schema.terms import Kind, Term
from obdb.schema.text import from_stored, has_escapes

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

    def column(self, rows: Sequence[Sequence[Any]]) -> Iterable[Term | None]:
        """What the reader gives for each row. Mostly it can be had without a call for each."""
        lexes = list(map(itemgetter(self.lex), rows))
        tags: Any = repeat(None) if self.tag is None else list(map(itemgetter(self.tag), rows))
        texts = lexes if self.tag is None else chain(lexes, filter(None, tags))
        if None in lexes or has_escapes("".join(texts)):
            return map(self.reader(), rows)
        numbers = map(itemgetter(self.lex + 1), rows)
        kinds = map(_KINDS.__getitem__, numbers) if self.kind is None else repeat(self.kind)
        return map(tuple.__new__, repeat(Term), zip(kinds, lexes, tags, strict=False))


@dataclass(frozen=True)
class Plan:
    sql: str
    outputs: tuple[Output, ...]
    rewrites: tuple[str, ...]
    warnings: tuple[str, ...]
    # Whether it holds until the catalog changes. Not if it has a stage, or a constant with no id.
    reusable: bool

    def decode(self, rows: Sequence[Sequence[Any]]) -> list[tuple[Term | None, ...]]:
        return decode_rows(self.outputs, rows)


def output_columns(
    parts: tuple[Kind | str, str, str | None], name: str, columns: list[str]
) -> Output:
    """Adds to a select list the columns for a term's kind, lexical form and tag."""
    kind, lex, tag = parts
    lex_at = len(columns)
    columns.append(f"{lex} AS {name}")
    if isinstance(kind, str):
        columns.append(f"{kind} AS {name}_kind")
    if tag is not None:
        columns.append(f"{tag} AS {name}_tag")
    tag_at = None if tag is None else len(columns) - 1
    return Output(lex_at, None if isinstance(kind, str) else kind, tag_at)


def decode_rows(
    outputs: Sequence[Output], rows: Sequence[Sequence[Any]]
) -> list[tuple[Term | None, ...]]:
    if not outputs:
        return [()] * len(rows)
    return list(zip(*(output.column(rows) for output in outputs), strict=True))
