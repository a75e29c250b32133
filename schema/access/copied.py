"""Reads a propagated property through the positions that its rows carry.

Each row also has `previous`: the next lower position among its subject's objects in that graph.
Within one range, only a subject's first row has a `previous` below the range.
"""

from collections.abc import Sequence

from obdb.labeling.interval import Range, less_or_eq, less_or_eq_any
from obdb.schema.access.labelled import LABEL_RANGE, fenced, scan_ranges
from obdb.schema.access.scan import End, Graphs, Scan, from_query, id_sql, together
from obdb.schema.catalog import Catalog, Hierarchy
from obdb.schema.relations import Stored
from obdb.schema.sql import Aliases, Body, union_all


class CopiedLabels:
    def __init__(self, catalog: Catalog, aliases: Aliases, base: Stored, graphs: Graphs) -> None:
        self._aliases = aliases
        self._table = catalog.layout.own[base.property].name
        self._graphs = graphs
        usage = catalog.usage[base.property]
        self._held_in = usage.graphs
        self._hides_derived = usage.has_derived and not base.with_derived

    def subjects_within(self, ranges: Sequence[Range], s: End, o: int) -> Scan:
        """The subjects that have an object in the ranges, paired with `o`."""
        if len(ranges) == 1:
            scan = self._first_rows(*ranges[0]).pin(s, None)
        elif s is not None:
            scan = self.rows_within(ranges).pin(s, None)
            scan.distinct = False
        else:
            scan = self._in_several_ranges(ranges)
        scan.o = id_sql(o)
        return scan

    def rows_within(self, ranges: Sequence[Range]) -> Scan:
        """The stored rows themselves."""
        scan, alias = self._rows()
        scan.body.where(less_or_eq_any(f"{alias}.position", ranges))
        return scan

    def subjects_below(self, hierarchy: Hierarchy, o: str) -> Scan:
        """The subjects that have an object at or below a column's node."""
        r, alias = self._aliases("r"), self._aliases("t")
        body = Body([(f"{LABEL_RANGE} AS {r}", None)])
        body.where(f"{r}.node = {o}", f"{r}.hierarchy = {hierarchy.number}")
        body.join_query(fenced(self._first_rows(f"{r}.lo", f"{r}.hi").select("sg")), alias)
        unlabelled, rows = self._rows()
        unlabelled.body.where(f"{rows}.position IS NULL")
        labelled = Scan(body, f"{alias}.s", o, f"{alias}.g")
        return together([labelled, unlabelled.pin(None, o)], self._aliases)

    def _rows(self) -> tuple[Scan, str]:
        alias = self._aliases("t")
        body = Body([(f"{self._table} AS {alias}", None)])
        body.where(*self._graphs.conditions(f"{alias}.g", self._held_in))
        if self._hides_derived:
            body.where(f"{alias}.derived IS NULL")
        distinct = self._graphs.keeps_distinct(self._held_in)
        return Scan(body, f"{alias}.s", f"{alias}.o", f"{alias}.g", distinct=distinct), alias

    def _first_rows(self, lo: int | str, hi: int | str) -> Scan:
        scan, alias = self._rows()
        scan.body.where(less_or_eq(f"{alias}.position", lo, hi))
        if self._hides_derived:
            scan.distinct = False  # `previous` may be the position of a hidden row
        else:
            scan.body.where(f"{alias}.previous < {lo}")
        return scan

    def _in_each(self, ranges: Sequence[Range]) -> Scan:
        alias = self._aliases("t")
        body = scan_ranges(
            self._aliases, ranges, lambda lo, hi: self._first_rows(lo, hi).select("sg"), alias
        )
        return Scan(body, f"{alias}.s", g=f"{alias}.g")

    def _in_several_ranges(self, ranges: Sequence[Range]) -> Scan:
        """In a hierarchy that is nearly a tree, one range has nearly all the rows. Those need no
        duplicate removal; the few others are checked against it."""
        main = max(ranges, key=lambda extent: extent[1] - extent[0])
        most = self._first_rows(*main)
        if not most.distinct or main[1] - main[0] < 0.8 * sum(hi - lo for lo, hi in ranges):
            return self._in_each(ranges)
        others = self._in_each([extent for extent in ranges if extent != main])
        twin = self.rows_within([main]).pin(others.s, None)
        names = "sg" if self._graphs.apart else "s"
        if self._graphs.apart:
            twin.body.where(f"{twin.g} = {others.g}")
        others.body.where(f"NOT {twin.body.exists()}")
        query = union_all([most.select(names), others.select(names, distinct=True)])
        scan = from_query(query, self._aliases("u"), distinct=True)
        if not self._graphs.apart:
            [only] = self._graphs.among(self._held_in) or [0]
            scan.g = id_sql(only)
        return scan
