"""Holds a database's answers to the naive closure."""

from collections import Counter

import rdflib

from tests.helpers import NAMESPACES, PREFIXES
from tests.reasoning.closure import ORDER_CLASSES, SUBCLASS, SUBPROPERTY, TYPE, closure


def written(term):
    if isinstance(term, rdflib.Literal):
        return str(term) if term.datatype else f'"{term}"'
    for name, iri in NAMESPACES.items():
        if term.startswith(iri):
            return f"{name}:{term.removeprefix(iri)}"
    return term.n3()


def bag(db, text, **options):
    return Counter(tuple(map(written, row)) for row in db.query(PREFIXES + text, **options))


def has_chains_both_ways(entailed):
    """A chain that spans graphs is then found in fewer of them than the rules would put it in."""
    triples = {quad[:3] for quad in entailed}
    transitive = {SUBCLASS, SUBPROPERTY} | {
        s for s, p, o in triples if p == TYPE and o in ORDER_CLASSES
    }
    turned = {s for s, p, o in triples if (p, o) == (TYPE, "owl:SymmetricProperty")}
    turned |= {end for s, p, o in triples if p == "owl:inverseOf" for end in (s, o)}
    return any(
        p in turned or any((p, SUBPROPERTY, q) in triples for q in turned) for p in transitive
    )


def assert_entails(db, asserted, **options):
    """Everything at once, through a variable predicate."""
    entailed = closure(asserted)
    everything = "SELECT ?s ?p ?o { ?s ?p ?o }"
    merged = Counter({quad[:3] for quad in entailed})
    assert bag(db, everything, union_default_graph=True, **options) == merged

    found = bag(db, "SELECT ?s ?p ?o ?g { GRAPH ?g { ?s ?p ?o } }", **options)
    found.update({(*triple, None): n for triple, n in bag(db, everything, **options).items()})
    if has_chains_both_ways(entailed) and len({quad[3] for quad in asserted}) > 1:
        assert found <= Counter(entailed)
        assert {quad[:3] for quad in found} == set(merged)
    else:
        assert found == Counter(entailed)
    return entailed


def assert_patterns(db, entailed, chance, *, count, **options):
    """Patterns on one property, with each end free, constant, or bound by a join."""
    triples = sorted({quad[:3] for quad in entailed})
    for _ in range(count if triples else 0):
        s, p, o = chance.choice(triples)
        pairs = {(a, b) for a, q, b in triples if q == p}
        values, ends = "", []
        for position, (name, term) in enumerate((("?s", s), ("?o", o))):
            terms = {term, chance.choice(triples)[2 * position]}
            how = chance.choice(["free", "constant", "values"])
            if how == "constant":
                terms = {chance.choice(sorted(terms))}
            if how != "free":
                values += f"VALUES {name} {{ {' '.join(terms)} }} "
                pairs = {pair for pair in pairs if pair[position] in terms}
            ends.append(min(terms) if how == "constant" else name)
        text = f"SELECT ?s ?o {{ {values} {ends[0]} {p} {ends[1]} }}"
        assert bag(db, text, union_default_graph=True, **options) == Counter(pairs), text
