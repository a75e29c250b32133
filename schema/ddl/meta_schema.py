"""The meta-schema: the ontology model as rows, from which the ontology tables are generated."""

from psycopg import sql

from obdb.schema.sql import Connection

_TYPES = {
    "integer": "integer",
    "term": "bigint",
    "degree": "numeric",
    "json": "jsonb",
    "text": "text",
    "texts": "text[]",
    "boolean": "boolean",
}

# For each entity, its super-entity and its attributes with their types. A type that is not in
# _TYPES is an entity, and an attribute that ends in ! is part of the key.
_Model = dict[str, tuple[str | None, dict[str, str]]]
_META_MODEL: _Model = {
    "entity": (None, {"name!": "text", "super_entity": "text", "table_schema": "text"}),
    "type": (None, {"name!": "text", "sql_type": "text", "entity": "text"}),
    "attribute": (
        None,
        {
            "domain!": "text",
            "name!": "text",
            "range": "text",
            "is_key": "boolean",
            "ordinal": "integer",
        },
    ),
}
_ONTOLOGY_MODEL: _Model = {
    "resource": (None, {"id!": "term", "iri": "text"}),
    "class": ("resource", {}),
    "property": ("resource", {}),
    "subclass": (None, {"class!": "class", "superclass!": "class"}),
    "subproperty": (
        None,
        {"property!": "property", "superproperty!": "property", "degree": "degree"},
    ),
    "domain": (None, {"property!": "property", "class!": "class", "degree": "degree"}),
    "range": (None, {"property!": "property", "class!": "class", "degree": "degree"}),
    "property_characteristic": (None, {"property!": "property", "characteristic!": "text"}),
    "property_to_property": (
        None,
        {
            "property!": "property",
            "order!": "property",
            "relation!": "text",
            "direction!": "text",
            "degree": "degree",
        },
    ),
    "property_chain": (None, {"property!": "property", "members!": "json", "degree": "degree"}),
    "rule": (None, {"name!": "text", "query": "text"}),
    "labeling_scheme": (
        None,
        {
            "scheme!": "term",
            "column_suffixes": "texts",
            "column_types": "texts",
            "label_function": "text",
            "less_or_eq": "text",
            "inputs": "texts",
            "indexes": "texts",
            "is_default": "boolean",
        },
    ),
    "property_schemes": (
        None,
        {
            "property!": "property",
            "scheme!": "labeling_scheme",
            "label_properties": "json",
            "is_active": "boolean",
        },
    ),
}
_ABSTRACT = {"resource"}

_META_TABLES = """
CREATE TABLE obdb_meta.entity (
    name text PRIMARY KEY,
    super_entity text REFERENCES obdb_meta.entity,
    table_schema text  -- NULL for an entity that only passes attributes on
);
CREATE TABLE obdb_meta.type (
    name text PRIMARY KEY,
    sql_type text NOT NULL,
    entity text REFERENCES obdb_meta.entity
);
CREATE TABLE obdb_meta.attribute (
    domain text REFERENCES obdb_meta.entity,
    name text,
    range text NOT NULL REFERENCES obdb_meta.type,
    is_key boolean NOT NULL DEFAULT false,
    ordinal integer GENERATED ALWAYS AS IDENTITY,
    PRIMARY KEY (domain, name)
);
"""


def create_meta_schema(connection: Connection) -> None:
    connection.execute(_META_TABLES)
    model = _META_MODEL | _ONTOLOGY_MODEL
    schemas = dict.fromkeys(_META_MODEL, "obdb_meta")
    schemas |= dict.fromkeys(_ONTOLOGY_MODEL.keys() - _ABSTRACT, "obdb_ontology")
    attributes = [
        (entity, name.rstrip("!"), type_name, name.endswith("!"))
        for entity, (_, own) in model.items()
        for name, type_name in own.items()
    ]
    referenced = sorted({type_name for _, _, type_name, _ in attributes} - _TYPES.keys())
    cursor = connection.cursor()
    cursor.executemany(
        "INSERT INTO obdb_meta.entity VALUES (%s, %s, %s)",
        [(entity, parent, schemas.get(entity)) for entity, (parent, _) in model.items()],
    )
    cursor.executemany(
        "INSERT INTO obdb_meta.type VALUES (%s, %s, %s)",
        [(name, sql_type, None) for name, sql_type in _TYPES.items()]
        + [(entity, _TYPES["term"], entity) for entity in referenced],
    )
    cursor.executemany("INSERT INTO obdb_meta.attribute VALUES (%s, %s, %s, %s)", attributes)


def generate_ontology_tables(connection: Connection) -> None:
    """Creates the tables and columns that the meta-schema describes and that are missing."""
    entities = connection.execute("SELECT name, super_entity, table_schema FROM obdb_meta.entity")
    parents, generated = {}, []
    for name, parent, schema in entities:
        parents[name] = parent
        if schema == "obdb_ontology":
            generated.append(name)
    attributes = connection.execute("""
        SELECT a.domain, a.name, t.sql_type::regtype::text, a.is_key
        FROM obdb_meta.attribute a JOIN obdb_meta.type t ON t.name = a.range
        ORDER BY a.ordinal""").fetchall()

    statements = []
    for entity in generated:
        lineage = [entity]
        while parents[lineage[-1]] not in (None, *lineage):
            lineage.append(parents[lineage[-1]])
        table = sql.Identifier("obdb_ontology", entity).as_string()
        keys: dict[str, str] = {}
        others: dict[str, str] = {}
        for domain, name, sql_type, is_key in attributes:
            if domain in lineage:
                (keys if is_key else others)[sql.Identifier(name).as_string()] = sql_type
        columns = [f"{name} {sql_type}" for name, sql_type in keys.items()]
        if keys:
            columns.append(f"PRIMARY KEY ({', '.join(keys)})")
        statements.append(f"CREATE TABLE IF NOT EXISTS {table} ({', '.join(columns)})")
        statements += [
            f"ALTER TABLE {table} ADD COLUMN IF NOT EXISTS {name} {sql_type}"
            for name, sql_type in others.items()
        ]
    connection.execute(";\n".join(statements))
