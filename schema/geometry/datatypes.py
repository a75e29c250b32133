"""The names of GeoSPARQL's datatypes and relations. Importing this needs no shapely."""

from obdb.schema.terms.vocabulary import GEO as GEO

WKT_LITERAL = GEO + "wktLiteral"
GML_LITERAL = GEO + "gmlLiteral"
GEOJSON_LITERAL = GEO + "geoJSONLiteral"
KML_LITERAL = GEO + "kmlLiteral"
DGGS_LITERAL = GEO + "dggsLiteral"
# Each with the name of its syntax. DGGS is here so that it can be refused by name.
GEOMETRY_DATATYPES: dict[str | None, str] = {
    WKT_LITERAL: "WKT",
    GML_LITERAL: "GML",
    GEOJSON_LITERAL: "GeoJSON",
    KML_LITERAL: "KML",
    DGGS_LITERAL: "DGGS",
}
CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"

EQUAL = frozenset({"sfEquals", "ehEquals", "rcc8eq"})
DISJOINT = frozenset({"sfDisjoint", "ehDisjoint", "rcc8dc"})


class GeometryError(Exception):
    """Why a literal is no shape. It never reaches users as an exception."""
