"""What one query is planned against: the catalog, its constants, and what is given from outside."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

from obdb.rewriter.algebra import (
    AlternativePath,
    InversePath,
    Node,
    Path,
    RepeatedPath,
    SequencePath,
    Variable,
)
from obdb.rewriter.plan.base import NONE, Source, Variables
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import Bitmaps
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.relations import EMPTY, Relation, edges_of, inverse, union
from obdb.schema.terms.dictionary import known_id
from obdb.schema.terms.term import RESOURCE_KINDS, Term


@dataclass(frozen=True)
class Environment:
    scanner: Scanner
    ids: Mapping[Term, int]  # of the constants that have one
    show: Callable[[Node | Path], str]
    # Constants that stand for the arguments of a prepared statement. No two have the same value.
    parameters: Collection[Term] = ()
    # Variables that may have a value from outside: `bindings`, or the row that EXISTS tests.
    given: Variables = NONE
    # Constants that were read from the data, and are among `ids`. None: the plan must hold for
    # any data with this catalog.
    looked_up: dict[Term, int] | None = None
    # These three guide the estimates for a prepared statement, from the query that it is made
    # for: the parameters' ids and terms there, and the nodes that a variable had.
    examples: Mapping[Term, int] = field(default_factory=dict)
    example_terms: Mapping[Term, Term] = field(default_factory=dict)
    likely_nodes: dict[Variable, list[int]] = field(default_factory=dict)
    # For estimates: how many matches a pattern is taken to have for a value of a given variable.
    matches: Mapping[Variable, int] = field(default_factory=dict)
    # Whether a parameter has a bitmap in a table. The statement must not run where that differs.
    assumed: dict[tuple[Term, Bitmaps], bool] = field(default_factory=dict)
    rewrites: list[str] = field(default_factory=list)  # for explain
    numbers: Iterator[int] = field(default_factory=count)  # shared with the subplans

    @property
    def catalog(self) -> Catalog:
        return self.scanner.catalog

    def id_of(self, node: Node | Path) -> int | None:
        """None for a variable, a parameter, and a term that is in no triple."""
        if not isinstance(node, Term) or node in self.parameters:
            return None
        return self.ids.get(node) or known_id(node)

    def likely_id(self, node: Node | Path) -> int | None:
        """For estimates. Like `id_of`, but a parameter has the id of its example."""
        return self.id_of(node) or (self.examples.get(node) if isinstance(node, Term) else None)

    def new_variable(self, stem: str) -> Variable:
        return Variable(f".{stem}{next(self.numbers)}")

    def say(self, subject: Node, path: Path | Variable, object: Node) -> str:
        return " ".join(map(self.show, (subject, path, object)))

    def relation(self, prop: Term, source: Source) -> Relation:
        """The pairs that a pattern with this property matches."""
        reasoner = self.catalog.reasoner
        if (prop_id := self.ids.get(prop)) is None:
            return EMPTY
        return named_relation(reasoner, prop_id) if source.infer else reasoner.asserted(prop_id)

    def whole_edges(self, step: Path, source: Source) -> Relation | None:
        """Edges with the step's transitive closure, if the source's graphs have all of them."""
        relation = self._relation_of(step, source)
        if relation is None or relation == EMPTY:
            return None
        edges = edges_of(relation)
        return None if self.scanner.reads_whole(edges, source.graphs) is None else edges

    def _relation_of(self, step: Path, source: Source) -> Relation | None:
        match step:
            case Term():
                relation = self.relation(step, source)
                return relation if self.catalog.codes_of(relation)[0] <= RESOURCE_KINDS else None
            case InversePath():
                inner = self._relation_of(step.path, source)
                return inner and inverse(inner)
            case AlternativePath():
                choices = [self._relation_of(choice, source) for choice in step.choices]
                return None if None in choices else union(filter(None, choices))
        return None


def may_be_empty(path: Path | Variable) -> bool:
    """Whether a path matches at length zero."""
    match path:
        case RepeatedPath():
            return path.modifier != "+" or may_be_empty(path.path)
        case InversePath():
            return may_be_empty(path.path)
        case AlternativePath():
            return any(map(may_be_empty, path.choices))
        case SequencePath():
            return all(map(may_be_empty, path.steps))
    return False


def matches_off_graph(path: Path | Variable) -> int:
    """How often a path matches at length zero from a term that is in no triple.

    A sequence does not: it goes through a variable, which ranges over the graph's nodes.
    """
    match path:
        case RepeatedPath():
            return int(path.modifier != "+" or matches_off_graph(path.path) > 0)
        case InversePath():
            return matches_off_graph(path.path)
        case AlternativePath():
            return sum(map(matches_off_graph, path.choices))
    return 0
