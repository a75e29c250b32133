"""Rules for the operations of SPARQL Update."""

from itertools import groupby
from operator import attrgetter
from typing import Literal, cast

from obdb.rewriter.algebra import (
    Clear,
    Create,
    Dataset,
    Graph,
    Load,
    Modify,
    Operation,
    Pattern,
    QuadTemplate,
    Transfer,
)
from obdb.rewriter.parser.context import Template, Token, current, rule
from obdb.rewriter.parser.groups import Braces, join
from obdb.rewriter.parser.statements import as_pattern
from obdb.rewriter.parser.triples import Quads, claim_labels
from obdb.schema.terms.term import Term

Changes = tuple[tuple[QuadTemplate, ...], tuple[QuadTemplate, ...]]  # to delete, and to insert


@rule
def update(*parts: Operation | None) -> tuple[Operation, ...]:
    """The operations of a request. Parts that are None were BASE or PREFIX declarations."""
    return tuple(part for part in parts if part is not None)


@rule
def load(silent: Token | None, source: Term, graph: Term | None) -> Load:
    return Load(source, graph, silent is not None)


@rule
def clear(verb: Token, silent: Token | None, target: Term | Token) -> Clear:
    drop = verb.type == "DROP"
    if isinstance(target, Token):
        return Clear(cast(Literal["DEFAULT", "NAMED", "ALL"], target.type), drop, bool(silent))
    return Clear(target, drop, bool(silent))


@rule
def create(silent: Token | None, graph: Term) -> Create:
    return Create(graph, silent is not None)


@rule
def transfer(
    verb: Token, silent: Token | None, source: Term | None, target: Term | None
) -> Transfer:
    return Transfer(cast(Literal["ADD", "COPY", "MOVE"], verb.type), source, target, bool(silent))


@rule
def insert_data_start() -> None:
    current.get().template = Template("INSERT DATA", variables=False)


@rule
def insert_data(_start: None, data: Quads) -> Modify:
    hint = "Put its triples in one INSERT DATA, or give the second node another label."
    claim_labels(data.blank_labels, current.get().data_labels, "INSERT DATA operations", hint)
    return Modify(delete=(), insert=data.quads)


@rule
def delete_data_start() -> None:
    current.get().template = Template("DELETE DATA", variables=False, blank_nodes=False)


@rule
def delete_data(_start: None, data: Quads) -> Modify:
    return Modify(delete=data.quads, insert=())


@rule
def delete_where_start() -> None:
    current.get().template = Template("DELETE WHERE", blank_nodes=False)


@rule
def delete_where(_start: None, template: Quads) -> Modify:
    parts: list[Pattern] = []
    filled = (block for block in template.blocks if block.triples)
    for graph, blocks in groupby(filled, attrgetter("graph")):
        triples = as_pattern([triple for block in blocks for triple in block.triples])
        parts.append(triples if graph is None else Graph(graph, triples))
    return Modify(delete=template.quads, insert=(), pattern=join(parts))


@rule
def delete_start() -> None:
    current.get().template = Template("a DELETE template", blank_nodes=False)


@rule
def insert_start() -> None:
    current.get().template = Template("an INSERT template")


@rule
def delete_and_insert(_delete: None, deleted: Quads, _insert: None, added: Quads | None) -> Changes:
    return deleted.quads, added.quads if added else ()


@rule
def insert_only(_insert: None, added: Quads) -> Changes:
    return (), added.quads


@rule
def modify(graph: Term | None, changes: Changes, using: Dataset | None, where: Braces) -> Modify:
    return Modify(*changes, where.pattern, graph, using)
