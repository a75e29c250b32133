"""Refuses a request that would take the compiler or PostgreSQL's planner too much memory.

Each construct has its own limit, since their costs grow differently: that of a UNION with its
length, that of joins with the square of their number, and that of assignments with the cube.
"""

from collections import Counter

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Modify, Path, Query, Variable
from obdb.rewriter.algebra.traversal import in_scope
from obdb.schema import limits
from obdb.schema.errors import Place
from obdb.schema.terms.term import Term

# Recursive SQL has its step more than once, and the planner goes over each copy again.
_REPEAT_FACTOR = 4

_EXPLANATIONS = {
    limits.QUERY_PATTERNS: ("the number of patterns", "List alternatives in VALUES, not by UNION."),
    limits.QUERY_JOINS: (
        "the number of joins",
        f"Split the query. Within * or +, a path counts {_REPEAT_FACTOR} times.",
    ),
    limits.QUERY_ASSIGNMENTS: ("the number of computed variables", "Split the query."),
    limits.QUERY_OPERATORS: ("the number of operators", "List alternatives in VALUES or after IN."),
    limits.OPERATOR_NESTING: (
        "the nesting of operators",
        "Each + of a + b + c is a level. Group a long chain with brackets.",
    ),
    limits.QUERY_VALUES: (
        "the number of values",
        "Split the list, or load it as data. A UNION has a value for each variable in each branch.",
    ),
}


def check_size(request: Query | Modify, source: str | None) -> None:
    size = _Size(request)
    for limit, (what, hint) in _EXPLANATIONS.items():
        if amount := size.amounts[limit.name]:
            limit.check(amount, what, place=Place(source), hint=hint)


class _Size:
    def __init__(self, request: Query | Modify) -> None:
        self.amounts: Counter[str] = Counter()
        if isinstance(request, Query):
            self._add(limits.QUERY_OPERATORS, len(request.described))
            self._add(limits.QUERY_VALUES, 3 * len(request.template))
        # Not by recursion: a long run of OPTIONALs or of additions is a very deep tree.
        pending: list[tuple[object, int]] = [(request.pattern, 0)]
        deepest = 0
        while pending:
            node, depth = pending.pop()
            if isinstance(node, algebra.Call | algebra.FunctionCall):
                depth += 1
                deepest = max(deepest, depth)
                parts = self._count_call(node)
            else:
                parts = self._count(node)
            pending += ((part, depth) for part in parts if not isinstance(part, Term | Variable))
        self._add(limits.OPERATOR_NESTING, deepest)

    def _add(self, limit: limits.Limit, amount: int) -> None:
        self.amounts[limit.name] += amount

    def _count_call(self, call: algebra.Call | algebra.FunctionCall) -> tuple[object, ...]:
        listed = 0
        if isinstance(call, algebra.Call) and call.name in ("IN", "NOT IN"):
            listed = sum(isinstance(argument, Term) for argument in call.arguments)
            self._add(limits.QUERY_VALUES, listed)
        self._add(limits.QUERY_OPERATORS, max(len(call.arguments) - listed - 1, 1))
        return call.arguments

    def _count(self, node: object) -> tuple[object, ...]:
        """Counts the node itself, and gives its parts."""
        joins = 0
        parts: tuple[object, ...] = ()
        match node:
            case algebra.Bgp():
                sizes = [_size_of_path(triple.predicate) for triple in node.triples]
                self._add(limits.QUERY_PATTERNS, sum(patterns for patterns, _ in sizes) or 1)
                joins = max(sum(inner + 1 for _, inner in sizes) - 1, 0)
            case algebra.Join():
                joins, parts = len(node.parts) - 1, node.parts
            case algebra.Union():
                self._add(limits.QUERY_VALUES, len(node.parts) * len(in_scope(node)))
                parts = node.parts
            case algebra.Values():
                self._add(limits.QUERY_PATTERNS, 1)
                self._add(limits.QUERY_VALUES, len(node.rows) * (len(node.variables) or 1))
            case algebra.LeftJoin():
                joins, parts = 1, (node.left, node.right, node.condition)
            case algebra.TripleParts():
                self._add(limits.QUERY_PATTERNS, 1)
            case algebra.Minus() | algebra.Lateral():
                joins, parts = 1, (node.left, node.right)
            case algebra.Exists() | algebra.Service():
                joins, parts = 1, (node.pattern,)
            case algebra.Graph():
                joins = 1 if isinstance(node.name, Variable) else 0
                parts = (node.pattern,)
            case algebra.Filter():
                parts = (node.pattern, node.condition)
            case algebra.Extend():
                if isinstance(node.expression, Term | Variable):
                    self._add(limits.QUERY_OPERATORS, 1)
                else:
                    self._add(limits.QUERY_ASSIGNMENTS, 1)
                    joins = 1
                parts = (node.pattern, node.expression)
            case algebra.Group():
                self._add(limits.QUERY_OPERATORS, len(node.keys) + len(node.aggregates))
                parts = (node.pattern, *(each.argument for _, each in node.aggregates))
            case algebra.OrderBy():
                self._add(limits.QUERY_OPERATORS, len(node.conditions))
                parts = (node.pattern, *(each.expression for each in node.conditions))
            case algebra.Project() | algebra.Distinct() | algebra.Slice():
                parts = (node.pattern,)
        self._add(limits.QUERY_JOINS, joins)
        return parts


def _size_of_path(path: Path | Variable) -> tuple[int, int]:
    """The number of patterns and of joins that a path counts as."""
    if isinstance(path, Term | Variable | algebra.NegatedPropertySet):
        return 1, 0
    if isinstance(path, algebra.InversePath):
        return _size_of_path(path.path)
    if isinstance(path, algebra.RepeatedPath):
        patterns, joins = _size_of_path(path.path)
        factor = 1 if path.modifier == "?" else _REPEAT_FACTOR
        return factor * patterns, factor * joins + 2
    is_sequence = isinstance(path, algebra.SequencePath)
    parts = path.steps if isinstance(path, algebra.SequencePath) else path.choices
    patterns, joins = map(sum, zip(*map(_size_of_path, parts), strict=True))
    return patterns, joins + (len(parts) - 1 if is_sequence else 0)
