"""Seeded datasets of items with attributes, filed under a hierarchy and under classes."""

from tests.answers.degrees.fixpoint import TNORMS
from tests.answers.differential.datasets import CLASSES, DECLARATIONS, LABEL, STRINGS, Store

ORDER, FILED, LINK, SUBCLASS, TYPE = ":p", ":q", ":r", "rdfs:subClassOf", "rdf:type"
TOPICS = [":a", ":b", ":c", ":d", "_:x", ":e", ":f"]
ITEMS = [":i", ":j", ":k", ":l", ":m", "_:y"]
INTEGERS = ["1", "2", "3"]
LOOKALIKES = ["01", "1.0", "02", "2.0"]  # equal to an integer by value only
DEGREES = ["0.9", "0.8", "0.7", "0.5", "0.35"]
THRESHOLDS = ["0.3", "0.5", "0.56", "0.7", "0.72", "0.9", "1"]
HOMES = [[None], [None], [":g"], [":g"], [None, None, ":g"], [":g", ":h"], [None, ":g", ":h"]]

IS_ORDER = (ORDER, TYPE, "obdb:OrderProperty")
IS_PROPAGATED = (FILED, "obdb:propagatedBy", ORDER)
SCHEMAS = [
    *[[IS_ORDER, IS_PROPAGATED]] * 6,
    [IS_ORDER, (FILED, "obdb:reversePropagatedBy", ORDER)],
    [IS_ORDER, IS_PROPAGATED, (ORDER, "obdb:subjectContainsObject", "true")],
    [IS_ORDER, IS_PROPAGATED, (LINK, "obdb:propagatedBy", SUBCLASS)],
    [IS_ORDER],
    [],
]
VECTORS = [
    (FILED, "obdb:vectorThresholds", ":levels"),
    (TYPE, "obdb:vectorThresholds", ":levels"),
    (":levels", "rdf:first", "0.5"),
    (":levels", "rdf:rest", ":more"),
    (":more", "rdf:first", "0.72"),
    (":more", "rdf:rest", "rdf:nil"),
]


def hierarchy(chance, nodes, prop):
    """A forest, in which some nodes may have a second parent, and which may have a cycle."""
    edges = []
    counts = chance.choice([[1], [0, 1, 1, 1], [1, 1, 2]])
    for index, node in enumerate(nodes[1:], 1):
        edges += [(node, prop, chance.choice(nodes[:index])) for _ in range(chance.choice(counts))]
    if chance.random() < 0.2:
        edges.append((chance.choice(nodes[:3]), prop, chance.choice(nodes)))
    return edges


def descriptions(chance):
    """The triples of each subject."""
    numbers = INTEGERS + LOOKALIKES * (chance.random() < 0.5)
    total, partial, several = [1], [0, 1, 1, 1], [0, 1, 1, 2]
    columns = [
        (TYPE, chance.choice([CLASSES[-1:], CLASSES[1:]]), chance.choice([total, total, several])),
        (":name", STRINGS, chance.choice([total, partial, partial, several])),
        (":age", numbers, chance.choice([total, partial, partial, several])),
        (FILED, [*TOPICS, *TOPICS, ":loose", "1"], chance.choice([total, several, [1, 2, 3]])),
        (LINK, ITEMS + TOPICS[:2] + CLASSES[2:], chance.choice([partial, several])),
    ]
    for node in ITEMS + TOPICS:
        own = columns if node in ITEMS else chance.sample(columns[:3], chance.randint(1, 2))
        yield [
            (node, prop, chance.choice(objects))
            for prop, objects, counts in own
            for _ in range(chance.choice(counts))
        ]


def catalogue(chance, kinds_of_bitmaps=(None, None, "declared", "automatic", "automatic")):
    homes = chance.choice(HOMES)
    data = []
    for triples in descriptions(chance):
        for home in dict.fromkeys([chance.choice(homes), chance.choice(homes)]):
            data += [(*triple, home) for triple in triples if chance.random() < 0.97]
    edge_homes = chance.choice([homes, homes[:1]])
    triples = hierarchy(chance, TOPICS, ORDER) + hierarchy(chance, CLASSES, SUBCLASS)
    edges = [(*triple, chance.choice(edge_homes)) for triple in triples]
    graded = chance.choice([[], [], [], [], data, edges, data + edges, data + edges])

    schema = [*chance.choice(SCHEMAS), ("_:x", LABEL, '"x"'), ("_:y", LABEL, '"y"')]
    for declaration in chance.sample(DECLARATIONS[4:], chance.choice([0, 0, 0, 1, 2])):
        schema += declaration
    if IS_ORDER in schema and not graded and chance.random() < 0.15:
        schema.append((ORDER, "obdb:labelingScheme", "obdb:BitVector"))
    bitmaps = chance.choice(kinds_of_bitmaps)
    schema += VECTORS * (bitmaps == "declared")

    degrees = dict.fromkeys(data + edges + [(*triple, homes[0]) for triple in schema], "1")
    degrees |= {quad: chance.choice(DEGREES) for quad in graded if chance.random() < 0.6}
    return Store(
        degrees,
        has_class_tables=chance.random() < 0.65,
        tnorm=chance.choice(sorted(TNORMS)) if graded else "min",
        bitmap_seed=chance.randrange(1000) if bitmaps == "automatic" else None,
        is_optimized=bitmaps == "automatic" or chance.random() < 0.5,
    )
