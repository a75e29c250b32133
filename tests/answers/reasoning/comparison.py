"""Holds a database's answers to the naive closure."""

from collections import Counter

import rdflib

from tests.answers.reasoning.closure import (
    ORDER_CLASSES,
    SUBCLASS,
    SUBPROPERTY,
    TYPE,
    closure,
    strictly_below,
)
from tests.helpers import NAMESPACES, PREFIXES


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
        text += chance.choice(["", " LIMIT 1000"])
        assert bag(db, text, union_default_graph=True, **options) == Counter(pairs), text
        assert_shortcuts(db, triples, chance, union_default_graph=True, **options)


def assert_shortcuts(db, triples, chance, **options):
    """One of the questions that have a way of their own: counts, and a node found by a join."""
    s, p, o = chance.choice(triples)
    pairs = {(a, b) for a, q, b in triples if q == p}
    below = {a for a, b in pairs if b == o}
    _, other_p, other_o = chance.choice(triples)
    others = {a for a, q, b in triples if (q, b) == (other_p, other_o)}
    both = below & others
    start, link, _ = chance.choice([triple for triple in triples if triple[2] == o])
    linked = {b for a, q, b in triples if (a, q) == (start, link)}
    joined = [(a, b) for a, b in pairs if b in linked]
    links = [(a, b) for a, q, b in triples if q == link]
    sizes = Counter(b for _, b in pairs)
    facets = {at: sizes[node] for at, node in enumerate((o, other_o, o))}
    through = Counter(a for a, b in links for _ in range(sizes[b]))
    chained = strictly_below(pairs, o)

    def counted(pattern, size, what="*"):
        return f"SELECT (COUNT({what}) AS ?n) {{ {pattern} }}", [(str(size),)]

    def grouped(key, end):
        groups = Counter(pair[end] for pair in pairs)
        text = f"SELECT {key} (COUNT(*) AS ?n) {{ ?s {p} ?o }} GROUP BY {key}"
        return text, [(node, str(size)) for node, size in groups.items()]

    text, expected = chance.choice(
        [
            counted(f"?s {p} {o}", len(below), "DISTINCT ?s"),
            counted(f"{s} {p} ?o", sum(a == s for a, _ in pairs)),
            counted(f"VALUES ?o {{ {o} }} ?s {p} ?o", len(below)),
            counted(f"?s {p} ?o", len(pairs)),
            counted(f"?s {p} ?o", len({a for a, _ in pairs}), "DISTINCT ?s"),
            counted(f"?s {p}+ {o}", len(chained)),
            counted(f"?s {p}* {o}", len(chained | {o})),
            counted(f"?s {p} {o} ; {other_p} {other_o}", len(both)),
            counted(f"{start} {link} ?o . ?s {p} ?o", len(joined)),
            counted(f"VALUES ?o {{ {o} {other_o} {o} :none }} ?s {p} ?o", sum(facets.values())),
            (
                f"SELECT ?o (COUNT(DISTINCT ?s) AS ?n) {{ ?x {link} ?o . ?s {p} ?o }} GROUP BY ?o",
                [(node, str(sizes[node])) for node in {b for _, b in links} & sizes.keys()],
            ),
            (
                f"SELECT ?x (COUNT(?s) AS ?n) {{ ?x {link} ?o . ?s {p} ?o }} GROUP BY ?x",
                [(node, str(size)) for node, size in through.items()],
            ),
            (
                f"SELECT ?o (COUNT(*) AS ?n) {{ ?s {p} ?o ; {other_p} {other_o} }} GROUP BY ?o",
                [
                    (node, str(size))
                    for node, size in Counter(b for a, b in pairs if a in others).items()
                ],
            ),
            counted(f"?s {p} {o} MINUS {{ ?s {other_p} {other_o} }}", len(below - others)),
            counted(
                f"{{ ?s {p} {o} }} UNION {{ ?s {other_p} {other_o} }}",
                len(below | others),
                "DISTINCT ?s",
            ),
            grouped("?s", 0),
            grouped("?o", 1),
            (f"SELECT DISTINCT ?s {{ ?s {p} {o} ; {other_p} {other_o} }}", [(a,) for a in both]),
            (f"SELECT ?s ?o {{ {start} {link} ?o . ?s {p} ?o }} LIMIT 1000", joined),
        ]
    )
    assert bag(db, text, **options) == Counter(expected), text
