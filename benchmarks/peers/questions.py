"""What is asked, and what the right answer is. The right answer comes from no store."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from benchmarks.peers.contenders import NO_LABELS, OBDB, OXIGRAPH, VIRTUOSO

RDFS = "http://www.w3.org/2000/01/rdf-schema#"
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"

Row = tuple[str | None, ...]  # IRIs and lexical forms, in the order of the SELECT
Case = Mapping[str, Any]  # a value for each $name of a query
Check = Callable[[Sequence[Row]], str | None]  # says what is wrong with an answer, if anything

# For a question with no constant to vary.
REPEATED: Sequence[Case] = ({},) * 8


class Kind(Flag):
    """The groups of the summary, and what else is measured of a question."""

    NONE = 0
    BROAD = auto()
    INDIRECT = auto()
    STAR = auto()
    SMALL = auto()
    LUBM = auto()
    ORDINARY = auto()
    OVERHEAD = auto()
    SELECTIVE = auto()  # the answer does not grow with the data
    FACETS = auto()
    FILTERS = auto()
    PAGES = auto()
    JOINS = auto()
    NEGATION = auto()
    UNIONS = auto()
    ROLL_UPS = auto()
    NAVIGATION = auto()
    WORDS = auto()
    TOTAL = auto()


KIND_TITLES = {
    Kind.BROAD: "Under broad nodes",
    Kind.INDIRECT: "With the node given by VALUES or a join",
    Kind.STAR: "Stars with numeric filters",
    Kind.SMALL: "Lookups and small hierarchies",
    Kind.LUBM: "LUBM's queries",
    Kind.ORDINARY: "No hierarchy",
    Kind.FACETS: "Facet counts",
    Kind.FILTERS: "Filters",
    Kind.PAGES: "Pages",
    Kind.JOINS: "Joins",
    Kind.NEGATION: "Negation",
    Kind.UNIONS: "Unions",
    Kind.ROLL_UPS: "Roll-ups",
    Kind.NAVIGATION: "Navigation",
    Kind.WORDS: "Words in names",
    Kind.TOTAL: "Together",
}


@dataclass(frozen=True)
class Question:
    title: str
    kind: Kind
    query: str
    cases: Sequence[Case]  # the first is for trying the variants, and is not timed
    expect: Callable[..., Check]  # takes a case as keywords
    variants: Mapping[str, Sequence[str]] = field(default_factory=dict)  # in place of `query`
    same_as: str | None = None  # the title of this question with the node as a constant
    not_for: Collection[str] = ()  # contenders that are not asked
    # In place of `expect`, for contenders with other data.
    expect_of: Mapping[str, Callable[..., Check]] = field(default_factory=dict)
    cases_alike: bool = False  # whether all cost the same, so that any rounds can be compared

    @property
    def varies(self) -> bool:
        return any(case != self.cases[0] for case in self.cases)


class Limits(NamedTuple):
    timeout: float = 20  # seconds for one answer
    budget: float = 1.5  # seconds of timed answers, for one contender on one question


class Comparison(NamedTuple):
    """A ratio to report: the time of one contender over that of another."""

    title: str
    name: str
    other: str


@dataclass(frozen=True)
class Workload:
    title: str
    files: Mapping[str, Callable[[Path], object]]  # by name, a function that writes each
    prefixes: str
    questions: Sequence[Question]
    entailment: str | None = None  # if set, obdb reasons, and the peers load its closure
    contenders: Sequence[str] = (OBDB, NO_LABELS, OXIGRAPH, VIRTUOSO)
    comparisons: Sequence[Comparison] = (Comparison("Labels / no labels", OBDB, NO_LABELS),)
    limits: Limits = field(default_factory=Limits)
    data_of: str | None = None  # the workload whose stores it shares
    has_total: bool = False  # whether the questions of one round belong together


def writer(lines: Callable[[], Iterable[str]]) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(lines())

    return write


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
