"""A query as SQL, and how to read its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from typing import Any, NamedTuple

from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.text import from_stored, has_escapes

_KINDS = tuple(Kind)

Rows = Sequence[Sequence[Any]]


class Alike(NamedTuple):
    kind: Kind
    lexes: list[str]
    tag: str | None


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

    def alike(self, rows: Rows) -> Alike | None:
        """The column's terms, if all are bound, have one kind and tag, and need no unescaping."""
        lexes = list(map(itemgetter(self.lex), rows))
        kinds = set(map(itemgetter(self.lex + 1), rows)) if self.kind is None else {self.kind}
        tags = {None} if self.tag is None else set(map(itemgetter(self.tag), rows))
        if len(kinds) != 1 or len(tags) != 1 or None in lexes or has_escapes("".join(lexes)):
            return None
        [kind], [tag] = kinds, tags
        return Alike(_KINDS[kind], lexes, tag and from_stored(tag))

    def column(self, rows: Rows) -> Iterable[Term | None]:
        """What the reader gives for each row. Mostly it can be had without a call for each."""
        if alike := self.alike(rows):
            parts = zip(repeat(alike.kind), alike.lexes, repeat(alike.tag), strict=False)
            return map(tuple.__new__, repeat(Term), parts)
        return map(self.reader(), rows)


class Decoded(Sequence[tuple[Term | None, ...]]):
    """Rows of terms, which are made when first asked for: a writer may do without them."""

    def __init__(self, outputs: Sequence[Output], rows: Rows) -> None:
        self.outputs = outputs
        self.rows = rows

    @cached_property
    def _solutions(self) -> list[tuple[Term | None, ...]]:
        return decode_rows(self.outputs, self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self._solutions[index]

    def __iter__(self) -> Iterator[tuple[Term | None, ...]]:
        return iter(self._solutions)


class Guard(NamedTuple):
    """A condition on a prepared statement's arguments, under which their query may get a hint."""

    sql: str
    only_if_empty: bool  # whether a row of the answer rules it out


@dataclass(frozen=True)
class Plan:
    sql: str
    outputs: tuple[Output, ...]
    rewrites: tuple[str, ...]
    warnings: tuple[str, ...]
    # Whether it holds until the catalog changes. Not if it has a stage, or a constant with no id.
    reusable: bool
    is_bulk: bool = False  # whether it joins whole sets, which a prepared statement would not
    # The plan in words. Given a way to run a count, it tells the actual rows too. It works only in
    # the transaction that the query was compiled in.
    steps: Callable[[Callable[[str], int] | None], tuple[str, ...]] | None = None
    # Those of the warnings that a prepared statement can give too, or foresee by its guards.
    hints: tuple[str, ...] = ()
    guards: tuple[Guard, ...] = ()

    def decode(self, rows: Rows) -> Sequence[tuple[Term | None, ...]]:
        return Decoded(self.outputs, rows)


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


def decode_rows(outputs: Sequence[Output], rows: Rows) -> list[tuple[Term | None, ...]]:
    if not outputs:
        return [()] * len(rows)
    return list(zip(*(output.column(rows) for output in outputs), strict=True))
