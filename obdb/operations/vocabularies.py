"""The usual declarations for well-known vocabularies, and which of them fit the data."""

from collections.abc import Iterator
from dataclasses import dataclass

from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UsageError
from obdb.schema.ontology.class_edges import SOME_VALUES_FROM
from obdb.schema.ontology.relations import properties_in
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.term import RDF, iri

OBO = "http://purl.obolibrary.org/obo/"
SKOS = "http://www.w3.org/2004/02/skos/core#"
_NAMESPACES = {
    "obdb": v.OBDB,
    "obo": OBO,
    "owl": v.OWL,
    "rdfs": v.RDFS,
    "skos": SKOS,
    "time": v.TIME,
}
_POSITIONS = [
    f"inXSD{name}" for name in ("DateTimeStamp", "DateTime", "Date", "gYearMonth", "gYear")
]
_OBO_CLASS = "SELECT FROM obdb_ontology.class WHERE starts_with(iri, %s) LIMIT 1"


@dataclass(frozen=True)
class Vocabulary:
    purpose: str
    declarations: list[str]  # each a triple in Turtle
    has_lists: str = ""  # a pattern that holds once its lists have been inserted

    @property
    def namespaces(self) -> dict[str, str]:
        text = " ".join(self.declarations)
        return {prefix: name for prefix, name in _NAMESPACES.items() if f"{prefix}:" in text}

    @property
    def prologue(self) -> str:
        return "".join(f"PREFIX {prefix}: <{name}>\n" for prefix, name in self.namespaces.items())

    @property
    def update(self) -> str:
        """Inserts the declarations. Lists are new nodes each time, so only if they are missing."""
        lists = [each for each in self.declarations if each.endswith(")")]
        others = " . ".join(each for each in self.declarations if each not in lists)
        text = f"{self.prologue}INSERT DATA {{ {others} }}"
        if lists:
            missing = f"FILTER NOT EXISTS {{ {self.has_lists} }}"
            text += f" ; INSERT {{ {' . '.join(lists)} }} WHERE {{ {missing} }}"
        return text

    @property
    def turtle(self) -> str:
        return self.prologue + "\n" + "".join(f"{each} .\n" for each in self.declarations)


VOCABULARIES = {
    "skos": Vocabulary(
        "follow skos:broader and skos:narrower to any depth",
        [
            "skos:broaderTransitive a obdb:OrderProperty",
            "skos:broader rdfs:subPropertyOf skos:broaderTransitive",
            "skos:narrower owl:inverseOf skos:broader",
            "skos:narrowerTransitive owl:inverseOf skos:broaderTransitive",
        ],
    ),
    "obo": Vocabulary(
        "query part-of and the other relations between classes, and propagate annotations",
        [
            "owl:ObjectProperty obdb:fromRestrictions true",
            "obo:BFO_0000050 a obdb:OrderProperty",
            "obo:BFO_0000051 a owl:TransitiveProperty",  # OBO Graph JSON does not say so
            "obdb:annotatedWith obdb:propagatedBy rdfs:subClassOf",
            "obdb:annotatedWith obdb:propagatedBy obo:BFO_0000050",
        ],
    ),
    "time": Vocabulary(
        "compare OWL-Time's instants and intervals",
        [
            "obdb:GeoInterval a obdb:OrderProperty",
            "obdb:GeoInterval obdb:labelFrom ( obdb:bound1 obdb:bound2 )",
            *(f"obdb:GeoInterval obdb:labelFrom ( time:{at} time:{at} )" for at in _POSITIONS),
            *(
                "obdb:GeoInterval obdb:labelFrom"
                f" ( ( time:hasBeginning time:{at} ) ( time:hasEnd time:{at} ) )"
                for at in _POSITIONS
            ),
            "time:intervalBefore rdfs:subPropertyOf time:before",
            "time:intervalAfter rdfs:subPropertyOf time:after",
            "time:after owl:inverseOf time:before",
            *(
                f"time:interval{name} rdfs:subPropertyOf time:intervalIn"
                for name in ("During", "Starts", "Finishes")
            ),
        ],
        f"obdb:GeoInterval obdb:labelFrom [ <{RDF}first> time:inXSDDate ]",
    ),
}


def vocabulary_named(name: str) -> Vocabulary:
    if not isinstance(name, str) or name.lower() not in VOCABULARIES:
        raise UsageError(
            f"there are no declarations for {name!r}",
            hint=f"Choose one of: {', '.join(VOCABULARIES)}.",
        )
    return VOCABULARIES[name.lower()]


def suggestions(connection: Connection, catalog: Catalog) -> Iterator[str]:
    """Advice to use each vocabulary that the data has, and whose declarations are not in force."""
    ontology = catalog.ontology
    signs = {
        "skos": [SKOS + "broader", SKOS + "narrower"],
        "obo": [v.ANNOTATED_WITH, SOME_VALUES_FROM.lex],
        "time": [v.TIME + position for position in _POSITIONS],
    }
    ids = find_ids(connection, (iri(name) for names in signs.values() for name in names))
    in_force = {found.property for found in ontology.propagations}.union(
        *(properties_in(catalog.reasoner.of_individuals(order)) for order in ontology.transitive),
        *(given.properties for _, given in ontology.given),
    )
    unused = {term.lex for term, prop in ids.items() if prop in catalog.present - in_force}
    if SOME_VALUES_FROM.lex in unused and (
        ontology.reads_restrictions or not connection.execute(_OBO_CLASS, [OBO]).rowcount
    ):
        unused.remove(SOME_VALUES_FROM.lex)
    for name, names in signs.items():
        is_declared = any(ids.get(iri(each)) in in_force for each in names)
        if unused.intersection(names) and not is_declared:
            yield f"To {VOCABULARIES[name].purpose}, run: obdb use {name}"
