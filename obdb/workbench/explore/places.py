"""Facets in which one chooses an area on a map."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from obdb.schema.errors import UsageError
from obdb.schema.geometry.datatypes import WKT_LITERAL
from obdb.schema.terms.term import NUMERIC_KINDS, Term
from obdb.workbench import sparql
from obdb.workbench.explore.selection import Facet, Selection
from obdb.workbench.figures import MOST_FIGURES, circle, outlines_of, rectangle
from obdb.workbench.page_request import Json, PageRequest

_INTERSECTS = "<http://www.opengis.net/def/function/geosparql/sfIntersects>"


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def read(cls, text: str) -> "Box":
        try:
            box = cls(*map(float, text.split(",")))
            if all(map(math.isfinite, box)) and box.west < box.east and box.south < box.north:
                return box
        except (TypeError, ValueError):
            pass
        raise UsageError(f"{text[:100]!r} is not an area", hint="Give west,south,east,north.")


@dataclass(kw_only=True)
class MapFacet(Facet):
    """A thing is in an area if its shape, or that of a place that it links to, meets the area."""

    kind: ClassVar[str] = "map"
    parts: ClassVar[tuple[str, ...]]  # the names of the values that make up a shape

    paths: Sequence[str]  # from a place to each of those
    is_quick: bool = False

    @abstractmethod
    def _test(self, box: Box, *variables: str) -> str: ...

    @abstractmethod
    def _outlines(self, rows: Sequence[Sequence[Term]]) -> list[Json | None]: ...

    def _variables(self, stem: str) -> list[str]:
        return [f"{stem}_{part}" for part in self.parts]

    def _pattern(self, stem: str) -> str:
        steps = " ; ".join(map(" ".join, zip(self.paths, self._variables(stem), strict=True)))
        if self.term is None:
            return sparql.asserted(f"?thing {steps}")
        return sparql.asserted(f"?thing {sparql.written(self.term)} {stem} . {stem} {steps}")

    def condition(self, request: PageRequest, choices: Sequence[str], variable: str) -> str:
        tests = [self._test(Box.read(choice), *self._variables(variable)) for choice in choices]
        return f"{self._pattern(variable)} FILTER({' || '.join(tests)})"

    def panel(self, selection: Selection) -> Json:
        """The shapes in the chosen area come first, in case there are too many to draw."""
        inside = []
        if choices := selection.choices(self):
            inside = self._shapes(selection, self.condition(selection.request, choices, "?at"))
        others = self._shapes(selection, self._pattern("?at")) if len(inside) < MOST_FIGURES else []
        rows = list(dict.fromkeys([*inside, *others]))
        outlines = self._outlines([row[2:] for row in rows[:MOST_FIGURES]])
        shapes = [
            {
                "term": selection.request.show(place),
                "count": int(count.lex),
                "geometry": outline,
                "isOutside": bool(choices) and at >= len(inside),
            }
            for at, ((count, place, *_), outline) in enumerate(zip(rows, outlines, strict=False))
            if outline
        ]
        return {"shapes": shapes, "hasMore": len(rows) > MOST_FIGURES}

    def _shapes(self, selection: Selection, pattern: str) -> list[tuple[Any, ...]]:
        keys = " ".join(["?at" if self.term else "?thing", *self._variables("?at")])
        lines, limit = [*selection.lines(self), pattern], f"LIMIT {MOST_FIGURES + 1}"
        if self.term is None:
            query = sparql.query(f"SELECT DISTINCT (1 AS ?count) {keys}", lines, limit)
        else:
            head = f"SELECT (COUNT(DISTINCT ?thing) AS ?count) {keys}"
            query = sparql.query(head, lines, f"GROUP BY {keys} ORDER BY DESC(?count) {limit}")
        return list(selection.select(query))


class GeometryFacet(MapFacet):
    parts = ("shape",)

    def _test(self, box: Box, *variables: str) -> str:
        w, s, e, n = box
        polygon = f"POLYGON(({w} {s}, {e} {s}, {e} {n}, {w} {n}, {w} {s}))"
        return f'{_INTERSECTS}({variables[0]}, "{polygon}"^^<{WKT_LITERAL}>)'

    def _outlines(self, rows: Sequence[Sequence[Term]]) -> list[Json | None]:
        return outlines_of([literal for (literal,) in rows])


class _NumbersFacet(MapFacet):
    @abstractmethod
    def _outline(self, *numbers: float) -> Json: ...

    def _outlines(self, rows: Sequence[Sequence[Term]]) -> list[Json | None]:
        numbers = (
            [float(t.lex) if t.kind in NUMERIC_KINDS else math.nan for t in row] for row in rows
        )
        return [self._outline(*row) if all(map(math.isfinite, row)) else None for row in numbers]


class PointFacet(_NumbersFacet):
    parts = ("longitude", "latitude")

    def _test(self, box: Box, *variables: str) -> str:
        x, y = variables
        return f"{x} >= {box.west} && {x} <= {box.east} && {y} >= {box.south} && {y} <= {box.north}"

    def _outline(self, *numbers: float) -> Json:
        return {"type": "Point", "coordinates": numbers}


class RectangleFacet(_NumbersFacet):
    parts = ("west", "east", "south", "north")

    def _test(self, box: Box, *variables: str) -> str:
        west, east, south, north = variables
        sides = f"{west} <= {box.east}", f"{east} >= {box.west}"
        # One whose west is past its east crosses the antimeridian.
        across = f"IF({west} <= {east}, {' && '.join(sides)}, {' || '.join(sides)})"
        return f"{across} && {south} <= {box.north} && {north} >= {box.south}"

    def _outline(self, *numbers: float) -> Json:
        return rectangle(*numbers)


class CircleFacet(_NumbersFacet):
    parts = ("x", "y", "radius")

    def _test(self, box: Box, *variables: str) -> str:
        x, y, radius = variables
        dx, dy = (
            f"IF({at} < {low}, {low} - {at}, IF({at} > {high}, {at} - {high}, 0))"
            for at, low, high in ((x, box.west, box.east), (y, box.south, box.north))
        )
        return f"{dx} * {dx} + {dy} * {dy} <= {radius} * {radius}"

    def _outline(self, *numbers: float) -> Json:
        return circle(*numbers)
