from dataclasses import replace
from typing import NamedTuple

from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.bitmap_matching import bitmaps_by_object, can_use_bitmaps
from obdb.rewriter.plan.base import NONE, PlanNode, Variables, variables_of
from obdb.rewriter.plan.bitmaps import FacetCount, Objects
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.keys import is_key
from obdb.rewriter.plan.leaves import ONE_ROW, Scan
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Choice,
    Distinct,
    Extend,
    Filter,
    Join,
    JoinKind,
    inputs_of,
    joined,
)
from obdb.rewriter.plan.traversal import bottom_up, scalars_of

_MOST_CHOICES = 2


def count_facets(plan: PlanNode, environment: Environment) -> PlanNode:
    """Offers to count each node's subjects by bitmaps, without listing them.

    Before: `Aggregate(by ?c, COUNT(?s), ?c :in :X . ?s :about ?c ; a :Book)`. After: a choice
    between that and `Aggregate(by ?c, the sum of ?w, ?c :in :X . FacetCount(?c, ?w))`, which counts
    among the rows of `?s a :Book`. The patterns on `?s` may be in an OPTIONAL, which keeps the
    zeros. Safe where the rows are only counted, that one pattern alone links `?s` with the groups,
    and each `?s` counts once for a node.
    """
    if not can_use_bitmaps(environment):
        return plan

    def offer(node: PlanNode) -> PlanNode:
        if not isinstance(node, Aggregate) or node.is_volatile or node.stages:
            return node
        counts = (each.function for each in node.aggregations)
        if not node.aggregations or any(each.name != "COUNT" or each.distinct for each in counts):
            return node
        rows = node.input.input if isinstance(node.input, Distinct) else node.input
        whole = _Rows.of(rows)
        optional = [s for s in whole.steps if isinstance(s, Join) and s.kind is JoinKind.LEFT]
        offers = [
            _offered(node, whole, facet, step, environment)
            for step in (None, *optional)
            for facet in (_Rows.of(step.right) if step else whole).inputs
            if isinstance(facet, Scan)
        ]
        choices = [*filter(None, offers)][:_MOST_CHOICES]
        return Choice((*choices, node)) if choices else node

    return bottom_up(plan, offer)


class _Rows(NamedTuple):
    """A join, and the steps that its rows then pass through: filters, BINDs and outer joins."""

    inputs: list[PlanNode]
    steps: list[PlanNode]

    @classmethod
    def of(cls, plan: PlanNode) -> "_Rows":
        steps: list[PlanNode] = []
        while isinstance(plan, Filter | Extend | Join):
            steps.append(plan)
            plan = plan.input
        inputs, conditions = inputs_of(plan)
        filters: list[PlanNode] = [Filter(ONE_ROW, (each,)) for each in conditions]
        return cls([*inputs], filters + steps[::-1])

    @property
    def variables(self) -> Variables:
        return NONE.union(*(each.possible for each in self.inputs), *map(_own, self.steps))

    @property
    def plan(self) -> PlanNode:
        plan = joined(self.inputs)
        for step in self.steps:
            if isinstance(step, Filter) and step.input is ONE_ROW:
                inputs, conditions = inputs_of(plan)
                plan = joined(inputs, (*conditions, *step.conditions))
            else:
                plan = step.with_children([plan, *step.children[1:]])
        return plan

    def split(self, variable: Variable) -> "tuple[_Rows, _Rows]":
        """All that is linked to the variable, and the rest."""
        reached, tied = NONE, frozenset({variable})
        while reached != tied:
            reached = tied
            for own in (*(each.possible for each in self.inputs), *map(_own, self.steps)):
                tied |= own if own & tied else NONE
        own_rows = _Rows(
            [each for each in self.inputs if each.possible & tied],
            [each for each in self.steps if _own(each) & tied],
        )
        return own_rows, self.without(*own_rows.inputs, *own_rows.steps)

    def without(self, *parts: PlanNode) -> "_Rows":
        return _Rows(*([each for each in nodes if each not in parts] for nodes in self))


def _own(step: PlanNode) -> Variables:
    """What a step reads or binds itself."""
    variables = variables_of(scalars_of(step))
    if isinstance(step, Join):
        return variables | step.right.possible
    return variables | step.assigned if isinstance(step, Extend) else variables


def _offered(
    group: Aggregate, whole: _Rows, facet: Scan, optional: Join | None, environment: Environment
) -> Aggregate | None:
    subject, node, keys = facet.subject, facet.object, frozenset(group.keys)
    if not (isinstance(subject, Variable) and isinstance(node, Variable)):
        return None
    if facet.source.graphs.apart or not (bitmap := bitmaps_by_object(facet, environment)):
        return None
    own, rest = (_Rows.of(optional.right) if optional else whole).without(facet).split(subject)
    hidden = own.variables | {subject}
    arguments = {each.argument and each.argument.expression for each in group.aggregations}
    if optional:
        if any(rest) or optional.conditions or arguments != {subject}:
            return None
        rest = whole.without(optional)
        if node not in optional.input.certain:
            return None
    elif not all(each is None or each in group.input.certain for each in arguments):
        return None
    if hidden & (keys | rest.variables | environment.given | {node}):
        return None
    if any(own) and subject not in joined(own.inputs).certain:
        return None
    among = own.plan if any(own) else None
    is_distinct = isinstance(group.input, Distinct)
    if is_distinct and not (node in keys and group.input.possible == keys | {subject}):
        return None
    if among and not (is_distinct or is_key(among, {subject})):
        return None
    if not optional and node not in joined(rest.inputs).certain:
        if not keys:
            return None  # a set of subjects is counted more simply
        rest.inputs.append(Objects(bitmap, node))
    nodes = Distinct(rest.plan, group.keys) if is_distinct else rest.plan
    weight = environment.new_variable("weight")
    return replace(
        group,
        input=joined([nodes, FacetCount(bitmap, subject, node, weight, among)]),
        aggregations=tuple(each._replace(argument=None) for each in group.aggregations),
        weight=weight,
        keeps_zeros=optional is not None,
    )
