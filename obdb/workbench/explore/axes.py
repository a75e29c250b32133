"""The scales of histograms and timelines: their bins, and how a range of them is tested."""

import math
import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import count, pairwise
from typing import ClassVar, NamedTuple

from obdb.schema.errors import UsageError
from obdb.schema.terms.ids import INLINE, kind_of_code
from obdb.schema.terms.term import NUMERIC_KINDS, XSD, Kind, Term

MOST_BINS = 40
_TIMES = {XSD + name for name in ("date", "dateTime", "dateTimeStamp", "gYear", "gYearMonth")}
_YEAR = re.compile(r"\s*(-?\d{4,})")
_DAY = re.compile(r"(?!0000|9999)\d{4}-\d\d-\d\d", re.ASCII)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)


class Span(NamedTuple):
    """A range, as an address has it: `1990..1999`, `0.5..<1` or `2020-01-01..`."""

    low: str
    high: str
    is_closed: bool = True  # whether it includes its high end

    @classmethod
    def read(cls, text: str) -> "Span":
        low, dots, high = text.partition("..")
        if not (dots and (low or high.removeprefix("<"))):
            raise UsageError(f"{text[:100]!r} is not a range", hint="Write one as in 1990..1999.")
        return cls(low, high.removeprefix("<"), not high.startswith("<"))

    def __str__(self) -> str:
        return f"{self.low}..{'' if self.is_closed else '<'}{self.high}"


class Axis(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def expression(self, variable: str) -> str:
        """A value's place on the axis."""

    @abstractmethod
    def constant(self, bound: str) -> str:
        """A bound, as a term that the expression can be compared with."""

    @abstractmethod
    def bins(self, values: Sequence[Term]) -> list[Span]:
        """Of one round width, and between them covering the values, outliers excepted."""

    @abstractmethod
    def sort_out(self, edges: Sequence[str], values: Iterable[Term]) -> Iterator[int | None]:
        """For each value, how many of the edges its `expression` reaches. None for an error."""

    def test(self, span: Span, first: str, last: str) -> str:
        """That the stretch from the variable `first` to `last` meets the span."""
        tests = [f"{self.expression(last)} >= {self.constant(span.low)}"] if span.low else []
        if span.high:
            sign = "<=" if span.is_closed else "<"
            tests.append(f"{self.expression(first)} {sign} {self.constant(span.high)}")
        return " && ".join(tests)

    def outer_bins(self, bins: Sequence[Span]) -> tuple[Span, Span]:
        """For all that lies before the bins, and after them."""
        return Span("", bins[0].low, is_closed=False), Span(self.after(bins[-1]), "")

    @abstractmethod
    def after(self, span: Span) -> str:
        """The first place that follows the span."""


@dataclass(frozen=True)
class Numbers(Axis):
    kind: ClassVar[str] = "numbers"

    are_whole: bool

    def place(self, value: Term) -> Decimal | None:
        number = Decimal(value.lex.strip()) if value.kind in NUMERIC_KINDS else None
        return number if number is not None and number.is_finite() else None

    def expression(self, variable: str) -> str:
        return variable

    def constant(self, bound: str) -> str:
        if not _NUMBER.fullmatch(bound):
            raise UsageError(f"{bound[:100]!r} is not a number")
        return bound

    def bins(self, values: Sequence[Term]) -> list[Span]:
        places = [place for place in map(self.place, values) if place is not None]
        low, high = _without_outliers(places)
        width = _round_width((high - low) / (MOST_BINS - 1))
        width = max(width, Decimal(1)) if self.are_whole else width
        steps = range(math.floor(low / width), math.floor(high / width) + 2)
        edges = pairwise(step * width for step in steps)
        if self.are_whole:
            return [Span(_text(start), _text(end - 1)) for start, end in edges]
        return [Span(_text(start), _text(end), is_closed=False) for start, end in edges]

    def sort_out(self, edges: Sequence[str], values: Iterable[Term]) -> Iterator[int | None]:
        exact, rounded = [*map(Decimal, edges)], [*map(float, edges)]
        for value in values:
            if value.kind in (Kind.FLOAT, Kind.DOUBLE):  # SPARQL compares them as such
                number = float(value.lex)
                yield None if math.isnan(number) else bisect_right(rounded, number)
            else:
                place = self.place(value)
                yield None if place is None else bisect_right(exact, place)

    def after(self, span: Span) -> str:
        return _text(Decimal(span.high) + span.is_closed)


@dataclass(frozen=True)
class Years(Numbers):
    """For years, and for times of several types, which have only their year in common."""

    kind: ClassVar[str] = "years"

    are_whole: bool = True

    def place(self, value: Term) -> Decimal | None:
        year = _YEAR.match(value.lex) if is_time(value) else None
        return Decimal(year[1]) if year else None

    def expression(self, variable: str) -> str:
        return f"YEAR({variable})"


@dataclass(frozen=True)
class Days(Axis):
    """A time of day counts for the day that it is written with, whatever its zone."""

    kind: ClassVar[str] = "days"

    are_plain: bool  # whether all values are dates with no zone, which an index can compare

    def expression(self, variable: str) -> str:
        return variable if self.are_plain else f"SUBSTR(STR({variable}), 1, 10)"

    def constant(self, bound: str) -> str:
        try:
            day = date.fromisoformat(bound).isoformat()
        except ValueError:
            raise UsageError(f"{bound[:100]!r} is not a date") from None
        return f'"{day}"^^<{XSD}date>' if self.are_plain else f'"{day}"'

    def bins(self, values: Sequence[Term]) -> list[Span]:
        days = [date.fromisoformat(value.lex[:10]) for value in values if is_time(value)]
        ends = _without_outliers([Decimal(day.toordinal()) for day in days])
        first, last = (date.fromordinal(int(end)) for end in ends)
        if (last - first).days < MOST_BINS:
            edges = [first + timedelta(days) for days in range((last - first).days + 2)]
        else:
            start, end = (12 * day.year + day.month - 1 for day in (first, last))
            needed = Decimal(end - start) / (MOST_BINS - 1)
            width = next(
                (w for w in (1, 3, 12) if w >= needed), 12 * int(_round_width(needed / 12))
            )
            months = (step * width for step in range(start // width, end // width + 2))
            edges = [date(min(max(month // 12, 1), 9999), month % 12 + 1, 1) for month in months]
        return [Span(str(a), str(b - timedelta(1))) for a, b in pairwise(edges) if a < b]

    def sort_out(self, edges: Sequence[str], values: Iterable[Term]) -> Iterator[int | None]:
        return (None if v.kind is Kind.BLANK else bisect_right(edges, v.lex[:10]) for v in values)

    def after(self, span: Span) -> str:
        return str(date.fromisoformat(span.high) + timedelta(1))


def is_time(value: Term) -> bool:
    return value.datatype in _TIMES and value.kind is not Kind.ILL_TYPED


def axis_for(values: Sequence[Term], codes: Collection[int]) -> Axis | None:
    """If nearly all the values are numbers, or times. `codes` are those of all the property's."""
    numbers = Numbers(NUMERIC_KINDS.intersection(map(kind_of_code, codes)) == {Kind.INTEGER})
    if sum(numbers.place(value) is not None for value in values) > 0.9 * len(values):
        return numbers
    times = [value for value in values if is_time(value)]
    if len(times) <= 0.9 * len(values):
        return None
    if all(t.kind in (Kind.DATE, Kind.DATE_TIME) and _DAY.match(t.lex) for t in times):
        return Days(set(codes) == {INLINE + Kind.DATE})
    return Years()


def _without_outliers(places: Sequence[Decimal]) -> tuple[Decimal, Decimal]:
    """The ends, unless a few far values would squeeze the rest into a corner."""
    ordered = sorted(places)
    few = (len(ordered) + 25) // 50
    low, high = ordered[few], ordered[-1 - few]
    reach = high - low or ordered[-1] - ordered[0]
    return (
        ordered[0] if low - ordered[0] <= reach else low,
        ordered[-1] if ordered[-1] - high <= reach else high,
    )


def _round_width(least: Decimal) -> Decimal:
    widths = (Decimal(n).scaleb(power) for power in count(least.adjusted()) for n in (1, 2, 5))
    return next(width for width in widths if width >= least) if least else Decimal(1)


def _text(number: Decimal) -> str:
    return f"{number.normalize() + 0:f}"
