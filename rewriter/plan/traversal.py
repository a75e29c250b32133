"""Visiting and rebuilding plans, without recursion: a long run of OPTIONALs is a very deep tree.

The subplans of EXISTS and LATERAL are left out. They are optimized apart, when their outer rows are
known.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import is_
from typing import TypeVar

from obdb.rewriter.algebra import Exists
from obdb.rewriter.algebra.traversal import transform
from obdb.rewriter.plan.base import PlanNode, Scalar, as_subplan, exists_in
from obdb.rewriter.plan.nodes import Aggregate, Extend, Filter, Join, Lateral, MultiJoin, Sort

S = TypeVar("S")


def walk_plan(plan: PlanNode) -> Iterator[PlanNode]:
    pending = [plan]
    while pending:
        yield (node := pending.pop())
        pending += reversed(node.children)


def bottom_up(plan: PlanNode, rewrite: Callable[[PlanNode], PlanNode]) -> PlanNode:
    """Replaces each node by `rewrite(node)`, children first."""
    done: list[PlanNode] = []
    pending = [(plan, False)]
    while pending:
        node, is_ready = pending.pop()
        if node.children and not is_ready:
            pending.append((node, True))
            pending += [(child, False) for child in reversed(node.children)]
        else:
            done.append(rewrite(_rebuilt(node, done)))
    return done[0]


def top_down(
    plan: PlanNode, state: S, enter: Callable[[PlanNode, S], tuple[PlanNode, Sequence[S]]]
) -> PlanNode:
    """`enter` gives the node to take a node's place, and a state for each child of that."""
    done: list[PlanNode] = []
    pending: list[tuple[PlanNode, S, bool]] = [(plan, state, False)]
    while pending:
        node, state, is_ready = pending.pop()
        if is_ready:
            done.append(_rebuilt(node, done))
            continue
        node, states = enter(node, state)
        if node.children:
            pending.append((node, state, True))
            pending += reversed(
                [(*each, False) for each in zip(node.children, states, strict=True)]
            )
        else:
            done.append(node)
    return done[0]


def _rebuilt(node: PlanNode, done: list[PlanNode]) -> PlanNode:
    if not (count := len(node.children)):
        return node
    children = done[-count:]
    del done[-count:]
    return node if all(map(is_, children, node.children)) else node.with_children(children)


def with_subplans(scalar: Scalar, rewrite: Callable[[PlanNode], PlanNode]) -> Scalar:
    if not scalar.subplans:
        return scalar

    def visit(node: object) -> object:
        return exists_in(rewrite(as_subplan(node).plan)) if isinstance(node, Exists) else node

    return Scalar(transform(scalar.expression, visit))


def scalars_of(node: PlanNode) -> Sequence[Scalar]:
    match node:
        case Filter() | Join() | MultiJoin():
            return node.conditions
        case Extend():
            return node.values
        case Sort():
            return [key.value for key in node.keys]
        case Aggregate():
            return node.arguments
        case Lateral():
            return [node.repeated]
    return ()


def with_scalars(node: PlanNode, rewrite: Callable[[Scalar], Scalar]) -> PlanNode:
    match node:
        case Filter() | Join() | MultiJoin():
            return replace(node, conditions=tuple(map(rewrite, node.conditions)))
        case Extend():
            return replace(node, assignments=tuple((v, rewrite(e)) for v, e in node.assignments))
        case Sort():
            return replace(node, keys=tuple(k._replace(value=rewrite(k.value)) for k in node.keys))
        case Aggregate():
            aggregations = (
                each._replace(argument=each.argument and rewrite(each.argument))
                for each in node.aggregations
            )
            return replace(node, aggregations=tuple(aggregations))
        case Lateral():
            return replace(node, repeated=rewrite(node.repeated))
    return node
