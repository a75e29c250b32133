from collections.abc import Mapping
from dataclasses import replace

from obdb.rewriter.algebra import (
    Bgp,
    Call,
    FunctionCall,
    Join,
    Minus,
    Node,
    Pattern,
    Values,
    Variable,
)
from obdb.rewriter.algebra.operators import COMPARISONS
from obdb.rewriter.algebra.traversal import in_scope, transform, walk
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import MATCHES


def substitute_bindings(pattern: Pattern, bindings: Mapping[Variable, Term]) -> Pattern:
    """Puts the values of `bindings` at the ends of triple patterns, in comparisons and searches.

    Before, with `?area` given as `:France`: `?d :about ?area`. After: `?d :about :France`. Always
    safe, since a given variable acts as a constant. It stays given to the rest of the query. Only
    MINUS asks which variables a pattern binds, so with one of those the pattern still binds it.
    """
    if not bindings:
        return pattern
    keeps_variables = any(isinstance(node, Minus) for node in walk(pattern))

    def value(node: Node) -> Node:
        return bindings.get(node, node) if isinstance(node, Variable) else node

    def substitute(node: object) -> object:
        if isinstance(node, Call) and node.name in COMPARISONS:
            operands = (value(each) if type(each) is Variable else each for each in node.arguments)
            return Call(node.name, tuple(operands))
        if isinstance(node, FunctionCall) and node.function == MATCHES:
            text, words = node.arguments
            return FunctionCall(MATCHES, (text, value(words) if type(words) is Variable else words))
        if isinstance(node, Bgp) and (used := [v for v in in_scope(node) if v in bindings]):
            triples = (
                replace(each, subject=value(each.subject), object=value(each.object))
                for each in node.triples
            )
            bgp = Bgp(tuple(triples))
            if still := tuple(v for v in used if keeps_variables or v in in_scope(bgp)):
                return Join((Values(still, (tuple(bindings[v] for v in still),)), bgp))
            return bgp
        return node

    return transform(pattern, substitute)
