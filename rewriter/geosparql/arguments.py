"""The arguments of GeoSPARQL's functions, read a column at a time; and what is wrong with one."""

import json
import math
import re
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import shapely

from obdb.rewriter.geosparql.units import (
    degrees_per_unit,
    iri_in,
    metres_per_unit,
    square_metres_per_unit,
)
from obdb.schema.geometry.arrays import Floats, Placed
from obdb.schema.geometry.datatypes import WKT_LITERAL, GeometryError
from obdb.schema.geometry.globe import is_on_globe
from obdb.schema.geometry.parsing import Written, fault_of, parse_shapes, read_literals
from obdb.schema.geometry.systems import System, split_crs, system_named
from obdb.schema.terms.term import NUMERIC_KINDS, Kind, Term

Column = Sequence[Term]

_PATTERN = re.compile(r"[TF012*]{9}", re.I)
_GML_VERSION = re.compile(r"(?<![\d.])(?:(2)|3(?:\.(\d))?)(?!\d)")
_GML_PROFILE = re.compile(r"^(?:gml)?$|sf", re.I)  # simple features, of any level


class Geometries:
    """Columns of geometry literals. Equal literals are parsed once, and share one shape."""

    def __init__(self, *columns: Column) -> None:
        numbers: dict[Term, int] = {}
        places = [numbers.setdefault(term, len(numbers)) for term in chain(*columns)]
        self._places = np.array(places, np.int64).reshape(len(columns), -1)
        self._read = read_literals([term.lex for term in numbers], [term.tag for term in numbers])
        self.datatypes = [term.tag for term in columns[0]]  # of the first column

    def written(self) -> Written:
        """The first column."""
        places = self._places[0]
        return Written(self._read.shapes[places], [self._read.systems[n] for n in places.tolist()])

    def placed(self) -> list[Placed]:
        return list(map(self._read.placed().at, self._places))


def values_of(read: Callable[[Term], float | None], column: Column) -> Floats:
    """NaN stands for None."""
    values = {term: read(term) for term in set(column)}
    return np.array([values[term] for term in column], float)


def number(term: Term) -> float:
    return float(term.lex) if term.kind in NUMERIC_KINDS else math.nan


def pattern(term: Term) -> str | None:
    return term.lex.upper() if term.kind is Kind.STRING and _PATTERN.fullmatch(term.lex) else None


def system(term: Term) -> System | None:
    return None if _fault_of_system(term) else system_named(term.lex)


def gml_version(profile: Term) -> str | None:
    """2, 3.1 or 3.2."""
    if profile.kind is not Kind.STRING and not iri_in(profile):
        return None
    if _GML_PROFILE.search(profile.lex):
        return "3.2"
    if match := _GML_VERSION.search(profile.lex):
        return match[1] or ("3.1" if match[2] in ("0", "1") else "3.2")
    return None


def members(group: Term) -> list[Term]:
    """The literals that COLLECT has gathered."""
    return [Term(Kind.OTHER, lex or "", tag) for tag, lex in json.loads(group.lex)]


def without_system(term: Term) -> tuple[str | None, Term]:
    """The IRI that a WKT literal starts with, known or not, and the literal without it."""
    name, text = split_crs(term.lex) if term.tag == WKT_LITERAL else (None, term.lex)
    return (name, term._replace(lex=text)) if name and "<" not in text else (None, term)


def fault_of_argument(parameter: str, term: Term) -> str | None:
    match parameter:
        case "shape":
            return fault_of(term.lex, term.tag)
        case "literal":
            return fault_of(without_system(term)[1].lex, term.tag)
        case "group":
            return next(filter(None, map(_fault_of_member, members(term))), None)
        case "system":
            return _fault_of_system(term)
        case "pattern" if not pattern(term):
            return "a pattern is a string of nine of T, F, 0, 1, 2 and *"
        case "length" if not (metres_per_unit(term) or degrees_per_unit(term)):
            return "that is not a known unit, such as uom:metre"
        case "area" if not (square_metres_per_unit(term) or degrees_per_unit(term)):
            return "that is not a known unit, such as QUDT's M2 or HA"
        case "radius" if term.kind not in NUMERIC_KINDS:
            return "the radius must be a number"
        case "ratio" if not 0 <= number(term) <= 1:
            return "the ratio must be a number from 0, the tightest, to 1, the convex hull"
        case "index" if term.kind is not Kind.INTEGER or number(term) < 1:
            return "members are numbered by integers, from 1"
        case "profile" if not gml_version(term):
            return 'the versions of GML are "2", "3.1" and "3.2"'
        case "dggs":
            return "DGGS literals are not supported"
    return None


def fault_of_place(term: Term) -> str | None:
    """Why a well-formed shape cannot be measured or moved."""
    shapes = parse_shapes([term.lex], [term.tag])
    if shapely.is_empty(shapes)[0] or is_on_globe(shapely.bounds(shapes))[0]:
        return None
    return "its coordinates are off the globe. Name its reference system, or check the axes' order"


def _fault_of_member(member: Term) -> str | None:
    if member.tag is None:
        return "one of its values is unbound, or no geometry"
    fault = fault_of(member.lex, member.tag)
    return fault and f"in {member.lex[:70]!r}, {fault}"


def _fault_of_system(term: Term) -> str | None:
    if term.kind is not Kind.STRING and not iri_in(term):
        return "a reference system is an IRI, such as <http://www.opengis.net/def/crs/EPSG/0/2154>"
    try:
        system_named(term.lex)
    except GeometryError as error:
        return str(error)
    return None
