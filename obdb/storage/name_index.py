"""Builds the index of names, keeps it in step with the triples, and checks it."""

from collections.abc import Iterator

import numpy as np

from obdb.rewriter.sql.scans.names import all_entries, entries_of, is_literal, stored_names, text_of
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.name_index import NameIndex, read_search_setting
from obdb.schema.catalog.name_properties import name_properties
from obdb.schema.sql import Aliases, Connection, id_array
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.names import is_preferred
from obdb.storage.progress import Progress, unwatched
from obdb.storage.quads import Ids, O, P
from obdb.storage.tables import ddl

_COLUMNS = "term, signature, rank, word"
_MANY = 5000


class NameMaintenance:
    """Afterwards, `index` is what the catalog must have."""

    def __init__(
        self, connection: Connection, catalog: Catalog, progress: Progress = unwatched
    ) -> None:
        self._connection = connection
        self._catalog = catalog
        self._progress = progress
        self.index = catalog.names
        self.to_vacuum: set[str] = set()

    def rebuild(self) -> None:
        self._replace(*self._wanted())

    def follow_setting(self) -> None:
        if (wanted := self._wanted()) != self._held():
            self._replace(*wanted)

    def follow(self, quads: Ids, before: Catalog) -> None:
        catalog, old = self._catalog, self.index
        held = wanted = self._held()
        if catalog.usage.keys() != before.usage.keys() or catalog.ontology != before.ontology:
            wanted = self._wanted()
        # All the triples of a property that has come or gone are among the quads.
        lasting = catalog.usage.keys() & before.usage.keys()
        differing = (held[0] ^ wanted[0]) | (held[1] ^ wanted[1])
        if old is None or differing & lasting or not any(wanted):
            if differing:
                self._replace(*wanted)
            return
        if differing:
            self._record(NameIndex(old.table, *wanted))
        for preferred, had, has in zip((True, False), held, wanted, strict=True):
            values = np.unique(quads[np.isin(quads[:, P], [*had, *has]), O]).tolist()
            if terms := [term for term in values if is_literal(code_of(term))]:
                self._patch(old.table, terms, has, preferred)

    def problems(self) -> Iterator[str]:
        if self._wanted() != self._held():
            yield "the index of names is not of the properties that hold names"
        elif index := self.index:
            [(differs,)] = self._connection.execute(f"""
                SELECT EXISTS (
                    SELECT FROM (
                        SELECT {_COLUMNS}, 1 AS side FROM {index.table}
                        UNION ALL SELECT *, -1 FROM ({self._all_entries(index)}) AS wanted
                    ) AS entries GROUP BY {_COLUMNS} HAVING sum(side) <> 0)""")
            if differs:
                yield "the index of names is not in step with the triples"

    def _held(self) -> tuple[frozenset[int], frozenset[int]]:
        index = self.index
        return (index.preferred, index.others) if index else (frozenset(), frozenset())

    def _wanted(self) -> tuple[frozenset[int], frozenset[int]]:
        """The properties to index: those of preferred names, and the others."""
        is_on = read_search_setting(self._connection) == "on"
        found = name_properties(self._connection, self._catalog) if is_on else {}
        preferred = frozenset(prop for prop in found if is_preferred(found[prop]))
        return preferred, frozenset(found) - preferred

    def _replace(self, preferred: frozenset[int], others: frozenset[int]) -> None:
        """Queries go on reading the old table until the write commits."""
        if self.index:
            self._connection.execute(
                "INSERT INTO obdb_meta.retired_table VALUES (%s)", [self.index.table]
            )
        if not (preferred or others):
            return self._record(None)
        self._progress("indexing names", 0, None)
        index = NameIndex(ddl.new_name(self._connection, "names"), preferred, others)
        self._connection.execute(f"""
            CREATE TABLE {index.table} AS {self._all_entries(index)};
            ALTER TABLE {index.table} REPLICA IDENTITY FULL;
            CREATE INDEX ON {index.table} (rank, word, term) INCLUDE (signature)
                WITH (fillfactor = 100)""")
        self.to_vacuum.add(index.table)
        self._record(index)

    def _record(self, index: NameIndex | None) -> None:
        if self.index:
            self._connection.execute("DELETE FROM obdb_meta.name_index")
        if index:
            self._connection.execute(
                "INSERT INTO obdb_meta.name_index VALUES (%s, %s, %s)",
                [index.table, sorted(index.preferred), sorted(index.others)],
            )
        self.index = index

    def _all_entries(self, index: NameIndex) -> str:
        return all_entries(self._catalog, index.properties, index.preferred)

    def _patch(
        self, table: str, terms: list[int], properties: frozenset[int], preferred: bool
    ) -> None:
        """Gives entries to those of the literals that the properties have, and to no others."""
        uses = stored_names(self._catalog, Aliases(), properties).pin(None, "changed.term")
        names = (
            f"SELECT term, {preferred} AS preferred, {text_of('changed.term')} AS text FROM changed"
        )
        stored = f"""
            SELECT ctid FROM {table} AS old
            WHERE (old.rank, old.word, old.term) = (entry.rank, entry.word, entry.term) OFFSET 0"""
        # The ORDER BY has all the lookups end before the table grows.
        self._connection.execute(f"""
            WITH changed AS MATERIALIZED (
                SELECT term, {uses.body.exists(fenced=True)} AS is_name
                FROM unnest({id_array(terms)}) AS changed(term)
            ), gone AS (
                DELETE FROM {table} WHERE ctid = ANY(ARRAY(
                    SELECT old.ctid FROM ({entries_of(f"{names} WHERE NOT is_name")}) AS entry,
                        LATERAL ({stored}) AS old))
            )
            INSERT INTO {table} SELECT * FROM ({entries_of(f"{names} WHERE is_name")}) AS entry
            WHERE NOT EXISTS ({stored}) ORDER BY rank, word, term""")
        if len(terms) >= _MANY:
            self.to_vacuum.add(table)
