"""Finds the shapes and periods of a sample's things, and of the nodes that they link to."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

from obdb.rewriter.sql.scans.label_paths import follow
from obdb.schema.geometry.datatypes import GEOMETRY_DATATYPES
from obdb.schema.ontology.relations import Given
from obdb.schema.ontology.scheme_choice import geometry_paths
from obdb.schema.sql import one_of
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import NUMERIC_KINDS, RESOURCE_KINDS, Kind, Term
from obdb.schema.terms.vocabulary import GEO_CIRCLE, GEO_INTERVAL, GEO_RECTANGLE, TYPE
from obdb.workbench import sparql
from obdb.workbench.explore.axes import axis_for
from obdb.workbench.explore.places import (
    CircleFacet,
    GeometryFacet,
    MapFacet,
    PointFacet,
    RectangleFacet,
)
from obdb.workbench.explore.ranges import TimelineFacet
from obdb.workbench.explore.sample import Sample
from obdb.workbench.explore.selection import Facet
from obdb.workbench.names import local_name
from obdb.workbench.page_request import PageRequest

Paths = Sequence[tuple[int, ...]]

_COORDINATES = ({"lon", "lng", "long", "longitude", "decimallongitude"},
                {"lat", "latitude", "decimallatitude"})  # fmt: skip
_MOST_FOLLOWED = 600


class FigureFinder:
    def __init__(self, request: PageRequest, sample: Sample) -> None:
        self._request, self._sample = request, sample
        self._terms = request.terms(request.catalog.present)
        self._givens: list[Given] = sorted({g for _, g in request.catalog.ontology.given}, key=str)
        [self._geometry_paths] = geometry_paths(request.catalog.ontology)
        self.used: set[int] = set()  # the things' properties that are parts of their own figures

    def facets(self) -> Iterator[Facet]:
        """Linked nodes give a map or a timeline only if the things have none of their own."""
        literals = [
            (column.property,)
            for column in self._sample.columns.values()
            if any(value.datatype in GEOMETRY_DATATYPES for value in column.values)
        ]
        own = [*self._figures(None, self._sample.things, literals)]
        yield from own
        kinds, opened = {facet.kind for facet in own}, set()
        for column in self._sample.columns.values():
            nodes = [node for node in column.ids if code_of(node) in RESOURCE_KINDS]
            if nodes and column.property not in {*self.used, TYPE}:
                for facet in self._figures(column.term, nodes[:_MOST_FOLLOWED], ()):
                    if facet.kind not in kinds:
                        facet.is_open = facet.kind not in opened
                        opened.add(facet.kind)
                        yield facet

    def _figures(self, via: Term | None, nodes: Collection[int], more: Paths) -> Iterator[Facet]:
        """At most one map, and a timeline for each order of periods."""
        maps: list[tuple[type[MapFacet], list[Paths]]]
        maps = [(GeometryFacet, [sorted({*self._geometry_paths, *more})])]
        for given in self._givens:
            if given.scheme in (GEO_RECTANGLE, GEO_CIRCLE):
                kind = RectangleFacet if given.scheme == GEO_RECTANGLE else CircleFacet
                maps.append((kind, list(given.paths)))
        longitudes, latitudes = (
            [p for p, term in self._terms.items() if local_name(term).lower() in names]
            for names in _COORDINATES
        )
        maps += [(PointFacet, [[(x,)], [(y,)]]) for x, y in product(longitudes, latitudes)]
        for facet, inputs in maps:
            found = [self._follow(nodes, paths) for paths in inputs]
            kinds = {value.kind for each in found for values in each.values() for value in values}
            if all(found) and kinds & ({Kind.OTHER} if facet is GeometryFacet else NUMERIC_KINDS):
                yield facet(term=via, paths=[self._path(via, [*each]) for each in found])
                break
        for given in self._givens:
            if given.scheme == GEO_INTERVAL:
                bounds = self._follow(nodes, sorted({p for ways in given.paths for p in ways}))
                values = [value for each in bounds.values() for value in each]
                usages = self._request.catalog.usages(path[-1] for path in bounds)
                codes = {code for usage in usages for code in usage.object_codes}
                if values and (axis := axis_for(values, codes)):
                    yield TimelineFacet(
                        term=via,
                        bounds=self._path(via, [*bounds]),
                        axis=axis,
                        bins=axis.bins(values),
                        counts_backwards=given.backwards,
                        is_quick=False,
                    )

    def _follow(self, nodes: Collection[int], paths: Paths) -> dict[tuple[int, ...], list[Term]]:
        """The values at the end of each path that leads anywhere. Of shapes, one is enough."""
        found = {}
        for path in paths:
            if all(step in self._terms and sparql.is_writable(self._terms[step]) for step in path):
                scan = follow(self._request.scanner, path)
                scan.body.where(one_of(scan.s, nodes))
                limit = f"LIMIT {1 if path in self._geometry_paths else _MOST_FOLLOWED}"
                if ids := [value for (value,) in self._request.rows(scan.select("o", tail=limit))]:
                    terms = self._request.terms(ids)
                    found[path] = [terms[value] for value in ids]
        return found

    def _path(self, via: Term | None, paths: Paths) -> str:
        if via is None:
            self.used.update(path[0] for path in paths)
        steps = ([sparql.written(self._terms[step]) for step in path] for path in paths)
        return sparql.either(["/".join(each) for each in steps])
