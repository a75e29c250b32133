"""Backups: a zip file with the asserted triples as N-Quads, and all else that users gave as JSON.

It holds nothing of the tables, so it can go to any version of PostgreSQL, and any later obdb.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from obdb import settings
from obdb.results import write_quads
from obdb.results.destination import replacing
from obdb.schema import dumping, loading
from obdb.schema.dictionary import find_terms
from obdb.schema.errors import ParseError, Place, UsageError
from obdb.schema.prefixes import read_prefixes, remember_prefixes
from obdb.schema.schemes import BUILT_IN_SCHEMES
from obdb.schema.terms import iri
from obdb.schema.views.definitions import ViewKind
from obdb.schema.writing.encoding import Encoder
from obdb.schema.writing.progress import Progress
from obdb.schema.writing.writer import Writer
from obdb.views import View

VERSION = 1
_MANIFEST, _DATA = "obdb-backup.json", "data.nq"


def back_up(view: View, path: Path) -> None:
    connection = view.connection
    [(triples,)] = connection.execute(
        "SELECT coalesce(sum(triples), 0)::bigint FROM obdb_meta.census WHERE derived = 0"
    )
    views = connection.execute("SELECT kind, term FROM obdb_meta.view").fetchall()
    classes = find_terms(connection, [term for kind, term in views if kind == ViewKind.CLASS])
    schemes = settings.list_schemes(connection)
    manifest = {
        "version": VERSION,
        "triples": triples,
        "settings": settings.read_settings(connection),
        "schemes": [each for each in schemes if not each["scheme"].startswith("obdb:")],
        "rules": dict(sorted(view.catalog.ontology.rules)),
        "prefixes": read_prefixes(connection),
        "graphs": dumping.graph_names(connection),
        "views_of_classes": sorted(term.lex for term in classes.values()) if views else None,
    }
    query = dumping.dump_query(view.catalog, view.facts, None, alone=False)
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
        with archive.open(_DATA, "w", force_zip64=True) as data:
            write_quads(map(dumping.decode, view.batches(query)), data, "nq")


def restore(writer: Writer, path: Path, progress: Progress) -> int:
    """Returns the number of triples."""
    with _opened(path) as (archive, manifest):
        has_schemes = len(writer.catalog.schemes) > len(BUILT_IN_SCHEMES)
        if writer.count_triples() or writer.catalog.ontology.rules or has_schemes:
            raise UsageError(
                "the database is not empty, and a backup replaces nothing",
                hint="Restore into a new one, with --db.",
            )
        for each in manifest["schemes"]:
            name = iri(each["scheme"])
            settings.add_scheme(writer, name, each["columns"], each["less_or_eq"], each["label"])
        for key, value in manifest["settings"].items():
            settings.change_setting(writer, key, value)
        for name, query in manifest["rules"].items():
            settings.add_rule(writer, name, query)
        remember_prefixes(writer.connection, manifest["prefixes"])
        graphs = Encoder(writer.connection).ids(map(iri, manifest["graphs"]))
        writer.register_graphs(graphs.values())
        with archive.open(_DATA) as data:
            # What a lenient load once let in has to come back too.
            loading.load(writer, [data], format="nq", lenient=True, progress=progress)
    if (restored := writer.count_triples()) != manifest["triples"]:
        raise ParseError(
            f"the backup gave {restored:,} triples, and should have {manifest['triples']:,}",
            place=Place(str(path)),
            hint="Nothing has been changed.",
        )
    if manifest["views_of_classes"] is not None:
        settings.create_views(writer, manifest["views_of_classes"])
    return restored


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    place = Place(str(path))
    try:
        archive = zipfile.ZipFile(path)
        manifest = json.loads(archive.read(_MANIFEST))
        version = manifest["version"]
    except OSError as error:
        raise ParseError(error.strerror or str(error), place=place) from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError):
        raise ParseError(
            "this is not a backup of obdb, or it is cut off",
            place=place,
            hint="For a file of RDF, use `obdb load`.",
        ) from None
    with archive:
        if version != VERSION:
            cause = f"the backup has version {version}, and this obdb reads version {VERSION}"
            raise ParseError(cause, place=place, hint="Upgrade obdb.")
        yield archive, manifest
