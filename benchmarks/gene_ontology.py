"""Reads the Gene Ontology from the SQLite file of Bioconductor's GO.db."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from benchmarks.workspace import MissingDataError

_IN_PACKAGE = "usr/lib/R/site-library/GO.db/extdata/GO.sqlite"
_HOW_TO_GET = (
    "On Debian, this unpacks the Gene Ontology without installing R: `mkdir -p build && cd build"
    " && apt-get download r-bioc-go.db && dpkg -x r-bioc-go.db_*.deb go`. If it is unpacked"
    " elsewhere, name that folder in `OBDB_GO_PACKAGE`."
)


def read_terms(data: Path, *, only_is_a: bool) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Names and parents, by IRI. The edges besides is-a are part-of and regulates."""
    names, edges = read_edges(data)
    parents: dict[str, list[str]] = {iri: [] for iri in names}
    for child, parent in dict.fromkeys(
        (c, p) for c, kind, p in edges if kind == "isa" or not only_is_a
    ):
        parents[child].append(parent)
    return names, parents


def read_edges(data: Path) -> tuple[dict[str, str], list[tuple[str, str, str]]]:
    """The names by IRI, and each edge as child, relationship and parent."""
    package = os.environ.get("OBDB_GO_PACKAGE") or "build/go"
    places = data / "go/GO.sqlite", Path(package, _IN_PACKAGE), Path("/", _IN_PACKAGE)
    source = next(filter(Path.exists, places), None)
    if source is None:
        raise MissingDataError(_HOW_TO_GET)
    iris, names = {}, {}
    with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as database:
        # The package adds a root of its own above the three ontologies.
        terms = "SELECT _id, go_id, term FROM go_term WHERE ontology <> 'universal' ORDER BY go_id"
        for key, code, name in database.execute(terms):
            iris[key] = f"http://purl.obolibrary.org/obo/{code.replace(':', '_')}"
            names[iris[key]] = name
        tables = (
            f"SELECT _id, _parent_id, relationship_type FROM go_{part}_parents"
            for part in ("bp", "mf", "cc")
        )
        rows = database.execute(" UNION ".join(tables))
        return names, [(iris[c], kind, iris[p]) for c, p, kind in rows if p in iris]
