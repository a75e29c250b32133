"""The nodes of a plan that work on the rows of others. The first child is the main input."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Variable
from obdb.rewriter.plan.base import NONE, PlanNode, Scalar, Variables
from obdb.rewriter.plan.leaves import ONE_ROW, Scan
from obdb.schema.terms.term import Term

_FEWEST_IN_BULK = 500


@dataclass(frozen=True, eq=False)
class MultiJoin(PlanNode):
    """An inner join whose order is not chosen yet, with conditions on its rows."""

    inputs: tuple[PlanNode, ...]
    conditions: tuple[Scalar, ...] = ()

    def __post_init__(self) -> None:
        inputs = self.inputs
        self._derive(
            inputs,
            NONE.union(*[each.certain for each in inputs]),
            NONE.union(*[each.possible for each in inputs]),
            self.conditions,
            constants={v: term for each in inputs for v, term in each.constants.items()},
            graph_nodes=NONE.union(*[each.graph_nodes for each in inputs]),
            is_sorted=any(each.is_sorted for each in inputs),  # a join with constants keeps order
        )

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return MultiJoin(tuple(children), self.conditions)


class JoinKind(StrEnum):
    INNER = "join"
    LEFT = "left join"
    SEMI = "semi-join"
    ANTI = "anti-join"
    MINUS = "minus"  # an anti-join in which rows that share no variable do not match


class Method(StrEnum):
    """Any method that applies gives the same rows."""

    FREE = ""  # the right side may use the left's values, and PostgreSQL chooses how to join
    LOOKUP = "by a lookup for each row"
    BATCH = "by a lookup for each distinct value"
    ARRAY = "by one lookup of all values"  # the left rows must be distinct values of one variable
    HASH = "of independent sides"


@dataclass(frozen=True, eq=False)
class Join(PlanNode):
    """Rows match if they are compatible, as SPARQL has it, and pass the conditions."""

    kind: JoinKind
    input: PlanNode
    right: PlanNode
    conditions: tuple[Scalar, ...] = ()
    method: Method = Method.HASH

    def __post_init__(self) -> None:
        left, right = self.input, self.right
        is_inner, adds = self.kind is JoinKind.INNER, self.kind in (JoinKind.INNER, JoinKind.LEFT)
        self._derive(
            (left, right),
            left.certain | right.certain if is_inner else left.certain,
            left.possible | right.possible if adds else left.possible,
            self.conditions,
            constants={**left.constants, **right.constants} if is_inner else left.constants,
            graph_nodes=left.graph_nodes | right.graph_nodes if is_inner else left.graph_nodes,
            is_sorted=left.is_sorted and not adds,
        )

    @property
    def is_bulk(self) -> bool:
        """Whether it is planned to join two large sets as wholes."""
        sizes = (each.estimate.rows if each.estimate else 0 for each in self.children)
        return self.method is Method.HASH and min(sizes) >= _FEWEST_IN_BULK

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return Join(self.kind, children[0], children[1], self.conditions, self.method)


@dataclass(frozen=True, eq=False)
class UnionAll(PlanNode):
    inputs: tuple[PlanNode, ...]

    def __post_init__(self) -> None:
        self._derive(
            self.inputs,
            frozenset.intersection(*(each.certain for each in self.inputs)),
            NONE.union(*(each.possible for each in self.inputs)),
            graph_nodes=frozenset.intersection(*(each.graph_nodes for each in self.inputs)),
        )

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return UnionAll(tuple(children))


@dataclass(frozen=True, eq=False)
class Choice(PlanNode):
    """Plans for the same rows, of which the cheapest will be taken."""

    inputs: tuple[PlanNode, ...]

    def __post_init__(self) -> None:
        first = self.inputs[0]
        self._derive(self.inputs, first.certain, first.possible, graph_nodes=first.graph_nodes)

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return Choice(tuple(children))


@dataclass(frozen=True, eq=False)
class Switch(PlanNode):
    """Two optimized plans for the same rows. The second runs if `probe` has over `most` rows."""

    inputs: tuple[PlanNode, PlanNode]
    probe: Scan
    most: int

    def __post_init__(self) -> None:
        few, many = self.inputs
        self._derive(self.inputs, few.certain & many.certain, few.possible | many.possible)

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return replace(self, inputs=(children[0], children[1]))


@dataclass(frozen=True, eq=False)
class Unary(PlanNode):
    input: PlanNode

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return replace(self, input=children[0])

    def _keeping(
        self,
        kept: Variables | None = None,
        scalars: Iterable[Scalar] = (),
        *,
        added: Variables = NONE,
        added_certain: Variables = NONE,
        is_sorted: bool | None = None,
    ) -> None:
        """Derives the properties of a node that keeps its input's variables, or some of them."""
        rows = self.input
        certain, possible = rows.certain, rows.possible
        constants, nodes = rows.constants, rows.graph_nodes
        if kept is not None:
            certain, possible = certain & kept, kept
            constants = {v: term for v, term in constants.items() if v in kept}
            nodes = frozenset([pair for pair in nodes if pair[0] in kept])
        self._derive(
            (rows,),
            certain | added_certain if added_certain else certain,
            possible | added if added else possible,
            scalars,
            constants=constants,
            graph_nodes=nodes,
            is_sorted=rows.is_sorted if is_sorted is None else is_sorted,
        )


@dataclass(frozen=True, eq=False)
class Filter(Unary):
    conditions: tuple[Scalar, ...]

    def __post_init__(self) -> None:
        self._keeping(None, self.conditions)


@dataclass(frozen=True, eq=False)
class Extend(Unary):
    """Each assignment sees those before it."""

    assignments: tuple[tuple[Variable, Scalar], ...]

    def __post_init__(self) -> None:
        certain: set[Variable] = set()
        for variable, value in self.assignments:
            source = value.expression
            is_alias = isinstance(source, Variable)
            if isinstance(source, Term) or (
                is_alias and (source in certain or source in self.input.certain)
            ):
                certain.add(variable)
        self._keeping(None, self.values, added=self.assigned, added_certain=frozenset(certain))

    @property
    def assigned(self) -> Variables:
        return frozenset(variable for variable, _ in self.assignments)

    @property
    def values(self) -> list[Scalar]:
        return [value for _, value in self.assignments]


@dataclass(frozen=True, eq=False)
class Lateral(Unary):
    """Each row, joined with those that a subplan has once the row's values are substituted.

    The subplan is held as the one of an EXISTS is, so that passes take it as a whole.
    """

    repeated: Scalar
    variables: Variables  # of the subplan

    def __post_init__(self) -> None:
        certain = self.right.certain & self.variables
        self._keeping(
            None, [self.repeated], added=self.variables, added_certain=certain, is_sorted=False
        )

    @property
    def right(self) -> PlanNode:
        return self.repeated.subplans[0].plan


@dataclass(frozen=True, eq=False)
class Project(Unary):
    variables: tuple[Variable, ...]

    def __post_init__(self) -> None:
        self._keeping(frozenset(self.variables))


@dataclass(frozen=True, eq=False)
class Distinct(Unary):
    """A projection that keeps the first of equal rows."""

    variables: tuple[Variable, ...]

    def __post_init__(self) -> None:
        self._keeping(frozenset(self.variables))


class SortKey(NamedTuple):
    value: Scalar
    descending: bool


@dataclass(frozen=True, eq=False)
class Sort(Unary):
    keys: tuple[SortKey, ...]

    def __post_init__(self) -> None:
        self._keeping(None, [key.value for key in self.keys], is_sorted=True)


@dataclass(frozen=True, eq=False)
class Limit(Unary):
    limit: int | None
    offset: int = 0

    def __post_init__(self) -> None:
        self._keeping()


class Aggregation(NamedTuple):
    variable: Variable
    function: algebra.Aggregate  # its argument is that of `argument`
    argument: Scalar | None


@dataclass(frozen=True, eq=False)
class Aggregate(Unary):
    keys: tuple[Variable, ...]
    aggregations: tuple[Aggregation, ...]
    visible: tuple[Variable, ...] = ()  # what COUNT(DISTINCT *) compares
    weight: Variable | None = None  # if set, all aggregations count, and a row counts this often
    keeps_zeros: bool = False  # whether a group stays if its weights add up to 0

    def __post_init__(self) -> None:
        counts = [each.variable for each in self.aggregations if each.function.name == "COUNT"]
        self._keeping(
            frozenset(self.keys),
            self.arguments,
            added=frozenset(each.variable for each in self.aggregations),
            added_certain=frozenset(counts),
            is_sorted=False,
        )

    @property
    def arguments(self) -> list[Scalar]:
        return [each.argument for each in self.aggregations if each.argument]


@dataclass(frozen=True, eq=False)
class EachGraph(Unary):
    """`GRAPH ?variable`: the input is matched in each of the graphs; with None, in all named."""

    variable: Variable
    graphs: frozenset[int] | None

    def __post_init__(self) -> None:
        rows, own = self.input, {self.variable}
        nodes = frozenset(pair for pair in rows.graph_nodes if not pair[1].graphs.apart)
        self._derive((rows,), rows.certain | own, rows.possible | own, graph_nodes=nodes)


def joined(inputs: Iterable[PlanNode], conditions: Iterable[Scalar] = ()) -> PlanNode:
    """The simplest node for an inner join."""
    listed, tests = tuple(each for each in inputs if each is not ONE_ROW), tuple(conditions)
    if len(listed) > 1 or tests:
        return MultiJoin(listed or (ONE_ROW,), tests)
    return listed[0] if listed else ONE_ROW


def inputs_of(plan: PlanNode) -> tuple[tuple[PlanNode, ...], tuple[Scalar, ...]]:
    """Any plan as the inputs and the conditions of an inner join."""
    return (plan.inputs, plan.conditions) if isinstance(plan, MultiJoin) else ((plan,), ())
