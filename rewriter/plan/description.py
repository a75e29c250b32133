"""A plan in words: a line for each step, in the order in which rows pass through them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from obdb.rewriter.algebra import Node, Path
from obdb.rewriter.algebra.notation import show_expression
from obdb.rewriter.plan import bitmaps, leaves, nodes
from obdb.rewriter.plan.base import PlanNode, Scalar
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.plan.nodes import Method
from obdb.rewriter.plan.traversal import scalars_of
from obdb.rewriter.plan.triple_terms import TripleTermScan

Show = Callable[[Node | Path], str]

MOST_COUNTED = 1_000_000

_WITHOUT_MAIN_INPUT = nodes.UnionAll | nodes.Choice | nodes.Switch | bitmaps.FacetCount


class Line(NamedTuple):
    depth: int
    words: str
    node: PlanNode
    is_repeated: bool  # whether it runs for each of some outer rows


def describe(
    plan: PlanNode, show: Show, depth: int = 0, is_repeated: bool = False
) -> Iterator[Line]:
    """A join's other side, a union's branches and an EXISTS come indented below their step."""
    steps = [plan]
    while steps[-1].children and not isinstance(steps[-1], _WITHOUT_MAIN_INPUT):
        steps.append(steps[-1].children[0])
    in_graphs = [isinstance(step, nodes.EachGraph) for step in steps]
    for at, step in reversed(list(enumerate(steps))):
        repeats = is_repeated or any(in_graphs[:at])
        if not isinstance(step, nodes.Project):
            yield Line(depth, _words(step, show), step, repeats)
        is_looked_up = isinstance(step, nodes.Join) and step.method is not Method.HASH
        for child in step.children if step is steps[-1] else step.children[1:]:
            yield from describe(child, show, depth + 1, repeats or is_looked_up)
        for rows in _plans_within(step):
            yield from describe(rows, show, depth + 1, repeats)
        for scalar in scalars_of(step):
            for subplan in scalar.subplans:
                yield from describe(subplan.plan, show, depth + 1, True)


def line_text(line: Line, actual: int | None = None) -> str:
    figures = []
    if estimate := line.node.estimate:
        rows = float(f"{estimate.rows:.2g}")
        each = " each" if line.is_repeated else ""
        figures.append(f"about {rows:,.0f} rows{each}" if rows >= 1.5 else f"about 1 row{each}")
    if actual is not None:
        figures.append(f"actually {actual:,}" + (" or more" if actual == MOST_COUNTED else ""))
    return "  " * line.depth + line.words + (f" ({', '.join(figures)})" if figures else "")


def _plans_within(node: PlanNode) -> list[PlanNode]:
    node = node.members if isinstance(node, bitmaps.BitmapCount) else node
    return bitmaps.plans_in(node.tree) if isinstance(node, bitmaps.BitmapScan) else []


def bitmap_words(tree: bitmaps.BitmapTree, show: Show) -> str:
    if isinstance(tree, bitmaps.Listed):
        return f"the listed {show(tree.variable)}"
    if isinstance(tree, bitmaps.Bitmap):
        return _pattern(tree.scan, show)
    word = {"&": " AND ", "-": " AND NOT "}.get(tree.operator, " OR ")
    inner = word.join(bitmap_words(part, show) for part in tree.parts)
    return inner if len(tree.parts) == 1 else f"({inner})"


def _pattern(scan: leaves.Scan, show: Show) -> str:
    return " ".join(map(show, (scan.subject, scan.path, scan.object)))


def _words(node: PlanNode, show: Show) -> str:
    def names(variables: tuple[Node, ...]) -> str:
        return " ".join(map(show, variables)) or "nothing"

    def tests(conditions: tuple[Scalar, ...]) -> str:
        return " && ".join(show_expression(each.expression, show) for each in conditions)

    match node:
        case leaves.Scan():
            return f"{(node.access or 'scan').capitalize()} for {_pattern(node, show)}"
        case leaves.Star():
            return f"Class table scan for {' . '.join(_pattern(each, show) for each in node.scans)}"
        case leaves.Values() | leaves.Ids():
            return f"Values for {names(node.variables)}" if node.variables else "No values"
        case leaves.GraphExists():
            return "Check that the graph exists"
        case leaves.Climb():
            return f"Climb to {show(node.top)}"
        case bitmaps.BitmapScan():
            return (
                f"Bitmap {'probe' if node.probes else 'scan'} for {bitmap_words(node.tree, show)}"
            )
        case bitmaps.BitmapCount():
            return f"Bitmap count of {bitmap_words(node.members.tree, show)}"
        case bitmaps.FacetCount():
            among = f", among these {show(node.subject)}" if node.among else ""
            return f"Bitmap count of {_pattern(node.bitmap.scan, show)}{among}"
        case bitmaps.Objects():
            return f"All values of {show(node.variable)}"
        case NameScan():
            way = "Test of" if node.tests else "Index scan of names for"
            return f"{way} {show_expression(node.condition, show)}"
        case TripleTermScan():
            return f"Triple term scan for {names((node.subject, node.predicate, node.object))}"
        case nodes.Switch():
            pattern = _pattern(node.probe, show)
            return f"One of two plans: the second if {pattern} has over {node.most:,} matches"
        case nodes.Lateral():
            return "Lateral join"
        case leaves.NodeCount():
            return f"Range count of {_pattern(node.scan, show)}"
        case nodes.Join():
            words = f"{node.kind.capitalize()} {node.method}".rstrip()
            return f"{words}, if {tests(node.conditions)}" if node.conditions else words
        case nodes.MultiJoin():
            return f"Join, if {tests(node.conditions)}" if node.conditions else "Join"
        case nodes.Filter():
            return f"Filter {tests(node.conditions)}"
        case nodes.Extend():
            return f"Compute {names(tuple(variable for variable, _ in node.assignments))}"
        case nodes.Distinct():
            return f"Distinct {names(node.variables)}"
        case nodes.Sort():
            return f"Sort by {', '.join(tests((key.value,)) for key in node.keys)}"
        case nodes.Limit():
            limit = "Take all" if node.limit is None else f"Take {node.limit:,}"
            return f"{limit} after {node.offset:,}" if node.offset else limit
        case nodes.Aggregate():
            functions = ", ".join(dict.fromkeys(each.function.name for each in node.aggregations))
            return (
                f"{functions or 'Group'} by {names(node.keys)}"
                if node.keys
                else f"{functions or 'Group'} of all"
            )
        case nodes.EachGraph():
            return f"In each graph {show(node.variable)}"
    return "Union"
