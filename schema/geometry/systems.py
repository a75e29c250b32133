"""Reference systems: how literals name them, and pyproj's transformations between them.

A *plane* is a system with its easting or longitude first, and is known by its EPSG code. So CRS84
and EPSG:4326 are one plane. pyproj is slow to import, and WGS 84 needs none of it.
"""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from obdb.schema.geometry.datatypes import CRS84, GeometryError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = 4326
METRES_PER_DEGREE = 111_319.5  # along the equator
_EPSG = "http://www.opengis.net/def/crs/EPSG/0/"

_REGISTERED = re.compile(
    r"(?:https?://www\.opengis\.net/def/crs/(\w+)/(?:[\d.]+/)?"
    r"|urn:(?:(?:x-)?ogc|opengis):def:crs:(\w+):(?:[\d.]*:)?)(\w{1,9})",
    re.I | re.A,
)
_SHORT = re.compile(
    r"(?:(\w+)::?|https?://www\.opengis\.net/gml/srs/(epsg)\.xml#)(\w{1,9})", re.I | re.A
)
# A system for the map, and one for heights.
_COMPOUND = re.compile(
    r"urn:ogc:def:crs,(crs:[^,]+),crs:[^,]+"
    r"|https?://www\.opengis\.net/def/crs-compound\?1=([^&]+)&2=[^&]+|(urn:adv:crs:\w+)\*\w+",
    re.I,
)
# The names that the mapping agencies of Britain, Germany and France have for EPSG's grids.
_OF_AGENCIES = {
    "osgb:bng": 27700,
    "urn:adv:crs:etrs89_utm32": 25832,
    "urn:adv:crs:etrs89_utm33": 25833,
    "ignf:lamb93": 2154,
    "urn:ogc:def:crs:ignf::lamb93": 2154,
}
_PREFIX = re.compile(r"\s*<([^<>\s]*)>")
# OGC's own systems have the longitude first. Each with its plane and its number of axes.
_OF_OGC = {"84": (WGS84, 2), "84H": (WGS84, 3), "83": (4269, 2), "27": (4267, 2)}
_NETWORK = threading.RLock()


class System(NamedTuple):
    """A reference system as a literal uses it."""

    name: str | None  # as it is written
    iri: str
    plane: int
    is_swapped: bool  # whether the literal has the northing or the latitude first
    axes: int = 2


DEFAULT = System(None, CRS84, WGS84, False)


def split_crs(lex: str) -> tuple[str | None, str]:
    """The IRI that a WKT literal starts with, if any, and the rest."""
    match = _PREFIX.match(lex)
    return (match[1], lex[match.end() :]) if match else (None, lex)


def system_named(name: str) -> System:
    """The system with the axes in the order that its authority gives, as in WKT."""
    if (system := _known(name)) is None:
        shown = name if len(name) <= 100 else f"{name[:100]}..."
        raise GeometryError(
            f"the reference system {shown!r} is not CRS84, or one of EPSG's that has a map"
        )
    return system


def system_of_gml(name: str) -> System:
    """By custom the old spellings, EPSG:4326 and .../epsg.xml#4326, have the easting first."""
    system = system_named(name)
    return system._replace(is_swapped=False) if _SHORT.fullmatch(name) else system


def system_of_member(crs: object) -> System:
    """The `crs` of GeoJSON from before RFC 7946. It never swaps the axes."""
    if crs is None:
        return DEFAULT
    name = crs
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        name = properties.get("name") or properties.get("href") or properties
        if "code" in properties:
            name = f"{crs.get('type')}:{properties['code']}"
    system = system_named(str(name))
    return DEFAULT if system.plane == WGS84 else system._replace(is_swapped=False)


def system_of_plane(plane: int) -> System:
    return system_named(f"{_EPSG}{plane}")


def by_iri(system: System) -> System:
    """The same system, for WKT: named by an IRI, and with the axes in its authority's order."""
    return system if system.name is None else system_named(system.iri)


@lru_cache(maxsize=256)
def _known(name: str) -> System | None:
    compound = _COMPOUND.fullmatch(name)
    horizontal = (compound[2] or compound[3] or f"urn:ogc:def:{compound[1]}") if compound else name
    if grid := _OF_AGENCIES.get(horizontal.lower()):
        return System(name, f"{_EPSG}{grid}", grid, False, 3 if compound else 2)
    match = _REGISTERED.fullmatch(horizontal) or _SHORT.fullmatch(horizontal)
    if match is None:
        return None
    authority, code = (match[1] or match[2]).upper(), match[3].upper()
    is_iri = match.re is _REGISTERED
    if authority in ("OGC", "CRS") and (own := _OF_OGC.get(code.removeprefix("CRS"))):
        iri = name if is_iri else CRS84.removesuffix("84") + code.removeprefix("CRS").lower()
        return System(name, iri, own[0], False, own[1])
    if authority != "EPSG" or not code.isdecimal():
        return None
    iri, plane = name if is_iri else _EPSG + code, int(code)
    if plane in (WGS84, 4979):
        return System(name, iri, WGS84, True, 3 if compound or plane == 4979 else 2)
    if (crs := _crs(plane)) is None:
        return None
    return System(name, iri, plane, _is_swapped(plane), 3 if compound else len(crs.axis_info))


@lru_cache(maxsize=256)
def _crs(plane: int) -> "CRS | None":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_epsg(plane)
    except CRSError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def _flat_crs(plane: int) -> "CRS":
    crs = _crs(plane)
    assert crs is not None
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


@lru_cache(maxsize=256)
def _is_swapped(plane: int) -> bool:
    first, second = _flat_crs(plane).axis_info
    if first.direction == second.direction:  # at a pole, both axes run along meridians
        return bool(first.name.lower().startswith("north"))
    return (first.direction, second.direction) == ("north", "east")


@lru_cache(maxsize=256)
def metres_per_step(plane: int) -> float:
    """About how far a difference of 1 in a coordinate is, at most."""
    if plane == WGS84:
        return METRES_PER_DEGREE
    crs = _flat_crs(plane)
    size = float(crs.axis_info[0].unit_conversion_factor)
    return math.degrees(size) * METRES_PER_DEGREE if crs.is_geographic else size


def transformed(points: NDArray[np.float64], source: int, target: int) -> NDArray[np.float64]:
    """Rows of x and y in another plane; not finite where they have no place. A z is kept."""
    x, y = points[:, 1::-1].T if _is_swapped(source) else points[:, :2].T
    with _offline():
        if (transformer := _transformer(source, target)) is None:
            return np.full_like(points, np.inf)
        # pyproj treats an array of one element as a scalar, which makes numpy warn.
        x, y = transformer.transform(*((x.tolist(), y.tolist()) if len(x) == 1 else (x, y)))
    return np.column_stack([*((y, x) if _is_swapped(target) else (x, y)), points[:, 2:]])


@lru_cache(maxsize=64)
def _transformer(source: int, target: int) -> "Transformer | None":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(_flat_crs(source), _flat_crs(target))
    except ProjError:
        return None


@contextmanager
def _offline() -> Iterator[None]:
    """With PROJ_NETWORK=ON, PROJ would download grids. The program's own choice is put back."""
    from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

    with _NETWORK:
        if was_enabled := is_network_enabled():
            set_network_enabled(False)
        try:
            yield
        finally:
            if was_enabled:
                set_network_enabled(True)
