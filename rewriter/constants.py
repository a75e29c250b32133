"""The constants of a query, and what the SQL needs to know of each."""

from collections import Counter

from obdb.rewriter import algebra
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.sought_words import check_own_function
from obdb.schema.errors import UnsupportedError
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import DEGREE_TERM, check_own_term

_TESTS_OF_VALUES = (
    "<",
    "<=",
    ">",
    ">=",
    "CONTAINS",
    "STRSTARTS",
    "STRENDS",
    "REGEX",
    "LANGMATCHES",
)
_GIVING_TEXT = frozenset({"LANG", "STR"})


def constants_of(tree: object) -> set[Term]:
    """Also refuses what cannot be answered."""
    terms = set()
    for node in walk(tree):
        if isinstance(node, Term):
            terms.add(node)
            if node.kind is Kind.IRI:
                check_own_term(node.lex)
        elif isinstance(node, algebra.TriplePattern) or (
            isinstance(node, algebra.QuadTemplate) and node.annotations
        ):
            refuse_degree_as_property(node.predicate)
        elif isinstance(node, algebra.FunctionCall):
            check_own_function(node)
    return terms


def read_by_value_only(tree: object) -> set[Term]:
    """The constants that the SQL has by value alone, so that it holds with or without their ids."""
    anywhere, as_value = Counter[object](), Counter[object]()
    for node in walk(tree):
        if isinstance(node, Term):
            anywhere[node] += 1
        elif isinstance(node, algebra.Call):
            calls = [each.name for each in node.arguments if isinstance(each, algebra.Call)]
            is_on_text = node.name in ("=", "!=") and not _GIVING_TEXT.isdisjoint(calls)
            if is_on_text or node.name in _TESTS_OF_VALUES:
                as_value.update(each for each in node.arguments if isinstance(each, Term))
    return {term for term in as_value if as_value[term] == anywhere[term] and type(term) is Term}


def refuse_degree_as_property(predicate: object) -> None:
    if predicate == DEGREE_TERM:
        raise UnsupportedError(
            "obdb:degree is not the property of any triple: a degree rides on its triple",
            hint="Write it like this:  ?s ?p ?o {| obdb:degree ?d |}",
        )
