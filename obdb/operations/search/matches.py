"""The names that match a search, best first: the same rows from the index as from a scan."""

from collections.abc import Mapping
from math import isqrt
from typing import NamedTuple

from obdb.execution.read_transaction import ReadTransaction
from obdb.operations.search.scope import Scope
from obdb.rewriter.sql.scans import names
from obdb.rewriter.sql.scans.scan import ScanSql
from obdb.rewriter.sql.scans.subjects import is_iri
from obdb.schema.catalog.name_index import NameIndex
from obdb.schema.ddl.name_index import LONGEST_WORD
from obdb.schema.sql import Aliases, one_of
from obdb.schema.terms.names import is_preferred
from obdb.schema.terms.text import quote, to_stored

_COMMON = 5000  # entries of a word, past which it is not worth counting on
_MOST_ROWS = 2**60


class Match(NamedTuple):
    node: int
    property: int
    term: int  # the name
    rank: int
    is_exact: bool  # whether it has just the words of the search, in their order


class Matcher:
    """Exact names come first, and then all by rank. Equals go by the word that the search's
    rarest word begins, and then by ids."""

    def __init__(
        self,
        transaction: ReadTransaction,
        properties: Mapping[int, int],
        sought: str,
        scope: Scope | None,
    ) -> None:
        self._transaction, self._properties, self._scope = transaction, properties, scope
        self._preferred = [prop for prop in properties if is_preferred(properties[prop])]
        self._sought = quote(sought)
        [(words,)] = transaction.connection.execute(
            "SELECT obdb_meta.words(%s)", [to_stored(sought)]
        )
        self.words = str(words)
        self._words = quote(self.words)

    def first(self, nodes: int) -> list[Match]:
        """The matches that come before the first one of a further node."""
        if not (self.words and self._properties):
            return []
        index, key = self._transaction.catalog.names, quote(self._key())
        if index is None or self._is_scope_smaller(index, nodes):
            query, most = self._by_scan(key), nodes * 20  # few rows take as long as many
        else:
            query, most = self._by_index(index, key), nodes * 3 // 2 + 1  # most match by one name
        while True:
            self._transaction.deadline.seconds_left()
            rows = self._transaction.connection.execute(f"{query} LIMIT {min(most, _MOST_ROWS)}")
            found, seen = list[Match](), set[int]()
            for match in map(Match._make, rows):
                seen.add(match.node)
                if len(seen) > nodes:
                    return found
                found.append(match)
            if len(found) < most:
                return found
            most *= 4

    def _is_scope_smaller(self, index: NameIndex, nodes: int) -> bool:
        """Whether to read the names of the scope's nodes. The index would give names in vain until
        enough have been in the scope, or until it has no more."""
        if self._scope is None:
            return False
        transaction = self._transaction
        matching = transaction.lookups.count(names.count_of_matches(index, self._sought))
        every = sum(usage.triples for usage in transaction.catalog.usages(index.properties))
        return self._scope.has_at_most(min(matching // 2, isqrt(nodes * every)))

    def _names(self) -> ScanSql:
        scan = names.stored_names(self._transaction.catalog, Aliases(), self._properties)
        scan.body.where(is_iri(scan.s))
        return scan

    @property
    def _is_match(self) -> str:
        return names.has_words("words", f"obdb_meta.word_patterns({self._sought})")

    def _key(self) -> str:
        """The word to enter the index by. It breaks ties too, so a scan must find the same."""
        catalog, connection = self._transaction.catalog, self._transaction.connection
        if " " not in self.words:
            return self.words[:LONGEST_WORD]
        table = catalog.names.table if catalog.names else "every"
        query = f"SELECT {names.rarest_key(table, self._words, _COMMON)}"
        if not catalog.names:
            entries = names.all_entries(catalog, self._properties, self._preferred)
            query = f"WITH every AS MATERIALIZED ({entries}) {query}"
        [(key,)] = connection.execute(query)
        return str(key)

    def _by_index(self, index: NameIndex, key: str) -> str:
        """Nested loops keep the order, and end at the LIMIT. An ORDER BY would read all."""
        words, signature = self._words, f"obdb_meta.signature({self._words})"
        entries = f"""
            SELECT term FROM {index.table}
            WHERE rank = step.rank AND word BETWEEN step.first AND step.last
              AND signature & {signature} = {signature}
              AND (signature = {signature} OR NOT step.is_exact) ORDER BY word, term"""
        scan = self._names().pin(None, "entry.term")
        scan.body.where(f"({one_of(scan.p, self._preferred)}) = (step.rank % 2 = 0)")
        return f"""
            SELECT named.s, named.p, entry.term, step.rank, step.is_exact
            FROM ({self._steps(index, key)}) AS step,
            LATERAL ({entries} OFFSET 0) AS entry, LATERAL (
                SELECT named.* FROM ({scan.select("sp", tail="ORDER BY 1, 2 OFFSET 0")}) AS named
                WHERE (
                    SELECT {self._is_match} AND (words = {words}) = step.is_exact
                    FROM obdb_meta.words({names.text_of("entry.term")}) AS words
                ) AND {self._scope.has("named.s") if self._scope else "true"} OFFSET 0
            ) AS named"""

    def _steps(self, index: NameIndex, key: str) -> str:
        """The stretches of the index to read: two for exact names, and then one for each rank."""
        words, whole = self._words, key
        if " " in self.words:  # an exact name has each word whole, which may be far rarer
            entries = f"SELECT FROM {index.table} WHERE rank = exact.rank AND word = key LIMIT 200"
            whole = f"""
                key FROM unnest(obdb_meta.word_keys({words})) AS key
                ORDER BY (SELECT count(*) FROM ({entries}) AS entries) LIMIT 1"""
        ranks = f"obdb_meta.name_rank({words}, true), obdb_meta.name_rank({words}, false)"
        return f"""
            SELECT rank, true AS is_exact, word AS first, word AS last
            FROM unnest(ARRAY[{ranks}]) AS exact(rank), LATERAL (SELECT {whole}) AS whole(word)
            UNION ALL
            SELECT unnest(obdb_meta.name_ranks()), false, {key}, {names.after(key)} OFFSET 0"""

    def _by_scan(self, key: str) -> str:
        scan, words = self._names(), self._words
        if self._scope:
            # One pass through each table's index, where a join might read the whole table.
            scan.body.where(f"{scan.s} = ANY(ARRAY({self._scope.nodes}))")
            rows = f"({scan.select('spo', tail='OFFSET 0')}) AS named"
            text = names.text_of("named.o")
        else:
            rows = f"({scan.select('spo')}) AS named LEFT JOIN obdb_data.term ON id = named.o"
            text = names.text_of("named.o", "lex")
        word = f"""
            SELECT min(left(word, {LONGEST_WORD}) COLLATE "C")
            FROM string_to_table(words, ' ') AS word WHERE starts_with(word, {key})"""
        return f"""
            SELECT named.s, named.p, named.o,
                obdb_meta.name_rank(words, {one_of("named.p", self._preferred)}), words = {words}
            FROM {rows}, obdb_meta.words({text}) AS words WHERE {self._is_match}
            ORDER BY 5 DESC, 4, ({word}), 3, 1, 2"""
