"""A SELECT as a GeoJSON FeatureCollection, in WGS 84 longitude and latitude."""

import json
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from obdb.formats.writers.solutions import plain_text
from obdb.formats.writers.syntax import FormatError, Solution, SolutionBatches
from obdb.schema.geometry.datatypes import GEOMETRY_DATATYPES
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind, Term

_MOST_HELD_BACK = 100_000
_HINT = "Select a geometry too, as by  ?feature geo:hasGeometry/geo:asWKT ?shape"


def write_geojson(variables: Sequence[str], batches: SolutionBatches) -> Iterator[str]:
    """A row's first usable geometry is its feature's, and its other values are the properties.

    Nothing is written until some row has a geometry, so that a result with none can be refused.
    """
    names = [_quoted(variable) for variable in variables]
    start, separator = '{"type":"FeatureCollection","features":[', "\n"
    features: list[str] = []
    unusable = None
    for batch in batches:
        shapes = _geometries(batch)
        features += (_feature(names, row, shapes) for row in batch)
        unusable = unusable or next((term for term in shapes if not shapes[term]), None)
        if features and (not start or any(shapes.values()) or len(features) > _MOST_HELD_BACK):
            yield start + separator + ",\n".join(features)
            start, separator, features = "", ",\n", []
    if features:
        raise _without_geometry(unusable)
    yield start + "\n]}\n"


def _geometries(batch: Sequence[Solution]) -> dict[Term, str | None]:
    """Each geometry literal as GeoJSON: null if it is empty, and None if it is unusable."""
    found = (term for row in batch for term in row if term and term.tag in GEOMETRY_DATATYPES)
    if not (literals := list(dict.fromkeys(found))):
        return {}
    from obdb.schema.geometry.parsing import read_literals
    from obdb.schema.geometry.projection import unrepaired_on_globe
    from obdb.schema.geometry.serializing import as_geojson

    written = read_literals([term.lex for term in literals], [term.tag for term in literals])
    shapes = unrepaired_on_globe(written.easting_first(), written.planes)
    rows = zip(literals, shapes, as_geojson(shapes), strict=True)
    return {term: text and ("null" if shape.is_empty else text) for term, shape, text in rows}


def _feature(names: Sequence[str], row: Solution, shapes: dict[Term, str | None]) -> str:
    geometry, properties = None, []
    for name, term in zip(names, row, strict=False):
        if geometry or not (geometry := term and shapes.get(term)):
            properties.append(f"{name}:{_value(term)}")
    members = f'"geometry":{geometry or "null"},"properties":{{{",".join(properties)}}}'
    return f'{{"type":"Feature",{members}}}'


def _value(term: Term | None) -> str:
    if term is None:
        return "null"
    if term.kind is Kind.BOOLEAN:
        return "true" if exact_value(term) else "false"
    if term.kind in (Kind.INTEGER, Kind.DECIMAL):
        return f"{Decimal(term.lex):f}"
    if term.kind in (Kind.FLOAT, Kind.DOUBLE) and math.isfinite(number := float(term.lex)):
        return repr(number)
    return _quoted(plain_text(term))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _without_geometry(unusable: Term | None) -> FormatError:
    if unusable is None:
        return FormatError("GeoJSON needs a geometry, and no row has one", hint=_HINT)
    from obdb.schema.geometry.parsing import fault_of

    fault = fault_of(unusable.lex, unusable.tag) or "it lies off the map of its reference system"
    return FormatError(
        f"GeoJSON needs a geometry, and {unusable.lex[:80]!r} is of no use: {fault}",
        hint="Mend the literals, or ask for another format.",
    )
