"""Holds a proof to an independent reasoner."""

from fractions import Fraction

import rdflib

from tests.answers.degrees.fixpoint import merged
from tests.answers.reasoning.comparison import written
from tests.helpers import NAMESPACES


def term(text):
    if text[0] in '"0123456789':
        return rdflib.Literal(text.strip('"') if text[0] == '"' else int(text))
    if text in ("true", "false"):
        return rdflib.Literal(text == "true")
    prefix, name = text.split(":")
    return rdflib.URIRef(NAMESPACES[prefix] + name)


def why(db, triple):
    return db.why(*map(term, triple.split() if isinstance(triple, str) else triple))


def leaves_of(proof):
    leaves, waiting, seen = set(), [proof], set()
    while waiting:
        if (part := waiting.pop()) not in seen:
            seen.add(part)
            waiting += part.premises
            assert (part.reason == "asserted") == (not part.premises)
            leaves |= set() if part.premises else {tuple(map(written, part.triple))}
    return leaves


def assert_proves(db, triple, degree, asserted, entail):
    """Its leaves are asserted, and with the declarations they give the triple its degree."""
    proof = why(db, triple)
    assert Fraction(proof.degree) == degree, str(proof)
    leaves = leaves_of(proof)
    assert leaves <= {quad[:3] for quad in asserted}, str(proof)
    needed = {
        quad: d
        for quad, d in asserted.items()
        if quad[:3] in leaves or quad[1].startswith("obdb:") or quad[2].startswith("obdb:")
    }
    assert merged(entail(needed)).get(triple) == degree, str(proof)


def asserted_in(proof):
    graph, waiting = rdflib.Graph(), [proof]
    while waiting:
        part = waiting.pop()
        waiting += part.premises
        if not part.premises:
            graph.add(part.triple)
    return graph
