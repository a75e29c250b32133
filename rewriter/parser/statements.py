"""The triples of a block as they were written, and the pattern or the template that they make."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeGuard

import pyoxigraph

from obdb.rewriter.algebra import (
    Bgp,
    Call,
    Join,
    Node,
    Path,
    Pattern,
    QuadTemplate,
    TripleParts,
    TriplePattern,
    Variable,
)
from obdb.rewriter.parser.context import Token, current, invalid
from obdb.schema.terms.term import RDF, RESOURCE_KINDS, Kind, Term, iri
from obdb.schema.terms.vocabulary import DEGREE_TERM

REIFIES = iri(RDF + "reifies")


@dataclass(slots=True, eq=False)
class TripleTerm:
    """`<<( ... )>>`, or the one that a reified triple or an annotation is short for."""

    opening: Token
    subject: "Node | TripleTerm"
    predicate: Node
    object: "Node | TripleTerm"
    constant: Term | None = None  # if it is written out, and has no variable or blank node

    @property
    def is_written_out(self) -> bool:
        return self.opening.type == "OPEN_TRIPLE"

    def nodes(self) -> Iterator[Node]:
        for part in (self.subject, self.predicate, self.object):
            yield from part.nodes() if isinstance(part, TripleTerm) else [part]

    def check_subjects(self) -> None:
        """For the places where it is a value. In a pattern, any term can be its subject."""
        subject = self.subject
        if not isinstance(subject, Variable) and not _is_resource(subject):
            raise invalid(self.opening, "the subject of a triple term must be an IRI")
        if isinstance(self.object, TripleTerm):
            self.object.check_subjects()


Part = Node | TripleTerm


class Statement(NamedTuple):
    subject: Part
    predicate: Path | Variable
    object: Part
    degrees: tuple[Node, ...] = ()  # what its annotations give as obdb:degree


def _is_resource(part: Part) -> bool:
    return isinstance(part, Term) and part.kind in RESOURCE_KINDS


def is_blank(part: Part) -> bool:
    """In a pattern, a blank node is a hidden variable."""
    return part.hidden if isinstance(part, Variable) else _is_of_kind(part, Kind.BLANK)


def _is_of_kind(part: Part | None, kind: Kind) -> TypeGuard[Term]:
    return isinstance(part, Term) and part.kind is kind


def constant_of(triple: TripleTerm) -> Term | None:
    subject, predicate, value = triple.subject, triple.predicate, triple.object
    last = value.constant if isinstance(value, TripleTerm) else value
    if not (_is_of_kind(subject, Kind.IRI) and _is_of_kind(predicate, Kind.IRI)):
        return None
    if not isinstance(last, Term) or last.kind is Kind.BLANK:
        return None
    try:
        return Term(Kind.TRIPLE, " ".join(map(_in_n_triples, (subject, predicate, last))))
    except ValueError as error:
        raise invalid(triple.opening, f"this triple term is not valid RDF: {error}") from None


def _in_n_triples(term: Term) -> str:
    """A term as pyoxigraph writes it, so that a triple term has the same text as in a file."""
    if term.kind is Kind.TRIPLE:
        return f"<<( {term.lex} )>>"
    if term.kind is Kind.IRI:
        return str(pyoxigraph.NamedNode(term.lex))
    if term.kind is Kind.LANG_STRING:
        language, marker, direction = (term.tag or "").partition("--")
        return str(pyoxigraph.Literal(term.lex, language=language)) + marker + direction
    return str(pyoxigraph.Literal(term.lex, datatype=pyoxigraph.NamedNode(term.datatype or "")))


def as_value(part: Part) -> Node | Call:
    """For an expression or a template."""
    if not isinstance(part, TripleTerm):
        return part
    parts = part.subject, part.predicate, part.object
    return part.constant or Call("TRIPLE", tuple(map(as_value, parts)))


def as_template(statement: Statement, graph: Node | None) -> QuadTemplate:
    subject, predicate, value, degrees = statement
    assert isinstance(predicate, Node)
    return QuadTemplate(as_value(subject), predicate, as_value(value), graph, _annotations(degrees))


def _annotations(degrees: Sequence[Node]) -> tuple[tuple[Node, Node], ...]:
    return tuple([(DEGREE_TERM, degree) for degree in degrees]) if degrees else ()


def as_pattern(statements: Sequence[Statement]) -> Pattern:
    """A triple term that is no constant becomes a hidden variable, with a `TripleParts` for it."""
    pieces: list[TriplePattern | TripleParts] = []
    names: dict[TripleTerm, Variable] = {}

    def named(part: Part) -> Node:
        if not isinstance(part, TripleTerm):
            return part
        if part.constant is None and part not in names:
            names[part] = name = current.get().hidden_variable("triple")
            subject, place = named(part.subject), len(pieces)
            pieces.insert(place, TripleParts(name, subject, part.predicate, named(part.object)))
        return part.constant or names[part]

    # The pieces are in the order of the text, which is that of the columns of SELECT *.
    for subject, predicate, value, degrees in _with_degrees_on_triples(statements):
        if isinstance(value, TripleTerm) and not value.is_written_out:
            named(value)
        node, place = named(subject), len(pieces)
        pieces.insert(place, TriplePattern(node, predicate, named(value), _annotations(degrees)))
    return _joined(pieces)


def _joined(pieces: Iterable[TriplePattern | TripleParts]) -> Pattern:
    parts: list[Pattern] = []
    run: list[TriplePattern] = []
    for piece in pieces:
        if isinstance(piece, TriplePattern):
            run.append(piece)
        else:
            parts += (Bgp(tuple(run)), piece) if run else (piece,)
            run = []
    parts += [Bgp(tuple(run))] if run or not parts else []
    return Join(tuple(parts)) if len(parts) > 1 else parts[0]


def _with_degrees_on_triples(statements: Sequence[Statement]) -> Sequence[Statement]:
    """Reads `<< s p o >> obdb:degree ?d` as a load does: as a degree of the triple itself.

    A blank reifier that only gives a degree was not stored, and so is not looked for.
    """
    if not any(each.predicate == DEGREE_TERM for each in statements):
        return statements
    reified: defaultdict[Part, list[TripleTerm]] = defaultdict(list)
    for subject, predicate, value, _ in statements:
        if predicate == REIFIES and isinstance(value, TripleTerm):
            reified[subject].append(value)
    moved: list[Statement] = []
    graded: set[Part] = set()
    for each in statements:
        reifier, predicate, degree, degrees = each
        if (
            predicate == DEGREE_TERM
            and reifier in reified
            and isinstance(degree, Node)
            and not degrees
        ):
            graded.add(reifier)
            moved += (
                Statement(t.subject, t.predicate, t.object, (degree,)) for t in reified[reifier]
            )
        else:
            moved.append(each)
    ends = (end for each in moved for end in (each.subject, each.object))
    uses = Counter[Part](
        node for end in ends for node in (end.nodes() if isinstance(end, TripleTerm) else [end])
    )
    spent = {node for node in graded if is_blank(node) and uses[node] == len(reified[node])}
    return [each for each in moved if each.subject not in spent or each.degrees]
