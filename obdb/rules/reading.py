"""Reads a user's rule from a CONSTRUCT query, and refuses what could not be maintained."""

from decimal import Decimal
from functools import lru_cache

from obdb.labeling.degrees import ONE
from obdb.rewriter import algebra
from obdb.rewriter.algebra import Call, QuadTemplate, TriplePattern, Variable
from obdb.rewriter.algebra.traversal import in_scope, walk
from obdb.rewriter.constants import constants_of
from obdb.rewriter.optimizer.algebra_passes.expand_paths import expand_paths
from obdb.rewriter.parser import parse_query
from obdb.rewriter.rules import Rule
from obdb.schema.errors import DeclarationError
from obdb.schema.terms.degrees import DEGREE_HINT, DegreeError, degree_of
from obdb.schema.terms.term import Kind, Term, iri
from obdb.schema.terms.vocabulary import DATA_PROPERTIES, DEGREE_TERM, OBDB

_NEGATION = "a new triple could then take a conclusion away"
_SPLIT = "Write one rule for each alternative."
_REFUSED: dict[type, tuple[str, str]] = {
    algebra.LeftJoin: (f"OPTIONAL: {_NEGATION}", "Match triples that are there."),
    algebra.Minus: (f"MINUS: {_NEGATION}", "Match triples that are there."),
    algebra.Lateral: ("LATERAL", "Write its triple patterns as premises."),
    algebra.Exists: ("EXISTS or NOT EXISTS", "Write the triples that must exist as premises."),
    algebra.Group: (f"an aggregate: {_NEGATION}", "Compute it in a query."),
    algebra.Project: ("a subquery", "Write its triple patterns as premises."),
    algebra.Slice: (f"LIMIT or OFFSET: {_NEGATION}", "Remove it."),
    algebra.OrderBy: ("ORDER BY, which means nothing here", "Remove it."),
    algebra.Service: ("SERVICE: another store's changes are not seen", "Load its data."),
    algebra.Union: ("a UNION or a path with |", _SPLIT),
    algebra.NegatedPropertySet: ("a path with !", "Use a variable, and a FILTER on it."),
    algebra.RepeatedPath: (
        "a path with *, + or ?",
        "Declare the property an obdb:OrderProperty, or write a recursive rule.",
    ),
}
_TRIPLE_TERM = Variable(".object")
_VOLATILE = ("RAND", "NOW", "UUID", "STRUUID", "BNODE")


@lru_cache(maxsize=1000)
def read_rule(name: str, text: str) -> tuple[Rule, ...]:
    """Parse a CONSTRUCT query into one rule for each triple of its template."""

    def refusal(cause: str, hint: str) -> DeclarationError:
        return DeclarationError(f"the rule {name} cannot be maintained: it has {cause}", hint=hint)

    query = parse_query(text)
    if query.form != "CONSTRUCT":
        raise DeclarationError(
            f"the rule {name} is not a CONSTRUCT query",
            hint="Write:  CONSTRUCT { conclusions } WHERE { premises }",
        )
    constants_of(query)
    if query.dataset:
        raise refusal("FROM", "A rule reads all graphs.")
    body = expand_paths(query.pattern)
    for node in walk(body):
        if type(node) in _REFUSED:
            raise refusal(*_REFUSED[type(node)])
        if isinstance(node, algebra.Graph) and node.name != iri(OBDB + "asserted"):
            raise refusal("GRAPH", "A rule reads all graphs; only GRAPH obdb:asserted is allowed.")
        if isinstance(node, algebra.Call) and node.name in _VOLATILE:
            raise refusal(f"{node.name}(), which changes each time", "Compute from the premises.")
        if isinstance(node, TriplePattern) and node.annotations:
            raise refusal("a degree in a premise", "Degrees flow into the conclusion unasked.")
        if node == DEGREE_TERM:
            raise refusal("obdb:degree as a term", "Give the rule a degree with an annotation.")
    if not query.template or not Rule(name, None, body).premises:
        raise refusal("no conclusion or no premise", "It needs a triple pattern on each side.")

    for node in walk(query.template):
        if isinstance(node, Variable) and node not in in_scope(body):
            raise refusal(f"?{node.name} in its conclusion alone", "Bind it in WHERE.")
        if isinstance(node, Term) and node.kind is Kind.BLANK:
            hint = "Make an IRI for it with BIND(IRI(CONCAT(...)) AS ?node)."
            raise refusal("a blank node in its conclusion, which would be new each time", hint)
    rules = []
    for triple in query.template:
        subject, value, premises = triple.subject, triple.object, body
        if isinstance(subject, Call):
            hint = "Name a reifier that a BIND makes, as in << ?s ?p ?o ~ ?r >>."
            raise refusal("a triple term as the subject of its conclusion", hint)
        if isinstance(value, Call):
            value, premises = _TRIPLE_TERM, algebra.Extend(body, _TRIPLE_TERM, value)
        head = (subject, triple.predicate, value)
        if any(map(_is_reserved, head)):
            raise refusal("an obdb: term in its conclusion", "Assert declarations and labels.")
        rules.append(Rule(name, head, premises, _degree(name, triple), sees_class_edges=True))
    return tuple(rules)


def _is_reserved(node: object) -> bool:
    if not isinstance(node, Term) or node.kind is not Kind.IRI:
        return False
    return node.lex.startswith(OBDB) and node.lex not in DATA_PROPERTIES


def _degree(name: str, triple: QuadTemplate) -> Decimal:
    degrees = []
    try:
        for _, value in triple.annotations:
            if isinstance(value, Variable):
                raise DegreeError(f"its degree is ?{value.name}, and must be a number")
            degrees.append(Decimal(repr(degree_of(value))))
    except DegreeError as error:
        raise DeclarationError(f"the rule {name}: {error}", hint=DEGREE_HINT) from None
    return max(degrees, default=ONE)
