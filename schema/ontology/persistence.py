"""Saves the ontology in its tables, and reads it back."""

import json
from dataclasses import replace

from obdb.labeling.degrees import ONE, TNorm
from obdb.schema.ontology.model import (
    BUILT_IN,
    Characteristic,
    Entailment,
    Inclusion,
    Ontology,
    Pairs,
    Propagation,
)
from obdb.schema.ontology.relations import Given
from obdb.schema.sql import Connection, union_all
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.term import iri

PROPAGATED_BY = "propagated by"
INVERSE_OF = "inverse of"
DIRECT, REVERSE = "direct", "reverse"


# The properties whose triples may have a degree, each with its table and its object's column.
_GRADED = {
    v.SUBPROPERTY_OF: ("subproperty", "superproperty"),
    v.DOMAIN: ("domain", "class"),
    v.RANGE: ("range", "class"),
    v.INVERSE_OF: ("property_to_property", '"order"'),
}


def read_base_ontology(connection: Connection) -> Ontology:
    """The ontology before any triple is read: built-in declarations, settings and users' rules."""
    settings: dict[str, str] = dict(connection.execute("TABLE obdb_meta.setting").fetchall())
    entailment = Entailment(settings["entailment"])
    characteristics = BUILT_IN.characteristics
    if entailment is Entailment.OWL2RL:
        characteristics |= {
            (v.SAME_AS, Characteristic.TRANSITIVE),
            (v.SAME_AS, Characteristic.SYMMETRIC),
        }
    reserved = find_ids(connection, map(iri, v.RESERVED_IDS))
    return replace(
        BUILT_IN,
        characteristics=characteristics,
        tnorm=TNorm(settings["tnorm"]),
        entailment=entailment,
        rules=frozenset(connection.execute("SELECT name, query FROM obdb_ontology.rule")),
        reserved=frozenset((term.lex, term_id) for term, term_id in reserved.items()),
    )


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
    degrees = connection.execute(
        union_all(
            [
                f"SELECT property, {prop}, {column}, degree FROM obdb_ontology.{table}"
                " WHERE degree < 1"
                for prop, (table, column) in _GRADED.items()
            ]
        )
    ).fetchall()
    chains = connection.execute(
        "SELECT members, property, degree FROM obdb_ontology.property_chain"
    )
    return replace(
        read_base_ontology(connection),
        chains=frozenset(Inclusion(tuple(members), *rest) for members, *rest in chains),
        degrees=frozenset((row[:3], row[3]) for row in degrees),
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
    def graded(prop: int, pairs: Pairs, *more: str) -> frozenset[tuple[object, ...]]:
        return frozenset((s, o, *more, ontology.degree_of(s, prop, o)) for s, o in pairs)

    relations = graded(v.INVERSE_OF, ontology.inverses, INVERSE_OF, REVERSE) | {
        (found.property, found.order, PROPAGATED_BY, REVERSE if found.reverse else DIRECT, ONE)
        for found in ontology.propagations
    }
    paths = {prop: given.paths for prop, given in ontology.given}
    schemes = {(*pair, True, json.dumps(paths.get(pair[0]))) for pair in ontology.schemes}
    schemes |= {(*pair, False, "null") for pair in ontology.spare_schemes}
    return {
        ("subproperty", "property, superproperty, degree"): graded(
            v.SUBPROPERTY_OF, ontology.subproperties
        ),
        ("domain", "property, class, degree"): graded(v.DOMAIN, ontology.domains),
        ("range", "property, class, degree"): graded(v.RANGE, ontology.ranges),
        ("property_characteristic", "property, characteristic"): frozenset(
            (prop, characteristic.value) for prop, characteristic in ontology.characteristics
        ),
        ("property_to_property", 'property, "order", relation, direction, degree'): relations,
        ("property_chain", "members, property, degree"): frozenset(
            (json.dumps(members), prop, degree) for members, prop, degree in ontology.chains
        ),
        ("property_schemes", "property, scheme, is_active, label_properties"): frozenset(schemes),
    }
