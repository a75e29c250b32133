"""The settings of a database, and the labeling schemes, rules and views that users add to it."""

from collections.abc import Iterable, Mapping
from typing import Any

from obdb.labeling.degrees import TNorm
from obdb.rules.reading import read_rule
from obdb.schema.catalog import schemes
from obdb.schema.catalog.catalog import DEFAULT_SETTINGS
from obdb.schema.catalog.name_index import SEARCH, read_search_setting
from obdb.schema.catalog.reading import read_defaults
from obdb.schema.errors import UsageError
from obdb.schema.ontology.model import Entailment
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_ids, find_terms
from obdb.schema.terms.term import Term, iri
from obdb.schema.terms.vocabulary import OBDB
from obdb.storage.bitmaps.budget import BITMAP_BUDGET, canonical_budget, read_budget
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.sql_views import lifecycle
from obdb.storage.writer import Writer

DEFAULT_SCHEME = "default-scheme"
CHOICES = {
    "tnorm": [tnorm.value for tnorm in TNorm],
    "entailment": [each.value for each in Entailment],
    **{name: ["true", "false"] for name in DEFAULT_SETTINGS},
    SEARCH: ["on", "off"],
}


def scheme_name(connection: Connection, scheme: int) -> str:
    return find_terms(connection, [scheme])[scheme].lex.replace(OBDB, "obdb:")


def read_settings(connection: Connection) -> dict[str, str]:
    stored = connection.execute(
        "SELECT name, value FROM obdb_meta.setting WHERE name = ANY(%s) ORDER BY 1",
        [list(CHOICES)],
    )
    defaults = read_defaults(connection)
    return {
        **{name: value for name, value in stored if name not in (*DEFAULT_SETTINGS, SEARCH)},
        DEFAULT_SCHEME: scheme_name(connection, schemes.default_scheme(connection)),
        **{name: str(getattr(defaults, field)).lower() for name, field in DEFAULT_SETTINGS.items()},
        BITMAP_BUDGET: read_budget(connection),
        SEARCH: read_search_setting(connection),
    }


def change_setting(writer: Writer, key: str, value: str) -> None:
    if key == DEFAULT_SCHEME:
        _change_default_scheme(writer, value)
    elif key == BITMAP_BUDGET:
        _store_setting(writer.connection, key, canonical_budget(str(value)))
        writer.backlog.everything = True
    elif (chosen := str(value).lower().replace("ł", "l")) in CHOICES[key]:
        _store_setting(writer.connection, key, chosen)
    else:
        raise _no_such_value(key, value, CHOICES[key])
    writer.follow_settings()


def _store_setting(connection: Connection, key: str, value: str) -> None:
    connection.execute(
        """INSERT INTO obdb_meta.setting VALUES (%s, %s)
           ON CONFLICT (name) DO UPDATE SET value = excluded.value""",
        [key, value],
    )


def _no_such_value(key: str, value: str, choices: Iterable[str]) -> UsageError:
    return UsageError(
        f"{value!r} is not a value of {key}", hint=f"Choose one of {', '.join(choices)}."
    )


def _change_default_scheme(writer: Writer, value: str) -> None:
    connection = writer.connection
    topological = {
        scheme_name(connection, scheme_id): scheme_id
        for scheme_id, scheme in writer.catalog.schemes.items()
        if scheme.label_function
    }
    names = (value, value.replace(OBDB, "obdb:"), f"obdb:{value}")
    chosen = next((topological[name] for name in names if name in topological), None)
    if chosen is None:
        raise _no_such_value(DEFAULT_SCHEME, value, topological)
    schemes.set_default_scheme(connection, chosen)


def check_key(key: str, settings: Mapping[str, str]) -> None:
    if key not in settings:
        raise UsageError(
            f"{key!r} is not a setting", hint=f"The settings are: {', '.join(settings)}."
        )


def list_schemes(connection: Connection) -> list[dict[str, Any]]:
    return [
        {
            "scheme": scheme_name(connection, scheme_id),
            "columns": dict(scheme.columns),
            "inputs": list(scheme.inputs),
            "less_or_eq": scheme.less_or_eq,
            "label": scheme.label_function,
        }
        for scheme_id, scheme in sorted(schemes.read_schemes(connection).items())
    ]


def add_scheme(
    writer: Writer, name: Term, columns: Mapping[str, str], less_or_eq: str, label: str | None
) -> None:
    scheme_id = Encoder(writer.connection).ids([name])[name]
    if scheme_id in writer.catalog.schemes or name.lex.startswith(OBDB):
        raise UsageError(
            f"the name <{name.lex}> is taken", hint="Choose another, or remove that scheme."
        )
    scheme = schemes.users_scheme(writer.connection, columns, less_or_eq, label)
    schemes.save_scheme(writer.connection, scheme_id, scheme)
    writer.follow_settings()


def remove_scheme(writer: Writer, name: str) -> None:
    connection = writer.connection
    scheme_id = find_ids(connection, [iri(name)]).get(iri(name))
    if scheme_id not in writer.catalog.schemes.keys() - schemes.BUILT_IN_SCHEMES.keys():
        raise UsageError(f"<{name}> is not a scheme that was added to this database")
    ontology = writer.catalog.ontology
    in_use = {scheme for _, scheme in ontology.schemes | ontology.spare_schemes}
    if scheme_id in in_use | {schemes.default_scheme(connection)}:
        raise UsageError(
            f"the scheme <{name}> is in use",
            hint="First delete the triples that select it, and make another the default.",
        )
    connection.execute("DELETE FROM obdb_ontology.labeling_scheme WHERE scheme = %s", [scheme_id])
    writer.follow_settings()


def add_rule(writer: Writer, name: str, query: str) -> None:
    if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 200):
        raise UsageError(f"{name!r} cannot name a rule", hint="Use a short name, such as uncle.")
    if name in dict(writer.catalog.ontology.rules):
        raise UsageError(f"there is a rule {name} already", hint="Remove it, or use another name.")
    if "\0" in query:
        raise UsageError(f"the rule {name} has a NUL character", hint=r"Write it as \u0000.")
    read_rule(name, query)
    writer.connection.execute(
        "INSERT INTO obdb_ontology.rule (name, query) VALUES (%s, %s)", [name, query]
    )
    writer.follow_settings()


def remove_rule(writer: Writer, name: str) -> None:
    names = sorted(dict(writer.catalog.ontology.rules))
    if name not in names:
        raise UsageError(
            f"there is no rule {name}", hint=f"The rules are: {', '.join(names) or 'none'}."
        )
    writer.connection.execute("DELETE FROM obdb_ontology.rule WHERE name = %s", [name])
    writer.follow_settings()


def create_views(writer: Writer, classes: Iterable[str] | None) -> dict[str, list[str]]:
    wanted = [iri(str(name)) for name in classes or ()]
    ids = find_ids(writer.connection, wanted)
    if unknown := [name for name in wanted if name not in ids]:
        raise UsageError(f"there is no class <{unknown[0].lex}>", hint="Give its IRI in full.")
    chosen = None if classes is None else set(ids.values())
    views = lifecycle.create_views(writer.connection, writer.catalog, chosen)
    return {f"{lifecycle.VIEWS}.{view.name}": view.column_names for view in views}
