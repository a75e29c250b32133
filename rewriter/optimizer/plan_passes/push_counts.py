from dataclasses import replace

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Variable
from obdb.rewriter.plan.base import PlanNode, Variables, variables_of
from obdb.rewriter.plan.bitmaps import BitmapCount, BitmapScan
from obdb.rewriter.plan.demand import shared_variables
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import NodeCount, Scan
from obdb.rewriter.plan.nodes import Aggregate, Aggregation, Choice, inputs_of, joined
from obdb.rewriter.plan.traversal import bottom_up
from obdb.schema.ontology.relations import is_flat
from obdb.schema.terms.term import RESOURCE_KINDS

_MOST_CHOICES = 3


def push_counts(plan: PlanNode, environment: Environment) -> PlanNode:
    """Offers to count the matches of a pattern before the joins, or without listing them.

    Before: `Aggregate(by ?c, COUNT(*), ?c :name ?n . ?x :partOf ?c)`. After: a choice between that
    and `Aggregate(by ?c, the sum of ?w, ?c :name ?n . NodeCount(?c, ?w))`, where `?w` comes from
    the ranges of `?c`, from a bitmap, or from a count of that scan alone. Safe where the rows are
    only counted, and nothing else reads `?x`.
    """

    def push(node: PlanNode) -> PlanNode:
        if not isinstance(node, Aggregate) or not _only_counts(node) or node.input.is_volatile:
            return node
        inputs, conditions = inputs_of(node.input)
        read = shared_variables(inputs) | variables_of(conditions) | environment.given
        read |= frozenset(node.keys)
        choices: list[PlanNode] = []
        for at, each in enumerate(inputs):
            weight = environment.new_variable("weight")
            if counted := _counted(each, read, weight, node.input, environment):
                rows = joined([*inputs[:at], counted, *inputs[at + 1 :]], conditions)
                counts = (a._replace(argument=None) for a in node.aggregations)
                choices.append(replace(node, input=rows, aggregations=tuple(counts), weight=weight))
        return Choice((*choices[:_MOST_CHOICES], node)) if choices else node

    return bottom_up(plan, push)


def _only_counts(node: Aggregate) -> bool:
    return bool(node.aggregations and not node.weight) and all(
        each.function.name == "COUNT"
        and not each.function.distinct
        and (each.argument is None or each.argument.expression in node.input.certain)
        for each in node.aggregations
    )


def _counted(
    node: PlanNode, read: Variables, weight: Variable, join: PlanNode, environment: Environment
) -> PlanNode | None:
    unread = node.possible - read
    if not unread:
        return None
    if isinstance(node, BitmapScan):
        return BitmapCount(node, weight)
    if not isinstance(node, Scan) or node.annotations or node.subject == node.object:
        return None
    if environment.scanner.labels and not node.source.graphs.apart:
        found = _by_ranges(node, weight, environment)
        if found and _has_unread_lower_end(found, unread) and _can_be_given(found, join):
            is_known = isinstance(found.upper, Variable) or environment.id_of(found.upper)
            if (is_known or found.upper in environment.parameters) and not (
                found.possible & environment.given
            ):
                return found
    is_hierarchy = node.closure or (node.relation and not is_flat(node.relation))
    counts_uses = node.relation and node.subject in unread
    if node is join or not (is_hierarchy or counts_uses) or not (keys := node.possible & read):
        return None
    tally = Aggregation(weight, algebra.Aggregate("COUNT", None), None)
    return Aggregate(node, tuple(sorted(keys, key=lambda v: v.name)), (tally,))


def _has_unread_lower_end(counted: NodeCount, unread: Variables) -> bool:
    scan = counted.scan
    return (scan.subject if counted.upper == scan.object else scan.object) in unread


def _can_be_given(counted: NodeCount, join: PlanNode) -> bool:
    """Whether the count needs no upper end, or another input binds it.

    Under `*` a node counts itself, so that input must bind it to a node of the graph.
    """
    if not (counted.needs_upper and isinstance(counted.upper, Variable)):
        return True
    others = joined(each for each in inputs_of(join)[0] if each is not counted.scan)
    if counted.scan.may_be_empty:
        return others.is_graph_node(counted.upper, counted.scan.source)
    return counted.upper in others.certain


def _by_ranges(scan: Scan, weight: Variable, environment: Environment) -> NodeCount | None:
    scanner = environment.scanner
    if scan.closure is None or not (labelled := scanner.hierarchy_of(scan.closure.edges)):
        return None
    if scanner.minds_degrees(scan.relation or scan.closure.edges):
        return None
    if not environment.catalog.codes_of(scan.closure.edges)[0] <= RESOURCE_KINDS:
        return None
    return NodeCount(scan, scan.object if labelled[1] else scan.subject, weight)
