"""Random ontologies of restrictions, and a naive reasoner for them in the style of OWL EL.

A class expression is a name, ("some", property, filler) or ("and", member, ...).
"""

from collections import defaultdict

from rdflib import OWL, RDF, RDFS, BNode

from tests.answers.reasoning.comparison import written

CLASSES = [f":C{number}" for number in range(9)]
PROPERTIES = [":p", ":q", ":r", ":s"]


def random_axiom(chance):
    def expression(depth):
        kind = chance.random()
        if depth == 0 or kind < 0.5:
            return chance.choice(CLASSES)
        return some(depth) if kind < 0.7 else both(depth)

    def some(depth):
        return ("some", chance.choice(PROPERTIES), expression(depth - 1))

    def both(depth):
        return ("and", expression(0), some(depth))

    name, (p, q, r) = chance.choice(CLASSES), chance.choices(PROPERTIES, k=3)
    chains = [(p, q), (q, p), (q, r), (q, r, chance.choice(PROPERTIES))]
    weighted = {
        ("sub", name, chance.choice(CLASSES)): 5,
        ("sub", name, some(1)): 6,
        ("sub", name, some(3)): 3,
        ("sub", name, both(2)): 1,
        ("same", name, both(2)): 2,
        ("subproperty", p, q): 1,
        ("transitive", p): 1,
        ("chain", p, chance.choice(chains)): 2.5,
        ("inverse", p, q): 0.7,
    }
    return chance.choices(list(weighted), list(weighted.values()))[0]


def turtle(axiom):
    """With blank nodes, so it is a pattern that matches the axiom too."""

    def written(expression):
        match expression:
            case ("some", prop, filler):
                return f"[ owl:onProperty {prop} ; owl:someValuesFrom {written(filler)} ]"
            case ("and", *members):
                return f"[ owl:intersectionOf ( {' '.join(map(written, members))} ) ]"
        return expression

    match axiom:
        case ("sub", name, expression):
            return f"{name} rdfs:subClassOf {written(expression)} ."
        case ("same", name, expression):
            return f"{name} owl:equivalentClass {written(expression)} ."
        case ("subproperty", narrow, broad):
            return f"{narrow} rdfs:subPropertyOf {broad} ."
        case ("transitive", prop):
            return f"{prop} a owl:TransitiveProperty ."
        case ("chain", prop, members):
            return f"{prop} owl:propertyChainAxiom ( {' '.join(members)} ) ."
        case ("inverse", one, other):
            return f"{one} owl:inverseOf {other} ."


def entailed(axioms):
    """The (C, p, D) of named classes for which C is a subclass of `p some D`.

    Also those with rdfs:subClassOf for p. No subclass is found from a definition.
    """
    above, links, chains = defaultdict(set), set(), []

    def add(expression):
        above[expression].add(expression)
        match expression:
            case ("some", prop, filler):
                links.add((expression, prop, add(filler)))
            case ("and", *members):
                above[expression].update(map(add, members))
        return expression

    for axiom in axioms:
        match axiom:
            case ("sub" | "same", name, expression):
                above[add(name)].add(add(expression))
            case ("subproperty", narrow, broad):
                chains.append((broad, (narrow,)))
            case ("transitive", prop):
                chains.append((prop, (prop, prop)))
            case ("chain", prop, members):
                chains.append((prop, members))
    size = None
    while size != (size := (len(links), sum(map(len, above.values())))):
        for node in above:
            above[node] = set().union(*(above[each] for each in above[node]))
        own = defaultdict(set)
        for s, p, o in links:
            own[s].update((p, d) for d in above[o])
        links = {(c, p, d) for c in above for s in above[c] for p, d in own[s]}
        onward = defaultdict(lambda: defaultdict(set))
        for s, p, o in links:
            onward[p][s].add(o)
        for prop, (first, *members) in chains:
            for start, ends in list(onward[first].items()):
                for member in members:
                    ends = set().union(*(onward[member].get(end, ()) for end in ends))
                links |= {(start, prop, end) for end in ends}
    links |= {(c, "rdfs:subClassOf", d) for c in above for d in above[c]}
    return {link for link in links if all(isinstance(part, str) for part in link)}


def axioms_in(graph):
    """The axioms that an rdflib graph states. Expressions of other kinds entail nothing."""

    def members(cell):
        rest = (each for more in graph.objects(cell, RDF.rest) for each in members(more))
        return [*graph.objects(cell, RDF.first), *rest]

    def expression(node):
        if not isinstance(node, BNode):
            return written(node)
        if filler := graph.value(node, OWL.someValuesFrom):
            return ("some", written(graph.value(node, OWL.onProperty)), expression(filler))
        if cell := graph.value(node, OWL.intersectionOf):
            return ("and", *map(expression, members(cell)))
        return ("other", node)

    for s, p, o in graph:
        if p in (RDFS.subClassOf, OWL.equivalentClass):
            for narrow, broad in [(s, o), (o, s)][: 1 + (p == OWL.equivalentClass)]:
                if not isinstance(narrow, BNode):
                    yield "sub", written(narrow), expression(broad)
        elif p == RDFS.subPropertyOf:
            yield "subproperty", written(s), written(o)
        elif p == OWL.propertyChainAxiom:
            yield "chain", written(s), tuple(map(written, members(o)))
        elif p == RDF.type and written(o) in ("owl:TransitiveProperty", "obdb:OrderProperty"):
            yield "transitive", written(s)
