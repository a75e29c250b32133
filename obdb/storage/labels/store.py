"""The interface of a label store: build, patch and check the labels of one hierarchy."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from obdb.labeling.interval import Edge
from obdb.labeling.scheme import Scheme
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.ontology.relations import Relation
from obdb.schema.sql import Connection, id_rows, one_of
from obdb.storage.quads import Ids
from obdb.storage.tables import ddl


@dataclass
class Findings:
    """What a write has noted about labels: new, broken and incomplete ones, by hierarchy."""

    newly_labelled: defaultdict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    # A later write in the same transaction may still correct these.
    broken: dict[tuple[str, int], str] = field(default_factory=dict)
    incomplete: dict[tuple[str, int], str] = field(default_factory=dict)
    # For an order of intervals that has both sorts: a node with numbers, and one with dates.
    mixed: dict[str, tuple[int, int]] = field(default_factory=dict)

    def forget(self, edges: str, nodes: Collection[int] | None = None) -> None:
        for faults in (self.broken, self.incomplete):
            for key in [key for key in faults if key[0] == edges]:
                if nodes is None or key[1] in nodes:
                    del faults[key]


class LabelStore(ABC):
    """Stores the labels of one relation. For a hierarchy, `edges` go from child to parent."""

    def __init__(
        self, connection: Connection, scanner: Scanner, edges: Relation, findings: Findings
    ) -> None:
        self.connection = connection
        self.scanner = scanner
        self.edges = edges
        self.findings = findings

    @property
    def stated(self) -> Relation:
        """The relation that the labels are computed from."""
        return self.edges

    @abstractmethod
    def build(self, hierarchy: Hierarchy, pairs: Sequence[Edge]) -> Hierarchy:
        """Label all nodes. Returns the hierarchy with its table and sizes filled in."""

    @abstractmethod
    def patch(self, hierarchy: Hierarchy, quads: Ids) -> Hierarchy | None:
        """Update the labels for changed quads. Returns None if they must be rebuilt."""

    @abstractmethod
    def problems(self, hierarchy: Hierarchy) -> Iterator[str]: ...

    def all_edges(self) -> list[Edge]:
        scan = self.scanner.rows(self.edges, None, None)
        return sorted(set(self.connection.execute(scan.select("so"))))

    def present_among(self, pairs: Collection[Edge]) -> set[Edge]:
        scan = self.scanner.rows(self.edges, None, None)
        scan.body.join(id_rows(pairs, "w", "s", "o"))
        return set(self.connection.execute(scan.pin("w.s", "w.o").select("so")))

    def edges_at(self, end: str, nodes: Collection[int]) -> list[Edge]:
        scan = self.scanner.rows(self.edges, None, None)
        scan.body.where(one_of(getattr(scan, end), nodes))
        return self.connection.execute(scan.select("so", distinct=True)).fetchall()

    def create_table(self, scheme: Scheme) -> str:
        """Create a label table. For given labels, its `graphs` column says which graphs
        state each.
        """
        name = ddl.new_name(self.connection, "label")
        own = "cyclic boolean NOT NULL" if scheme.label_function else "graphs bigint[] NOT NULL"
        columns = "".join(f", {column} {sql_type}" for column, sql_type in scheme.columns)
        ddl.create_table(self.connection, name, f"node bigint NOT NULL, {own}{columns}")
        return name

    def index_table(self, table: str, scheme: Scheme) -> None:
        indexes = "".join(f"CREATE INDEX ON {table} {index}; " for index in scheme.indexes)
        self.connection.execute(
            f"ALTER TABLE {table} ADD PRIMARY KEY (node); {indexes}ANALYZE {table}"
        )

    def copy_rows(self, table: str | None, rows: Iterable[Sequence[object]]) -> int:
        cursor = self.connection.cursor()
        with cursor.copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        return cursor.rowcount
