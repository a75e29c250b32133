"""GeoSPARQL's functions, which are computed outside SQL. Importing this needs no shapely."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from obdb.rewriter.geosparql.units import metres_per_unit
from obdb.schema.geometry.datatypes import DISJOINT
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import RELATION_NAMES

__all__ = ["COLLECT", "FUNCTIONS", "GEOF", "SPATIAL_AGGREGATES", "metres_per_unit"]

GEOF = "http://www.opengis.net/def/function/geosparql/"
# An aggregate such as geof:aggUnion(x) is parsed as that function of COLLECT(x). This one is SQL's,
# and gives the group's distinct literals as JSON: a sorted list of [datatype, text].
COLLECT = "COLLECT"
_ON_THE_GLOBE = re.compile("area|length|perimeter|distance|buffer|transform", re.I)


@dataclass(frozen=True)
class StagedFunction:
    name: str
    parameters: tuple[str, ...]  # what each argument is. The last may end in ?, and be left out
    kind: Kind  # of its results

    @property
    def kinds(self) -> frozenset[Kind]:
        return frozenset({self.kind})

    @property
    def arities(self) -> frozenset[int]:
        most = len(self.parameters)
        return frozenset({most, most - self.parameters[-1].endswith("?")})

    @property
    def is_relation(self) -> bool:
        return self.name in RELATION_NAMES

    @property
    def needs_contact(self) -> bool:
        """Whether it is true only of literals whose boxes meet in the index."""
        return self.is_relation and self.name not in DISJOINT

    def compute(self, rows: Sequence[tuple[Term, ...]]) -> list[Term | None]:
        """A result for each row of arguments, which are all of one length. None is an error."""
        from obdb.rewriter.geosparql.evaluation import evaluate

        return evaluate(self.name, rows)

    def fault_of(self, position: int, term: Term) -> str | None:
        """Why this argument makes every result an error, if it does."""
        from obdb.rewriter.geosparql.arguments import fault_of_argument

        return fault_of_argument(self.parameters[position].removesuffix("?"), term)

    def cause_of_error(self, position: int, term: Term) -> str | None:
        """Why a call with this argument gave an error, if that can be told."""
        from obdb.rewriter.geosparql.arguments import fault_of_place

        needs_place = self.parameters[position] == "shape" and _ON_THE_GLOBE.search(self.name)
        return self.fault_of(position, term) or (fault_of_place(term) if needs_place else None)


_SIGNATURES = [
    (" ".join(RELATION_NAMES), "shape shape", Kind.BOOLEAN),
    ("relate", "shape shape pattern", Kind.BOOLEAN),
    ("is3D isEmpty isMeasured isSimple", "shape", Kind.BOOLEAN),
    ("dimension coordinateDimension spatialDimension numGeometries", "shape", Kind.INTEGER),
    ("minX minY minZ maxX maxY maxZ", "shape", Kind.DOUBLE),
    ("metricArea metricLength metricPerimeter", "shape", Kind.DOUBLE),
    ("area", "shape area?", Kind.DOUBLE),
    ("length perimeter", "shape length?", Kind.DOUBLE),
    ("distance", "shape shape length?", Kind.DOUBLE),
    ("metricDistance", "shape shape", Kind.DOUBLE),
    ("buffer", "shape radius length?", Kind.OTHER),
    ("metricBuffer", "shape radius", Kind.OTHER),
    ("intersection union difference symDifference", "shape shape", Kind.OTHER),
    ("envelope convexHull boundary boundingCircle centroid", "shape", Kind.OTHER),
    ("concaveHull", "shape ratio?", Kind.OTHER),
    ("geometryType asWKT asGeoJSON asKML", "shape", Kind.OTHER),
    ("getSRID", "literal", Kind.OTHER),
    ("geometryN", "shape index", Kind.OTHER),
    ("transform", "shape system", Kind.OTHER),
    ("asGML", "shape profile?", Kind.OTHER),
    ("asDGGS", "dggs dggs?", Kind.OTHER),
    ("aggBoundingBox aggBoundingCircle aggCentroid aggConvexHull aggUnion", "group", Kind.OTHER),
    ("aggConcaveHull", "group ratio?", Kind.OTHER),
]
FUNCTIONS = {
    GEOF + name: StagedFunction(name, tuple(parameters.split()), kind)
    for names, parameters, kind in _SIGNATURES
    for name in names.split()
}
SPATIAL_AGGREGATES = frozenset(
    iri for iri, each in FUNCTIONS.items() if each.parameters[0] == "group"
)
