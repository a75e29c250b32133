"""The units that GeoSPARQL's functions take, as OGC, EPSG and QUDT name them."""

import math
import re

from obdb.schema.terms.term import XSD, Kind, Term

_UNIT = re.compile(
    r"https?://(?:www\.opengis\.net/def/uom/(?:OGC/1\.0|EPSG/0)/|qudt\.org/vocab/unit[/#])(.+)"
    r"|urn:ogc:def:uom:(?:OGC|EPSG):[\d.]*:(.+)"
)


def _by_name(sizes: dict[float, str]) -> dict[str, float]:
    return {name: size for size, names in sizes.items() for name in names.split()}


_METRES = _by_name(
    {
        1.0: "metre meter M Meter 9001",
        1000.0: "kilometre kilometer KiloM Kilometer 9036",
        0.01: "centimetre centimeter CentiM Centimeter 1033",
        0.001: "millimetre millimeter MilliM Millimeter 1025",
        0.0254: "inch IN Inch",
        0.3048: "foot FT Foot 9002",
        1200 / 3937: "surveyFootUS FT_US 9003",
        0.9144: "yard YD Yard 9096",
        1609.344: "mile statuteMile MI MileInternational 9093",
        1852.0: "nauticalMile MI_N NauticalMile 9030",
    }
)
_DEGREES = _by_name({1.0: "degree DEG DegreeAngle 9102", math.degrees(1): "radian RAD Radian 9101"})
_SQUARE_METRES = _by_name(
    {100.0: "are ARE", 1e4: "hectare HA Hectare", 4046.8564224: "acre AC Acre"}
)


def metres_per_unit(term: Term) -> float | None:
    """The metres in a unit of length. None for any other term, including the degree."""
    return _METRES.get(_name_of(term))


def degrees_per_unit(term: Term) -> float | None:
    return _DEGREES.get(_name_of(term))


def square_metres_per_unit(term: Term) -> float | None:
    """A unit of length stands for its square, as do names such as KiloM2 and squareMetre."""
    name = _name_of(term)
    side = name[6:] if name.lower().startswith("square") else name
    for each in (side, side.lower(), side.removesuffix("2")):
        if each in _METRES:
            return _METRES[each] ** 2
    return _SQUARE_METRES.get(name)


def iri_in(term: Term) -> str | None:
    """GeoSPARQL names units and systems by xsd:anyURI, and people by IRIs."""
    return term.lex if term.kind is Kind.IRI or term.datatype == XSD + "anyURI" else None


def _name_of(term: Term) -> str:
    match = _UNIT.fullmatch(iri_in(term) or "")
    return (match[1] or match[2]) if match else ""
