"""Chooses the automatic bitmaps anew when a write commits, as far as that is due.

After a change that took time in proportion to a whole table, such as a large load or a new
declaration, all that it concerns is done at once. Otherwise a property is due once an eighth of its
triples have changed, and each write then takes one step: it counts one property's rows, and builds
bitmaps for a bounded number of them.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from math import inf

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import Bitmaps, Coverage
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.catalog.reading import read_catalog
from obdb.schema.ontology.relations import is_flat, properties_in, same_subjects
from obdb.schema.sql import Connection
from obdb.storage.bitmaps import choice
from obdb.storage.bitmaps.budget import budget_bytes
from obdb.storage.bitmaps.choice import Chooser, Offer
from obdb.storage.bitmaps.table import BitmapTable
from obdb.storage.progress import Progress
from obdb.storage.quads import Ids, P, count_rows

FEWEST_CHANGES = 1000
ROWS_PER_STEP = 300_000
MOST_TABLES = 64  # so that a query's locks and a write's statements stay few

_COUNT_DOWN = """
    WITH written AS (
        SELECT * FROM unnest(%(properties)s::bigint[], %(changes)s::bigint[])
            AS w(property, changes)
    ), counted AS (
        INSERT INTO obdb_meta.bitmap_review AS old SELECT property, %(first)s - changes FROM written
        ON CONFLICT (property) DO UPDATE
        SET changes_left = old.changes_left + excluded.changes_left - %(first)s RETURNING *)
    SELECT property FROM (TABLE counted UNION ALL TABLE obdb_meta.bitmap_review) AS each
    WHERE changes_left <= 0 ORDER BY changes_left LIMIT 1"""
_RESET = """
    INSERT INTO obdb_meta.bitmap_review VALUES (%s, %s)
    ON CONFLICT (property) DO UPDATE SET changes_left = excluded.changes_left"""


@dataclass
class Backlog:
    """What a transaction's writes have left for the review."""

    everything: bool = False
    at_once: set[int] = field(default_factory=set)
    in_steps: set[int] = field(default_factory=set)
    changes: Counter[int] = field(default_factory=Counter)  # by property
    more_rows: int = 0  # for this step, since the write itself has been long

    def note(self, quads: Ids, before: Catalog | None, now: Catalog) -> None:
        """Notes changed quads, and the large properties whose relations differ or that a new order
        may suit. `before` is None after a new layout."""
        self.changes.update({prop: count for (prop,), count in count_rows(quads[:, P]).items()})
        self.everything |= before is None
        if before is None or before is now or _foundations(before) == _foundations(now):
            return
        has_new_order = bool(now.hierarchies.keys() - before.hierarchies.keys())
        for prop in _large_properties(now):
            relation = now.reasoner.entailed(prop)
            if relation != before.reasoner.entailed(prop) or (has_new_order and is_flat(relation)):
                self.at_once.add(prop)


def _foundations(catalog: Catalog) -> tuple[object, ...]:
    """What the properties' relations, and the orders with labels, follow from."""
    return catalog.ontology, catalog.present, catalog.concluded, catalog.hierarchies.keys()


def review_bitmaps(
    connection: Connection, catalog: Catalog, backlog: Backlog, progress: Progress
) -> Catalog | None:
    """Returns the catalog as it then is, or None if its bitmaps are the same."""
    overdue = _count_down(connection, backlog)
    due = backlog.in_steps or overdue
    if not (backlog.everything or backlog.at_once or due):
        return None
    fresh = read_catalog(connection, catalog.ontology)
    review, owed = _Review(connection, fresh), set(backlog.at_once)
    if backlog.everything:
        connection.execute("DELETE FROM obdb_meta.bitmap_review")
        owed |= {*_large_properties(fresh), *(each.properties[0] for each in fresh.bitmaps)}
    if owed:
        progress("building bitmaps", 0, None)
        review.run(owed, owed, inf)
    else:
        inferred = fresh.reasoner.inferred.items()
        fed = {prop for prop, relation in inferred if due & properties_in(same_subjects(relation))}
        review.run(due | fed, due, ROWS_PER_STEP + backlog.more_rows)
    return read_catalog(connection, catalog.ontology) if review.has_changed else None


def _count_down(connection: Connection, backlog: Backlog) -> set[int]:
    """Records the changes. Returns the property that is most overdue, if any is."""
    for prop in backlog.in_steps:
        connection.execute(_RESET, [prop, 0])
    if not backlog.changes:
        return set()
    properties, changes = map(list, zip(*backlog.changes.items(), strict=True))
    arguments = {"properties": properties, "changes": changes, "first": FEWEST_CHANGES}
    return {prop for (prop,) in connection.execute(_COUNT_DOWN, arguments)}


def _large_properties(catalog: Catalog) -> list[int]:
    return [
        prop
        for prop in (catalog.usage.keys() - catalog.stand_ins) | catalog.reasoner.inferred.keys()
        if catalog.size_of(same_subjects(catalog.reasoner.entailed(prop))) >= choice.FEWEST_TRIPLES
    ]


class _Review:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog
        self._scanner = Scanner(catalog, StoredLookups(connection))
        self.has_changed = False

    def run(self, properties: Collection[int], due: Collection[int], allowance: float) -> None:
        """`due` are done with, unless the bitmaps to build stand for more rows than `allowance`."""
        catalog = self._catalog
        tables = {
            bitmaps: BitmapTable(self._connection, bitmaps, entry)
            for bitmaps, entry in catalog.bitmaps.items()
            if not bitmaps.is_declared
        }
        own = {
            bitmaps: tables.pop(bitmaps)
            for bitmaps in [*tables]
            if bitmaps.properties[0] in properties
        }
        room = budget_bytes(self._connection, catalog) - sum(
            t.live_bytes() for t in tables.values()
        )
        chooser = Chooser(self._connection, self._scanner)
        offers = [
            offer for prop in sorted(properties) if room > 0 for offer in chooser.offers(prop)
        ]
        chosen = _best(offers, room, MOST_TABLES - len(tables))
        for bitmaps in own.keys() - chosen.keys():
            own[bitmaps].retire()
            self.has_changed = True
        is_done = True
        for bitmaps, rows in chosen.items():
            allowance, has_all = self._bring_about(bitmaps, own.get(bitmaps), rows, allowance)
            is_done &= has_all
        for prop in due:
            triples = catalog.size_of(same_subjects(catalog.reasoner.entailed(prop)))
            self._connection.execute(_RESET, [prop, is_done * max(FEWEST_CHANGES, triples // 8)])

    def _bring_about(
        self, bitmaps: Bitmaps, table: BitmapTable | None, rows: dict[int, int], allowance: float
    ) -> tuple[float, bool]:
        """Returns what is left of the allowance, and whether the table now has all its objects."""
        had = set(table.objects if table else ())
        is_whole = bitmaps.coverage is not Coverage.NODES
        missing = [] if table and is_whole else [node for node in rows if node not in had]
        added: list[int] = []
        for node in missing:
            if allowance > 0 or (is_whole and added):
                added.append(node)
                allowance -= rows[node]
        dropped = set() if is_whole else had - rows.keys()
        if added or dropped:
            table = table or BitmapTable.create(self._connection, bitmaps)
            table.drop(dropped)
            table.fill(self._scanner, added, sum(rows[node] for node in added))
            self.has_changed = True
        return allowance, len(added) == len(missing)


def _best(offers: list[Offer], room: float, tables: int) -> dict[Bitmaps, dict[int, int]]:
    """The offers that gain most for their size, as far as they fit: their objects, by table."""
    chosen: defaultdict[Bitmaps, dict[int, int]] = defaultdict(dict)
    for offer in sorted(offers, key=lambda offer: -offer.gain / offer.size):
        if offer.size <= room and (offer.bitmaps in chosen or len(chosen) < tables):
            chosen[offer.bitmaps] |= offer.rows
            room -= offer.size
    return dict(chosen)
