import pytest

from obdb.rewriter.algebra import (
    AlternativePath,
    Bgp,
    Exists,
    Extend,
    Filter,
    Graph,
    InversePath,
    Join,
    Lateral,
    LeftJoin,
    Minus,
    NegatedPropertySet,
    RepeatedPath,
    SequencePath,
    Union,
    Values,
)
from obdb.rewriter.parser import parse_query
from obdb.schema.terms.term import RDF, iri
from obdb.schema.terms.vocabulary import DEGREE_TERM as DEGREE
from tests.rewriter.parser.shorthand import a, b, bgp, c, call, g, integer, p, q, r, where, x, y

P, Q, R = bgp((a, p, b)), bgp((a, q, c)), bgp((a, r, x))

TRANSLATIONS = {
    "": Bgp(),
    "{} {{ ?a :p ?b }} {}": P,
    "?a :p ?b, ?c ;; :q ?x ; .": bgp((a, p, b), (a, p, c), (a, q, x)),
    "?a :p ?b { ?a :q ?c { ?a :r ?x } }": Join((P, Q, R)),
    "{ ?a :p ?b } UNION { { ?a :q ?c } UNION { ?a :r ?x } }": Union((P, Q, R)),
    "FILTER(?x) ?a :p ?b FILTER(?y) ?a :q ?c": Filter(bgp((a, p, b), (a, q, c)), call("&&", x, y)),
    "?a :p ?b { FILTER(?b) }": Join((P, Filter(Bgp(), b))),
    "OPTIONAL { ?a :p ?b }": LeftJoin(Bgp(), P),
    "?a :p ?b OPTIONAL { ?a :q ?c FILTER(?b) }": LeftJoin(P, Q, b),
    "?a :p ?b OPTIONAL { { ?a :q ?c FILTER(?b) } }": LeftJoin(P, Filter(Q, b)),
    "?a :p ?b OPTIONAL { ?a :q ?c } ?a :r ?x": Join((LeftJoin(P, Q), R)),
    "?a :p ?b MINUS { ?a :q ?c } BIND(?b AS ?c)": Extend(Minus(P, Q), c, b),
    "FILTER(?y) ?a :p ?b BIND(?b AS ?y) ?a :q ?c": Filter(Join((Extend(P, y, b), Q)), y),
    "?a :p ?b { BIND(?x AS ?b) }": Join((P, Extend(Bgp(), b, x))),
    "GRAPH :g {}": Graph(g, Bgp()),
    "FILTER NOT EXISTS { ?a :p ?b }": Filter(Bgp(), call("!", Exists(P))),
    "VALUES ?a { 1 UNDEF }": Values((a,), ((integer(1),), (None,))),
    "VALUES (?a ?b) { (:p UNDEF) }": Values((a, b), ((p, None),)),
    "VALUES () { () }": Values((), ((),)),
    "?a :p ?b {| <urn:obdb:degree> ?c, 1 |}": bgp((a, p, b, ((DEGREE, c), (DEGREE, integer(1))))),
    "<< ?a :p ?b >> <urn:obdb:degree> ?c": bgp((a, p, b, ((DEGREE, c),))),
    "?a :p ?b LATERAL { ?b :q ?c }": Lateral(bgp((a, p, b)), bgp((b, q, c))),
}
PATHS = {
    "a": iri(RDF + "type"),
    "(:p)": p,
    ":p/(:q/:r)": SequencePath((p, q, r)),
    ":p|:q/:r": AlternativePath((p, SequencePath((q, r)))),
    "(:p|:q)|:r": AlternativePath((p, q, r)),
    "^:p*": InversePath(RepeatedPath(p, "*")),
    "(:p+)?": RepeatedPath(RepeatedPath(p, "+"), "?"),
    "!()": NegatedPropertySet(()),
    "!^:p": InversePath(NegatedPropertySet((p,))),
    "!(:p|^:q|:r)": AlternativePath(
        (NegatedPropertySet((p, r)), InversePath(NegatedPropertySet((q,))))
    ),
}


@pytest.mark.parametrize("text", TRANSLATIONS)
def test_group_is_translated(text):
    assert where(text) == TRANSLATIONS[text]


@pytest.mark.parametrize("text", PATHS)
def test_path_stays_in_its_triple(text):
    assert where(f"?a {text} ?b") == bgp((a, PATHS[text], b))


def test_blank_nodes_become_hidden_variables():
    first, second, third = where("_:n :p [ :q [] ] FILTER(true) _:n :r ?a").pattern.triples
    nodes = {first.subject, first.object, second.object}
    assert len(nodes) == 3 and all(node.hidden for node in nodes)
    assert (second.subject, third.subject) == (first.object, first.subject)


def test_collection_is_spelled_out():
    first, rest, nil = (iri(RDF + name) for name in ("first", "rest", "nil"))
    pattern = where("(?a ())")
    head, tail = pattern.triples[0].subject, pattern.triples[2].subject
    assert head != tail
    assert pattern == bgp(
        (head, first, a), (head, rest, tail), (tail, first, nil), (tail, rest, nil)
    )


def test_service_text_has_only_the_prologue_that_it_needs():
    prologue = "BASE <file:///private/> PREFIX e: <urn:e:> PREFIX f: <urn:f:>"
    service = parse_query(prologue + " ASK { SERVICE SILENT f:s { ?a e:p '}' } }").pattern
    assert service.text == "PREFIX e: <urn:e:>\nSELECT * WHERE { ?a e:p '}' }"
    assert (service.endpoint, service.silent) == (iri("urn:f:s"), True)


@pytest.mark.parametrize("body", ["?a <p> ?b", "BIND(IRI('p') AS ?a)"])
def test_service_text_means_the_same_without_the_outer_query(body):
    service = parse_query(f"ASK {{ SERVICE ?s {{ {body} }} }}", base="http://e/").pattern
    assert parse_query(service.text).pattern.pattern == service.pattern
