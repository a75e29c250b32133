"""Rules for group graph patterns (sections 18.2.2.6 to 18.2.2.8)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from obdb.rewriter.algebra import (
    Bgp,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Join,
    Lateral,
    LeftJoin,
    Minus,
    Node,
    Pattern,
    Service,
    Union,
    Values,
    Variable,
)
from obdb.rewriter.algebra.traversal import assigned_in, in_scope
from obdb.rewriter.parser.context import Token, current, invalid, rule
from obdb.rewriter.parser.expressions import conjunction, refuse_aggregates_after
from obdb.rewriter.parser.statements import as_pattern
from obdb.rewriter.parser.triples import Block, claim_labels
from obdb.schema.terms.term import Term


@dataclass(slots=True)
class Braces:
    """A group, with its own filters kept apart: those alone become the condition of an OPTIONAL.

    In `OPTIONAL { { ... FILTER(...) } }` the filter belongs to the inner group, and stays there.
    """

    unfiltered: Pattern
    condition: Expression | None
    span: slice

    @property
    def pattern(self) -> Pattern:
        if self.condition is None:
            return self.unfiltered
        return Filter(self.unfiltered, self.condition)


@dataclass(slots=True)
class Assignment:
    """`expression AS ?variable`; without an expression, a variable that is simply selected."""

    expression: Expression | None
    token: Token

    @property
    def variable(self) -> Variable:
        return Variable(self.token.text[1:])


@dataclass(slots=True)
class _FilterClause:
    condition: Expression


@dataclass(slots=True)
class _OptionalClause:
    group: Braces


@dataclass(slots=True)
class _LateralClause:
    keyword: Token
    pattern: Pattern


@dataclass(slots=True)
class _MinusClause:
    pattern: Pattern


def join(patterns: Iterable[Pattern]) -> Pattern:
    parts: list[Pattern] = []
    for pattern in patterns:
        if isinstance(pattern, Join):
            parts += pattern.parts
        elif not isinstance(pattern, Bgp) or pattern.triples:
            parts.append(pattern)
    if len(parts) > 1:
        return Join(tuple(parts))
    return parts[0] if parts else Bgp()


def extend(pattern: Pattern, assignment: Assignment, scope: set[Variable]) -> Extend:
    """Bind a variable that is not yet in `scope`, and add it there."""
    assert assignment.expression is not None
    if assignment.variable in scope:
        cause = f"{assignment.token.text} is already in use here, so AS cannot give it a value"
        raise invalid(assignment.token, cause, "Give the result a new name.")
    scope.add(assignment.variable)
    return Extend(pattern, assignment.variable, assignment.expression)


@rule
def group(opening: Token, *rest: Any) -> Braces:
    *elements, closing = rest
    conditions = [part.condition for part in elements if isinstance(part, _FilterClause)]
    joined: list[Pattern] = []
    # Only BIND and LATERAL need the scope, so patterns are added to it lazily, and once each.
    scope: set[Variable] = set()
    unscoped: list[Pattern] = []
    for element in _with_merged_triples(p for p in elements if not isinstance(p, _FilterClause)):
        match element:
            case _OptionalClause(right):
                joined = [LeftJoin(join(joined), right.unfiltered, right.condition)]
                unscoped.append(right.unfiltered)
            case _LateralClause(keyword, repeated):
                while unscoped:
                    scope.update(in_scope(unscoped.pop()))
                _refuse_overriding(keyword, repeated, scope)
                joined = [Lateral(join(joined), repeated)]
                unscoped.append(repeated)
            case _MinusClause(subtracted):
                joined = [Minus(join(joined), subtracted)]
            case Assignment():
                while unscoped:
                    scope.update(in_scope(unscoped.pop()))
                joined = [extend(join(joined), element, scope)]
            case _:
                joined.append(element)
                unscoped.append(element)
    condition = conjunction(*conditions) if conditions else None
    return Braces(join(joined), condition, slice(opening.start, closing.start + 1))


def _refuse_overriding(keyword: Token, pattern: Pattern, scope: set[Variable]) -> None:
    if taken := sorted(scope & assigned_in(pattern)):
        name = f"?{taken[0].name}"
        cause = f"{name} is in use before LATERAL, so AS or VALUES in it cannot give it a value"
        raise invalid(keyword, cause, "Give the result a new name, or test it with a FILTER.")


def _with_merged_triples(elements: Iterable[Any]) -> Iterator[Any]:
    for kind, run in groupby(elements, type):
        if kind is not Block:
            yield from run
            continue
        blocks = list(run)
        claim_labels(
            (label for block in blocks for label in block.blank_labels),
            current.get().pattern_labels,
            "basic graph patterns",
            "Use a variable to refer to the same node in both.",
        )
        yield as_pattern([triple for block in blocks for triple in block.triples])


@rule
def union(*groups: Braces) -> Pattern:
    if len(groups) == 1:
        return groups[0].pattern
    parts: list[Pattern] = []
    for pattern in (braces.pattern for braces in groups):
        parts += pattern.parts if isinstance(pattern, Union) else [pattern]
    return Union(tuple(parts))


@rule
def optional(braces: Braces) -> _OptionalClause:
    return _OptionalClause(braces)


@rule
def lateral(keyword: Token, braces: Braces) -> _LateralClause:
    return _LateralClause(keyword, braces.pattern)


@rule
def minus(braces: Braces) -> _MinusClause:
    return _MinusClause(braces.pattern)


@rule
def graph(name: Node, braces: Braces) -> Graph:
    return Graph(name, braces.pattern)


@rule
def service(silent: Token | None, endpoint: Node, braces: Braces) -> Service:
    context = current.get()
    lines = [f"BASE <{context.base}>"] if context.base_used_at > braces.span.start else []
    lines += (
        f"PREFIX {prefix}: <{context.prefixes[prefix]}>"
        for prefix, offset in context.prefix_used_at.items()
        if offset > braces.span.start
    )
    lines.append(f"SELECT * WHERE {context.text[braces.span]}")
    context.spend(sum(map(len, lines)) + len(context.prefix_used_at), braces.span.start)
    return Service(endpoint, braces.pattern, "\n".join(lines), silent is not None)


@rule
def filter_clause(keyword: Token, condition: Expression) -> _FilterClause:
    refuse_aggregates_after(keyword, "FILTER", "To filter groups, use HAVING after GROUP BY.")
    return _FilterClause(condition)


@rule
def bind(keyword: Token, expression: Expression, name: Token) -> Assignment:
    refuse_aggregates_after(keyword, "BIND", "Compute it in the SELECT clause of a subquery.")
    return Assignment(expression, name)


@rule
def exists(braces: Braces) -> Exists:
    return Exists(braces.pattern)


@rule
def not_exists(braces: Braces) -> Call:
    return Call("!", (Exists(braces.pattern),))


@rule
def column_of_values(name: Token, *values: Term | None) -> Values:
    return Values((Variable(name.text[1:]),), tuple((value,) for value in values))


@rule
def table_of_values(names: tuple[Token, ...], *rows: tuple[Any, ...]) -> Values:
    variables: dict[Variable, None] = {}
    for name in names:
        variable = Variable(name.text[1:])
        if variable in variables:
            raise invalid(name, f"VALUES lists {name.text} twice")
        variables[variable] = None
    for opening, *values in rows:
        if len(values) != len(names):
            cause = f"this row of VALUES has length {len(values)}, and should have {len(names)}"
            raise invalid(opening, cause, "Give one value for each variable, or UNDEF for none.")
    return Values(tuple(variables), tuple(row[1:] for row in rows))
