"""The calls of `obdb:matches` in a query, and the constants that are only their words."""

from collections import Counter
from collections.abc import Sequence

from obdb.rewriter.algebra import FunctionCall, Query, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.schema.errors import DeclarationError
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import MATCHES, MATCHES_HINT, OBDB


def check_own_function(call: FunctionCall) -> None:
    if call.function == MATCHES and len(call.arguments) != 2:
        raise DeclarationError("obdb:matches takes two arguments", hint=MATCHES_HINT)
    if call.function.startswith(OBDB) and call.function != MATCHES:
        name = call.function.removeprefix(OBDB)
        raise DeclarationError(f"obdb:{name} is not a function of obdb", hint=MATCHES_HINT)


def only_sought(query: Query, bindings: Sequence[tuple[Variable, Term]]) -> set[Term]:
    """The strings that serve only as words to match. They need no id, and mostly have none."""
    given = dict[object, object](bindings)
    anywhere, sought = Counter[object](), Counter[object]()
    for node in walk(query):
        if isinstance(node, Term | Variable):
            anywhere[given.get(node, node)] += 1
        elif isinstance(node, FunctionCall) and node.function == MATCHES:
            words = (each for each in node.arguments[1:] if isinstance(each, Term | Variable))
            sought.update(given.get(each, each) for each in words)
    strings = (each for each in sought if isinstance(each, Term) and each.kind is Kind.STRING)
    return {term for term in strings if sought[term] == anywhere[term]}
