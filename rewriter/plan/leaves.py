"""The nodes of a plan that read rows."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from obdb.rewriter.algebra import Node, Path, Variable
from obdb.rewriter.plan.base import NONE, PlanNode, Source
from obdb.schema.catalog.layout import ClassTable
from obdb.schema.ontology.relations import Relation
from obdb.schema.terms.term import Kind, Term

# Asks for the id of the graph that a triple is in, the default graph too. Only rules do.
GRAPH_ANNOTATION = Term(Kind.OTHER, "graph")


class Closure(NamedTuple):
    """Chains of edges, all of which the scan's graphs hold."""

    edges: Relation
    is_reflexive: bool


class Access(StrEnum):
    """How a scan reads its rows."""

    TABLE = "table scan"
    INDEX = "index scan"
    RANGE = "range scan of labels"
    COPIED_RANGE = "range scan of copied labels"
    COMPARISON = "comparison of labels"
    RECURSION = "recursion"


@dataclass(frozen=True, eq=False)
class Scan(PlanNode):
    """The matches of a triple pattern or a path."""

    subject: Node
    path: Path | Variable  # as the query has it
    object: Node
    source: Source
    relation: Relation | None = None  # if set, this is what is read, and `path` only names it
    closure: Closure | None = None
    annotations: tuple[tuple[Node, Node], ...] = ()
    threshold: Decimal | None = None
    may_be_empty: bool = False  # whether it matches at length zero
    is_functional: bool = False  # whether a subject has at most one match
    compares_geometries: bool = False
    # The optimizer sets these.
    access: Access | None = None
    ends_are_nodes: bool = False  # so a match of length zero need not be looked for in the graph
    streams: bool = False  # whether the first rows are wanted soon, rather than all
    probes: bool = False  # whether the triples are looked up for each node that a hierarchy gives

    def __post_init__(self) -> None:
        ends = [end for end in (self.subject, self.object) if type(end) is Variable]
        others = [self.path, *(value for _, value in self.annotations)]
        variables = frozenset([*ends, *(each for each in others if type(each) is Variable)])
        nodes = NONE if self.may_be_empty else frozenset([(end, self.source) for end in ends])
        self._derive((), variables, variables, graph_nodes=nodes, stages=self.compares_geometries)


@dataclass(frozen=True, eq=False)
class Star(PlanNode):
    """Patterns on one subject, read by one scan of each class table that can hold it."""

    tables: tuple[ClassTable, ...]
    columns: tuple[tuple[Scan, int], ...]  # each with its property
    types: tuple[Scan, ...]  # true of every row of the tables

    def __post_init__(self) -> None:
        variables = NONE.union(*(scan.certain for scan in self.scans))
        nodes = NONE.union(*(scan.graph_nodes for scan in self.scans))
        self._derive((), variables, variables, graph_nodes=nodes)

    @property
    def scans(self) -> list[Scan]:
        return [*self.types, *(scan for scan, _ in self.columns)]


@dataclass(frozen=True, eq=False)
class Climb(PlanNode):
    """`start`, which must be bound before this runs, and each node that `steps` lead to from it."""

    start: Variable
    steps: Relation
    top: Variable

    def __post_init__(self) -> None:
        self._derive((), frozenset({self.start, self.top}), frozenset({self.start, self.top}))


@dataclass(frozen=True, eq=False)
class Values(PlanNode):
    variables: tuple[Variable, ...]
    rows: tuple[tuple[Term | None, ...], ...]

    def __post_init__(self) -> None:
        columns = zip(*self.rows, strict=True) if self.rows else [()] * len(self.variables)
        bound = [(v, terms) for v, terms in zip(self.variables, columns, strict=True) if all(terms)]
        constants = {v: terms[0] for v, terms in bound if len(terms) == 1}
        certain = frozenset(variable for variable, _ in bound)
        self._derive((), certain, frozenset(self.variables), constants=constants)


ONE_ROW = Values((), ((),))


@dataclass(frozen=True, eq=False)
class Ids(PlanNode):
    """Like `Values`, for terms that are known by their ids."""

    variables: tuple[Variable, ...]
    rows: Collection[tuple[int, ...]]

    def __post_init__(self) -> None:
        self._derive((), frozenset(self.variables), frozenset(self.variables))


@dataclass(frozen=True, eq=False)
class GraphExists(PlanNode):
    """One row if there is such a named graph."""

    graph: int

    def __post_init__(self) -> None:
        self._derive((), NONE, NONE)


@dataclass(frozen=True, eq=False)
class NodeCount(PlanNode):
    """Rows whose `weight`s add up, for each value of `upper`, to the scan's matches with that end.

    They come from the widths of the node's ranges.
    """

    scan: Scan
    upper: Node
    weight: Variable

    def __post_init__(self) -> None:
        variables = frozenset(v for v in (self.upper, self.weight) if isinstance(v, Variable))
        self._derive((), variables, variables)

    @property
    def needs_upper(self) -> bool:
        """Whether the upper end must be bound before it runs."""
        return self.scan.may_be_empty
