"""What can be explored: the instances of a class, or the things that have some property."""

from typing import NamedTuple

from obdb.operations.search.hits import properties_of
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.ontology.relations import EMPTY, Relation, same_subjects
from obdb.schema.sql import nested
from obdb.schema.terms.term import RDF, Kind, Term
from obdb.schema.terms.vocabulary import GEO, OBDB, OWL, RDFS, TYPE
from obdb.workbench import sparql
from obdb.workbench.page_request import Json, PageRequest

_MOST_CLASSES = 100
_SAMPLED = 200
_MACHINERY = (RDF, RDFS, OWL, OBDB, GEO + "Geometry", "http://www.opengis.net/ont/sf#")
_CLASSES = (OWL + "Class", RDFS + "Class")


class Collection(NamedTuple):
    kind: str  # "class" or "having", which is also the name of its parameter
    term: Term

    @classmethod
    def of(cls, request: PageRequest) -> "Collection":
        kind = "having" if "having" in request.parameters else "class"
        return cls(kind, request.term(kind))

    @property
    def pattern(self) -> str:
        term = sparql.written(self.term)
        if self.kind == "having":
            return f"?thing {term} [] ."
        # Anonymous classes are of no use in a list.
        return f"?thing a {term} ." + " FILTER isIRI(?thing)" * (self.term.lex in _CLASSES)

    def size(self, request: PageRequest) -> int:
        return int(request.select(sparql.counting([self.pattern]))[0][0].lex)

    def members_sql(self, request: PageRequest) -> str:
        """A query for the ids of the things, as `s`."""
        node, entailed = request.id_of(self.term), request.catalog.reasoner.entailed
        if node is None:
            scan = request.scanner.rows(EMPTY, None, None)
        elif self.kind == "class":
            scan = request.scanner.rows(entailed(TYPE), None, node)
        else:
            scan = request.scanner.rows(same_subjects(entailed(node)), None, None)
        return scan.select("s", distinct=True)

    def json(self, request: PageRequest) -> Json:
        return {"kind": self.kind, "term": request.show(self.term)}


def is_of_interest(of_class: Term) -> bool:
    """Whether a class is one of the data's, and not of the languages that describe it."""
    return sparql.is_writable(of_class) and not of_class.lex.startswith(_MACHINERY)


def list_collections(request: PageRequest) -> list[Json]:
    """The largest, with first those whose things are filed under a hierarchy."""
    filed, untyped = _filed(request)
    largest = request.rows(f"""
        SELECT class FROM obdb_meta.instances WHERE triples > 0
        GROUP BY class ORDER BY sum(triples) DESC, class LIMIT {_MOST_CLASSES}""")
    terms = request.terms({*filed, *(node for (node,) in largest)}).values()
    classes = {t for t in terms if t.kind is Kind.IRI and (is_of_interest(t) or t.lex in _CLASSES)}
    above = f"SELECT DISTINCT ?above {{ {sparql.values('?class', sorted(classes))}"
    above += f" ?class <{RDFS}subClassOf> ?above FILTER isIRI(?above) }} LIMIT {_MOST_CLASSES}"
    classes |= {each for (each,) in request.select(above) if is_of_interest(each)}
    lines = [sparql.values("?class", sorted(classes)), "?thing a ?class ."]
    counts = sparql.counts_in(request.select(sparql.counting(lines, "?class")))
    sizes = {Collection("class", term): count for term, count in counts.items()}
    sizes |= {each: each.size(request) for each in sizes if each.term.lex in _CLASSES}
    if not (any(map(is_of_interest, counts)) or untyped):
        untyped = _busiest_properties(request)
    for term in filter(sparql.is_writable, request.terms(untyped).values()):
        sizes[Collection("having", term)] = Collection("having", term).size(request)
    first = {*request.terms({*filed, *untyped}).values()}

    def rank(each: Collection) -> tuple[bool, bool, int, Term]:
        return each.term not in first, each.term.lex in _CLASSES, -sizes[each], each.term

    return [each.json(request) | {"count": sizes[each]} for each in sorted(sizes, key=rank)]


def _filed(request: PageRequest) -> tuple[set[int], set[int]]:
    """The classes of the subjects of propagated properties; those properties, where one has none.

    The genes of a GAF file have no class.
    """
    catalog = request.catalog
    classes, untyped = set(), set()
    for prop in {found.property for found in catalog.ontology.propagations} - {TYPE}:
        for of_class in _classes_of_subjects(request, catalog.reasoner.entailed(prop)):
            if of_class is None:
                untyped.add(prop)
            else:
                classes.add(of_class)
    return classes, untyped


def _classes_of_subjects(request: PageRequest, relation: Relation) -> list[int | None]:
    scan = request.scanner.rows(same_subjects(relation), None, None)
    some = nested(scan.select("s", tail=f"LIMIT {_SAMPLED}"))
    types = request.scanner.stored([TYPE], EVERY_GRAPH).pin("subject.s", None)
    rows = request.rows(f"""
        SELECT DISTINCT types.o FROM {some} AS subject
        LEFT JOIN LATERAL {nested(types.select("o", tail="OFFSET 0"))} AS types ON true""")
    return [of_class for (of_class,) in rows]


def _busiest_properties(request: PageRequest) -> set[int]:
    """For data with no classes. Names come first, since most things have one."""
    catalog, naming = request.catalog, properties_of(request.transaction)
    terms = request.terms(catalog.present)
    own = [p for p, term in terms.items() if p in naming or not term.lex.startswith(_MACHINERY)]
    return set(sorted(own, key=lambda p: (p not in naming, -catalog.usage[p].triples, p))[:10])
