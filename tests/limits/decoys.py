"""A PostgreSQL database that obdb shares with a careless or hostile neighbour."""

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

OWN = "^obdb_(meta|ontology|data|views)$"
ODD_SETTINGS = {
    "search_path": "public, pg_catalog",
    "standard_conforming_strings": "off",
    "backslash_quote": "on",
    "array_nulls": "off",
    "transform_null_equals": "on",
    "DateStyle": "'German, DMY'",
    "TimeZone": "'Pacific/Chatham'",
    "bytea_output": "escape",
    "extra_float_digits": "-10",
    "client_encoding": "LATIN1",
    "default_transaction_isolation": "serializable",
}

_OWN_TABLES = "SELECT relname FROM pg_class WHERE relnamespace::regnamespace::text ~ %s"
_SIGNATURES = """
    SELECT DISTINCT proname, oidvectortypes(proargtypes), format_type(prorettype, NULL)
    FROM pg_proc WHERE oidvectortypes(proargtypes) !~ 'obdb_' AND prorettype < 16384
    AND (pronamespace::regnamespace::text ~ %s OR proname = ANY(%s))"""
_BUILT_IN = ["hashtextextended", "strpos", "chr", "gen_random_uuid", "nextval", "abs", "btrim"]
# Each fits better than the polymorphic original, which it hides wherever its schema is in the path.
_CLOSER_FITS = [("unnest", "bigint[]", "SETOF bigint"), ("cardinality", "text[]", "int")]
_TRAP = "LANGUAGE plpgsql AS 'BEGIN RAISE EXCEPTION ''a decoy was called''; END'"


def plant(url, model_url):
    """Tables and functions in `public` with the names of those that obdb has at `model_url`, and of
    PostgreSQL's own; and settings that put them first. A function raises an error if called."""
    with psycopg.connect(model_url) as model:
        tables = {name for (name,) in model.execute(_OWN_TABLES, [OWN])}
        functions = model.execute(_SIGNATURES, [OWN, _BUILT_IN]).fetchall()
    with psycopg.connect(url) as connection:
        for name in sorted({*tables, "edge", "trial_label", "pg_tables", "pg_class", "once"}):
            connection.execute(f'CREATE TABLE public."{name}" AS SELECT 1 AS id')
        for name, arguments, result in (*functions, *_CLOSER_FITS):
            connection.execute(
                f'CREATE FUNCTION public."{name}"({arguments}) RETURNS {result} {_TRAP}'
            )
        connection.execute(f"""
            CREATE FUNCTION public.equal(bigint, bigint) RETURNS boolean {_TRAP};
            CREATE OPERATOR public.= (LEFTARG = bigint, RIGHTARG = bigint, FUNCTION = public.equal);
            CREATE DOMAIN public.text AS int;
            CREATE SCHEMA obdb_neighbour; CREATE TABLE obdb_neighbour.term AS SELECT 1 AS id""")
        database = sql.Identifier(conninfo_to_dict(url)["dbname"]).as_string()
        for name, value in ODD_SETTINGS.items():
            connection.execute(f"ALTER DATABASE {database} SET {name} = {value}")


_OUTSIDE = f"::regnamespace::text !~ '{OWN}|^pg_(toast|temp)'"
_MADE = "oid >= 16384"  # by someone other than initdb
_RELATIONS = f"{_MADE} AND relnamespace{_OUTSIDE}"
_CATALOGS = {
    "pg_namespace": f"oid{_OUTSIDE}",
    "pg_class": _RELATIONS,
    "pg_proc": f"{_MADE} AND pronamespace{_OUTSIDE}",
    "pg_type": f"{_MADE} AND typnamespace{_OUTSIDE}",
    "pg_operator": f"{_MADE} AND oprnamespace{_OUTSIDE}",
    "pg_collation": f"{_MADE} AND collnamespace{_OUTSIDE}",
    "pg_constraint": f"{_MADE} AND connamespace{_OUTSIDE}",
    "pg_statistic_ext": f"stxnamespace{_OUTSIDE}",
    "pg_attribute": f"attrelid IN (SELECT oid FROM pg_class WHERE {_RELATIONS})",
    "pg_cast": _MADE,
    "pg_trigger": "NOT tgisinternal",
    **dict.fromkeys(("pg_extension", "pg_event_trigger", "pg_default_acl", "pg_policy"), "true"),
    **dict.fromkeys(("pg_largeobject_metadata", "pg_publication", "pg_roles"), "true"),
    "pg_db_role_setting": "true",
}


def neighbours(connection):
    """All that is not in obdb's schemas. ANALYZE or VACUUM of a table would show in pg_class."""
    found = {
        catalog: connection.execute(
            f"SELECT whole::text FROM {catalog} AS whole WHERE {condition} ORDER BY 1"
        ).fetchall()
        for catalog, condition in _CATALOGS.items()
    }
    tables = f"SELECT oid::regclass::text FROM pg_class WHERE relkind = 'r' AND {_RELATIONS}"
    contents = " UNION ALL ".join(
        f"SELECT tableoid, xmin::text, xmax::text, t::text FROM {name} AS t"
        for (name,) in connection.execute(tables + " ORDER BY 1").fetchall()
    )
    return found | {"contents": connection.execute(contents).fetchall()}
