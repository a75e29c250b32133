"""Reads the catalog from its tables."""

from obdb.schema.catalog.bitmap_tables import read_bitmap_tables
from obdb.schema.catalog.catalog import DEFAULT_SETTINGS, Catalog, Defaults, Hierarchy, Usage
from obdb.schema.catalog.layout import BinaryTable, ClassTable, Layout
from obdb.schema.catalog.name_index import read_name_index
from obdb.schema.catalog.schemes import read_schemes
from obdb.schema.ddl.migrations import check_format
from obdb.schema.ontology.model import Ontology
from obdb.schema.ontology.persistence import read_ontology
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import Connection
from obdb.schema.terms.ids import DEFAULT_GRAPH

_GRAPHS_LISTED = 16

CATALOG_VERSION = "SELECT catalog_version FROM obdb_meta.state"


def read_version(connection: Connection) -> int:
    """The catalog's version. Checks the format too, since a newer obdb may have migrated it."""
    [(format, version)] = connection.execute("SELECT format, catalog_version FROM obdb_meta.state")
    check_format(format)
    return int(version)


def read_catalog(connection: Connection, ontology: Ontology | None = None) -> Catalog:
    version = read_version(connection)
    hierarchies = connection.execute("TABLE obdb_meta.hierarchy")
    return Catalog(
        version=version,
        layout=_read_layout(connection),
        usage=_read_usage(connection),
        hierarchies={row[1]: Hierarchy(*row) for row in hierarchies},
        ontology=ontology or read_ontology(connection),
        schemes=read_schemes(connection),
        bitmaps=read_bitmap_tables(connection),
        defaults=read_defaults(connection),
        names=read_name_index(connection),
    )


def read_defaults(connection: Connection) -> Defaults:
    rows = connection.execute(
        "SELECT name, value FROM obdb_meta.setting WHERE name = ANY(%s)", [list(DEFAULT_SETTINGS)]
    )
    return Defaults(**{DEFAULT_SETTINGS[name]: value == "true" for name, value in rows})


def _read_layout(connection: Connection) -> Layout:
    binary_rows = connection.execute("TABLE obdb_meta.binary_table")
    binary = {row[1]: BinaryTable(*row) for row in binary_rows}
    class_rows = connection.execute(
        "SELECT number, class, name, properties, indexed FROM obdb_meta.class_table ORDER BY number"
    )
    class_tables = tuple(
        ClassTable(number, of_class, name, tuple(properties), indexed)
        for number, of_class, name, properties, indexed in class_rows
    )
    return Layout(binary.pop(None), binary, class_tables)


def _read_usage(connection: Connection) -> dict[int, Usage]:
    rows = connection.execute(f"""
        SELECT property, home, in_column, derived, bool_or(graded), sum(triples)::bigint,
               (array_agg(DISTINCT graph))[:{_GRAPHS_LISTED + 1}],
               array_agg(DISTINCT subject_code), array_agg(DISTINCT object_code)
        FROM obdb_meta.census GROUP BY 1, 2, 3, 4""")
    usages: dict[int, Usage] = {}
    for prop, home, in_column, derived, graded, triples, graphs, *codes in rows:
        subject_codes, object_codes = codes
        usage = usages.setdefault(prop, Usage())
        usage.triples += triples
        usage.is_in_default_graph |= DEFAULT_GRAPH in graphs  # it sorts first
        if usage.graphs is not None:
            listed = usage.graphs.union(graphs)
            usage.graphs = listed if len(listed) <= _GRAPHS_LISTED else None
        usage.subject_codes = usage.subject_codes.union(subject_codes)
        usage.object_codes = usage.object_codes.union(object_codes)
        usage.graded |= graded
        usage.origins.add(Origin(derived))
        usage.has_binary_rows |= not in_column
        if in_column:
            usage.column_codes[home] = frozenset(object_codes)
        elif home:
            usage.overflowing.add(home)
    return usages
