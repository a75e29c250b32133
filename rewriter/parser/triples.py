"""Rules that spell out the abbreviations of triples: `;`, `,`, `[ ]`, `( )`, `<< >>`, `~`, `{| |}`.

Triples come out in the order of the text, which is the order of the columns of SELECT *.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from obdb.rewriter.algebra import Expression, Node, Path, QuadTemplate, Variable
from obdb.rewriter.parser.context import Token, current, invalid, rule
from obdb.rewriter.parser.nodes import anonymous_blank
from obdb.rewriter.parser.statements import (
    REIFIES,
    Part,
    Statement,
    TripleTerm,
    as_template,
    as_value,
    constant_of,
    is_blank,
)
from obdb.schema.terms.term import RDF, Term, iri
from obdb.schema.terms.vocabulary import DEGREE_TERM

_FIRST, _REST, _NIL = (iri(RDF + name) for name in ("first", "rest", "nil"))
_NO_LIST = "a list cannot be part of a triple term or of a reified triple"

Properties = tuple[tuple[Any, ...], ...]  # each is a predicate, then its objects


@dataclass(slots=True)
class Nested:
    """A node, and the triples written inside its brackets."""

    node: Node
    triples: list[Statement]


class Annotation(NamedTuple):
    """`~ reifier`, or a block `{| ... |}`."""

    opening: Token
    reifier: Node | None = None
    properties: Properties = ()


@dataclass(slots=True)
class Annotated:
    value: Part | Nested
    annotations: tuple[Annotation, ...]


@dataclass(slots=True)
class Block:
    triples: list[Statement]
    blank_labels: list[Token]
    graph: Node | None = None


@dataclass(slots=True)
class Quads:
    blocks: tuple[Block, ...]
    quads: tuple[QuadTemplate, ...]
    blank_labels: list[Token]


@rule
def statement(subject: Part | Nested, properties: Properties | None) -> list[Statement]:
    triples: list[Statement] = []
    node = _unpack(subject, triples)
    for predicate, *objects in properties or ():
        for value in objects:
            if isinstance(value, Annotated):
                triples += _annotated_triples(node, predicate, value)
            elif isinstance(value, Nested):
                triples += (Statement(node, predicate, value.node), *value.triples)
            else:
                triples.append(Statement(node, predicate, value))
    return triples


def _unpack(value: Part | Nested, triples: list[Statement]) -> Part:
    if isinstance(value, Nested):
        triples += value.triples
        return value.node
    return value


@rule
def reifier(tilde: Token, node: Node | None) -> Annotation:
    return Annotation(tilde, node or _new_reifier(tilde))


@rule
def annotation(opening: Token, properties: Properties) -> Annotation:
    return Annotation(opening, None, properties)


@rule
def annotated_object(value: Part | Nested, *annotations: Annotation) -> Annotated:
    return Annotated(value, annotations)


def _annotated_triples(
    subject: Part, predicate: Path | Variable, annotated: Annotated
) -> list[Statement]:
    """A degree goes on the triple. A block gets a reifier of its own only if it says more."""
    first = annotated.annotations[0].opening
    if not isinstance(predicate, Node):
        raise invalid(first, "a property path cannot have an annotation")
    inner: list[Statement] = []
    triple = TripleTerm(first, subject, predicate, _unpack(annotated.value, inner))
    degrees: list[Node] = []
    node = None
    for opening, named, properties in annotated.annotations:
        others = _without_degrees(properties, degrees)
        if named or (others and not node):
            node = named or _new_reifier(opening)
            inner.append(_reification(node, triple))
        if not named:
            inner += statement(node, others) if node else ()
            node = None
    return [Statement(subject, predicate, triple.object, tuple(degrees)), *inner]


def _without_degrees(properties: Properties, degrees: list[Node]) -> Properties:
    others = []
    for verb, *objects in properties:
        if verb == DEGREE_TERM:
            degrees += (value for value in objects if isinstance(value, Node))
            objects = [value for value in objects if not isinstance(value, Node)]
        if objects:
            others.append((verb, *objects))
    return tuple(others)


def _new_reifier(token: Token) -> Node:
    template = current.get().template
    if template and not template.blank_nodes:
        raise invalid(
            token,
            f"{template.name} cannot contain a blank node, which a reifier without a name is",
            "Match it with a variable: DELETE { ?r :source ?x } WHERE { << ?s ?p ?o ~ ?r >>"
            " :source ?x }. To delete the triple with all its annotations, write"
            " DELETE WHERE { ?s ?p ?o ~ ?r {| ?key ?value |} }.",
        )
    return anonymous_blank(token)


def _reification(node: Node, triple: TripleTerm) -> Statement:
    size = sum(len(part.lex) if isinstance(part, Term) else 1 for part in triple.nodes())
    current.get().spend(size, triple.opening.start)
    _check_data(triple)
    return Statement(node, REIFIES, triple)


def _check_data(triple: TripleTerm) -> None:
    """INSERT DATA must not pass over what it cannot store."""
    template = current.get().template
    if template and not template.variables:
        triple.check_subjects()


@rule
def reified_triple(
    opening: Token,
    subject: Part | Nested | Token,
    predicate: Node,
    value: Part | Nested | Token,
    named: Annotation | None,
) -> Nested:
    inner: list[Statement] = []
    first, last = (_unpack(_no_list(end), inner) for end in (subject, value))
    node = (named and named.reifier) or _new_reifier(opening)
    return Nested(node, [*inner, _reification(node, TripleTerm(opening, first, predicate, last))])


def _no_list(part: Part | Nested | Token) -> Part | Nested:
    if isinstance(part, Token):
        raise invalid(part, _NO_LIST, "For the empty one, write rdf:nil.")
    return part


@rule
def empty_list_part(opening: Token) -> Token:
    return opening


@rule
def triple_term(
    opening: Token, subject: Part | Token, predicate: Node, value: Part | Token
) -> TripleTerm:
    first, last = (_NIL if isinstance(end, Token) else end for end in (subject, value))
    triple = TripleTerm(opening, first, predicate, last)
    triple.constant = constant_of(triple)
    for end in (subject, value):
        if isinstance(end, Token) and triple.constant:
            current.get().note_outdated(end.start, _NO_LIST, "For the empty one, write rdf:nil.")
        else:
            _no_list(end)
    _check_data(triple)
    return triple


@rule
def triple_value(triple: TripleTerm) -> Term:
    triple.check_subjects()
    if triple.constant is None:
        cause = "a triple term in VALUES cannot contain a variable or a blank node"
        raise invalid(triple.opening, cause, "With variables, write BIND(<<( ... )>> AS ?name).")
    return triple.constant


@rule
def triple_expression(triple: TripleTerm) -> Expression:
    triple.check_subjects()
    if any(map(is_blank, triple.nodes())):
        cause = "a triple term in an expression cannot contain a blank node"
        raise invalid(triple.opening, cause, "Use a variable, or TRIPLE(BNODE(), ...).")
    return as_value(triple)


@rule
def blank_with_properties(opening: Token, properties: Properties) -> Nested:
    node = anonymous_blank(opening)
    return Nested(node, statement(node, properties))


@rule
def empty_collection() -> Term:
    return _NIL


@rule
def collection(opening: Token, *members: Part | Nested) -> Nested:
    cells = [anonymous_blank(opening) for _ in members]
    triples = []
    for cell, member, rest in zip(cells, members, [*cells[1:], _NIL], strict=True):
        triples += statement(cell, ((_FIRST, member), (_REST, rest)))
    return Nested(cells[0], triples)


@rule
def triples_block(*statements: list[Statement]) -> Block:
    context = current.get()
    labels, context.blank_labels = context.blank_labels, []
    return Block(list(chain.from_iterable(statements)), labels)


@rule
def graph_quads(graph: Node, block: Block | None) -> Block:
    return Block(block.triples, block.blank_labels, graph) if block else Block([], [])


@rule
def quads(*blocks: Block) -> Quads:
    current.get().template = None
    templates = [as_template(each, block.graph) for block in blocks for each in block.triples]
    labels = [label for block in blocks for label in block.blank_labels]
    return Quads(blocks, tuple(templates), labels)


def claim_labels(labels: Iterable[Token], taken: dict[str, Token], scopes: str, hint: str) -> None:
    """Record the blank node labels of one scope, which no other scope may use."""
    own = {label.text: label for label in labels}
    for text, label in own.items():
        if text in taken:
            later = max(label.start, taken[text].start)
            raise invalid(later, f"the blank node {text} is used in two {scopes}", hint)
    taken.update(own)
