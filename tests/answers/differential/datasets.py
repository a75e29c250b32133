"""Seeded datasets, small and dense enough for most patterns to match."""

from dataclasses import dataclass

NODES = [":a", ":b", ":c", ":d", ":e", "_:x", "_:y"]
CLASSES = [":A", ":B", ":C", ":D"]
LINKS = [":p", ":q", ":r"]
NUMBERS = ["1", "2", "3", "300000000000000000"]
NOT_CANONICAL = "099"
STRINGS = ['"m"', '"n"', '""']
LITERALS = [*NUMBERS, *STRINGS, '"m"@en', "true"]
GRAPH_CHOICES = [[None], [None, None, None, ":g"], [None, None, ":g", ":h"], [None, ":g", ":h"]]
# Loading renames blank nodes, so each carries its name under this property.
LABEL = ":label"

# No combination makes a property transitive in both directions: a chain of such edges that spans
# graphs is in the graph of its first edge alone, where the naive closure has it in more.
DECLARATIONS = [
    [(":p", "rdf:type", "owl:TransitiveProperty")],
    [(":p", "rdf:type", "obdb:OrderProperty"), (":q", "obdb:propagatedBy", ":p")],
    [(":p", "rdf:type", "obdb:OrderProperty"), (":r", "obdb:reversePropagatedBy", ":p")],
    [(":p", "rdf:type", "obdb:OrderProperty"), (":p", "obdb:subjectContainsObject", "true")],
    [(":s", "owl:inverseOf", ":p")],
    [(":t", "owl:inverseOf", ":q")],
    [(":r", "rdf:type", "owl:SymmetricProperty")],
    [(":q", "rdfs:subPropertyOf", ":r")],
    [(":name", "rdfs:subPropertyOf", ":q")],
    [(":q", "rdfs:domain", ":B")],
    [(":age", "rdfs:domain", ":C")],
    [(":r", "rdfs:range", ":A")],
]


@dataclass
class Store:
    """A dataset, and how obdb is to keep it."""

    degrees: dict  # of the asserted quads
    has_class_tables: bool
    tnorm: str = "min"
    bitmap_seed: int | None = None  # if set, it has automatic bitmaps
    is_optimized: bool = False


def dataset(chance):
    graphs = chance.choice(GRAPH_CHOICES)
    odd = [NOT_CANONICAL] * (chance.random() < 0.2)
    quads = set()
    for node in NODES:
        for home in sorted({chance.choice(graphs), chance.choice(graphs)}, key=str):
            for prop, objects in (
                ("rdf:type", CLASSES[:3]),
                (":name", STRINGS),
                (":age", NUMBERS + odd),
            ):
                for _ in range(chance.choices([0, 1, 2], [3, 16, 1])[0]):
                    quads.add((node, prop, chance.choice(objects), home))
    triples = [(node, LABEL, f'"{node[2:]}"') for node in NODES if node.startswith("_:")]
    for _ in range(chance.randint(10, 24)):
        objects = LITERALS + odd if chance.random() < 0.15 else NODES
        triples.append((chance.choice(NODES), chance.choice(LINKS), chance.choice(objects)))
    for _ in range(chance.randint(1, 4)):
        triples.append((chance.choice(CLASSES), "rdfs:subClassOf", chance.choice(CLASSES)))
    for declaration in chance.sample(DECLARATIONS, chance.randint(0, 4)):
        triples += declaration
    return quads | {(*triple, chance.choice(graphs)) for triple in triples}
