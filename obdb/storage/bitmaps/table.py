"""Builds, patches and verifies one table of bitmaps."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain, islice
from typing import Any, Self

import numpy as np

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import (
    ALL_GRAPHS,
    BLOCK_SHIFT,
    BitmapEntry,
    Bitmaps,
    Coverage,
)
from obdb.schema.ontology.relations import same_subjects
from obdb.schema.sql import Connection, id_array, one_of
from obdb.schema.terms.ids import CHUNK_SHIFT, CHUNK_SIZE
from obdb.storage.bitmaps.blocks import CHUNKS_PER_BLOCK, Block, Piece
from obdb.storage.bitmaps.entailed import all_blocks, blocks_between, climbs_hierarchy, narrow_end
from obdb.storage.bitmaps.from_labels import ComputedBlocks, can_be_computed
from obdb.storage.tables.ddl import create_table, new_name

Row = tuple[Any, ...]

FEWEST_COMPUTED = 300  # subjects of a patch. For fewer, SQL is quicker than `from_labels`

_PIECE = "chunk, lowest, highest, count, varbit_send(bits), array_send(members)"
# `bits` and `members` are in binary format already, so COPY sends them as bytea.
_PIECE_TYPES = ["int8", "int2", "int2", "int4", "bytea", "bytea"]
_ROWS_AT_ONCE = 500


class BitmapTable:
    def __init__(self, connection: Connection, bitmaps: Bitmaps, entry: BitmapEntry) -> None:
        self._connection = connection
        self._bitmaps = bitmaps
        self._name = entry.name
        self._address = [*bitmaps.side.keys, "graph"]
        self.objects = set(entry.sizes)

    @classmethod
    def create(cls, connection: Connection, bitmaps: Bitmaps) -> Self:
        """An empty table, which must be filled before anything reads it."""
        name = new_name(connection, f"vectors_of_{bitmaps.side.name.lower()}")
        [(has_lz4,)] = connection.execute(
            "SELECT 'lz4' = ANY(enumvals) FROM pg_settings WHERE name = 'default_toast_compression'"
        )
        storage = "STORAGE MAIN" + " COMPRESSION lz4" * has_lz4
        if bitmaps.coverage is Coverage.VALUES and not bitmaps.thresholds:
            storage = "STORAGE PLAIN"  # a query reads many, and unpacking would triple its time
        keys = bitmaps.side.keys
        columns = f"""
            {", ".join(f"{column} bigint NOT NULL" for column in (*keys, "graph", "chunk"))},
            lowest smallint NOT NULL, highest smallint NOT NULL, count integer NOT NULL,
            bits bit varying {storage}, members integer[]"""
        create_table(connection, name, columns)
        connection.execute(f"CREATE INDEX ON {name} ({', '.join(keys)}, chunk)")
        described = (bitmaps.side.value, [*bitmaps.properties], [*bitmaps.thresholds])
        connection.execute(
            "INSERT INTO obdb_meta.vector_table VALUES (%s, %s, %s, %s, %s, '{}', '{}', %s, %s)",
            [name, *described, bitmaps.merged, bitmaps.coverage.value, bitmaps.along],
        )
        return cls(connection, bitmaps, BitmapEntry(name, {}))

    def retire(self) -> None:
        self._connection.execute(
            """WITH old AS (DELETE FROM obdb_meta.vector_table WHERE name = %s RETURNING name)
               INSERT INTO obdb_meta.retired_table TABLE old""",
            [self._name],
        )

    def fill(self, scanner: Scanner, objects: Collection[int] = (), rows: int = 0) -> None:
        """Adds the bitmaps of these objects, which have about so many rows under them. If the table
        is complete, it adds all."""
        catalog, bitmaps = scanner.catalog, self._bitmaps
        is_much = rows > catalog.size_of(same_subjects(catalog.held_by(bitmaps))) / 2
        if is_much and can_be_computed(catalog, bitmaps):
            blocks = ComputedBlocks(self._connection, scanner, bitmaps, objects).of_all()
            while batch := self._in_pieces(islice(blocks, _ROWS_AT_ONCE // 10)):
                self._insert(batch)
        elif objects or bitmaps.is_complete:
            with self._with_nested_loops(scanner):
                for batch in self._expected(scanner, objects):
                    self._insert(batch)
        self._connection.execute(
            f"ANALYZE {self._name} ({', '.join(self._address)}, chunk, lowest)"
        )
        self.objects.update(objects)
        self.record_sizes()

    def drop(self, objects: set[int]) -> None:
        """Removes the bitmaps of these objects. `record_sizes` then tells the catalog."""
        if objects:
            self._connection.execute(f"DELETE FROM {self._name} WHERE {one_of('o', objects)}")
            self.objects -= objects

    def record_sizes(self) -> None:
        if self._bitmaps.is_declared:
            return
        objects = id_array(sorted(self.objects))
        graph = f"AND graph = {ALL_GRAPHS}" if self._bitmaps.merged else ""
        self._connection.execute(f"""
            UPDATE obdb_meta.vector_table SET objects = {objects}, sizes = ARRAY(
                SELECT (SELECT COALESCE(sum(count), 0) FROM {self._name}
                        WHERE o = node AND lowest = 1 {graph})
                FROM unnest({objects}) AS node)
            WHERE name = '{self._name}'""")

    def live_bytes(self) -> float:
        """Its size without the rows that await a vacuum. A row over half a page takes a page."""
        [(size,)] = self._connection.execute(f"""
            SELECT sum(CASE WHEN size > {CHUNK_SIZE // 8} THEN 8192 ELSE size END)
            FROM (SELECT pg_column_size(bits) + 100 AS size FROM {self._name}) AS rows""")
        return float(size or 0)

    def patch(self, scanner: Scanner, prop: int, subjects: set[int], objects: set[int]) -> None:
        """Recompute the bits of the property's triples between these subjects and these objects."""
        ends = {"s": subjects, "o": objects}
        members = np.array(sorted(ends.get(self._bitmaps.side.value, [prop])))
        offsets = {
            block: members[members >> BLOCK_SHIFT == block] - (block << BLOCK_SHIFT)
            for block in set((members >> BLOCK_SHIFT).tolist())
        }
        stored = self._stored(ends, set((members >> CHUNK_SHIFT).tolist()))
        fresh = {row[:-1]: row[-1] for row in self._between(scanner, prop, ends)}
        gone: list[str] = []
        changed: dict[str, Piece] = {}
        come: list[Row] = []
        for place in stored.keys() | fresh.keys():
            block, old = self._block(place[-1]), stored[place]
            for piece in old:
                block.read(piece)
            block.discard(offsets[place[-1]])
            block.add(fresh.get(place, b""))
            new = set(block.pieces())
            outdated = {_slot(piece): old[piece] for piece in old.keys() - new}
            for piece in new - old.keys():
                if location := outdated.pop(_slot(piece), None):
                    changed[location] = piece
                else:
                    come.append((*place[:-1], *piece))
            gone += outdated.values()
        if gone:
            self._connection.execute(
                f"DELETE FROM {self._name} WHERE ctid = ANY(%s::tid[])", [gone], prepare=False
            )
        if changed:
            self._update(changed)
        if come:
            self._insert(come)

    def _between(self, scanner: Scanner, prop: int, ends: dict[str, set[int]]) -> Iterable[Row]:
        catalog, bitmaps, is_few = scanner.catalog, self._bitmaps, len(ends["s"]) < FEWEST_COMPUTED
        if not is_few and can_be_computed(catalog, bitmaps):
            computed = ComputedBlocks(self._connection, scanner, bitmaps, ends["o"])
            return computed.of_subjects(ends["s"])
        is_safe = is_few and narrow_end(catalog, catalog.held_by(bitmaps, prop)) == "s"
        query = blocks_between(scanner, bitmaps, prop, ends)
        with nullcontext() if is_safe else self._with_nested_loops(scanner):
            return self._connection.execute(query, binary=True).fetchall()

    def _update(self, pieces: dict[str, Piece]) -> None:
        """An update that leaves the index alone lets PostgreSQL reuse the room without a vacuum."""
        lists = (
            piece.members and f"{{{','.join(map(str, piece.offsets.tolist()))}}}"
            for piece in pieces.values()
        )
        self._connection.execute(
            f"""UPDATE {self._name} AS old SET count = new.count, members = new.members::integer[],
                    bits = ('x' || encode(substr(new.bits, 5), 'hex'))::varbit
                FROM unnest(%(at)s::tid[], %(counts)s::int[], %(bits)b::bytea[], %(lists)s::text[])
                    AS new(location, count, bits, members)
                WHERE old.ctid = new.location AND old.ctid = ANY(%(at)s::tid[])""",
            {
                "at": list(pieces),
                "counts": [piece.size for piece in pieces.values()],
                "bits": [piece.bits for piece in pieces.values()],
                "lists": list(lists),
            },
            prepare=False,
        )

    def is_right(self, scanner: Scanner) -> bool:
        stored = f"SELECT {', '.join(self._address)}, {_PIECE} FROM {self._name}"
        with self._with_nested_loops(scanner):
            expected = self._expected(scanner, self.objects)
            return _fingerprint(self._batches(stored)) == _fingerprint(expected)

    @contextmanager
    def _with_nested_loops(self, scanner: Scanner) -> Iterator[None]:
        """Turn off hash and merge joins while a hierarchy is walked.

        PostgreSQL takes every node for a broad one, and would read all the triples for each.
        """
        if not climbs_hierarchy(scanner.catalog, self._bitmaps):
            yield
            return
        setting = "SET LOCAL enable_hashjoin TO {0}; SET LOCAL enable_mergejoin TO {0}"
        self._connection.execute(setting.format("off"))
        yield  # an error undoes the setting, with the rest of the transaction
        self._connection.execute(setting.format("DEFAULT"))

    def _stored(
        self, ends: dict[str, set[int]], chunks: set[int]
    ) -> defaultdict[Row, dict[Piece, str]]:
        """The stored pieces that may hold these chunks, with their ctids, by address and block."""
        first, *second = self._bitmaps.side.keys
        lists = {chunk - chunk % CHUNKS_PER_BLOCK for chunk in chunks}
        conditions = [
            one_of(first, ends[first]),
            # "+ 0" keeps this off the index, which would be searched for each pair of keys.
            *(one_of(f"{key} + 0", ends[key]) for key in second),
            one_of("chunk", chunks | lists),
            f"(bits IS NULL OR {one_of('chunk', chunks)})",
        ]
        query = f"""
            SELECT ctid::text, {", ".join(self._address)}, {_PIECE} FROM {self._name}
            WHERE {" AND ".join(conditions)}"""
        stored: defaultdict[Row, dict[Piece, str]] = defaultdict(dict)
        width = len(self._address)
        for location, *row in self._connection.execute(query, binary=True):
            piece = Piece(*row[width:])
            stored[(*row[:width], piece.chunk // CHUNKS_PER_BLOCK)][piece] = location
        return stored

    def _expected(self, scanner: Scanner, objects: Collection[int]) -> Iterator[list[Row]]:
        return map(self._in_pieces, self._batches(all_blocks(scanner, self._bitmaps, objects)))

    def _block(self, number: int) -> Block:
        return Block(number, banded=not self._bitmaps.is_declared)

    def _in_pieces(self, blocks: Iterable[Row]) -> list[Row]:
        rows: list[Row] = []
        for *address, number, entries in blocks:
            block = self._block(number)
            block.add(entries)
            rows += [(*address, *piece) for piece in block.pieces()]
        return rows

    def _batches(self, query: str) -> Iterator[list[Row]]:
        with self._connection.cursor(name="vectors", binary=True) as cursor:
            cursor.execute(query)
            while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                yield rows

    def _insert(self, rows: Iterable[Row]) -> None:
        statement = f"COPY {self._name} FROM STDIN (FORMAT binary)"
        with self._connection.cursor().copy(statement) as copy:
            copy.set_types(["int8"] * len(self._address) + _PIECE_TYPES)
            for row in rows:
                copy.write_row(row)


def _slot(piece: Piece) -> tuple[int, int, int, bool]:
    """What tells the rows of one block apart."""
    return piece.chunk, piece.lowest, piece.highest, piece.bits is None


def _fingerprint(batches: Iterable[list[Row]]) -> int:
    """A hash of the rows, in any order. Tuple hashes are too regular to add, so are rehashed."""
    return sum(hash(str(hash(row))) for row in chain.from_iterable(batches))
