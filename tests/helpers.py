"""Shorthand for tests that write Turtle and SPARQL in the namespace of examples."""

import io

import psycopg

EX = "http://example.org/"
NAMESPACES = {
    "": EX,
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "obdb": "urn:obdb:",
}
PREFIXES = "".join(f"PREFIX {name}: <{iri}> " for name, iri in NAMESPACES.items())


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description is not None else None


def force_class_tables(url):
    sql(url, "UPDATE obdb_meta.setting SET value = '1' WHERE name LIKE '%table_minimum'")


def load(db, trig, **options):
    return db.load(io.StringIO(PREFIXES + trig), format="trig", **options)


def update(db, text, **options):
    return db.update(PREFIXES + text, **options)


def short(term):
    if term is None:
        return None
    for name, iri in NAMESPACES.items():
        if term.startswith(iri):
            return f"{name}:{term.removeprefix(iri)}".removeprefix(":")
    return str(term)


def rows(db, text, **options):
    """The rows in the order given, with prefixed names; a row of one term is that term."""
    found = [tuple(map(short, row)) for row in db.query(PREFIXES + text, **options)]
    return [row[0] if len(row) == 1 else row for row in found]


def answers(db, text, **options):
    return sorted(rows(db, text, **options), key=repr)


def sql_of(db, text, **options):
    return db.explain(PREFIXES + text, **options).sql
