"""Reads a propagated property through the positions that its rows carry.

Each row also has `previous`: the next lower position among its subject's objects in that graph.
Within one range, only a subject's first row has a `previous` below the range. `earlier` is the
next lower one again. Both are -1 where there is none.
"""

from collections.abc import Sequence

from obdb.labeling.interval import Range, less_or_eq, less_or_eq_any
from obdb.schema.access.labelled import LABEL_RANGE, fenced, scan_ranges
from obdb.schema.access.scan import End, Graphs, Scan, id_sql, together
from obdb.schema.catalog import Catalog, Hierarchy
from obdb.schema.relations import Stored
from obdb.schema.sql import Aliases, Body

# With more objects to a subject, removing duplicates afterwards is quicker than probing.
_FEW_OBJECTS = 2.5


class CopiedLabels:
    def __init__(self, catalog: Catalog, aliases: Aliases, base: Stored, graphs: Graphs) -> None:
        self._aliases = aliases
        self._table = catalog.layout.own[base.property].name
        self._objects_per_subject = catalog.layout.own[base.property].objects_per_subject
        self._graphs = graphs
        usage = catalog.usage[base.property]
        self._held_in = usage.graphs
        self._hides_derived = usage.has_derived and not base.with_derived

    def subjects_within(self, ranges: Sequence[Range], s: End, o: int) -> Scan:
        """The subjects that have an object in the ranges, paired with `o`."""
        if len(ranges) == 1:
            scan = self._first_rows(*ranges[0])[0].pin(s, None)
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
        body.join_query(fenced(self._first_rows(f"{r}.lo", f"{r}.hi")[0].select("sg")), alias)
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

    def _first_rows(self, lo: int | str, hi: int | str) -> tuple[Scan, str]:
        scan, alias = self._rows()
        scan.body.where(less_or_eq(f"{alias}.position", lo, hi))
        if self._hides_derived:
            scan.distinct = False  # `previous` may be the position of a hidden row
        else:
            scan.body.where(f"{alias}.previous < {lo}")
        return scan, alias

    def _in_several_ranges(self, ranges: Sequence[Range]) -> Scan:
        probing = not self._hides_derived and self._objects_per_subject <= _FEW_OBJECTS
        alias = self._aliases("t")

        def first_rows(lo: int | str, hi: int | str) -> str:
            scan, rows = self._first_rows(lo, hi)
            if probing:
                scan.body.where(self._is_first_of_all(rows, ranges))
            return scan.select("sg")

        body = scan_ranges(self._aliases, ranges, first_rows, alias)
        distinct = probing and self._graphs.keeps_distinct(self._held_in)
        return Scan(body, f"{alias}.s", g=f"{alias}.g", distinct=distinct)

    def _is_first_of_all(self, row: str, ranges: Sequence[Range]) -> str:
        """That the subject has no lower position in any of the ranges. The row itself knows the
        next two; only for those beyond them are the subject's other rows probed."""
        other = self._aliases("t")
        lower = Body([(f"{self._table} AS {other}", None)])
        lower.where(
            f"{other}.s = {row}.s",
            f"{other}.g = {row}.g",
            f"{other}.position <= {row}.earlier",
            less_or_eq_any(f"{other}.position", ranges),
        )
        lowest = ranges[0][0]
        return (
            f"({row}.previous < {lowest} OR NOT ({less_or_eq_any(f'{row}.previous', ranges)})"
            f"\n  AND ({row}.earlier < {lowest} OR NOT {lower.exists(fenced=True)}))"
        )
