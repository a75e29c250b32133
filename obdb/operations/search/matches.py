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
from obdb.schema.ddl.name_index import LONGEST_WORD, RANKS
from obdb.schema.sql import Aliases, one_of
from obdb.schema.terms.names import is_preferred
from obdb.schema.terms.text import quote, to_stored

_MOST_ROWS = 2**60


class Match(NamedTuple):
    node: int
    property: int
    term: int  # the name
    rank: int
    is_exact: bool  # whether it has just the words of the search, in their order


class Matcher:
    """Exact names come first, and then all by rank. Among equals, a search for one word goes by
    the word that it begins, and then any goes by ids."""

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
        [(self.words,)] = transaction.connection.execute(
            "SELECT obdb_meta.words(%s)", [to_stored(sought)]
        )
        self._words = quote(self.words)
        self._is_one_word = " " not in self.words

    def first(self, nodes: int) -> list[Match]:
        """The matches that come before the first one of a further node."""
        if not (self.words and self._properties):
            return []
        index = self._transaction.catalog.names
        is_scanned = index is None or self._is_scope_smaller(index, nodes)
        query = self._by_scan() if index is None or is_scanned else self._by_index(index)
        # Most nodes match by one name. A scan takes as long for few rows as for many.
        most = nodes * 20 if is_scanned else nodes + nodes // 2 + 1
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

    def _by_index(self, index: NameIndex) -> str:
        """Nested loops keep the order, and end at the LIMIT. An ORDER BY would read all."""
        words = self._words
        key = f"(SELECT {names.rarest_key(index, words)})"
        entries = f"""
            FROM {index.table} WHERE rank = step.rank
            AND {names.may_match(key, f"obdb_meta.sought_signature({words})")}"""
        if self._is_one_word:
            entries = f"SELECT term {entries} ORDER BY word, term"
        else:
            entries = f"SELECT DISTINCT term {entries} ORDER BY term"
        scan = self._names().pin(None, "entry.term")
        scan.body.where(f"({one_of(scan.p, self._preferred)}) = (step.rank % 2 = 0)")
        return f"""
            SELECT named.s, named.p, entry.term, step.rank, step.is_exact FROM (
                SELECT obdb_meta.name_rank({words}, true) AS rank, true AS is_exact
                UNION ALL SELECT obdb_meta.name_rank({words}, false), true
                UNION ALL SELECT generate_series(0, {RANKS[-1]})::smallint, false OFFSET 0
            ) AS step, LATERAL ({entries} OFFSET 0) AS entry, LATERAL (
                SELECT named.* FROM ({scan.select("sp", tail="ORDER BY 1, 2 OFFSET 0")}) AS named
                WHERE (
                    SELECT {self._is_match} AND (words = {words}) = step.is_exact
                    FROM obdb_meta.words({names.text_of("entry.term")}) AS words
                ) AND {self._scope.has("named.s") if self._scope else "true"} OFFSET 0
            ) AS named"""

    def _by_scan(self) -> str:
        scan, words = self._names(), self._words
        if self._scope:
            rows = f"""
                (SELECT DISTINCT s FROM ({self._scope.nodes}) AS nodes) AS node,
                LATERAL ({scan.pin("node.s", None).select("spo", tail="OFFSET 0")}) AS named"""
            text = names.text_of("named.o")
        else:
            rows = f"({scan.select('spo')}) AS named LEFT JOIN obdb_data.term ON id = named.o"
            text = names.text_of("named.o", "lex")
        word = f"""(
            SELECT min(left(word, {LONGEST_WORD}) COLLATE "C")
            FROM string_to_table(words, ' ') AS word
            WHERE starts_with(word, left({words}, {LONGEST_WORD}))),"""
        return f"""
            SELECT named.s, named.p, named.o,
                obdb_meta.name_rank(words, {one_of("named.p", self._preferred)}), words = {words}
            FROM {rows}, obdb_meta.words({text}) AS words WHERE {self._is_match}
            ORDER BY 5 DESC, 4, {word if self._is_one_word else ""} 3, 1, 2"""
