import pytest

import obdb
from tests.helpers import answers, load, update

PLACES = ":France :has :Vienne . :Vienne :has :Poitiers . :doc :in :Poitiers ."
DECLARED = (
    ":has a obdb:orderProperty ; obdb:subjectContainsObject true . :in obdb:propagatedBy :has ."
)


@pytest.mark.parametrize(
    ("triples", "message"),
    [
        (":p a obdb:OrderPropery .", "Did you mean obdb:OrderProperty"),
        (":p obdb:propogatedBy :q .", "Did you mean obdb:propagatedBy"),
        (":p obdb:propagatedBy :q .", r"is not an order\n.*/q> a obdb:OrderProperty"),
        (':p obdb:propagatedBy "q" .', "is not an IRI"),
        (":p obdb:subjectContainsObject true .", "is not an order"),
        (':p a obdb:OrderProperty ; obdb:subjectContainsObject "true" .', "without quotes"),
        (":p a obdb:OrderProperty ; obdb:subjectContainsObject true, false .", "Give it once"),
        ("rdfs:subClassOf obdb:subjectContainsObject true .", "RDFS fixes its meaning"),
        (":p a obdb:OrderProperty ; obdb:labelingScheme :mine .", "not a labeling scheme"),
        (":p obdb:OrderProperty true .", "used as a property"),
        (":p a obdb:propagatedBy .", "used as a class"),
        ("GRAPH obdb:asserted { :a :b :c }", "no graph to write to"),
        (
            ":p a obdb:OrderProperty ; obdb:propagatedBy :q . :q a obdb:OrderProperty ;"
            " obdb:propagatedBy :p .",
            "depend on a propagation",
        ),
    ],
)
def test_a_declaration_that_cannot_work_is_refused_with_its_fix(db, triples, message):
    with pytest.raises(obdb.DeclarationError, match=message):
        load(db, ":a :b :c . " + triples)
    with pytest.raises(obdb.DeclarationError, match=message):
        update(db, f"INSERT DATA {{ {triples} }}")
    assert db.info()["triples"] == 0


def test_declarations_come_and_go_after_the_data(any_layout_db):
    db, query = any_layout_db, "SELECT ?place { :doc :in ?place }"
    load(db, PLACES + ":doc a :Document .")
    assert answers(db, query) == ["Poitiers"]
    update(db, f"INSERT DATA {{ {DECLARED} }}")
    assert answers(db, query) == ["France", "Poitiers", "Vienne"]
    assert answers(db, "SELECT ?place { GRAPH obdb:asserted { :doc :in ?place } }") == ["Poitiers"]
    with pytest.raises(obdb.DeclarationError, match="is not an order"):
        update(db, "DELETE DATA { :has a obdb:orderProperty }")
    update(db, f"DELETE DATA {{ {DECLARED} }}")
    assert answers(db, query) == ["Poitiers"]
    assert db.check() == []


def test_within_a_transaction_declarations_come_in_any_order(db):
    with db.transaction():
        update(db, "INSERT DATA { :in obdb:propagatedBy :has }")
        load(db, PLACES + DECLARED)
    assert answers(db, "SELECT ?doc { ?doc :in :France }") == ["doc"]


def test_info_says_each_declaration_in_words(db):
    load(db, PLACES + DECLARED)
    info = db.info()
    assert [each.partition(" For example")[0] for each in info["declarations"]] == [
        "<http://example.org/has> is an order: the subject contains the object.",
        "<http://example.org/in> holds of its object and of all that contains it,"
        " by <http://example.org/has>.",
    ]
    assert [(order["nodes"], order["ranges"]) for order in info["orders"]] == [(3, 3)]


def test_a_transitive_property_that_leads_down_a_tree_has_one_range_a_node(db):
    edges = "".join(f":n{(n - 1) // 2} :hasPart :n{n} ." for n in range(1, 127))
    load(db, ":hasPart a owl:TransitiveProperty ." + edges)
    assert [order["ranges"] for order in db.info()["orders"]] == [127]
    assert answers(db, "SELECT ?whole { ?whole :hasPart :n7 }") == ["n0", "n1", "n3"]


def test_an_entailed_triple_is_in_the_graph_of_its_data_or_first_edge(db):
    load(
        db,
        """GRAPH :schema { :partOf a obdb:OrderProperty . :about obdb:propagatedBy :partOf }
        GRAPH :one { :a :partOf :b } GRAPH :two { :b :partOf :c } GRAPH :docs { :doc :about :a }""",
    )
    assert answers(db, "SELECT ?g ?s { GRAPH ?g { ?s ?p :c } }") == [
        ("docs", "doc"),
        ("one", "a"),
        ("two", "b"),
    ]
    assert answers(db, "SELECT ?o { GRAPH :one { :a :partOf+ ?o } }", infer=False) == ["b"]
    assert answers(db, "SELECT * { ?s ?p ?o }") == []


def test_annotations_are_ordinary_triples_that_can_be_propagated(db):
    load(db, ":gene obdb:annotatedWith :Pore ; obdb:notAnnotatedWith :Wall .")
    load(
        db,
        ":Pore rdfs:subClassOf :Complex . obdb:annotatedWith obdb:propagatedBy rdfs:subClassOf .",
    )
    assert answers(db, "SELECT ?term { :gene obdb:annotatedWith ?term }") == ["Complex", "Pore"]
    assert answers(db, "SELECT ?term { :gene obdb:notAnnotatedWith ?term }") == ["Wall"]
