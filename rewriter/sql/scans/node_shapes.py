"""The shapes of nodes, read from their geometry literals.

For an order, a node has one shape: the union of all its literals. For GeoSPARQL's relations it can
have several, and a relation holds if it holds for any. By the standard's rules those are the shapes
of its own literals and of its default geometries. A feature without a default geometry has the
union of its other geometries, of which the standard says nothing.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import shapely

from obdb.rewriter.sql.scans.label_paths import ScanSource, follow
from obdb.rewriter.sql.scans.scan import ScanSql
from obdb.schema.geometry.arrays import Indexes, Mask, Placed
from obdb.schema.geometry.datatypes import GEOJSON_LITERAL, GEOMETRY_DATATYPES, KML_LITERAL
from obdb.schema.geometry.index import literals_meeting
from obdb.schema.geometry.parsing import parse_placed, union_by_group
from obdb.schema.geometry.projection import boxes_on_globe, moved
from obdb.schema.geometry.systems import WGS84
from obdb.schema.ontology.relations import LabelPaths
from obdb.schema.sql import one_of, union_all

_OWN, _DEFAULT, _OTHER = range(3)  # how a node has a literal
_DATATYPES = {datatype: number for number, datatype in enumerate(GEOMETRY_DATATYPES)}
_ONLY_IN_DEGREES = [_DATATYPES[GEOJSON_LITERAL], _DATATYPES[KML_LITERAL]]


@dataclass(eq=False)
class NodeShapes:
    nodes: Indexes  # one for each shape
    placed: Placed
    graphs: Indexes  # rows of a node and a graph that gives it a shape


class ShapeReader:
    """`paths` has one entry for an order. For a relation a second has the other geometries."""

    def __init__(self, scanner: ScanSource, paths: LabelPaths) -> None:
        self._scanner = scanner
        self._paths = paths

    def of(self, nodes: Collection[int] | None) -> NodeShapes:
        """Of these nodes, or of all. A statement reads them once, for all its relations."""
        return self._once(nodes if nodes is None else frozenset(nodes), lambda: self._read(nodes))

    def near(self, others: NodeShapes) -> NodeShapes:
        """Of the nodes that the index does not rule out from meeting one of the others."""

        def read() -> NodeShapes:
            rows = self._scanner.lookups.rows
            meeting = literals_meeting(boxes_on_globe(others.placed)[1].tolist())
            literals = [literal for (literal,) in rows(meeting)]
            return self.of({row[0] for row in self._links(lambda scan: one_of(scan.o, literals))})

        return self._once(others, read)

    def _once(self, key: object, read: Callable[[], NodeShapes]) -> NodeShapes:
        memo = self._scanner.staging.memo
        if (self._paths, key) not in memo:
            memo[self._paths, key] = read()
        found: NodeShapes = memo[self._paths, key]
        return found

    def _links(self, condition: Callable[[ScanSql], str]) -> list[tuple[int, ...]]:
        """Rows of a node, a graph, a geometry, its literal, and how the node has that."""
        selects = []
        for is_other, paths in enumerate(self._paths):
            for path in paths:
                if not self._scanner.catalog.present.issuperset(path):
                    continue
                scan = last = follow(self._scanner, path[-1:])
                geometry, how = last.s, _OTHER if is_other else _DEFAULT if path[1:] else _OWN
                if path[1:]:
                    scan = follow(self._scanner, path[:-1])
                    scan.body.absorb(last.pin(scan.o, None).body)
                    scan.o = last.o
                scan.body.where(condition(scan))
                selects.append(scan.body.select([scan.s, scan.g, geometry, scan.o, str(how)]))
        return self._scanner.lookups.rows(union_all(selects)) if selects else []

    def _read(self, nodes: Collection[int] | None) -> NodeShapes:
        rows = self._links(lambda scan: "TRUE" if nodes is None else one_of(scan.s, nodes))
        links = np.array(rows, np.int64).reshape(-1, 5)
        if len(self._paths) > 1:
            has_default = np.isin(links[:, 0], links[links[:, 4] == _DEFAULT, 0])
            links = links[~(has_default & (links[:, 4] == _OTHER))]
        placed, datatypes = self._parsed(links[:, 2], links[:, 3])
        usable = ~shapely.is_missing(placed.shapes)
        links, placed, datatypes = links[usable], placed.at(usable), datatypes[usable]

        owners, _, geometries, _, how = links.T
        keys = np.column_stack([owners, geometries, datatypes, placed.planes])
        keys[_are_parts(owners, geometries, how) if len(self._paths) > 1 else ..., 1:] = 0
        firsts, groups = _grouped(keys)
        planes = placed.planes[firsts]
        _, unions = union_by_group(moved(placed, planes[groups]), groups)
        owners = owners[firsts]
        # Commonly a geometry has one shape in two serializations.
        repeats = np.flatnonzero((np.diff(owners) == 0) & (np.diff(planes) == 0)) + 1
        repeats = repeats[shapely.equals_identical(unions[repeats], unions[repeats - 1])]
        kept = np.delete(np.arange(len(owners)), repeats)
        return NodeShapes(owners[kept], Placed(unions, planes).at(kept), links[:, :2])

    def _parsed(self, geometries: Indexes, literals: Indexes) -> tuple[Placed, Indexes]:
        """Each literal's shape, and a number for its datatype.

        Beside a literal in another system, GeoJSON is only a conversion of it, and is passed over.
        """
        ids, places = np.unique(literals, return_inverse=True)
        lexes, tags = np.full(len(ids), "", object), np.full(len(ids), None)
        query = f"SELECT id, lex, tag FROM obdb_data.term WHERE {one_of('id', ids.tolist())}"
        if len(ids) and (rows := self._scanner.lookups.rows(query)):
            found, *columns = zip(*rows, strict=True)
            lexes[np.searchsorted(ids, found)], tags[np.searchsorted(ids, found)] = (
                np.array(column, object) for column in columns
            )
        datatypes = np.array([_DATATYPES.get(tag, -1) for tag in tags], np.int64)[places]
        shapes, planes = np.full(len(ids), None), np.full(len(ids), WGS84)

        def parse(chosen: Mask) -> None:
            at = np.unique(places[chosen])
            shapes[at], planes[at] = parse_placed(list(lexes[at]), list(tags[at]))

        in_degrees = np.isin(datatypes, _ONLY_IN_DEGREES)
        parse(~in_degrees)
        on_a_grid = geometries[((planes != WGS84) & ~shapely.is_missing(shapes))[places]]
        passed_over = in_degrees & np.isin(geometries, on_a_grid)
        if in_degrees.any():
            parse(in_degrees & ~passed_over)
        placed = Placed(shapes, planes).at(places)
        placed.shapes[passed_over] = None
        return placed, datatypes


def _are_parts(owners: Indexes, geometries: Indexes, how: Indexes) -> Mask:
    """The links of the nodes that have several geometries, and none by default."""
    pairs = np.column_stack([owners, geometries])[how != _DEFAULT]
    nodes, counts = np.unique(pairs[_grouped(pairs)[0], 0], return_counts=True)
    return np.isin(owners, nodes[counts > 1])


def _grouped(keys: Indexes) -> tuple[Indexes, Indexes]:
    """The first row of each distinct key, in their order, and each row's number among those."""
    order = np.lexsort(keys.T[::-1])
    is_first = np.diff(keys[order], axis=0, prepend=-2).any(axis=1)
    groups = np.empty(len(keys), np.int64)
    groups[order] = np.cumsum(is_first) - 1
    return order[is_first], groups
