"""Chooses a collection's facets, from the ontology and from a sample of its things."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from obdb.operations.search.hits import properties_of
from obdb.schema.catalog.bitmap_tables import Coverage
from obdb.schema.ontology.relations import (
    Spread,
    inverse,
    parts_of,
    properties_in,
    without_spreading,
)
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term
from obdb.schema.terms.vocabulary import TYPE
from obdb.workbench import sparql
from obdb.workbench.explore.axes import axis_for
from obdb.workbench.explore.collections import Collection
from obdb.workbench.explore.figure_facets import FigureFinder
from obdb.workbench.explore.places import MapFacet
from obdb.workbench.explore.ranges import HistogramFacet, TimelineFacet
from obdb.workbench.explore.sample import Column, sample_of
from obdb.workbench.explore.selection import LARGE, Facet, Profile, Selection
from obdb.workbench.explore.trees import TreeFacet
from obdb.workbench.explore.values import FIRST_SHOWN, ValueFacet
from obdb.workbench.names import local_name, properties_naming
from obdb.workbench.orders import Order, leads_up, trees_in
from obdb.workbench.page_request import PageRequest

_MOST_OPEN = 7
_LONGEST_VALUE = 60  # characters, in the mean. Longer ones are prose
_FEW_VALUES = 5000  # there are about so many or fewer, if 7% of a sample are repeats
_TEXTS = (Kind.STRING, Kind.LANG_STRING)
# The variables of the queries themselves.
_RESERVED = {"thing", "words", "value", "count", "name", "at", "from", "to", "key", "least"}


def profile_of(request: PageRequest, *, is_current: bool = False) -> Profile:
    """Unless it must be current, that of an earlier request will do: it holds no counts."""
    collection = Collection.of(request)
    profiles: dict[Collection, Profile] = request.catalog.memo.setdefault(Profile, {})
    profile = profiles.get(collection)
    if profile is None or (is_current and profile.snapshot != request.querier.snapshot):
        profile = _Profiler(request.bare(), collection).profile(request.querier.snapshot)
        if profile.size:
            profiles[collection] = profile
    return profile


class _Profiler:
    def __init__(self, request: PageRequest, collection: Collection) -> None:
        self._request, self._catalog, self._collection = request, request.catalog, collection
        self._size = collection.size(request)
        self._sample = sample_of(request, collection, self._size)
        self._in_trees = {TYPE}  # the properties that need no list of their own

    def profile(self, snapshot: str) -> Profile:
        naming, columns = properties_of(self._request.transaction), self._sample.columns
        names = [columns[p] for p in sorted(columns.keys() & naming, key=lambda p: (naming[p], p))]
        finder = FigureFinder(self._request, self._sample)
        facets = [*self._trees(), *finder.facets()]
        others = [c for prop, c in columns.items() if prop not in {*naming, *finder.used}]
        plain = [c for c in others if c.property not in self._in_trees]
        facets += filter(None, map(self._facet_of, plain))
        keys = _keys({*(c.term for c in others), *filter(None, (f.term for f in facets))})
        # Only names have an index. Other text is searched where reading it all is quick.
        listed = {facet.term for facet in facets if facet.is_open}
        texts = [c for c in plain if c.term not in listed and c.values[0].kind in _TEXTS]
        texts = names + texts[:8] if self._size <= LARGE or not names else names
        tags = Counter(value.tag for c in names[:1] for value in c.values if value.tag)
        profile = Profile(
            self._collection,
            self._size,
            _by_key(facets, keys),
            [column.term for column in names],
            [tag for tag, _ in tags.most_common()],
            [column.term for column in texts],
            {keys[c.term]: c.term for c in others if c.property != TYPE and _has_named_values(c)},
            [keys[c.term] for c in plain if axis_for(c.values, ())],
            snapshot,
        )
        return replace(profile, facets=self._useful(profile))

    def _useful(self, profile: Profile) -> dict[str, Facet]:
        """Without the trees that have nothing to show, and with only the first few panels open."""
        everything = Selection(self._request, profile)
        facets = [
            facet
            for facet in profile.facets.values()
            if not isinstance(facet, TreeFacet) or facet.level(everything, None).nodes
        ]
        facets.sort(key=lambda facet: not facet.is_open)
        for facet in facets[_MOST_OPEN:]:
            facet.is_open = False
        return {facet.key: facet for facet in facets}

    def _trees(self) -> Iterator[TreeFacet]:
        catalog, columns = self._catalog, self._sample.columns
        propagations = catalog.ontology.propagations
        for prop in sorted({each.property for each in propagations}, key=lambda p: (p == TYPE, p)):
            relation = catalog.reasoner.entailed(prop)
            links = without_spreading(relation)
            steps = next((p.steps for p in parts_of(relation) if isinstance(p, Spread)), None)
            labelled = catalog.labelled(steps) if steps else None
            orders = [each for each in propagations if each.property == prop]
            is_geometric = {each.order for each in orders} & dict(catalog.ontology.given).keys()
            if steps is None or labelled is None or is_geometric:
                continue
            if prop == TYPE and len(columns[TYPE].ids if TYPE in columns else ()) < 2:
                continue
            is_downward = all(each.reverse for each in orders)
            order = Order(prop, labelled[0], inverse(steps, is_downward), hides_blanks=True)
            if (tree := self._tree(order, "")) and self._is_used(tree.path):
                self._in_trees |= properties_in(links)
                yield replace(tree, links=links, is_downward=is_downward, is_of_types=prop == TYPE)
        for order in trees_in(catalog):  # the things' own places
            way = "" if leads_up(catalog, order) else "^"
            if order.has_any(self._request, self._sample.things):
                self._in_trees |= properties_in(order.edges)
                if tree := self._tree(order._replace(hides_blanks=True), way):
                    yield tree

    def _tree(self, order: Order, way: str) -> TreeFacet | None:
        term = self._request.terms([order.property])[order.property]
        if not sparql.is_writable(term):
            return None
        some = self._request.rows(f"SELECT node FROM ({order.nodes_sql()}) AS n LIMIT 1000")
        return TreeFacet(
            term=term,
            path=way + sparql.written(term),
            collection=self._collection.pattern,
            counts_gaps=self._is_cheap(order.property, Coverage.PRESENCE),
            names=properties_naming(self._request, [node for (node,) in some]),
            order=order,
        )

    def _is_used(self, path: str) -> bool:
        return bool(self._request.select(f"ASK {{ {self._collection.pattern} ?thing {path} [] }}"))

    def _facet_of(self, column: Column) -> Facet | None:
        values, distinct = column.values, len(column.ids)
        codes = self._catalog.usage[column.property].object_codes
        is_quick = self._is_cheap(column.property, Coverage.VALUES)
        is_common = column.things >= len(self._sample.things) / 20
        facet = ValueFacet(
            term=column.term,
            path=sparql.written(column.term),
            collection=self._collection.pattern,
            counts_gaps=self._is_cheap(column.property, Coverage.PRESENCE),
            is_quick=is_quick,
        )
        if distinct > FIRST_SHOWN and (axis := axis_for(values, codes)):
            return HistogramFacet(
                term=facet.term,
                path=facet.path,
                collection=facet.collection,
                counts_gaps=facet.counts_gaps,
                is_quick=is_quick,
                is_open=is_quick and is_common,
                property=column.property,
                axis=axis,
                bins=axis.bins(values),
                has_few_values=self._size <= _FEW_VALUES or distinct < 0.93 * len(values),
            )
        literals = [value.lex for value in values if value.kind not in RESOURCE_KINDS]
        # A blank node cannot be chosen, but an order can lead from it to a node that can.
        is_propagated = column.property in {p.property for p in self._catalog.ontology.propagations}
        is_prose = sum(map(len, literals)) > _LONGEST_VALUE * len(values)
        if is_prose or not (is_propagated or _has_named_values(column)):
            return None
        tells_apart = distinct > 1 or column.things < len(self._sample.things)
        is_repeated = distinct <= 0.6 * len(values) or (is_propagated and self._size <= LARGE)
        facet.is_open = is_quick and is_common and tells_apart and is_repeated
        facet.names = () if literals else properties_naming(self._request, column.ids)
        facet.has_blanks = Kind.BLANK in codes or is_propagated
        return facet

    def _is_cheap(self, prop: int, coverage: Coverage) -> bool:
        """Whether the collection is small, or the property has bitmaps of this kind."""
        return self._size <= LARGE or any(
            table.properties == (prop,) and table.coverage in (coverage, Coverage.DECLARED)
            for table in self._catalog.bitmaps
        )


def _has_named_values(column: Column) -> bool:
    return any(map(sparql.is_writable, column.values))


def _keys(properties: set[Term]) -> dict[Term, str]:
    """A name for each that does for a variable, and that later loads are unlikely to change."""
    stems = {}
    for term in properties:
        letters = (c for c in local_name(term) if c.isascii() or (c.isalpha() and c >= "À"))
        stem = "".join(c if c.isalnum() else "_" for c in letters)[:40] or "property"
        stems[term] = f"{stem}_" if stem in _RESERVED else stem
    uses = Counter(stems.values())
    return {
        term: stem if uses[stem] == 1 else f"{stem}_{zlib.crc32(term.lex.encode()):08x}"
        for term, stem in stems.items()
    }


def _by_key(facets: list[Facet], keys: dict[Term, str]) -> dict[str, Facet]:
    found: dict[str, Facet] = {}
    for facet in facets:
        facet.key = keys[facet.term] if facet.term else ""
        if isinstance(facet, MapFacet | TimelineFacet):
            facet.key = f"{facet.key}_{facet.kind}".lstrip("_")
        while facet.key in found:
            facet.key += "_"
        found[facet.key] = facet
    return found
