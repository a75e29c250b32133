"""Saves the ontology in its tables, and reads it back."""

import json

from obdb.schema.ontology.model import Characteristic, Ontology, Pairs, Propagation
from obdb.schema.relations import Given
from obdb.schema.sql import Connection

PROPAGATED_BY = "propagated by"
INVERSE_OF = "inverse of"
DIRECT, REVERSE = "direct", "reverse"


def read_ontology(connection: Connection) -> Ontology:
    def pairs(table: str, columns: str = "*", where: str = "TRUE") -> Pairs:
        return frozenset(
            connection.execute(f"SELECT {columns} FROM obdb_ontology.{table} WHERE {where}")
        )

    characteristics = connection.execute(
        "SELECT property, characteristic FROM obdb_ontology.property_characteristic"
    ).fetchall()
    relations = connection.execute(
        'SELECT property, "order", relation, direction FROM obdb_ontology.property_to_property'
    ).fetchall()
    backwards = {prop for prop, name in characteristics if name == Characteristic.COUNTS_BACKWARDS}
    given = connection.execute("""
        SELECT property, scheme, label_properties FROM obdb_ontology.property_schemes
        WHERE label_properties <> 'null'""")
    return Ontology(
        subproperties=pairs("subproperty", "property, superproperty"),
        characteristics=frozenset((prop, Characteristic(name)) for prop, name in characteristics),
        propagations=frozenset(
            Propagation(prop, order, direction == REVERSE)
            for prop, order, relation, direction in relations
            if relation == PROPAGATED_BY
        ),
        schemes=pairs("property_schemes", "property, scheme", "is_active"),
        spare_schemes=pairs("property_schemes", "property, scheme", "NOT is_active"),
        given=frozenset(
            (
                prop,
                Given(scheme, tuple(tuple(map(tuple, ways)) for ways in paths), prop in backwards),
            )
            for prop, scheme, paths in given
        ),
        inverses=frozenset(row[:2] for row in relations if row[2] == INVERSE_OF),
        domains=pairs("domain", "property, class"),
        ranges=pairs("range", "property, class"),
    )


def save_ontology(connection: Connection, old: Ontology, new: Ontology) -> None:
    cursor = connection.cursor()
    old_rows = _rows(old)
    for (table, columns), rows in _rows(new).items():
        before = old_rows[table, columns]
        marks = ", ".join(["%s"] * len(columns.split(",")))
        cursor.executemany(
            f"DELETE FROM obdb_ontology.{table} WHERE ({columns}) = ({marks})", before - rows
        )
        cursor.executemany(
            f"INSERT INTO obdb_ontology.{table} ({columns}) VALUES ({marks})", rows - before
        )


def _rows(ontology: Ontology) -> dict[tuple[str, str], frozenset[tuple[object, ...]]]:
    relations = {(*pair, INVERSE_OF, REVERSE) for pair in ontology.inverses} | {
        (found.property, found.order, PROPAGATED_BY, REVERSE if found.reverse else DIRECT)
        for found in ontology.propagations
    }
    paths = {prop: given.paths for prop, given in ontology.given}
    schemes = {(*pair, True, json.dumps(paths.get(pair[0]))) for pair in ontology.schemes}
    schemes |= {(*pair, False, "null") for pair in ontology.spare_schemes}
    return {
        ("subproperty", "property, superproperty"): ontology.subproperties,
        ("domain", "property, class"): ontology.domains,
        ("range", "property, class"): ontology.ranges,
        ("property_characteristic", "property, characteristic"): frozenset(
            (prop, characteristic.value) for prop, characteristic in ontology.characteristics
        ),
        ("property_to_property", 'property, "order", relation, direction'): frozenset(relations),
        ("property_schemes", "property, scheme, is_active, label_properties"): frozenset(schemes),
    }
