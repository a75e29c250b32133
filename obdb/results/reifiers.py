"""Degrees as triples about a reifier, for the formats that have no annotations."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from obdb.results.ntriples import join_triple, term_text
from obdb.results.syntax import Solution
from obdb.schema.degrees import DEGREE_HINT, DegreeError, degree_of
from obdb.schema.errors import UsageError
from obdb.schema.terms import RDF, GradedQuad, Kind, Quad, Term, blank, iri
from obdb.schema.vocabulary import DEGREE_TERM

_REIFIES, _TYPE, _STATEMENT = (iri(RDF + name) for name in ("reifies", "type", "Statement"))
_PARTS = tuple(iri(RDF + name) for name in ("subject", "predicate", "object"))


def degree_literal(degree: str) -> Term:
    return Term(Kind.DECIMAL, degree if "." in degree else degree + ".0")


def constructed_row(quad: GradedQuad) -> Solution:
    return *quad[:3], None if quad[4] is None else degree_literal(quad[4])


def graded_quad(row: Sequence[Any]) -> GradedQuad:
    """For a constructed triple, which may have a term for its degree as a fourth item."""
    subject, predicate, value = row[:3]
    if len(row) == 3 or row[3] is None:
        return subject, predicate, value, None, None
    try:
        degree = degree_of(row[3])
    except DegreeError as error:
        triple = " ".join(map(term_text, row[:3]))
        raise UsageError(f"{triple}: {error}", hint=DEGREE_HINT) from None
    number = Decimal(row[3].lex if row[3].kind is Kind.DECIMAL else repr(degree))
    return subject, predicate, value, None, f"{number:f}"


def with_reifiers(quads: Sequence[Quad | GradedQuad], *, classic: bool) -> list[Quad]:
    """Each quad, followed by its reifier if it has a degree. `classic` needs no triple terms."""
    plain: list[Quad] = []
    for quad in quads:
        plain.append(quad[:4])
        if len(quad) == 5 and quad[4]:
            plain += _reifier(quad[:4], quad[4], classic)
    return plain


def _reifier(quad: Quad, degree: str, classic: bool) -> Iterator[Quad]:
    triple, graph = quad[:3], quad[3]
    joined = join_triple(triple)
    # Named after what it says, so that dumps can be compared, and joined without a clash.
    content = f"{joined.lex} {graph and graph.lex} {degree}".encode()
    node = blank("d" + blake2b(content, digest_size=12).hexdigest())
    if classic:
        yield node, _TYPE, _STATEMENT, graph
        yield from ((node, part, term, graph) for part, term in zip(_PARTS, triple, strict=True))
    else:
        yield node, _REIFIES, joined, graph
    yield node, DEGREE_TERM, degree_literal(degree), graph
