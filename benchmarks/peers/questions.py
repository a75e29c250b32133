"""What is asked, and what the right answer is. The right answer comes from no store."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from pathlib import Path
from string import Template
from typing import Any

OBDB, NO_LABELS, OXIGRAPH, VIRTUOSO = "obdb", "obdb, no labels", "Oxigraph", "Virtuoso"
PEERS = (OXIGRAPH, VIRTUOSO)
CONTENDERS = (OBDB, NO_LABELS, *PEERS)

TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"

Row = tuple[str | None, ...]  # IRIs and lexical forms, in the order of the SELECT
Case = Mapping[str, Any]  # a value for each $name of a query
Check = Callable[[Sequence[Row]], str | None]  # says what is wrong with an answer, if anything

# For a question with no constant to vary.
REPEATED: Sequence[Case] = ({},) * 8


class Kind(Flag):
    """Says which targets a question counts towards."""

    NONE = 0
    BROAD = auto()
    INDIRECT = auto()
    STAR = auto()
    SMALL = auto()
    LUBM = auto()
    ORDINARY = auto()
    OVERHEAD = auto()
    SELECTIVE = auto()  # the answer does not grow with the data


@dataclass(frozen=True)
class Question:
    title: str
    kind: Kind
    query: str
    cases: Sequence[Case]  # the first is for trying the variants, and is not timed
    expect: Callable[..., Check]  # takes a case as keywords
    variants: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by peer; else `query`
    same_as: str | None = None  # the title of this question with the node as a constant


@dataclass(frozen=True)
class Workload:
    title: str
    file: Path
    prefixes: str
    questions: Sequence[Question]
    entailment: str | None = None  # if set, obdb reasons, and the peers load its closure


class MissingDataError(Exception):
    """The message says how to get it."""


def filled(query: str, case: Case, prefixes: str) -> str:
    """The prefixes go after any of Virtuoso's pragmas."""
    return Template(query).substitute(case).replace("SELECT", f"{prefixes}SELECT", 1)


def rows(expected: Iterable[Iterable[object]], *, ordered: bool = False) -> Check:
    wanted = [tuple(None if value is None else str(value) for value in row) for row in expected]

    def check(found: Sequence[Row]) -> str | None:
        if len(found) != len(wanted):
            return f"a row count of {len(found):,} in place of {len(wanted):,}"
        if surplus := Counter(found) - Counter(wanted):
            lacking = Counter(wanted) - Counter(found)
            return f"{next(iter(surplus))} in place of {next(iter(lacking))}"
        return "the rows are out of order" if ordered and list(found) != wanted else None

    return check


def column(expected: Iterable[object]) -> Check:
    return rows((value,) for value in expected)


def number(expected: int) -> Check:
    return column([expected])


def page(size: int, is_answer: Callable[[Row], bool]) -> Check:
    """For LIMIT without ORDER BY, where any of the answers will do, but each only once."""

    def check(found: Sequence[Row]) -> str | None:
        if len(found) != size or len(set(found)) != size:
            return f"{len(found)} rows, {len(set(found))} distinct, in place of {size}"
        return next((f"{row} is no answer" for row in found if not is_answer(row)), None)

    return check
