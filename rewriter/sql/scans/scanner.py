"""Reads any relation, choosing among labels, copied labels and recursion."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Protocol

from obdb.labeling.degrees import CERTAIN, ONE, TNorm
from obdb.labeling.geometric import allen_test
from obdb.rewriter.sql.scans.copied_labels import CopiedLabels
from obdb.rewriter.sql.scans.graded import GradedReach
from obdb.rewriter.sql.scans.grading import Grading
from obdb.rewriter.sql.scans.intervals import IntervalReach, fenced
from obdb.rewriter.sql.scans.label_tables import TableReach
from obdb.rewriter.sql.scans.recursive import RecursiveReach, recursive_reach
from obdb.rewriter.sql.scans.scan import (
    EVERY_GRAPH,
    End,
    Graphs,
    ScanSql,
    best_rows,
    free_columns,
    from_query,
    id_sql,
    nothing,
    together,
)
from obdb.rewriter.sql.scans.staging import Staging
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.catalog.hierarchy_graphs import DerivedAfresh, StoredIn
from obdb.schema.catalog.lookups import Lookups
from obdb.schema.ontology.relations import (
    Given,
    Origin,
    Relation,
    Spread,
    Stored,
    as_given,
    oriented_parts,
    parts_of,
    properties_in,
    union,
)
from obdb.schema.sql import Aliases, nested
from obdb.schema.terms.dictionary import stored_term
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import GEOMETRY

if TYPE_CHECKING:
    from obdb.rewriter.sql.scans.geometries import ShapeReach


class Reach(Protocol):
    def pairs(self, start: End, goal: End, /, *, reflexive: bool) -> ScanSql: ...


@dataclass(frozen=True)
class _Backwards:
    reach: Reach

    def pairs(self, start: End, goal: End, /, *, reflexive: bool) -> ScanSql:
        return self.reach.pairs(goal, start, reflexive=reflexive).flipped()


@dataclass
class Scanner:
    """Builds the scans of one statement."""

    catalog: Catalog
    lookups: Lookups
    labels: bool = True
    copies: bool = True
    threshold: Decimal | None = None  # the least degree of a triple that is read
    exact: bool = False  # whether scans say their degrees
    first_page: bool = False  # whether the first rows are wanted soon, and not all
    probes: bool = False  # whether to look up each node below a constant, in place of a whole join
    aliases: Aliases = field(default_factory=Aliases)
    staging: Staging = field(default_factory=Staging)
    methods: list[str] = field(default_factory=list)  # how hierarchies were read, for explain

    @property
    def grading(self) -> Grading:
        return Grading(self.catalog.ontology.tnorm, self.threshold, self.exact)

    def exactly(self) -> "Scanner":
        return replace(self, exact=True)

    def must_combine(self, relation: Relation) -> bool:
        """Whether a triple can fail the threshold though each of its premises passes."""
        grading = self.grading
        combines = grading.tnorm is not TNorm.MIN and grading.drops_triples
        return combines and self.catalog.graded_steps(relation) > 1

    def minds_degrees(self, relation: Relation) -> bool:
        matter = self.exact or self.threshold is not None or self.must_combine(relation)
        return matter and self.catalog.graded_steps(relation) > 0

    def pairs(self, relation: Relation, s: End, o: End, graphs: Graphs = EVERY_GRAPH) -> ScanSql:
        """Each triple once."""
        return self.deduplicated(self.rows(relation, s, o, graphs), s, o, graphs)

    def deduplicated(
        self, scan: ScanSql, s: End, o: End, graphs: Graphs, also: str = ""
    ) -> ScanSql:
        if scan.distinct:
            return scan
        names = free_columns(s, o, graphs) + also
        return best_rows(scan, names, self.aliases("d")).with_ends(s, o)

    def rows(self, relation: Relation, s: End, o: End, graphs: Graphs = EVERY_GRAPH) -> ScanSql:
        """Each triple at least once."""
        scans = []
        stored: defaultdict[tuple[bool, Origin, Decimal], list[int]] = defaultdict(list)
        for part, flipped in oriented_parts(relation):
            if type(part) is Stored:
                stored[flipped, part.up_to, part.weight].append(part.property)
            elif flipped:
                scans.append(self._oriented(part, o, s, graphs).flipped())
            else:
                scans.append(self._oriented(part, s, o, graphs))
        for (flipped, up_to, weight), properties in stored.items():
            scan = self.stored(properties, graphs, up_to, weight)
            scan.distinct &= len(properties) == 1
            scans.append((scan.flipped() if flipped else scan).pin(s, o))
        return together(scans, self.aliases)

    def stored(
        self,
        properties: Iterable[int],
        graphs: Graphs,
        up_to: Origin = Origin.ASSERTED,
        weight: Decimal = ONE,
        ends: tuple[End, End] | None = None,
    ) -> ScanSql:
        scan = stored_rows(self.catalog, self.aliases, properties, graphs, up_to=up_to, ends=ends)
        return self.grading.apply(scan, weight)

    def terms_at(
        self, relation: Relation, s: int | None, o: int | None, graphs: Graphs, most: int
    ) -> dict[Term, int]:
        """The terms that the data now has at the one free end, with their ids."""
        scan = self.pairs(relation, s, o, graphs)
        found = nested(
            scan.body.select([f"{scan.s if s is None else scan.o} AS id"], tail=f"LIMIT {most}")
        )
        rows = self.lookups.rows(f"""
            SELECT found.id, lex, tag FROM {found} AS found LEFT JOIN LATERAL (
                SELECT lex, tag FROM obdb_data.term WHERE id = found.id OFFSET 0
            ) AS term ON true""")
        return {stored_term(*row): row[0] for row in rows}

    def is_on_an_edge(self, node: int, edges: Relation) -> bool:
        ends = together(
            [self.rows(edges, node, None), self.rows(edges, None, node)], self.aliases, "s"
        )
        return bool(self.lookups.rows(ends.select("s", tail="LIMIT 1")))

    def count_reached(self, edges: Relation, node: int, backwards: bool, most: int) -> int:
        """Follows the edges from a node by recursion, but to no more than `most` nodes."""
        apart = replace(self, aliases=Aliases())  # so that the same question is the same text
        reach = RecursiveReach(partial(apart.rows, edges), apart.aliases)
        scan = reach.pairs(*((None, node) if backwards else (node, None)), reflexive=True)
        found = nested(scan.select("s", tail=f"LIMIT {most}"))
        return self.lookups.count(f"SELECT count(*) FROM {found} AS found")

    def hierarchy_of(self, steps: Relation) -> tuple[Hierarchy, bool] | None:
        """Its interval labels, if it has some and they may be used."""
        return self.catalog.intervals(steps) if self.labels else None

    def reach(self, steps: Relation) -> Reach:
        """Where steps lead, whichever graphs hold them. Their degrees combine only if the scanner
        is exact; else each step has to pass the threshold by itself."""
        reach: Reach
        if given := as_given(steps):
            reach, upward = self._compare(given[0]), not given[1]
        elif self.labels and (labelled := self.catalog.labelled(steps)):
            hierarchy, upward = labelled
            if hierarchy.table:
                self.methods.append("comparison of labels")
                test = self.catalog.schemes[hierarchy.scheme].less_or_eq
                reach = TableReach(hierarchy.table, test, self.aliases, given=False)
            elif hierarchy.tnorm and (self.exact or self.threshold is not None):
                self.methods.append("range condition on the labels and their degrees")
                reach = GradedReach(hierarchy.number, self.grading, self.aliases)
            else:
                self.methods.append("range condition on the labels")
                reach = IntervalReach(hierarchy, self.lookups, self.aliases)
        else:
            self.methods.append("recursive SQL")
            step, graded = (
                self.staging.blind(partial(self.rows, steps)),
                self.catalog.graded_steps(steps) > 0,
            )
            return recursive_reach(step, self.aliases, self.grading, graded=graded)
        return reach if upward else _Backwards(reach)

    def _compare(self, given: Given) -> "TableReach | ShapeReach":
        if given.scheme == GEOMETRY:
            from obdb.rewriter.sql.scans.geometries import ShapeReach  # shapely is slow to import

            self.methods.append("boxes from the geometry index, confirmed by exact shapes")
            return ShapeReach(self, given)
        self.methods.append("comparison of the labels that the data gives")
        table = self.catalog.hierarchies[str(replace(given, test="", weight=ONE))].table
        test = (
            allen_test(given.test) if given.test else self.catalog.schemes[given.scheme].less_or_eq
        )
        # Without labels there would be no order at all, so only their index is given up.
        test = test if self.labels else f"COALESCE({test}, FALSE)"
        return TableReach(str(table), test, self.aliases, given=True)

    def _oriented(self, part: Stored | Given | Spread, s: End, o: End, graphs: Graphs) -> ScanSql:
        if isinstance(part, DerivedAfresh):
            return self.grading.apply(self._derived_types(s, o, graphs), part.weight)
        if isinstance(part, Stored):
            if isinstance(part, StoredIn):
                graphs = replace(graphs, ids=graphs.among(part.graphs))
            return self.stored([part.property], graphs, part.up_to, part.weight).pin(s, o)
        if isinstance(part, Given):
            scan = self._compare(part).triples(
                s, o, graphs, self.catalog.graphs_of(part.properties)
            )
            return self.grading.apply(scan, part.weight)
        if not self.exact and self.must_combine(part):
            return replace(self.exactly()._spread(part, s, o, graphs), d=CERTAIN)
        return self._spread(part, s, o, graphs)

    def _derived_types(self, s: End, o: End, graphs: Graphs) -> ScanSql:
        scans = []
        for of_class, rule in self.catalog.reasoner.typing_rules.items():
            if not isinstance(o, int) or o == of_class:
                scanner = self.exactly() if self.minds_degrees(rule) else self
                scan = scanner.rows(rule, s, None, graphs)
                scan.body.where(f"{scan.s} < {(Kind.BLANK + 1) << CODE_SHIFT}")  # no literal
                scans.append(replace(scan, o=id_sql(of_class), distinct=False).pin(None, o))
        return together(scans, self.aliases)

    def reads_whole(self, edges: Relation, graphs: Graphs) -> int | None:
        """If all the edges are read as one graph: that graph, or any one of the merged ones."""
        held_in = self.catalog.graphs_of(properties_in(edges))
        if not graphs.covers(held_in):
            return None
        if held_in is not None and len(held_in) == 1:
            return min(held_in)
        return None if graphs.apart else 0

    def copied(self, base: Relation, steps: Relation, graphs: Graphs) -> CopiedLabels | None:
        labelled = self.hierarchy_of(steps)
        if not (self.copies and labelled and type(base) is Stored):
            return None
        table = self.catalog.layout.own.get(base.property)
        if not table or table.hierarchy != labelled[0].number:
            return None
        if base.property not in self.catalog.usage:
            return None
        return CopiedLabels(
            self.catalog, self.aliases, base, graphs, self.grading, first_page=self.first_page
        )

    def _spread(self, relation: Spread, s: End, o: End, graphs: Graphs) -> ScanSql:
        base, steps = relation.base, relation.steps
        if relation.is_closure and (graph := self.reads_whole(base, graphs)) is not None:
            return replace(self.reach(steps).pairs(s, o, reflexive=False), g=id_sql(graph))
        scans, joined = [], []
        for part in parts_of(base):
            if scan := self._through_copies(part, steps, s, o, graphs):
                self.methods.append("range scan of the labels copied beside the data")
                scans.append(scan)
            else:
                joined.append(part)
        if joined:
            scans.append(self._through_join(union(joined), steps, s, o, graphs))
        return together(scans, self.aliases)

    def _through_copies(
        self, base: Relation, steps: Relation, s: End, o: End, graphs: Graphs
    ) -> ScanSql | None:
        copied, labelled = self.copied(base, steps, graphs), self.hierarchy_of(steps)
        if copied is None or labelled is None or o is None:
            return None
        hierarchy, upward = labelled
        at_least = self.threshold if hierarchy.tnorm else None
        if hierarchy.tnorm and self.exact:
            if upward and s is None and isinstance(o, int):
                return copied.subjects_by_degree(hierarchy, o)
            return None
        if isinstance(o, str):
            fits = upward and s is None and at_least is None
            return copied.subjects_below(hierarchy, o) if fits else None
        span = self.lookups.span(hierarchy, o, upward=not upward, at_least=at_least)
        return copied.subjects_within(span.ranges, s, o) if span else self.rows(base, s, o, graphs)

    def _through_join(
        self, base: Relation, steps: Relation, s: End, o: End, graphs: Graphs
    ) -> ScanSql:
        reach, is_correlated = self.reach(steps), isinstance(s, str) or isinstance(o, str)
        if s is None and o is not None:
            first = onward = reach.pairs(None, o, reflexive=True)
            with self.staging.after(first.body, is_correlated=is_correlated):
                second = rows = self.rows(base, None, onward.s, graphs)
            if (isinstance(o, str) or self.probes) and not rows.is_empty:
                # PostgreSQL might else merge the nodes with the whole table.
                graded = rows.d != CERTAIN
                probe = fenced(rows.select("sgd" if graded else "sg"))
                second = rows = from_query(probe, self.aliases("t"), graded=graded)
        else:
            first = rows = self.rows(base, s, None, graphs)
            with self.staging.after(first.body, is_correlated=is_correlated):
                second = onward = reach.pairs(rows.o, o, reflexive=True)
        if rows.is_empty:
            return nothing()
        first.body.absorb(second.body)
        scan = ScanSql(first.body, rows.s, onward.o, rows.g, d=rows.d)
        if CERTAIN not in (rows.d, onward.d):
            return self.grading.apply(scan, onward.d)
        return replace(scan, d=self.grading.tnorm.sql(rows.d, onward.d))
