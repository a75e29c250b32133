"""Rules for the four query forms and their clauses."""

from dataclasses import replace
from typing import Any

from obdb.rewriter.algebra import (
    Bgp,
    Dataset,
    Expression,
    Node,
    OrderCondition,
    Pattern,
    Query,
    Values,
    Variable,
)
from obdb.rewriter.algebra.traversal import in_scope, transform
from obdb.rewriter.parser.context import Template, Token, current, rule
from obdb.rewriter.parser.expressions import refuse_aggregates_after
from obdb.rewriter.parser.groups import Assignment, Braces
from obdb.rewriter.parser.modifiers import Modifiers, Selection, apply_modifiers, visible_variables
from obdb.rewriter.parser.statements import as_pattern
from obdb.rewriter.parser.triples import Quads
from obdb.schema.terms.term import Kind, Term

# No result is that long, so a greater LIMIT or OFFSET means the same, and SQL takes no greater.
_MOST_ROWS = 2**63 - 1


@rule
def query(*parts: Any) -> Query:
    form: Query = parts[-1]
    return replace(form, prefixes=tuple(current.get().prefixes.items()))


@rule
def select_query(
    selection: Selection, dataset: Dataset | None, where: Braces, modifiers: Modifiers
) -> Query:
    pattern = sub_select(selection, where, modifiers)
    return Query("SELECT", pattern, dataset, variables=in_scope(pattern))


@rule
def sub_select(selection: Selection, where: Braces, modifiers: Modifiers) -> Pattern:
    return apply_modifiers(where.pattern, modifiers, selection)


@rule
def construct_start() -> None:
    current.get().template = Template("a CONSTRUCT template")


@rule
def construct_query(
    _start: None, template: Quads, dataset: Dataset | None, where: Braces, modifiers: Modifiers
) -> Query:
    pattern = apply_modifiers(where.pattern, modifiers)
    return Query("CONSTRUCT", pattern, dataset, template=template.quads)


@rule
def construct_where_start(_start: None, dataset: Dataset | None) -> Dataset | None:
    current.get().template = Template("CONSTRUCT WHERE")
    return dataset


@rule
def construct_where(dataset: Dataset | None, template: Quads, modifiers: Modifiers) -> Query:
    triples = [triple for block in template.blocks for triple in block.triples]
    where = transform(as_pattern(triples), _blank_as_variable)
    return Query("CONSTRUCT", apply_modifiers(where, modifiers), dataset, template=template.quads)


def _blank_as_variable(node: object) -> object:
    if isinstance(node, Term) and node.kind is Kind.BLANK:
        return Variable(f".blank_{node.lex}")
    return node


@rule
def describe_query(
    nodes: tuple[Node, ...] | None,
    dataset: Dataset | None,
    where: Braces | None,
    modifiers: Modifiers,
) -> Query:
    pattern = apply_modifiers(where.pattern if where else Bgp(), modifiers)
    return Query("DESCRIBE", pattern, dataset, described=nodes or visible_variables(pattern))


@rule
def described(_star: Token) -> None:
    return None


@rule
def ask_query(dataset: Dataset | None, where: Braces, modifiers: Modifiers) -> Query:
    return Query("ASK", apply_modifiers(where.pattern, modifiers), dataset)


@rule
def select_clause(keyword: Token, modifier: Token | None, *items: Any) -> Selection:
    # REDUCED allows duplicates to be removed, and keeping them costs less.
    distinct = modifier is not None and modifier.type == "DISTINCT"
    if isinstance(items[0], Token):
        return Selection(keyword, distinct, items[0], ())
    return Selection(keyword, distinct, None, items)


@rule
def selected_variable(name: Token) -> Assignment:
    return Assignment(None, name)


@rule
def assignment(expression: Expression, name: Token) -> Assignment:
    return Assignment(expression, name)


@rule
def dataset(*clauses: tuple[Token | None, Term]) -> Dataset | None:
    if not clauses:
        return None
    return Dataset(
        default=tuple(dict.fromkeys(graph for named, graph in clauses if not named)),
        named=tuple(dict.fromkeys(graph for named, graph in clauses if named)),
    )


@rule
def modifiers(
    keys: tuple[Expression | Assignment, ...] | None,
    having: tuple[Expression, ...],
    order: tuple[OrderCondition, ...],
    limits: dict[str, int],
    values: Values | None,
) -> Modifiers:
    return Modifiers(keys, having, order, limits.get("OFFSET", 0), limits.get("LIMIT"), values)


@rule
def group_by(keyword: Token, *keys: Expression | Assignment) -> tuple[Expression | Assignment, ...]:
    refuse_aggregates_after(keyword, "GROUP BY", "Compute it in a subquery, and group by that.")
    return keys


@rule
def order_condition(expression: Expression) -> OrderCondition:
    return OrderCondition(expression)


@rule
def descending(expression: Expression) -> OrderCondition:
    return OrderCondition(expression, descending=True)


@rule
def limits(*tokens: Token) -> dict[str, int]:
    # Twenty digits are enough to exceed the cap, and int() refuses thousands.
    return {
        keyword.type: min(int(count.text.lstrip("0")[:20] or 0), _MOST_ROWS)
        for keyword, count in zip(tokens[::2], tokens[1::2], strict=True)
    }
