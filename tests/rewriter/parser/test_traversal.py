import pytest

from obdb.rewriter.algebra import Filter, TriplePattern
from obdb.rewriter.algebra.traversal import in_scope, transform, walk
from tests.rewriter.parser.shorthand import a, b, bgp, c, p, update, where, x, y

SCOPES = {
    "?a ?b ?c {| <urn:obdb:degree> ?x |} LATERAL { ?y ?b ?c }": (a, b, c, x, y),
    "?b :p ?a OPTIONAL { ?a :p ?c } MINUS { ?x :p ?y }": (b, a, c),
    "{ ?a :p 1 } UNION { GRAPH ?x { ?b :p 1 } } BIND(?y AS ?c)": (a, x, b, c),
    "VALUES ?a {} FILTER EXISTS { ?b :p ?c } SERVICE ?x { ?y :p 1 }": (a, x, y),
    "SELECT DISTINCT ?b { ?a :p ?b } LIMIT 1": (b,),
}


@pytest.mark.parametrize("text", SCOPES)
def test_in_scope(text):
    assert in_scope(where(text)) == SCOPES[text]


def test_hidden_variables_are_in_scope():
    assert [variable.hidden for variable in in_scope(where("[] :p ?a"))] == [True, False]


def test_walk_visits_parents_first_and_terms_whole():
    triples = bgp((a, p, b))
    tree = Filter(triples, c)
    assert list(walk(tree)) == [tree, triples, TriplePattern(a, p, b), a, p, b, c]


def test_transform_reaches_every_part_of_a_request():
    text = "INSERT { ?a :p 1 {| :q ?a |} } WHERE { VALUES ?a { UNDEF } FILTER EXISTS { ?a :p+ 1 } }"
    renamed = transform(update(text), lambda node: x if node == a else node)
    assert renamed == update(text.replace("?a", "?x"))


def test_transform_goes_bottom_up_and_shares_what_is_unchanged():
    def without_filters(node):
        return node.pattern if isinstance(node, Filter) else node

    triples = bgp((a, p, b))
    assert transform(Filter(Filter(triples, a), b), without_filters) is triples
