"""Reading GML 2, 3.1 and 3.2 as WKT, for GEOS to parse. KML's geometries are a dialect of GML 2.

Elements are known by their local names, since literals are published with many namespaces, and
with none.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, fromstring

from obdb.schema.geometry.datatypes import GeometryError
from obdb.schema.geometry.systems import DEFAULT, System, system_of_gml

_DECLARATION = re.compile(r"\ufeff?\s*<\?xml\s[^>]*>")
# Inside an element there can be no DTD, and so no entity. Literals that were cut out of a document
# often lack these declarations.
_PREFIX = re.compile(r"[<\s](?!xml)([A-Za-z_][\w.-]*):", re.A)
_NUMBERS = re.compile(r"[-+.0-9eE \t\r\n]*")
_DEEPEST = 64

_DESCRIPTIONS = {"name", "description", "descriptionReference", "identifier", "metaDataProperty"}
_IGNORED = _DESCRIPTIONS | {"extrude", "tessellate", "altitudeMode"}
_POSITIONS = {"pos", "posList", "coordinates", "coord", "lowerCorner", "upperCorner"}
_OUTER, _INNER = ("exterior", "outerBoundaryIs"), ("interior", "innerBoundaryIs")
_POINT, _LINE, _POLYGON, _COLLECTION = "POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION"
_LINES = {"LineString", "LinearRing", "LineStringSegment"}
_JOINED_LINES = {"Curve", "CompositeCurve", "OrientableCurve", "Ring"}
_POLYGONS = {"Polygon", "PolygonPatch", "Triangle", "Rectangle"}
_SURFACES = {"Surface", "CompositeSurface", "OrientableSurface", "PolyhedralSurface"}
_SURFACES |= {"TriangulatedSurface", "Tin"}
_MULTIPLE = {
    "MultiPoint": _POINT,
    **dict.fromkeys(("MultiCurve", "MultiLineString"), _LINE),
    **dict.fromkeys(("MultiSurface", "MultiPolygon", *_SURFACES), _POLYGON),
}


def gml_as_wkt(text: str) -> tuple[System, str]:
    """The literal's system, and its shape with the coordinates as they are written."""
    if declaration := _DECLARATION.match(text):
        text = text[declaration.end() :]
    try:
        holder = _in_an_element(text)
    except (ParseError, ValueError) as error:
        if "<!DOCTYPE" in text:
            raise GeometryError("a geometry cannot have a DTD or entities of its own") from None
        raise GeometryError(f"that is not well-formed XML: {str(error).split(':')[0]}") from None
    if len(holder) != 1 or (holder.text or "").strip() or (holder[0].tail or "").strip():
        raise GeometryError("that is not one XML element")
    names = []
    for element in holder.iter():
        element.tag = element.tag.rpartition("}")[2]
        if name := element.get("srsName"):
            names.append(name.strip())
    system, *others = map(system_of_gml, dict.fromkeys(names)) if names else [DEFAULT]
    if any((each.plane, each.is_swapped) != (system.plane, system.is_swapped) for each in others):
        raise GeometryError("the parts of the geometry have different reference systems")
    return system, " ".join(_shape(holder[0], _usual_axes(holder, system), _DEEPEST))


def _in_an_element(text: str) -> Element:
    try:
        return fromstring(f'<literal xmlns:gml="gml">{text}</literal>')
    except ParseError:
        prefixes = " ".join(f'xmlns:{name}="{name}"' for name in set(_PREFIX.findall(text)))
        return fromstring(f"<literal {prefixes}>{text}</literal>")


def _usual_axes(holder: Element, system: System) -> int:
    """The size of a position where no srsDimension gives it: the system's, unless a ring shows
    otherwise by where it closes."""
    ring = next(holder.iter("LinearRing"), None)
    text = "" if ring is None else ring.findtext("posList", "")
    first, last = text.split(None, 3)[:3], text.rsplit(None, 3)[-3:]
    closing = [size for size in (2, 3) if first[:size] == last[-size:]]
    return closing[0] if len(closing) == 1 else system.axes


def _shape(element: Element, axes: int, depth_left: int) -> tuple[str, str]:
    """WKT's word for the element's type, and what follows that word."""
    if not depth_left:
        raise GeometryError("the geometry is nested too deeply")
    tag, axes = element.tag, _axes_of(element, axes)
    if tag == "Point":
        return _POINT, _listed(_positions(element, axes))
    if tag in _LINES or tag in _JOINED_LINES:
        return _LINE, _listed(_line(element, axes, depth_left))
    if tag in _POLYGONS:
        return _POLYGON, _listed(_rings(element, axes, depth_left))
    if tag in ("Envelope", "Box"):
        return _POLYGON, _rectangle(_positions(element, axes))
    if tag not in _MULTIPLE and tag != "MultiGeometry":
        raise _unsupported(element)
    members = [_shape(member, axes, depth_left - 1) for member in _members(element)]
    if tag == "MultiGeometry":
        return _COLLECTION, _listed([" ".join(member) for member in members])
    kind = _MULTIPLE[tag]
    if any(found.removeprefix("MULTI") != kind for found, _ in members):
        raise GeometryError(f"<{tag}> has a member of another type")
    if tag in _SURFACES and len(members) == 1:
        return members[0]
    bodies = [body if found == kind else body[1:-1] for found, body in members if body != "EMPTY"]
    return "MULTI" + kind, _listed(bodies)


def _listed(items: list[str]) -> str:
    return f"({','.join(items)})" if items else "EMPTY"


def _unsupported(element: Element) -> GeometryError:
    return GeometryError(
        f"<{element.tag[:60]}> is not read here: only points, straight lines and flat surfaces are"
    )


def _axes_of(element: Element, inherited: int) -> int:
    stated = (element.get("srsDimension") or element.get("dimension") or "").strip()
    if stated not in ("", "2", "3", "4"):
        raise GeometryError("srsDimension must be 2, 3 or 4")
    return int(stated) if stated else inherited


def _children(element: Element) -> list[Element]:
    if (element.text or "").strip():
        raise GeometryError(f"<{element.tag[:60]}> has text where it should have elements")
    if any(name.endswith("href") for name in element.attrib):
        raise GeometryError("a part of the geometry is a link, which is not followed")
    return [child for child in element if child.tag not in _IGNORED]


def _members(element: Element) -> Iterator[Element]:
    """GML wraps members in properties, whose names start in lower case. KML does not."""
    for child in _children(element):
        if child.tag in _POSITIONS:
            raise GeometryError(f"<{element.tag}> cannot have <{child.tag}> directly in it")
        yield from _children(child) if child.tag[0].islower() else [child]


def _rings(polygon: Element, axes: int, depth_left: int) -> list[str]:
    outer, inner = [], []
    for child in _children(polygon):
        if child.tag not in (*_OUTER, *_INNER):
            raise _unsupported(child)
        rings = [_listed(_line(ring, axes, depth_left - 1)) for ring in _children(child)]
        if child.tag in _OUTER:
            outer += rings
        else:
            inner += rings
    if len(outer) != 1 and (outer or inner):
        raise GeometryError("a polygon must have one exterior")
    return outer + inner


def _line(element: Element, axes: int, depth_left: int) -> list[str]:
    axes = _axes_of(element, axes)
    if element.tag in _LINES:
        return _positions(element, axes)
    if element.tag not in _JOINED_LINES or depth_left <= 0:
        raise _unsupported(element)
    line: list[str] = []
    for member in _members(element):
        piece = _line(member, axes, depth_left - 1)
        if line and piece and _numbers(line[-1]) != _numbers(piece[0]):
            raise GeometryError(f"the pieces of <{element.tag}> do not join")
        line += piece[1:] if line else piece
    return line[::-1] if element.get("orientation") == "-" else line


def _rectangle(corners: list[str]) -> str:
    if not corners:
        return "EMPTY"
    if len(corners) != 2:
        raise GeometryError("an envelope must have two corners")
    (x, y, *_), (far_x, far_y, *_) = map(_numbers, corners)
    if x > far_x or y > far_y:
        raise GeometryError("the lower corner of the envelope is past its upper corner")
    return f"(({x} {y},{far_x} {y},{far_x} {far_y},{x} {far_y},{x} {y}))"


def _numbers(position: str) -> list[float]:
    try:
        x, y, *others = map(float, position.split())
    except ValueError:
        raise GeometryError("a position must be two numbers or more") from None
    return [x, y, *others]


def _positions(element: Element, axes: int) -> list[str]:
    """Each position as numbers with spaces between them."""
    found: list[str] = []
    for child in _children(element):
        tag, text = child.tag, child.text or ""
        if tag in ("pointProperty", "pointRep"):
            found += [each for point in _children(child) for each in _positions_of(point, axes)]
        elif tag == "coordinates":
            found += _tuples(child)
        elif tag == "coord":
            found.append(_checked(" ".join(child.findtext(axis) or "" for axis in "XYZ")))
        elif tag == "posList":
            numbers, size = _checked(text).split(), _axes_of(child, axes)
            if (count := child.get("count", "")) and len(numbers) % 3 == 0:
                size = 3 if count.strip() == str(len(numbers) // 3) else size
            if len(numbers) % size:
                raise GeometryError(
                    f"<posList> has {len(numbers)} numbers, for positions of {size}. "
                    "Give it an srsDimension"
                )
            found += map(" ".join, zip(*[iter(numbers)] * size, strict=True))
        elif tag not in _POSITIONS:
            raise _unsupported(child)
        elif text.strip():
            found.append(_checked(text))
    return found


def _positions_of(point: Element, axes: int) -> list[str]:
    if point.tag != "Point" or point.find("*/*/*") is not None:
        raise _unsupported(point)
    return _positions(point, axes)


def _tuples(coordinates: Element) -> list[str]:
    """GML 2's x,y x,y, whose three separators can be changed."""
    text = coordinates.text or ""
    between, after = coordinates.get("cs") or ",", coordinates.get("ts") or " "
    if between.strip():  # people put spaces around it
        text = between.join(map(str.strip, text.split(between)))
    tuples = text.split(after if after.strip() or not between.strip() else None)
    point = coordinates.get("decimal") or "."
    found = [each.replace(between, " ").replace(point, ".") for each in tuples if each.strip()]
    _checked("".join(found))
    return found


def _checked(numbers: str) -> str:
    if not _NUMBERS.fullmatch(numbers):
        raise GeometryError("the coordinates are not numbers with the right separators")
    return numbers
