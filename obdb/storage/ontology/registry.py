"""Keeps the `class`, `property` and `subclass` tables in step with the triples."""

from collections.abc import Collection

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import Relation, edges_of
from obdb.schema.sql import Connection, id_array, id_rows, nested, one_of, union_all
from obdb.schema.terms import vocabulary as v

Nodes = Collection[int] | None  # the rows to look at; None for all


def subclass_edges(catalog: Catalog) -> Relation:
    return edges_of(catalog.reasoner.entailed(v.SUBCLASS_OF))


def expected_rows(scanner: Scanner) -> dict[str, tuple[str, str]]:
    """For each of the three tables, its key columns and a query for the keys it should hold."""
    return {
        "subclass": ("class, superclass", _subclasses(scanner, None)),
        "class": ("id", _classes(scanner, None)),
        "property": ("id", _properties(scanner, None)),
    }


def sync_all(connection: Connection, scanner: Scanner) -> None:
    for sync in (sync_subclasses, sync_classes, sync_properties):
        sync(connection, scanner, None)


def sync_subclasses(connection: Connection, scanner: Scanner, children: Nodes) -> None:
    scope = "TRUE" if children is None else one_of("class", children)
    connection.execute(f"""
        WITH edge AS {nested(_subclasses(scanner, children))},
        removed AS (
            DELETE FROM obdb_ontology.subclass WHERE {scope}
            AND NOT EXISTS (SELECT FROM edge WHERE s = class AND o = superclass))
        INSERT INTO obdb_ontology.subclass (class, superclass)
        TABLE edge EXCEPT SELECT class, superclass FROM obdb_ontology.subclass WHERE {scope}
        ORDER BY 1, 2""")
    if children is None:
        connection.execute("ANALYZE obdb_ontology.subclass")


def sync_classes(connection: Connection, scanner: Scanner, nodes: Nodes) -> None:
    _sync_resources(connection, "class", _classes(scanner, nodes), nodes)


def sync_properties(connection: Connection, scanner: Scanner, nodes: Nodes) -> None:
    _sync_resources(connection, "property", _properties(scanner, nodes), nodes)


def _sync_resources(connection: Connection, table: str, members: str, nodes: Nodes) -> None:
    scope = "TRUE" if nodes is None else one_of("id", nodes)
    connection.execute(f"""
        WITH member AS {nested(members)},
        removed AS (
            DELETE FROM obdb_ontology.{table} AS old WHERE {scope}
            AND NOT EXISTS (SELECT FROM member WHERE member.id = old.id))
        INSERT INTO obdb_ontology.{table} (id, iri)
        SELECT id, (SELECT lex FROM obdb_data.term WHERE id = new.id)
        FROM (TABLE member EXCEPT SELECT id FROM obdb_ontology.{table} WHERE {scope}) AS new
        ORDER BY id""")


def _subclasses(scanner: Scanner, children: Nodes) -> str:
    edges = scanner.rows(subclass_edges(scanner.catalog), None, None)
    if children is not None:
        edges.body.where(one_of(edges.s, children))
    return edges.select("so", distinct=True)


def _classes(scanner: Scanner, nodes: Nodes) -> str:
    """A query for the classes: declared, instantiated, or in a subclass, domain or range triple."""
    ontology = scanner.catalog.ontology
    sources = [
        "SELECT class FROM obdb_meta.instances",
        "SELECT class FROM obdb_ontology.subclass",
        "SELECT superclass FROM obdb_ontology.subclass",
        f"SELECT unnest({id_array({each for _, each in ontology.domains | ontology.ranges})})",
        _declared(scanner, v.CLASS_CLASSES),
    ]
    return _members(sources, nodes)


def _properties(scanner: Scanner, nodes: Nodes) -> str:
    """A query for the properties: declared, used in a triple, or in another ontology table."""
    ontology = scanner.catalog.ontology
    first = ontology.domains | ontology.ranges | ontology.characteristics
    both = ontology.subproperties | ontology.inverses
    both |= {(found.property, found.order) for found in ontology.propagations}
    known = {
        *scanner.catalog.present,
        *(pair[0] for pair in first if pair[0] != v.OBJECT_PROPERTY),
        *(p for pair in both for p in pair),
    }
    sources = [f"SELECT unnest({id_array(known)})", _declared(scanner, v.PROPERTY_CLASSES)]
    return _members(sources, nodes)


def _declared(scanner: Scanner, classes: Collection[int]) -> str:
    scan = scanner.rows(scanner.catalog.reasoner.asserted(v.TYPE), None, None)
    scan.body.where(one_of(scan.o, classes))
    return scan.select("s")


def _members(sources: list[str], nodes: Nodes) -> str:
    if nodes is None:
        return f"SELECT DISTINCT * FROM {nested(union_all(sources))} AS found(id)"
    tests = (
        f"EXISTS (SELECT FROM {nested(source)} AS found(id) WHERE id = c.id)" for source in sources
    )
    candidates = id_rows(((node,) for node in nodes), "c", "id")
    return f"SELECT id FROM {candidates} WHERE {' OR '.join(tests)}"
