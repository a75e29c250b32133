"""Creates obdb's schemas in a PostgreSQL database, or migrates those that are there."""

from collections.abc import Callable
from importlib.resources import files

from obdb.schema.catalog.layout import Layout
from obdb.schema.catalog.schemes import BUILT_IN_SCHEMES, save_scheme, set_default_scheme
from obdb.schema.ddl import migrations
from obdb.schema.ddl.meta_schema import create_meta_schema, generate_ontology_tables
from obdb.schema.ddl.name_index import create_name_functions
from obdb.schema.ddl.triple_terms import create_triple_term_index
from obdb.schema.errors import DatabaseError
from obdb.schema.geometry.index import index_stored_geometries
from obdb.schema.routines import routines_sql
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary
from obdb.schema.terms.dictionary import add_reserved_terms
from obdb.storage.tables import ddl
from obdb.storage.triple_terms import index_stored_triple_terms
from obdb.storage.writer import Rules, Writer

FORMAT = migrations.current_format()
OLDEST_POSTGRESQL = 16
_CREATION_LOCK = int.from_bytes(b"obdb")


def open_schemas(connection: Connection, create: bool, rules: Callable[[Writer], Rules]) -> None:
    _check_server(connection)
    if not _has_schemas(connection):
        if not create:
            raise DatabaseError(
                "this PostgreSQL database holds no obdb data", hint="Load some with `obdb load`."
            )
        with connection.transaction():
            connection.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.execute("SELECT pg_advisory_xact_lock(%s)", [_CREATION_LOCK])
            if not _has_schemas(connection):
                _create(connection)

    def catch_up(recompute: bool) -> None:
        add_reserved_terms(connection)
        index_stored_geometries(connection)
        index_stored_triple_terms(connection)
        writer = Writer(connection, rules=rules)
        writer.backlog.everything = True
        if recompute:
            writer.recompute()
        writer.index_names()
        writer.before_commit()

    migrations.migrate(connection, catch_up)


def _check_server(connection: Connection) -> None:
    major = connection.info.server_version // 10_000
    if major < OLDEST_POSTGRESQL:
        raise DatabaseError(
            f"the server is PostgreSQL {major}; obdb needs {OLDEST_POSTGRESQL} or later"
        )
    encoding = connection.info.parameter_status("server_encoding")
    if encoding != "UTF8":
        raise DatabaseError(
            f"the database has the encoding {encoding}; obdb needs UTF8",
            hint="Create one with: CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0",
        )


def _has_schemas(connection: Connection) -> bool:
    found = connection.execute(
        "SELECT FROM pg_tables WHERE schemaname = 'obdb_meta' AND tablename = 'state'"
    )
    return found.rowcount > 0


def _create(connection: Connection) -> None:
    connection.execute(
        "CREATE SCHEMA obdb_meta; CREATE SCHEMA obdb_ontology; CREATE SCHEMA obdb_data"
    )
    create_meta_schema(connection)
    generate_ontology_tables(connection)
    connection.execute(routines_sql())
    create_name_functions(connection)
    connection.execute(files("obdb.schema.ddl").joinpath("tables.sql").read_text(encoding="utf-8"))
    create_triple_term_index(connection)
    connection.execute(
        "INSERT INTO obdb_meta.state VALUES (%s, nextval('obdb_meta.serial'), %s)",
        [migrations.current_format(), vocabulary.FIRST_FREE_SERIAL],
    )
    migrations.record_routines(connection)
    connection.execute(
        "INSERT INTO obdb_data.term (lex, id) SELECT * FROM unnest(%s::text[], %s::bigint[])",
        [list(vocabulary.FIXED_IDS), list(vocabulary.FIXED_IDS.values())],
    )
    add_reserved_terms(connection)
    for scheme_id, scheme in BUILT_IN_SCHEMES.items():
        save_scheme(connection, scheme_id, scheme)
    set_default_scheme(connection, vocabulary.AUTOMATIC)
    shared = ddl.create_binary_table(connection, None)
    ddl.index_binary_table(connection, shared)
    ddl.save_layout(connection, Layout(shared))
    Writer(connection).recompute()
    # With wal_level = minimal, a new sequence assumes that its next 32 values are in the WAL, and
    # repeats them after a crash. setval makes it log the next one.
    connection.execute("SELECT setval('obdb_meta.serial', nextval('obdb_meta.serial'))")
