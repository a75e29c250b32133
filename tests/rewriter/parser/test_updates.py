import pytest

from obdb.rewriter.algebra import (
    Bgp,
    Clear,
    Create,
    Dataset,
    Graph,
    Join,
    Load,
    Modify,
    QuadTemplate,
    Transfer,
)
from obdb.schema.terms.term import Kind, iri
from obdb.schema.terms.vocabulary import DEGREE_TERM
from tests.rewriter.parser.shorthand import a, b, bgp, g, integer, p, q, r, update

OPERATIONS = {
    "LOAD :p": Load(p, None),
    "LOAD SILENT :p INTO GRAPH :g": Load(p, g, silent=True),
    "CLEAR named": Clear("NAMED", drop=False),
    "DROP SILENT GRAPH :g": Clear(g, drop=True, silent=True),
    "CREATE GRAPH :g": Create(g),
    "ADD DEFAULT TO :g": Transfer("ADD", None, g),
    "MOVE SILENT GRAPH :g TO DEFAULT": Transfer("MOVE", g, None, silent=True),
    "INSERT DATA { GRAPH :g { :p :q :r {| <urn:obdb:degree> 1 |} } GRAPH :p {} }": Modify(
        (), (QuadTemplate(p, q, r, g, ((DEGREE_TERM, integer(1)),)),)
    ),
    "DELETE DATA { :p :q :r }": Modify((QuadTemplate(p, q, r),), ()),
    "DELETE WHERE { ?a :p ?b GRAPH ?b { ?a :q :r } }": Modify(
        (QuadTemplate(a, p, b), QuadTemplate(a, q, r, b)),
        (),
        Join((bgp((a, p, b)), Graph(b, bgp((a, q, r))))),
    ),
    "INSERT { ?a :p ?b } WHERE {}": Modify((), (QuadTemplate(a, p, b),), Bgp()),
    "DELETE { ?a :p ?b } WHERE {}": Modify((QuadTemplate(a, p, b),), (), Bgp()),
    "WITH :g DELETE { ?a :p ?b } INSERT { ?a :q ?b } USING NAMED :r WHERE { ?a :p ?b }": Modify(
        (QuadTemplate(a, p, b),), (QuadTemplate(a, q, b),), bgp((a, p, b)), g, Dataset((), (r,))
    ),
}


@pytest.mark.parametrize("text", OPERATIONS)
def test_operation_is_translated(text):
    assert update(text) == (OPERATIONS[text],)


@pytest.mark.parametrize("text", ["", "# nothing", "PREFIX e: <urn:e:>"])
def test_request_may_be_empty(text):
    assert update(text) == ()


def test_prefix_holds_from_its_declaration_on():
    operations = update("CREATE GRAPH :g ; PREFIX : <urn:e:> CREATE GRAPH :g ;")
    assert operations == (Create(g), Create(iri("urn:e:g")))


def test_anonymous_blank_nodes_differ_from_each_other_and_from_labelled_ones():
    (operation,) = update("INSERT DATA { [] :p [], _:1, _:2, _:b1 }")
    nodes = {node for quad in operation.insert for node in (quad.subject, quad.object)}
    assert [node.kind for node in nodes] == [Kind.BLANK] * 5
