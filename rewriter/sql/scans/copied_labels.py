"""Reads a propagated property through the positions that its rows carry.

Each row also has `previous`: the next lower position among its subject's objects in that graph.
Within one range, only a subject's first row has a `previous` below the range. `earlier` is the
next lower one again. Both are -1 where there is none. In a table with degrees, `level` is the
row's degree as an integer, and `previous_level` that of the row at `previous`.
"""

from collections.abc import Sequence

from obdb.labeling.degrees import CERTAIN, ONE, degree_sql, level_of
from obdb.labeling.interval import SLOT_WIDTH, Range, less_or_eq, less_or_eq_any
from obdb.rewriter.sql.scans.graded import GradedReach
from obdb.rewriter.sql.scans.grading import Grading
from obdb.rewriter.sql.scans.intervals import LABEL_RANGE, fenced, scan_ranges
from obdb.rewriter.sql.scans.scan import End, Graphs, ScanSql, id_sql, together
from obdb.rewriter.sql.scans.stored import has_origin
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.ontology.relations import Origin, Stored
from obdb.schema.sql import Aliases, Body

# With more objects to a subject, removing duplicates afterwards is quicker than probing.
_FEW_OBJECTS = 2.5
# From this many ranges on, a bit for each slot beats a binary search, unless they lie far apart.
_MANY_RANGES = 16
_SLOTS_PER_RANGE = 128


class CopiedLabels:
    def __init__(
        self,
        catalog: Catalog,
        aliases: Aliases,
        base: Stored,
        graphs: Graphs,
        grading: Grading,
        *,
        first_page: bool = False,
    ) -> None:
        table, usage = catalog.layout.own[base.property], catalog.usage[base.property]
        self._aliases = aliases
        self._table = table.name
        self._graphs = graphs
        self._grading = grading
        self._weight = base.weight
        self._graded = usage.graded
        self._held_in = usage.graphs
        self._up_to = base.up_to
        self._has_derived = max(usage.origins) > Origin.ASSERTED
        self._hides_derived = max(usage.origins) > base.up_to
        # A subject's first row speaks for the others, unless it is hidden or they may be surer.
        any_will_do = not self._hides_derived and not (usage.graded and grading.exact)
        self._cuts = grading.may_drop(usage.graded, base.weight)
        self._first_will_do = any_will_do and not self._cuts
        by_level = self._cuts and table.graded and base.weight == ONE and not grading.exact
        self._level = level_of(grading.threshold) if by_level and grading.threshold else None
        self._probes = (
            any_will_do
            and (first_page or table.objects_per_subject <= _FEW_OBJECTS)
            and (not self._cuts or self._level is not None)
        )
        # A triple is derived as well as asserted where that makes it surer.
        self._streams = first_page and self._first_will_do
        self._streams &= not (usage.graded and self._has_derived)

    def subjects_within(self, ranges: Sequence[Range], s: End, o: int) -> ScanSql:
        """The subjects that have an object in the ranges, paired with `o`."""
        if len(ranges) == 1:
            scan, alias = self._first_rows(*ranges[0])
            if self._cuts and self._probes and s is None:
                scan.body.where(self._is_first_of_all(alias, ranges))
                scan.distinct = self._graphs.keeps_distinct(self._held_in)
            scan.pin(s, None)
        elif s is not None:
            scan = self.rows_within(ranges).pin(s, None)
            scan.distinct = False
        else:
            scan = self._in_several_ranges(ranges)
        scan.o = id_sql(o)
        return scan

    def rows_within(self, ranges: Sequence[Range]) -> ScanSql:
        """The stored rows themselves."""
        scan, alias = self._rows()
        scan.body.where(less_or_eq_any(f"{alias}.position", ranges))
        return scan

    def nodes_in_use(self, hierarchy: Hierarchy) -> list[str]:
        """Queries for the nodes that have a row at or below them. A node may come several times."""
        r, (below, row), (unlabelled, other) = self._aliases("r"), self._rows(), self._rows()
        below.body.where(less_or_eq(f"{row}.position", f"{r}.lo", f"{r}.hi"))
        ranges = Body([(f"{LABEL_RANGE} AS {r}", None)], [f"{r}.hierarchy = {hierarchy.number}"])
        ranges.where(below.body.exists(fenced=True))
        unlabelled.body.where(f"{other}.position IS NULL")
        return [ranges.select([f"{r}.node"]), unlabelled.select("o")]

    def subjects_below(self, hierarchy: Hierarchy, o: str) -> ScanSql:
        """The subjects that have an object at or below a column's node."""
        r, alias = self._aliases("r"), self._aliases("t")
        body = Body()
        first, row = self._first_rows(f"{r}.lo", f"{r}.hi")
        if self._streams:
            first.body.where(self._is_first_below(row, hierarchy, o, body))
        body.join(f"{LABEL_RANGE} AS {r}")
        body.where(f"{r}.node = {o}", f"{r}.hierarchy = {hierarchy.number}")
        body.join_query(fenced(first.select(self._columns)), alias)
        # A test of the node, and not of each row's position, spares reading a labelled node's rows.
        unlabelled, _ = self._rows()
        ranges = Body([(LABEL_RANGE, None)], [f"node = {o}", f"hierarchy = {hierarchy.number}"])
        unlabelled.body.where(f"NOT {ranges.exists(fenced=True)}")
        labelled = ScanSql(body, f"{alias}.s", o, f"{alias}.g", d=self._degree_in(alias))
        scan = together([labelled, unlabelled.pin(None, o)], self._aliases)
        scan.distinct = self._streams and self._graphs.keeps_distinct(self._held_in)
        return scan

    def subjects_by_degree(self, hierarchy: Hierarchy, o: int) -> ScanSql:
        """The subjects that have an object at or below `o`, where the edges have degrees too."""
        r, alias = self._aliases("r"), self._aliases("t")
        body = GradedReach(hierarchy.number, self._grading, self._aliases).ranges(r)
        body.where(f"{r}.node = {o}")
        first = self._first_rows(f"{r}.lo", f"{r}.hi")[0]
        body.join_query(fenced(first.select(self._columns)), alias)
        below = ScanSql(body, f"{alias}.s", id_sql(o), f"{alias}.g", d=self._degree_in(alias))
        own = self._rows()[0].pin(None, o)
        return together([self._grading.apply(below, f"{r}.degree"), own], self._aliases)

    @property
    def _columns(self) -> str:
        return "sg" if self._degree_in("") == CERTAIN else "sgd"

    def _degree_in(self, subquery: str) -> str:
        says_degree = self._grading.exact and (self._graded or self._weight < ONE)
        return f"{subquery}.d" if says_degree else CERTAIN

    def _rows(self, level: int | None = None) -> tuple[ScanSql, str]:
        alias = self._aliases("t")
        body = Body([(f"{self._table} AS {alias}", None)])
        body.where(*self._graphs.conditions(f"{alias}.g", self._held_in))
        if self._hides_derived:
            body.where(has_origin(alias, self._up_to))
        distinct = self._graphs.keeps_distinct(self._held_in)
        scan = ScanSql(body, f"{alias}.s", f"{alias}.o", f"{alias}.g", distinct=distinct)
        if level is not None:
            body.where(f"{alias}.level >= {level}")
        elif self._graded:
            scan.d = f"COALESCE({alias}.degree, 1)"
        return self._grading.apply(scan, self._weight), alias

    def _first_rows(self, lo: int | str, hi: int | str) -> tuple[ScanSql, str]:
        scan, alias = self._rows(self._level)
        scan.body.where(less_or_eq(f"{alias}.position", lo, hi))
        if self._first_will_do:
            scan.body.where(f"{alias}.previous < {lo}")
        else:
            scan.distinct = False
        return scan, alias

    def _in_several_ranges(self, ranges: Sequence[Range]) -> ScanSql:
        alias = self._aliases("t")

        def first_rows(lo: int | str, hi: int | str) -> str:
            scan, rows = self._first_rows(lo, hi)
            if self._probes:
                scan.body.where(self._is_first_of_all(rows, ranges))
            return scan.select(self._columns)

        body = scan_ranges(self._aliases, ranges, first_rows, alias)
        distinct = self._probes and self._graphs.keeps_distinct(self._held_in)
        return ScanSql(
            body, f"{alias}.s", g=f"{alias}.g", distinct=distinct, d=self._degree_in(alias)
        )

    def _other_rows(self, row: str) -> tuple[Body, str]:
        other = self._aliases("t")
        same = [f"{other}.s = {row}.s", f"{other}.g = {row}.g"]
        return Body([(f"{self._table} AS {other}", None)], same), other

    def _is_first_below(self, row: str, hierarchy: Hierarchy, o: str, outer: Body) -> str:
        """A condition that the subject has no lower position in any range of a column's node."""
        ranges = f"{LABEL_RANGE} WHERE node = {o} AND hierarchy = {hierarchy.number}"
        lowest = self._aliases("r")
        outer.join_query(f"SELECT min(lo) AS lo FROM {ranges}", lowest)
        lower, other = self._other_rows(row)
        position = f"{other}.position"
        nearest = f"SELECT hi FROM {ranges} AND lo <= {position} ORDER BY lo DESC LIMIT 1"
        lower.where(
            less_or_eq(position, f"{lowest}.lo", f"{row}.previous"), f"{position} <= ({nearest})"
        )
        return f"({row}.previous < {lowest}.lo OR NOT {lower.exists(fenced=True)})"

    def _is_first_of_all(self, row: str, ranges: Sequence[Range]) -> str:
        """A condition that the subject has no lower position in any of the ranges.

        The row itself has the next two positions. Only past those are other rows probed.
        """
        lower, other = self._other_rows(row)
        lower.where(
            f"{other}.position <= {row}.earlier",
            less_or_eq_any(f"{other}.position", ranges),
        )
        lowest = ranges[0][0]
        excuses = [_outside(f"{row}.previous", ranges)] * (len(ranges) > 1)
        if self._cuts and self._grading.threshold is not None:
            threshold = degree_sql(self._grading.threshold)
            lower.where(f"COALESCE({other}.degree, 1) >= {threshold}")
            if self._has_derived:  # the row itself may then be at the position `earlier`
                less_sure = f"{other}.degree < COALESCE({row}.degree, 1)"
                lower.where(f"({other}.position < {row}.position OR {less_sure})")
            excuses.append(f"{row}.previous_level < {self._level}")
        return (
            f"({row}.previous < {lowest} OR ({' OR '.join(excuses)})"
            f"\n  AND ({row}.earlier < {lowest} OR NOT {lower.exists(fenced=True)}))"
        )


def _outside(position: str, ranges: Sequence[Range]) -> str:
    """A condition that a position is in none of the ranges. There may be thousands of them."""
    # Only a node that an update put in its parent's slot can make a range end within one.
    cut = [(lo, hi) for lo, hi in ranges if lo % SLOT_WIDTH or (hi + 1) % SLOT_WIDTH]
    whole = sorted(set(ranges).difference(cut))
    first, last = (whole[0][0], whole[-1][1]) if whole else (0, 0)
    slots = (last + 1 - first) // SLOT_WIDTH
    if len(whole) < _MANY_RANGES or slots > _SLOTS_PER_RANGE * len(whole):
        return f"NOT ({less_or_eq_any(position, ranges)})"
    digits = bytearray(b"0" * slots)
    for lo, hi in whole:
        start, end = (lo - first) // SLOT_WIDTH, (hi + 1 - first) // SLOT_WIDTH
        digits[start:end] = b"1" * (end - start)
    bits = int(digits[::-1], 2).to_bytes(slots // 8 + 1, "little").hex()
    test = (
        f"CASE WHEN {less_or_eq(position, first, last)}"
        f" THEN get_bit(decode('{bits}', 'hex'), ({position} - {first}) / {SLOT_WIDTH}) = 0"
        " ELSE true END"
    )
    return f"{test} AND NOT ({less_or_eq_any(position, cut)})" if cut else test
