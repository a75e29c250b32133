"""What a database holds, and what its declarations say, in words."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from operator import itemgetter
from typing import Any

from rich.filesize import decimal as size_in_words

from obdb.operations.advice import Guide
from obdb.operations.settings import scheme_name
from obdb.rewriter.sql.scans.graded import LABEL_DEGREE
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE
from obdb.rewriter.sql.scans.label_paths import nodes_with_boxes
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import Bitmaps, Coverage, Side
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.geometry.index import GEOMETRY_INDEX
from obdb.schema.ontology.computed_properties import TIME_PROPERTIES
from obdb.schema.ontology.model import BUILT_IN, Characteristic, Ontology
from obdb.schema.ontology.relations import Given, edges_of
from obdb.schema.ontology.scheme_choice import geometry_paths
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.vocabulary import GEOMETRY, OBDB, OBJECT_PROPERTY, OWN_IDS
from obdb.storage.creation import FORMAT

_COUNTS = {
    "triples": "SELECT sum(triples) FROM obdb_meta.census WHERE derived = 0",
    "derived_triples": "SELECT sum(triples) FROM obdb_meta.census WHERE derived > 0",
    "triples_with_degree": "SELECT sum(triples) FROM obdb_meta.census WHERE graded AND derived = 0",
    "named_graphs": "SELECT count(*) FROM obdb_data.graph",
    "terms": "SELECT count(*) FROM obdb_data.term",
    "classes": "SELECT count(*) FROM obdb_ontology.class",
    "properties": "SELECT count(*) FROM obdb_ontology.property",
    "bytes": """
        SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r'
        AND relnamespace::regnamespace::text IN ('obdb_meta', 'obdb_ontology', 'obdb_data')""",
}


def describe_database(connection: Connection, catalog: Catalog) -> dict[str, Any]:
    @cache
    def name(term: int) -> str:
        described = describe(connection, term)
        return described[1:-1].replace(OBDB, "obdb:") if term in OWN_IDS else described

    def count(query: str) -> int:
        [(found,)] = connection.execute(query)
        return int(found or 0)

    def bare(term: int) -> str:
        return describe(connection, term).removeprefix("<").removesuffix(">")

    guide = Guide(Scanner(catalog, StoredLookups(connection)), name)
    orders = []
    given = dict(catalog.ontology.given)
    for prop, scheme in sorted(catalog.ontology.schemes):
        labelled = catalog.labelled(given.get(prop) or edges_of(catalog.reasoner.entailed(prop)))
        if labelled or prop not in BUILT_IN.transitive:
            hierarchy = labelled[0] if labelled else Hierarchy(0, "", scheme, scheme, "")
            shared = [
                f"{table} t WHERE hierarchy = {hierarchy.number}"
                for table in (LABEL_NODE, LABEL_RANGE, LABEL_DEGREE)
            ]
            rows = [f"{hierarchy.table} t"] if hierarchy.table else shared
            if scheme == GEOMETRY:
                scanner = Scanner(catalog, StoredLookups(connection))
                shaped = nodes_with_boxes(scanner, given[prop].paths[0])
                hierarchy = replace(hierarchy, nodes=count(f"SELECT count(*) FROM ({shaped}) n"))
                rows = [f"{GEOMETRY_INDEX} t"]
            size = sum(count(f"SELECT sum(pg_column_size(t.*)) FROM {each}") for each in rows)
            orders.append(
                {
                    "property": bare(prop),
                    "scheme": scheme_name(connection, hierarchy.scheme),
                    "reason": hierarchy.reason,
                    "nodes": hierarchy.nodes,
                    "ranges": hierarchy.ranges + hierarchy.graded_ranges,
                    "bytes": size,
                }
            )
    sizes = {
        bitmaps: count(f"SELECT pg_total_relation_size('{entry.name}')")
        for bitmaps, entry in catalog.bitmaps.items()
    }
    counts = {
        bitmaps: count(f"""SELECT count(*) FROM (
            SELECT DISTINCT {", ".join(bitmaps.side.keys)} FROM {entry.name}) AS bitmaps""")
        for bitmaps, entry in catalog.bitmaps.items()
    }
    return {
        "format": FORMAT,
        "postgresql": (connection.info.parameter_status("server_version") or "").split()[0],
        **{key: count(query) for key, query in _COUNTS.items()},
        "tnorm": catalog.ontology.tnorm.value,
        "class_tables": [
            {
                "class": bare(table.of_class),
                "table": table.name,
                "rows": count(f"SELECT count(*) FROM {table.name}"),
                "columns": [bare(prop) for prop in table.properties],
            }
            for table in catalog.layout.class_tables
        ],
        "orders": orders,
        "vectors": [
            {
                "of": each.side.name.lower(),
                "properties": [bare(prop) for prop in each.properties],
                "thresholds": [float(threshold) for threshold in each.thresholds],
                "declared": each.is_declared,
                "bitmaps": counts[each],
                "table": catalog.bitmaps[each].name,
                "bytes": sizes[each],
            }
            for each in sorted(sizes)
        ],
        "name_index": catalog.names
        and {
            "properties": sorted(map(bare, catalog.names.properties)),
            "table": catalog.names.table,
            "bytes": count(f"SELECT pg_total_relation_size('{catalog.names.table}')"),
        },
        "suggestions": list(guide.suggestions()),
        "declarations": [
            *_in_words(catalog.ontology, name, guide),
            *(_bitmaps_in_words(each, counts[each], sizes[each], name) for each in sorted(sizes)),
        ],
    }


def _sources(given: Given, ontology: Ontology, name: Callable[[int], str]) -> str:
    if given.paths == geometry_paths(ontology):
        return "geo:asWKT or another serialization, on the node or on its geometry"
    return ", ".join(
        " or ".join("/".join(map(name, path)) for path in paths) for paths in given.paths
    )


def _bitmaps_in_words(bitmaps: Bitmaps, count: int, size: int, name: Callable[[int], str]) -> str:
    members = {
        Side.SUBJECTS: "the subjects of each object",
        Side.OBJECTS: "the objects of each subject",
        Side.PROPERTIES: "the properties between each subject and object",
    }[bitmaps.side]
    owners = ", ".join(map(name, bitmaps.properties))
    thresholds = ", ".join(f"{threshold:f}" for threshold in bitmaps.thresholds)
    if not bitmaps.is_declared:
        kept = {
            Coverage.NODES: f"the subjects of its {count:,} broadest objects",
            Coverage.VALUES: f"the subjects of each of its {count:,} values",
            Coverage.PRESENCE: "the subjects that have it",
        }[bitmaps.coverage]
        path = f"/{name(bitmaps.along)}*" if bitmaps.along else ""
        return f"{owners}{path} has bit vectors of {kept}, built unasked: {size_in_words(size)}."
    return (
        f"{owners} {'has' if len(bitmaps.properties) == 1 else 'have'} bit vectors of {members},"
        f" at any degree and from {thresholds}: {size_in_words(size)}."
    )


def _in_words(ontology: Ontology, name: Callable[[int], str], guide: Guide) -> Iterator[str]:
    downward = ontology.having(Characteristic.SUBJECT_CONTAINS_OBJECT)
    for prop, characteristic in sorted(ontology.characteristics - BUILT_IN.characteristics):
        if characteristic is Characteristic.ORDER:
            way = (
                "the subject contains the object"
                if prop in downward
                else "the subject is within the object"
            )
            yield f"{name(prop)} is an order: {way}. {guide.example_of_order(prop)}".rstrip()
        elif characteristic in (Characteristic.TRANSITIVE, Characteristic.SYMMETRIC):
            yield f"{name(prop)} is {characteristic.value}."
        elif characteristic is Characteristic.COUNTS_BACKWARDS:
            yield f"The numbers of {name(prop)} count backwards: the larger is the earlier."
        elif characteristic is Characteristic.FROM_RESTRICTIONS:
            subject = "Each object property" if prop == OBJECT_PROPERTY else name(prop)
            yield f"{subject} links classes by their restrictions, and composes with subclasses."
        elif characteristic in TIME_PROPERTIES.values():
            yield f"{name(prop)} is computed from the labels of time."
        elif characteristic is Characteristic.LABELS_NOT_COPIED:
            yield f"{name(prop)} is joined to the labels, and its rows carry none."
    for prop, given in sorted(ontology.given, key=itemgetter(0)):
        yield f"{name(prop)} reads its labels from {_sources(given, ontology, name)}."
    for found in sorted(ontology.propagations - BUILT_IN.propagations):
        reach = "all that lies within it" if found.reverse else "all that contains it"
        said = f"{name(found.property)} holds of its object and of {reach}, by {name(found.order)}."
        yield f"{said} {guide.example_of_propagation(found)}".rstrip()
    for one, other in sorted(ontology.inverses):
        yield f"{name(one)} is the inverse of {name(other)}."
