"""The index of names, as the catalog has it.

Its table has an *entry* for each word of each literal that is a name: the literal's `term`, its
`signature` and its `rank`, and the `word`. A B-tree on rank, word and term gives the names that a
prefix matches in the order of their ranks, so that a search can stop after the best.
"""

from dataclasses import dataclass

from obdb.schema.sql import Connection

SEARCH = "search"  # the setting. It has no row until it is changed


@dataclass(frozen=True)
class NameIndex:
    table: str
    preferred: frozenset[int]  # properties
    others: frozenset[int]

    @property
    def properties(self) -> frozenset[int]:
        return self.preferred | self.others


def read_name_index(connection: Connection) -> NameIndex | None:
    row = connection.execute("TABLE obdb_meta.name_index").fetchone()
    return NameIndex(row[0], frozenset(row[1]), frozenset(row[2])) if row else None


def read_search_setting(connection: Connection) -> str:
    found = connection.execute("SELECT value FROM obdb_meta.setting WHERE name = %s", [SEARCH])
    return str((found.fetchone() or ["on"])[0])
