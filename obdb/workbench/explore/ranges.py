"""Facets for choosing a range: histograms of numbers and dates, and timelines of periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from obdb.schema.ontology.relations import Stored
from obdb.workbench import sparql
from obdb.workbench.explore.axes import Axis, Span
from obdb.workbench.explore.selection import Facet, Selection
from obdb.workbench.explore.values import PropertyFacet
from obdb.workbench.page_request import Json, PageRequest


@dataclass(kw_only=True)
class _Binned(Facet):
    axis: Axis
    bins: list[Span]

    @property
    def _edges(self) -> list[str]:
        return [*(each.low for each in self.bins), self.axis.after(self.bins[-1])]

    def _any_of(self, choices: Sequence[str], first: str, last: str) -> str:
        tests = [self.axis.test(Span.read(choice), first, last) for choice in choices]
        return f"FILTER({' || '.join(tests)})"

    def _count_bins(self, selection: Selection, pattern: str, first: str, last: str) -> list[int]:
        """The counts before the first bin, in each, and after the last."""
        axis, size = self.axis, len(self.bins)
        edges = [*map(axis.constant, self._edges)]
        rows = zip(range(size + 2), ["UNDEF", *edges], [*edges, "UNDEF"], strict=True)
        lines = [
            pattern,
            f"VALUES (?value ?from ?to) {{ {' '.join(f'({n} {a} {b})' for n, a, b in rows)} }}",
            f"FILTER(?value = 0 || {axis.expression(last)} >= ?from)",
            f"FILTER(?value = {size + 1} || {axis.expression(first)} < ?to)",
        ]
        counts = {int(n.lex): count for n, count in selection.counts(self, lines).items()}
        return [counts.get(number, 0) for number in range(size + 2)]

    def _bars(self, counts: Sequence[int]) -> Json:
        before, after = self.axis.outer_bins(self.bins)
        bars = zip([before, *self.bins, after], counts, strict=True)
        return {
            "bars": [{"choice": str(b), "count": n} for b, n in bars if n or (b.low and b.high)],
            "axis": self.axis.kind,
        }


@dataclass(kw_only=True)
class HistogramFacet(_Binned, PropertyFacet):
    kind: ClassVar[str] = "histogram"

    property: int
    has_few_values: bool

    def having(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        return f"?thing {self.path} {variable} . {self._any_of(choices, variable, variable)}"

    def panel(self, selection: Selection) -> Json:
        if self.has_few_values and has_one_value(selection.request, self.property):
            counts = self._add_up(selection)
        else:
            counts = self._count_bins(selection, f"?thing {self.path} ?at .", "?at", "?at")
        return self._bars(counts) | {"gap": self.gap(selection)}

    def _add_up(self, selection: Selection) -> list[int]:
        """Bitmaps give the count of each value. The sums are right if no thing has two."""
        each = selection.counts(self, [f"?thing {self.path} ?value ."])
        counts = [0] * (len(self.bins) + 2)
        for place, count in zip(self.axis.sort_out(self._edges, each), each.values(), strict=True):
            if place is not None:
                counts[place] += count
        return counts


@dataclass(kw_only=True)
class TimelineFacet(_Binned):
    """A thing counts in each bin that its period meets."""

    kind: ClassVar[str] = "timeline"

    bounds: str  # the path from a period to each of its bounds
    counts_backwards: bool

    def _pattern(self, variable: str) -> str:
        """The bounds come in either order, or alone. So any two are tried, equal ones too."""
        ends = f"{self.bounds} {variable}_start, {variable}_end"
        if self.term is None:
            return sparql.asserted(f"?thing {ends}")
        return sparql.asserted(f"?thing {sparql.written(self.term)} {variable} . {variable} {ends}")

    def condition(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        test = self._any_of(choices, f"{variable}_start", f"{variable}_end")
        return f"{self._pattern(variable)} {test}"

    def panel(self, selection: Selection) -> Json:
        counts = self._count_bins(selection, self._pattern("?at"), "?at_start", "?at_end")
        return self._bars(counts) | {"countsBackwards": self.counts_backwards}


def has_one_value(request: PageRequest, prop: int) -> bool:
    """Whether the layout shows that no subject has two."""
    catalog = request.catalog
    usage = catalog.usage.get(prop)
    if usage is None or catalog.reasoner.entailed(prop) != Stored(prop):
        return False
    return not usage.has_binary_rows and usage.graphs is not None and len(usage.graphs) == 1
