"""What the checks of one query share: the catalog, probes of the data, and the findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from obdb.rewriter.algebra import Node, Query
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.compiled import Guard
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.hints.steps import Site, Step, Steps
from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES
from obdb.rewriter.sql.scans.scan import End
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import Lookups
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.relations import EMPTY, Relation
from obdb.schema.terms.term import RDF, Term, iri
from obdb.schema.terms.vocabulary import DATA_PROPERTIES, OWL, RDFS, TIME

SKOS = STANDARD_PREFIXES["skos"]
UNIVERSAL_CLASSES = (OWL + "Thing", RDFS + "Resource")
# The terms that checks look for in the data.
_WATCHED = [
    *UNIVERSAL_CLASSES,
    *DATA_PROPERTIES,
    *(SKOS + name for name in ("broader", "narrower")),
    *(OWL + name for name in ("intersectionOf", "unionOf", "oneOf", "hasValue", "onProperty")),
    *(OWL + name for name in ("someValuesFrom", "allValuesFrom", "propertyChainAxiom", "hasKey")),
]
_MOST_PROBES = 12
_LONGEST_NAME = 100


@dataclass
class Review:
    query: Query
    steps: Steps
    catalog: Catalog
    lookups: Lookups
    ids: Mapping[Term, int]
    parameters: Mapping[Term, Value]  # of a prepared statement
    hints: list[str] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    is_lasting: bool = True  # whether the hints hold for as long as the catalog does
    explained: set[Term] = field(default_factory=set)  # the terms that need no further hint
    _probes: int = 0

    def warn(self, hint: str, about: Node | None = None, *, lasting: bool = True) -> None:
        if isinstance(about, Term):
            self.explained.add(about)
        if hint not in self.hints:
            self.hints.append(hint)
        self.is_lasting &= lasting

    def name(self, term: Term) -> str:
        if term.lex == RDF + "type":
            return "rdf:type"
        own = dict(self.query.prefixes)
        name = show(term, {**STANDARD_PREFIXES, "time": TIME, **own}.items())
        return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."

    def name_of(self, term_id: int) -> str:
        return self.name(self.lookups.terms([term_id])[term_id])

    def id_of(self, node: Node) -> int | None:
        return self.ids.get(node) if isinstance(node, Term) else None

    def relation(self, prop: Node, *, infer: bool = True) -> Relation:
        reasoner = self.catalog.reasoner
        if (prop_id := self.id_of(prop)) is None:
            return EMPTY
        return named_relation(reasoner, prop_id) if infer else reasoner.asserted(prop_id)

    @property
    def watched(self) -> dict[str, int]:
        """The ids of those watched terms that have one. A property's first triple renews them."""
        memo = self.catalog.memo
        if "watched" not in memo:
            found = self.lookups.ids(map(iri, _WATCHED))
            memo["watched"] = {term.lex: found[term] for term in found}
        ids: dict[str, int] = memo["watched"]
        return ids

    def triples_of(self, name: str) -> Relation:
        """The asserted triples of a watched property."""
        prop = self.watched.get(name)
        return EMPTY if prop is None else self.catalog.reasoner.asserted(prop)

    @cached_property
    def terms(self) -> set[Term]:
        return {node for node in walk(self.query) if isinstance(node, Term)}

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.catalog, self.lookups)

    def has(self, relation: Relation, s: End, o: End) -> str:
        """SQL for whether some graph has such a triple."""
        return self.scanner.rows(relation, s, o).body.exists(fenced=True)

    def needs_a_match(self, step: Step, site: Site) -> bool:
        """Whether any row of the answer proves that the step has matched."""
        is_plain = self.query.form != "DESCRIBE" and not self.steps.has_groups
        return is_plain and site.is_required and not step.may_be_skipped

    def probe(
        self,
        term: Term,
        condition: Callable[[int | str], str],
        *,
        lasting: bool = False,
        only_if_empty: bool = False,
    ) -> bool:
        """Whether a SQL condition on the term's id holds. A `lasting` answer is remembered.

        For a parameter it is false: the prepared statement tests each argument, and leaves those
        for which it holds to be compiled. With `only_if_empty`, it cannot hold if there is a row.
        """
        self._probes += 1
        if self._probes > _MOST_PROBES:
            return False
        if parameter := self.parameters.get(term):
            self.guards.append(Guard(condition(parameter.sql), only_if_empty))
            return False
        query = f"SELECT ({condition(self.ids[term])})::integer"
        return bool(self.lookups.count(query) if lasting else self.lookups.rows(query)[0][0])

    def is_stored(self, term: Term) -> bool:
        """Whether it has an id. A prepared statement takes no argument that lacks one."""
        return term in self.ids or term in self.parameters
