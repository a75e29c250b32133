"""Degrees as triples about a reifier, for the formats that have no annotations."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b

from obdb.results.ntriples import join_triple
from obdb.schema.terms import RDF, GradedQuad, Kind, Quad, Term, blank, iri
from obdb.schema.vocabulary import DEGREE_TERM

_REIFIES, _TYPE, _STATEMENT = (iri(RDF + name) for name in ("reifies", "type", "Statement"))
_PARTS = tuple(iri(RDF + name) for name in ("subject", "predicate", "object"))


def degree_literal(degree: str) -> Term:
    return Term(Kind.DECIMAL, degree if "." in degree else degree + ".0")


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
