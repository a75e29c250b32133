"""Figures: the geometries and time periods of terms, for the map and the timeline."""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from obdb.rewriter.sql.scans.label_paths import value_scans
from obdb.schema.ontology.relations import Given
from obdb.schema.ontology.scheme_choice import geometry_paths
from obdb.schema.sql import one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import Kind, Term
from obdb.workbench.page_request import Json, PageRequest

MOST_FIGURES = 1000
# An outline is simplified to within the largest one's width, or its own, divided by these.
_DETAIL, _LEAST_DETAIL = 600, 30
_COLUMNS = {
    v.GEO_RECTANGLE: "xmin_, xmax_, ymin, ymax",
    v.GEO_CIRCLE: "x, y, radius",
    v.GEO_INTERVAL: "lo, hi, dated",
}


def figures(request: PageRequest) -> Json:
    """The figures of the request's `node` terms, and of each `literal` with its `datatype`."""
    nodes = request.transaction.lookups.ids(map(request.read_term, request.parameters.all("node")))
    ontology = request.catalog.ontology
    orders = {given for _, given in ontology.given}
    every = sorted({*orders, Given(v.GEOMETRY, geometry_paths(ontology))}, key=str)
    found = figures_of(request, nodes.values(), every)
    given = zip(*map(request.parameters.all, ("literal", "datatype")), strict=False)
    literals = [Term(Kind.OTHER, *each) for each in islice(given, MOST_FIGURES)]
    found["shapes"] += [{"geometry": outline} for outline in outlines_of(literals) if outline]
    more = any(len(each) > MOST_FIGURES for each in found.values())
    return {kind: each[:MOST_FIGURES] for kind, each in found.items()} | {"more": more}


def figures_of(request: PageRequest, nodes: Collection[int], orders: Iterable[Given]) -> Json:
    found: dict[tuple[int, int], Json] = {}  # one for each node and scheme
    for given in orders:
        read = _geometries if given.scheme == v.GEOMETRY else _labelled
        found |= {(node, given.scheme): figure for node, figure in read(request, given, nodes)}
    terms = request.terms({node for node, _ in found})
    answer: Json = {"shapes": [], "periods": []}
    for (node, scheme), figure in sorted(found.items()):
        named = {"term": request.show(terms[node])}
        answer["periods" if scheme == v.GEO_INTERVAL else "shapes"].append(named | figure)
    return answer


def _labelled(
    request: PageRequest, given: Given, nodes: Collection[int]
) -> Iterator[tuple[int, Json]]:
    labelled = request.transaction.catalog.labelled(given)
    if labelled is None or given.scheme not in _COLUMNS:
        return
    for node, *values in request.rows(
        f"SELECT node, {_COLUMNS[given.scheme]} FROM {labelled[0].table}"
        f" WHERE {one_of('node', nodes)}"
    ):
        numbers = list(map(float, values))
        if not all(map(math.isfinite, numbers)):
            continue
        if given.scheme == v.GEO_INTERVAL:
            axis = "dates" if values[2] else "backwards" if given.backwards else "numbers"
            yield node, {"start": numbers[0], "end": numbers[1], "axis": axis}
        elif given.scheme == v.GEO_CIRCLE:
            yield node, {"geometry": circle(*numbers)}
        else:
            yield node, {"geometry": rectangle(*numbers)}


def circle(x: float, y: float, radius: float) -> Json:
    return {"type": "Circle", "coordinates": [x, y], "radius": radius}


def rectangle(west: float, east: float, south: float, north: float) -> Json:
    sides = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    rings = [[[(w, south), (e, south), (e, north), (w, north), (w, south)]] for w, e in sides]
    return {"type": "MultiPolygon", "coordinates": rings}


def _geometries(
    request: PageRequest, given: Given, nodes: Collection[int]
) -> Iterator[tuple[int, Json]]:
    pairs = set()
    for scan in value_scans(request.scanner, given.paths[0]):
        scan.body.where(one_of(scan.s, nodes))
        pairs.update(request.rows(scan.select("so")))
    literals: dict[int, Term] = request.terms(literal for _, literal in pairs)
    outlines = dict(zip(literals, outlines_of([*literals.values()]), strict=True))
    parts: dict[int, list[Json]] = {}
    for node, literal in sorted(pairs):
        if (outline := outlines[literal]) and outline not in parts.setdefault(node, []):
            parts[node].append(outline)
    for node, geometries in parts.items():
        yield node, {"geometry": {"type": "GeometryCollection", "geometries": geometries}}


def outlines_of(literals: Sequence[Term]) -> list[Json | None]:
    """Each literal as simplified GeoJSON, or None if it is no geometry, or empty or invalid."""
    if not literals:
        return []
    import numpy as np
    import shapely

    from obdb.schema.geometry.parsing import parse_shapes

    shapes = parse_shapes([term.lex for term in literals], [term.datatype for term in literals])
    west, south, east, north = shapely.bounds(shapes).T
    sizes = np.nan_to_num(np.maximum(east - west, north - south))
    # Among many shapes a small one is drawn small, and a few points will do for it.
    tolerances = np.minimum(sizes / _LEAST_DETAIL, sizes.max() / _DETAIL)
    simple = shapely.simplify(shapes, tolerances)
    return [
        json.loads(shapely.to_geojson(shape)) if shape and not shape.is_empty else None
        for shape in simple
    ]
