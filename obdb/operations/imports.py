"""The owl:imports of a load: following them to local files, and telling of those still missing."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from obdb.formats.readers import Source, source_name
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.catalogs import CATALOG_NAME, ImportCatalog, local_path
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.sql import Aliases, one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import find_ids, find_terms
from obdb.schema.terms.term import Kind, iri
from obdb.storage.quads import O, P, S, Spool
from obdb.storage.writer import BATCH_QUADS, Writer

_IMPORTS, _ONTOLOGY, _VERSION = (
    iri(v.OWL + name) for name in ("imports", "Ontology", "versionIRI")
)
_MOST_NAMED = 20


class Imports:
    """Finds the imports in the spool, so that it works alike for every format.

    Only a catalog beside a file leads to other files. A stream, as the server loads, has none.
    """

    def __init__(self, writer: Writer, spool: Spool) -> None:
        self._writer = writer
        self._spool = spool
        self._unseen: list[tuple[Source, range]] = []
        self._files: set[str] = set()  # all that are read, by their real paths
        self._ontologies: set[int] = set()  # of this load, by their IRIs and their versions' IRIs
        self._inherited: dict[Path, list[ImportCatalog]] = {}  # by an imported file
        self._catalogs: dict[Path, list[ImportCatalog]] = {}  # by folder: its own, if any
        self._missing: dict[int, str] = {}  # the warning for each
        self.followed: list[str] = []

    def note_source(self, source: Source, start: int) -> None:
        """Record that the spool's quads from `start` on come from this source."""
        self._unseen.append((source, range(start, len(self._spool))))
        if isinstance(source, str | os.PathLike):
            self._files.add(os.path.realpath(source))

    def further_files(self) -> list[Path]:
        """The files that the sources noted since the last call import, and that are not read."""
        connection = self._writer.connection
        ids = find_ids(connection, (_IMPORTS, _ONTOLOGY, _VERSION))
        unseen, self._unseen = self._unseen, []
        if _IMPORTS not in ids:
            return []
        imports, ontology, version = (ids.get(term, 0) for term in (_IMPORTS, _ONTOLOGY, _VERSION))
        importers: dict[int, list[Source]] = {}
        for source, span in unseen:
            for start in span[::BATCH_QUADS]:
                quads = self._spool.read(start, min(BATCH_QUADS, span.stop - start))
                is_typing = (quads[:, P] == v.TYPE) & (quads[:, O] == ontology)
                self._ontologies.update(quads[is_typing, S].tolist())
                self._ontologies.update(quads[quads[:, P] == version, O].tolist())
                for imported in np.unique(quads[quads[:, P] == imports, O]).tolist():
                    importers.setdefault(imported, []).append(source)
        wanted = sorted(importers.keys() - self._ontologies)
        names = find_terms(connection, wanted) if wanted else {}
        return [
            path
            for imported in wanted
            if names[imported].kind is Kind.IRI
            for path in self._follow(imported, names[imported].lex, importers[imported])
        ]

    def _follow(self, imported: int, name: str, importers: list[Source]) -> Iterator[Path]:
        advice = f"Download and load it, or name a local copy in a {CATALOG_NAME} beside the file."
        for catalogs in map(self._catalogs_for, importers):
            for catalog in catalogs:
                if (address := catalog.address_of(name)) is None:
                    continue
                path = local_path(address)
                if path and os.path.isfile(path):
                    self._missing.pop(imported, None)
                    self._ontologies.add(imported)
                    if (real := os.path.realpath(path)) not in self._files:
                        self._files.add(real)
                        self._inherited[path] = catalogs
                        self.followed.append(str(path))
                        yield path
                    return
                problem = "there is no such file" if path else "nothing is fetched"
                advice = (
                    f"{catalog.path} has it at {shortened(str(path or address))}, but {problem}."
                )
        self._missing.setdefault(
            imported,
            f"{source_name(importers[0])}: it imports <{shortened(name)}>, which is not loaded."
            f" {advice}",
        )

    def _catalogs_for(self, source: Source) -> list[ImportCatalog]:
        """The catalogs of the file that imported this one, and then that beside this one."""
        if not isinstance(source, str | os.PathLike):
            return []
        folder = Path(source).parent
        if folder not in self._catalogs:
            path = folder / CATALOG_NAME
            self._catalogs[folder] = [ImportCatalog(path)] if os.path.isfile(path) else []
        return list(dict.fromkeys(self._inherited.get(Path(source), []) + self._catalogs[folder]))

    def warnings(self) -> list[str]:
        """The imports that are in no graph. Call it once the quads are written."""
        if not self._missing:
            return []
        connection, catalog = self._writer.connection, self._writer.catalog
        ids = find_ids(connection, (_ONTOLOGY, _VERSION))
        missing = dict(self._missing)
        for term, term_id in ids.items():
            predicates = {v.TYPE if term == _ONTOLOGY else term_id} & catalog.present
            if predicates and missing:
                scan = stored_rows(catalog, Aliases(), predicates, EVERY_GRAPH)
                if term == _ONTOLOGY:
                    scan.body.where(one_of(scan.s, missing), one_of(scan.o, [term_id]))
                else:
                    scan.body.where(one_of(scan.o, missing))
                for (found,) in connection.execute(scan.select("s" if term == _ONTOLOGY else "o")):
                    missing.pop(found, None)
        found_warnings = list(missing.values())
        if (more := len(missing) - _MOST_NAMED) > 1:
            found_warnings[_MOST_NAMED:] = [f"{more:,} further imports are not loaded"]
        return found_warnings
