"""The migration from format 1 to format 2."""

from obdb.schema.ddl.locking import alter_together
from obdb.schema.ddl.name_index import create_name_functions
from obdb.schema.ddl.time_values import add_time_values
from obdb.schema.ddl.triple_terms import create_triple_term_index
from obdb.schema.sql import Connection

_TABLES_WITHOUT_KEY = """
    SELECT name FROM (
        SELECT name FROM obdb_meta.class_table UNION SELECT name FROM obdb_meta.binary_table
        UNION SELECT name FROM obdb_meta.vector_table
        UNION SELECT label_table FROM obdb_meta.hierarchy WHERE label_table IS NOT NULL
        UNION VALUES ('obdb_meta.state'), ('obdb_data.geometry'), ('obdb_data.justification')
    ) AS tables ORDER BY name = 'obdb_meta.state' DESC"""
_COVERING_INDEX = """
    DROP INDEX obdb_data.label_range_by_extent;
    CREATE INDEX label_range_by_extent ON obdb_data.label_range
        USING spgist (int8range(lo, hi, '[]')) INCLUDE (node, lo, hi)"""
_RESOURCE_SERIALS = """
    ALTER TABLE obdb_meta.state REPLICA IDENTITY FULL,
        ADD next_resource bigint NOT NULL DEFAULT 1000;
    UPDATE obdb_meta.state SET next_resource = next_serial"""
_BITMAP_TABLES = """
    ALTER TABLE obdb_meta.vector_table ADD sizes bigint[] NOT NULL DEFAULT '{}',
        ADD coverage text NOT NULL DEFAULT 'declared', ADD along bigint NOT NULL DEFAULT 0;
    CREATE TABLE obdb_meta.bitmap_review (
        property bigint PRIMARY KEY, changes_left bigint NOT NULL);
    WITH automatic AS (DELETE FROM obdb_meta.vector_table WHERE objects <> '{}' RETURNING name)
    INSERT INTO obdb_meta.retired_table TABLE automatic"""

_PROPERTY_CHAIN = """
    INSERT INTO obdb_meta.entity VALUES ('property_chain', NULL, 'obdb_ontology');
    INSERT INTO obdb_meta.attribute VALUES
        ('property_chain', 'property', 'property', true),
        ('property_chain', 'members', 'json', true),
        ('property_chain', 'degree', 'degree', false);
    CREATE TABLE obdb_ontology.property_chain (
        property bigint, members jsonb, degree numeric, PRIMARY KEY (property, members))"""
# Format 1 stored restrictions as triples between individuals, and knew neither time:before nor the
# datatype rules of OWL. It read fewer geometries, which orders may rest on, and a rule's
# expression on times or shapes may have been an error.
_ENTAILS_OTHERWISE = """
    SELECT FROM obdb_ontology.property_characteristic WHERE characteristic = 'from restrictions'
    UNION ALL SELECT FROM obdb_meta.setting WHERE (name, value) = ('entailment', 'owl2rl')
    UNION ALL SELECT FROM obdb_ontology.subproperty JOIN obdb_data.term ON id = superproperty
    WHERE starts_with(lex, 'http://www.w3.org/2006/time#')
    UNION ALL SELECT FROM obdb_ontology.property_schemes JOIN obdb_data.term ON id = scheme
    WHERE lex = 'urn:obdb:Geometry'
    UNION ALL SELECT FROM obdb_ontology.rule"""


def upgrade(connection: Connection) -> bool:
    names = [name for (name,) in connection.execute(_TABLES_WITHOUT_KEY)]
    changes = {name: f"ALTER TABLE {name} REPLICA IDENTITY FULL" for name in names}
    changes["obdb_meta.class_table"] = (
        "ALTER TABLE obdb_meta.class_table ADD indexed boolean NOT NULL DEFAULT true"
    )
    changes["obdb_data.label_range"] = _COVERING_INDEX
    changes["obdb_meta.state"] = _RESOURCE_SERIALS
    changes["obdb_meta.vector_table"] = _BITMAP_TABLES
    alter_together(connection, changes)
    connection.execute(_PROPERTY_CHAIN)
    add_time_values(connection)
    create_name_functions(connection)
    create_triple_term_index(connection)
    return connection.execute(_ENTAILS_OTHERWISE).rowcount > 0
