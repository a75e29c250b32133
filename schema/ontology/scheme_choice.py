"""Works out each order's labeling scheme, and where given labels are read from."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from obdb.labeling.scheme import Scheme
from obdb.schema.ontology.model import Ontology, Pairs
from obdb.schema.ontology.relations import Given, LabelPaths
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import Kind

SERIALIZATIONS = ("asWKT", "asGeoJSON", "asGML", "asKML", "hasSerialization")
DEFAULT_GEOMETRY = ("hasDefaultGeometry", "defaultGeometry")  # the second is GeoSPARQL 1.0's


def geometry_paths(ontology: Ontology) -> LabelPaths:
    """Where obdb:Geometry finds literals, unless it is told: on a node, and on its geometries."""
    ids = ontology.geosparql
    links = [(), *((ids[name],) for name in ("hasGeometry", *DEFAULT_GEOMETRY))]
    return (tuple((*link, ids[name]) for link in links for name in SERIALIZATIONS),)


@dataclass
class SchemeReading:
    """The schemes that the triples declare for each order.

    Each of the `faults` is (order, cause, hint). An order with one has the default scheme until it
    is corrected, which may be later in the transaction.
    """

    active: dict[int, int] = field(default_factory=dict)
    spare: set[tuple[int, int]] = field(default_factory=set)
    given: dict[int, Given] = field(default_factory=dict)
    list_cells: set[int] = field(default_factory=set)
    faults: list[tuple[int, str, str]] = field(default_factory=list)


class SchemeReader:
    def __init__(
        self,
        schemes: Mapping[int, Scheme],
        stated: Callable[[int], Pairs],
        cells: Mapping[tuple[int, int], set[int]],
        geometries: LabelPaths,
    ) -> None:
        """`stated` gives the pairs of a property, and `cells` the objects of the lists' cells."""
        self._schemes = schemes
        self._cells = cells
        self._geometries = geometries
        self._reading = SchemeReading()
        self._stated: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
        for prop in (v.LABELING_SCHEME, v.ACTIVE_SCHEME, v.LABEL_FROM):
            for order, value in stated(prop):
                self._stated[order, prop].add(value)

    def read(
        self, orders: Collection[int], backwards: Collection[int], default: int
    ) -> SchemeReading:
        reading = self._reading
        for order in sorted(orders):
            declared = self._stated[order, v.LABELING_SCHEME] | ({order} & v.GEOMETRIC_SCHEMES)
            declared &= self._schemes.keys()
            chosen = self._active(order, declared)
            if chosen is not None and not self._schemes[chosen].label_function:
                if paths := self._paths(order, chosen):
                    reading.given[order] = Given(chosen, paths, order in backwards)
                else:
                    chosen = None
            reading.active[order] = chosen or default
            reading.spare |= {(order, scheme) for scheme in declared - {reading.active[order]}}
            if order in backwards and v.GEO_INTERVAL not in declared:
                self._fault(
                    order,
                    "has obdb:countsBackwards, and no axis",
                    "Add obdb:labelingScheme obdb:GeoInterval.",
                )
            reads_labels = any(not self._schemes[scheme].label_function for scheme in declared)
            if self._stated[order, v.LABEL_FROM] and not reads_labels:
                self._fault(
                    order,
                    "has obdb:labelFrom, and no scheme that reads labels from the data",
                    "Add one, such as obdb:labelingScheme obdb:GeoInterval.",
                )
        return reading

    def _fault(self, order: int, cause: str, hint: str) -> None:
        self._reading.faults.append((order, cause, hint))

    def _active(self, order: int, declared: set[int]) -> int | None:
        marked = self._stated[order, v.ACTIVE_SCHEME]
        if len(marked or declared) == 1 and marked <= declared:
            return min(marked or declared)
        if marked or declared:
            self._fault(
                order,
                "does not have just one active scheme",
                "List its schemes with obdb:labelingScheme, and name one with obdb:activeScheme.",
            )
        return None

    def _paths(self, order: int, scheme: int) -> LabelPaths | None:
        inputs, lists = self._schemes[scheme].inputs, self._stated[order, v.LABEL_FROM]
        if not lists and scheme == v.GEOMETRY:
            return self._geometries
        if not lists and scheme in v.GEOMETRIC_SCHEMES:
            return tuple(((v.FIXED_IDS[v.OBDB + name],),) for name in inputs)
        ways = [[tuple(self.items(entry)) for entry in self.items(each)] for each in lists]
        steps = (step for paths in ways for path in paths for step in path)
        is_whole = all(len(paths) == len(inputs) and all(paths) for paths in ways)
        is_allowed = len(ways) == 1 or (ways and scheme == v.GEO_INTERVAL)
        if is_allowed and is_whole and all(code_of(step) == Kind.IRI for step in steps):
            return tuple(tuple(sorted(set(column))) for column in zip(*ways, strict=True))
        self._fault(
            order,
            f"needs one obdb:labelFrom: a list with an entry for each of {', '.join(inputs)}",
            "An entry is a property, or a list of properties to follow in turn.",
        )
        return None

    def items(self, cell: int) -> list[int]:
        """The items of an RDF list; none if it is malformed. A bare property is a list of one."""
        items: list[int] = []
        seen = set()
        while cell != v.NIL:
            first, rest = (self._cells.get((cell, prop), set()) for prop in (v.FIRST, v.REST))
            if not (items or first or rest) and code_of(cell) == Kind.IRI:
                return [cell]
            self._reading.list_cells.add(cell)
            if len(first) != 1 or len(rest) != 1 or cell in seen:
                return []
            seen.add(cell)
            items.append(min(first))
            cell = min(rest)
        return items
