"""The functions that describe or convert a literal as it is written, with no repair."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

from obdb.rewriter.geosparql import arguments
from obdb.rewriter.geosparql.arguments import Column, Geometries
from obdb.rewriter.geosparql.results import Results, booleans, doubles, literals, uri
from obdb.schema.geometry.arrays import Shape, Shapes, guarded, object_array, simple_parts
from obdb.schema.geometry.datatypes import GEOJSON_LITERAL, GML_LITERAL, KML_LITERAL, WKT_LITERAL
from obdb.schema.geometry.parsing import with_axes_swapped
from obdb.schema.geometry.projection import reprojected, unrepaired_on_globe
from obdb.schema.geometry.serializing import as_gml, as_wkt, as_written
from obdb.schema.geometry.systems import DEFAULT, WGS84, by_iri
from obdb.schema.terms.term import Kind, Term

SF = "http://www.opengis.net/ont/sf#"


def _shapes(column: Column) -> Shapes:
    return Geometries(column).written().shapes


def _test(test: Callable[[Shapes], Any], column: Column) -> Results:
    shapes = _shapes(column)
    return booleans(test(shapes), shapely.is_missing(shapes))


def _are_simple(shapes: Shapes) -> Any:
    """shapely takes no collection for simple, so their members are asked."""
    found = guarded(shapely.is_simple, shapes, failed=False)
    mixed = np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION)
    parts, owners = simple_parts(shapes[mixed])
    found[mixed] = True
    found[mixed[owners[~guarded(shapely.is_simple, parts, failed=False)]]] = False
    return found


def _count(count: Callable[[Shapes], Any], column: Column) -> Results:
    shapes = _shapes(column)
    pairs = zip(shapes, count(shapes).tolist(), strict=True)
    return [None if shape is None else Term(Kind.INTEGER, str(n)) for shape, n in pairs]


def _extreme(pick: np.ufunc, axis: int, column: Column) -> Results:
    points, owners = shapely.get_coordinates(_shapes(column), include_z=True, return_index=True)
    found = np.full(len(column), np.nan)
    pick.at(found, owners, points[:, axis])
    return doubles(found)


def _geometry_type(column: Column) -> Results:
    return [None if shape is None else uri(SF + shape.geom_type) for shape in _shapes(column)]


def _reference_system(column: Column) -> Results:
    """It reports the unknown systems of WKT too, so that users can find such literals."""
    names, bare = zip(*map(arguments.without_system, column), strict=True)
    rows = zip(names, *Geometries(bare).written(), strict=True)
    return [None if shape is None else uri(name or system.iri) for name, shape, system in rows]


def _member(column: Column, numbers: Column) -> Results:
    def member(term: Term, number: Term, shape: Shape, system: Any) -> Term | None:
        if shape is None or number.kind is not Kind.INTEGER:
            return None
        if not 1 <= int(number.lex) <= shapely.get_num_geometries(shape):
            return None
        found = object_array([shapely.get_geometry(shape, int(number.lex) - 1)])
        return (
            None if found[0] is None else term._replace(lex=as_written(found, term.tag, system)[0])
        )

    return list(map(member, column, numbers, *Geometries(column).written()))


def _as_wkt(column: Column) -> Results:
    def converted(shape: Shape, system: Any) -> Term | None:
        if shape is None:
            return None
        shapes, named = object_array([shape]), by_iri(system)
        if named.is_swapped != system.is_swapped:
            shapes = with_axes_swapped(shapes)
        return Term(Kind.OTHER, as_wkt(shapes, named.name)[0], WKT_LITERAL)

    return list(map(converted, *Geometries(column).written()))


def _as_gml(column: Column, profiles: Column | None = None) -> Results:
    written = Geometries(column).written()
    versions = map(arguments.gml_version, profiles) if profiles else ["3.2"] * len(column)
    shapes, systems = written.easting_first(), list(map(by_iri, written.systems))
    swapped = np.array([system.is_swapped for system in systems], bool)
    shapes[swapped] = with_axes_swapped(shapes[swapped])
    return [
        Term(Kind.OTHER, as_gml(shape, system, version), GML_LITERAL)
        if version and shape is not None
        else None
        for shape, system, version in zip(shapes, systems, versions, strict=True)
    ]


def _in_degrees(datatype: str, column: Column) -> Results:
    written = Geometries(column).written()
    shapes = unrepaired_on_globe(written.easting_first(), written.planes)
    return literals(shapes, [datatype] * len(column), [DEFAULT] * len(column))


def _transform(column: Column, targets: Column) -> Results:
    written = Geometries(column).written()
    known = {term: arguments.system(term) for term in set(targets)}
    systems = [by_iri(known[term] or DEFAULT) for term in targets]
    shapes = written.easting_first()
    shapes[[known[term] is None for term in targets]] = None
    shapes = reprojected(shapes, written.planes, np.array([system.plane for system in systems]))
    datatypes = [term.tag for term in column]
    for row, system in enumerate(systems):
        if datatypes[row] in (GEOJSON_LITERAL, KML_LITERAL):  # which have CRS84 alone
            if system.plane == WGS84 and not system.is_swapped:
                systems[row] = DEFAULT
            else:
                datatypes[row] = WKT_LITERAL
    return literals(shapes, datatypes, systems)


ACCESSORS: dict[str, Callable[..., Results]] = {
    "is3D": partial(_test, shapely.has_z),
    "isMeasured": partial(_test, shapely.has_m),
    "isEmpty": partial(_test, shapely.is_empty),
    "isSimple": partial(_test, _are_simple),
    "dimension": partial(_count, shapely.get_dimensions),
    "coordinateDimension": partial(_count, lambda s: 2 + shapely.has_z(s) + shapely.has_m(s)),
    "spatialDimension": partial(_count, lambda shapes: 2 + shapely.has_z(shapes)),
    "numGeometries": partial(_count, shapely.get_num_geometries),
    **{
        end + letter: partial(_extreme, pick, axis)
        for end, pick in (("min", np.fmin), ("max", np.fmax))
        for axis, letter in enumerate("XYZ")
    },
    "geometryType": _geometry_type,
    "getSRID": _reference_system,
    "geometryN": _member,
    "asWKT": _as_wkt,
    "asGML": _as_gml,
    "asGeoJSON": partial(_in_degrees, GEOJSON_LITERAL),
    "asKML": partial(_in_degrees, KML_LITERAL),
    "asDGGS": lambda column, *_: [None] * len(column),
    "transform": _transform,
}
