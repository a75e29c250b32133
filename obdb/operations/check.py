"""`obdb check`: recomputes all derived data, and compares it with what is stored."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.catalog.reading import read_catalog
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import Connection, id_array, nested
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import CODE_SHIFT, DEFAULT_GRAPH, INLINE, code_of
from obdb.schema.terms.vocabulary import TYPE
from obdb.storage.bitmaps.declarations import BitmapDeclarations
from obdb.storage.bitmaps.refresh import BitmapMaintenance
from obdb.storage.class_edges.store import ClassEdges
from obdb.storage.labels.hierarchies import LabelMaintenance
from obdb.storage.labels.store import Findings
from obdb.storage.name_index import NameMaintenance
from obdb.storage.ontology import registry
from obdb.storage.ontology.extraction import Extractor
from obdb.storage.quads import D, G
from obdb.storage.tables import bulk, label_copies
from obdb.storage.tables.conclusions import Conclusions, counts_of
from obdb.storage.tables.derived_types import DerivedTypes
from obdb.storage.tables.placement import Counts, Placement, by_binary_table
from obdb.storage.tables.statistics import INSTANCES_KEY, STATISTICS_KEY
from obdb.storage.triple_terms import triple_term_problems


def find_problems(connection: Connection) -> list[str]:
    checker = _Checker(connection, read_catalog(connection))
    steps = (checker.tables, checker.ontology, checker.class_edges, checker.labels, checker.copies)
    later = (checker.derived, checker.bitmaps, checker.names, checker.triple_terms)
    return [problem for step in (*steps, *later) for problem in step()]


class _Checker:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog
        self._scanner = Scanner(catalog, StoredLookups(connection), copies=False)

    def tables(self) -> Iterator[str]:
        connection, layout = self._connection, self._catalog.layout
        counts, graphs, unknown = Counts(), set(), 0
        # For each table, its number of rows and the sum of their subjects.
        rows: Counter[str] = Counter()
        subjects: Counter[str] = Counter()
        with ExitStack() as stack:
            size = sum(usage.triples for usage in self._catalog.usage.values())
            for bucket in bulk.by_subject(
                bulk.asserted_quads(connection, self._catalog), size, stack
            ):
                quads = bucket.read()
                placement = Placement(quads, layout)
                counts.add(placement.counts())
                graphs.update(quads[:, G].tolist())
                ids = quads[:, :D]
                unknown += self._count_unknown(set(ids[ids >> CODE_SHIFT < INLINE].tolist()))
                placed = [
                    (table.name, placement.class_rows(table)) for table in layout.class_tables
                ]
                binary = by_binary_table(placement.binary_quads, layout)
                for name, placed_rows in (*placed, *((t.name, found) for t, found in binary)):
                    rows[name] += len(placed_rows)
                    subjects[name] += sum(placed_rows[:, 0].tolist())
        if unknown:
            yield f"the dictionary lacks {unknown} terms that triples use"
        if graphs - {DEFAULT_GRAPH} - {g for (g,) in connection.execute("TABLE obdb_data.graph")}:
            yield "a named graph has triples, and is not in the list of graphs"
        class_tables = {table.name for table in layout.class_tables}
        for name in layout.table_names:
            asserted = "" if name in class_tables else " WHERE derived IS NULL"
            [found] = connection.execute(
                f"SELECT count(*), coalesce(sum(s), 0) FROM {name}{asserted}"
            )
            if found != (rows[name], subjects[name]):
                yield f"{name} has rows that are misplaced, doubled or missing"

        derived = DerivedTypes(connection, self._scanner)
        for of_class, graph, graded, code, count in connection.execute(f"""
            SELECT o, g, degree IS NOT NULL, s >> {CODE_SHIFT}, count(*)
            FROM ({derived.stored}) d GROUP BY 1, 2, 3, 4"""):
            typed = Origin.DOMAIN_OR_RANGE
            counts.statistics[TYPE, graph, 0, False, typed, graded, code, code_of(of_class)] += (
                count
            )
            counts.instances[of_class, 0] += count
        counts.add(counts_of(Conclusions(connection, self._catalog).stored()))
        counts.add(ClassEdges(connection, self._catalog).counts())
        for table, key, expected in (
            ("census", STATISTICS_KEY, counts.statistics),
            ("instances", INSTANCES_KEY, counts.instances),
        ):
            stored = connection.execute(f"SELECT {', '.join(key)}, triples FROM obdb_meta.{table}")
            if {row[:-1]: row[-1] for row in stored} != expected:
                yield f"the counts in obdb_meta.{table} are not those of the data"

    def _count_unknown(self, ids: set[int]) -> int:
        [(count,)] = self._connection.execute(f"""
            SELECT count(*) FROM unnest({id_array(ids - {DEFAULT_GRAPH})}) AS used(id)
            WHERE NOT EXISTS (SELECT FROM obdb_data.term WHERE term.id = used.id)""")
        return int(count)

    def ontology(self) -> Iterator[str]:
        if Extractor(self._connection, self._catalog).extract().ontology != self._catalog.ontology:
            yield "the ontology tables do not say what the triples declare"
        for table, (columns, expected) in registry.expected_rows(self._scanner).items():
            if self._differ(f"SELECT {columns} FROM obdb_ontology.{table}", expected):
                yield f"obdb_ontology.{table} is not in step with the triples"

    def class_edges(self) -> Iterator[str]:
        return ClassEdges(self._connection, self._catalog).problems()

    def labels(self) -> Iterator[str]:
        return LabelMaintenance(self._connection, self._catalog, Findings()).problems()

    def copies(self) -> Iterator[str]:
        tables = self._catalog.layout.own.items()
        copied = {prop: table.hierarchy for prop, table in tables if table.hierarchy is not None}
        if copied != label_copies.wanted_copies(self._catalog):
            yield "the properties whose rows carry labels are not those that should"
        for prop in copied:
            table, triple = self._catalog.layout.own[prop], "s, o, g, degree, derived"
            expected = label_copies.labelled_rows(f"SELECT {triple} FROM {table.name}", table)
            stored = f"SELECT {triple}, {label_copies.copied_columns(table)} FROM {table.name}"
            if self._differ(stored, expected):
                yield f"the labels copied beside {describe(self._connection, prop)} are wrong"

    def derived(self) -> Iterator[str]:
        derived = DerivedTypes(self._connection, self._scanner)
        for of_class in derived.stored_classes() | self._catalog.reasoner.typing_rules.keys():
            stored = f"SELECT s, g, degree FROM ({derived.stored}) AS d WHERE o = {of_class}"
            if self._differ(stored, derived.wanted(of_class)):
                yield f"the derived members of {describe(self._connection, of_class)} are wrong"

    def bitmaps(self) -> Iterator[str]:
        declared = BitmapDeclarations(self._connection, self._catalog)
        return BitmapMaintenance(self._connection, self._catalog).problems(declared.wanted)

    def names(self) -> Iterator[str]:
        return NameMaintenance(self._connection, self._catalog).problems()

    def triple_terms(self) -> Iterator[str]:
        return triple_term_problems(self._connection)

    def _differ(self, one: str, other: str) -> bool:
        [(differ,)] = self._connection.execute(f"""
            WITH one AS {nested(one)}, other AS {nested(other)}
            SELECT EXISTS (TABLE one EXCEPT ALL TABLE other)
                OR EXISTS (TABLE other EXCEPT ALL TABLE one)""")
        return bool(differ)
