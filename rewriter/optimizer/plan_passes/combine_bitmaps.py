from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.bitmap_matching import can_use_bitmaps
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.bitmaps import (
    BitmapScan,
    BitmapTree,
    Combined,
    Listed,
    count_layers,
    leaves_of,
)
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.keys import is_key
from obdb.rewriter.plan.nodes import (
    Distinct,
    Join,
    JoinKind,
    MultiJoin,
    Project,
    UnionAll,
    inputs_of,
    joined,
)
from obdb.rewriter.plan.traversal import bottom_up

_MOST_BITMAPS = _MOST_LAYERS = 100


def combine_bitmaps(plan: PlanNode, environment: Environment) -> PlanNode:
    """Offers bitwise operations for the joins, unions and anti-joins of sets of one variable.

    Before: `?s :about :A, :B MINUS { ?s :about :C }`, with a `BitmapScan` for each. After: one of
    A & B & ~C, which keeps that plan as its fallback. Beside a bitmap in a union or an anti-join,
    any other rows are turned into bits. Safe since a tree of bitmaps keeps count of duplicates.
    """
    if not can_use_bitmaps(environment):
        return plan

    def offer(node: PlanNode) -> PlanNode:
        match node:
            case MultiJoin():
                return _intersected(node)
            case UnionAll():
                return _united(node, environment) or node
            case Project(BitmapScan() as rows) if node.possible == rows.possible:
                return rows
            case Distinct(BitmapScan() as rows) if node.possible == rows.possible:
                if count_layers(rows.tree) == 1:
                    return rows
                return _combined("|", rows.variable, [rows.tree], node) or node
            case Join(JoinKind.ANTI, conditions=()):
                return _subtracted(node, environment) or node
        return node

    return bottom_up(plan, offer)


def _combined(
    operator: Literal["&", "|", "+", "-"],
    variable: Variable,
    parts: Sequence[BitmapTree | None],
    fallback: PlanNode,
) -> BitmapScan | None:
    tree = Combined(operator, tuple(filter(None, parts)))
    if None in parts or len(leaves_of(tree)) > _MOST_BITMAPS or count_layers(tree) > _MOST_LAYERS:
        return None
    return BitmapScan(variable, tree, fallback)


def _tree_of(rows: PlanNode, variable: Variable, environment: Environment) -> BitmapTree | None:
    """The variable's values, without regard to how often other rows than a bitmap's have them."""
    if isinstance(rows, BitmapScan):
        return rows.tree
    has_ids = any(node == variable for node, _ in rows.graph_nodes)
    is_plain = not (rows.is_volatile or rows.stages or rows.mentioned & environment.given)
    return Listed(rows, variable) if has_ids and is_plain else None


def _intersected(join: MultiJoin) -> PlanNode:
    by_variable: defaultdict[Variable, list[BitmapScan]] = defaultdict(list)
    for each in join.inputs:
        if isinstance(each, BitmapScan):
            by_variable[each.variable].append(each)
    inputs = list(join.inputs)
    for variable, sets in by_variable.items():
        trees = [each.tree for each in sets]
        if len(sets) > 1 and (both := _combined("&", variable, trees, joined(sets))):
            inputs = [both, *(each for each in inputs if each not in sets)]
    return join if len(inputs) == len(join.inputs) else joined(inputs, join.conditions)


def _united(union: UnionAll, environment: Environment) -> PlanNode | None:
    sets = [each for each in union.inputs if isinstance(each, BitmapScan)]
    if not sets or not union.certain == union.possible == sets[0].possible:
        return None
    if not all(each in sets or is_key(each, union.certain) for each in union.inputs):
        return None
    trees = [_tree_of(each, sets[0].variable, environment) for each in union.inputs]
    return _combined("+", sets[0].variable, trees, union)


def _subtracted(join: Join, environment: Environment) -> PlanNode | None:
    """The set binds its variable in every row, so the anti-join can go ahead of the other inputs.
    It does only if that takes bitmaps alone."""
    (inputs, conditions), right = inputs_of(join.input), join.right
    if len(inputs) > 1 and not isinstance(right, BitmapScan):
        return None
    for at, each in enumerate(inputs):
        if isinstance(each, BitmapScan) and each.possible == join.input.possible & right.possible:
            trees = [each.tree, _tree_of(right, each.variable, environment)]
            if rest := _combined("-", each.variable, trees, join.with_children((each, right))):
                return joined([*inputs[:at], rest, *inputs[at + 1 :]], conditions)
    return None
