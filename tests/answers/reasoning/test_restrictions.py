"""Edges between classes, read from restrictions: examples, and published ontologies."""

import gzip
import io
from collections import Counter
from decimal import Decimal

import pytest
from rdflib import Graph

import obdb
from tests.answers.reasoning.comparison import bag
from tests.answers.reasoning.existential import axioms_in, entailed, turtle
from tests.helpers import EX, PREFIXES, answers, load, sql, sql_of, update
from tests.obdb.rules.proofs import leaves_of, term, why
from tests.public_data import data_path

PART_OF = "<http://purl.obolibrary.org/obo/BFO_0000050>"


def test_part_of_in_a_published_ontology_is_what_a_naive_reasoner_finds(db):
    path = data_path("obo/envoPolar.owl.gz")
    axioms = list(axioms_in(Graph().parse(data=gzip.decompress(path.read_bytes()), format="xml")))
    feeding = {PART_OF}
    for _ in range(3):
        feeding |= {each[1] for each in axioms if each[0] == "subproperty" and each[2] in feeding}
        feeding.update(*(each[2] for each in axioms if each[0] == "chain" and each[1] in feeding))
    kept = [each for each in axioms if each[0] == "sub" or each[1] in feeding]
    expected = Counter(
        (s, o) for s, p, o in entailed([*kept, ("transitive", PART_OF)]) if p == PART_OF
    )
    assert len(expected) > 500

    db.load(path)
    update(db, f"INSERT DATA {{ {PART_OF} a obdb:OrderProperty ; obdb:fromRestrictions true }}")
    assert bag(db, f"SELECT ?a ?b {{ ?a {PART_OF} ?b }}") == expected
    [(broadest, count)] = Counter(whole for _, whole in expected).most_common(1)
    query = f"SELECT ?a {{ ?a {PART_OF} {broadest} }}"
    assert len(answers(db, query)) == count
    assert "RECURSIVE" not in db.explain(query).sql
    assert db.check() == []


def some(name, prop, filler):
    return turtle(("sub", name, ("some", prop, filler)))


def restriction(part, whole):
    node = f"{part}In{whole[1:]}"
    described = f"{node} owl:onProperty :partOf ; owl:someValuesFrom {whole} ."
    return f"{part} rdfs:subClassOf {node} . {described}"


DECLARED = (
    ":partOf a obdb:OrderProperty ; obdb:fromRestrictions true . :from obdb:propagatedBy :partOf ."
)


def test_samples_from_any_part_of_any_kind_of_head_are_one_range_scan(db):
    load(
        db,
        DECLARED
        + restriction(":Eye", ":FishHead")
        + """:FishHead rdfs:subClassOf :Head . :LeftEye rdfs:subClassOf :Eye .
        :s1 :from :LeftEye . :s2 :from :Head . :s3 :from :FishHead . :s4 :from :Tail .""",
    )
    query = "SELECT ?s { ?s :from :Head }"
    assert answers(db, query) == ["s1", "s2"]
    assert "range scan" in db.explain(PREFIXES + query).rewrites[0]
    assert (":EyeInFishHead", "owl:someValuesFrom", ":FishHead") in leaves_of(
        why(db, ":s1 :from :Head")
    )
    update(db, "INSERT DATA { :from obdb:propagatedBy rdfs:subClassOf }")
    assert answers(db, query) == ["s1", "s2", "s3"]
    assert sql_of(db, query).count("BETWEEN") == 1


CELL = f"""{DECLARED} :partOf owl:inverseOf :hasPart ; rdfs:domain :Part ; rdfs:range :Whole .
    :hasPart a obdb:OrderProperty ; obdb:subjectContainsObject true ; obdb:fromRestrictions true .
    :Nucleus rdfs:subClassOf :Organelle . :Vacuole rdfs:subClassOf :Organelle .
    {some(":Pore", ":partOf", ":Nucleus")} {some(":Cell", ":hasPart", ":Vacuole")}"""


@pytest.mark.parametrize("entailment", ["rdfs", "owl2rl"])
def test_axioms_about_individuals_do_not_apply_to_class_edges(db, entailment):
    db.config("entailment", entailment)
    load(
        db,
        f"""{CELL} :cell1 :hasPart :nucleus1 . :pore1 :partOf :nucleus1 .
        :near a owl:SymmetricProperty, owl:FunctionalProperty, owl:IrreflexiveProperty ;
            obdb:fromRestrictions true .
        :nearWhole owl:propertyChainAxiom ( :near :partOf ) ; owl:inverseOf :wholeNear .
        {some(":Nucleus", ":near", ":Pore")} {some(":Nucleus", ":near", ":Nucleus")}""",
    )
    assert answers(db, "SELECT ?x { :Pore :partOf ?x }") == ["Nucleus", "Organelle"]
    assert answers(db, "SELECT ?s ?o { ?s :hasPart ?o }") == [
        ("Cell", "Organelle"),
        ("Cell", "Vacuole"),
        ("cell1", "nucleus1"),
        ("cell1", "pore1"),
        ("nucleus1", "pore1"),
    ]
    assert answers(db, "SELECT ?s { ?s a :Part }") == ["nucleus1", "pore1"]
    assert answers(db, "SELECT ?s { ?s a :Whole }") == ["cell1", "nucleus1"]
    assert answers(db, "SELECT DISTINCT ?s { ?s :near|:wholeNear|owl:sameAs ?o }") == ["Nucleus"]
    assert (":cell1", ":hasPart", ":nucleus1") in leaves_of(why(db, ":pore1 :partOf :cell1"))
    assert why(db, ":Pore :partOf :Vacuole") is None
    update(db, "INSERT DATA { :cell1 :partOf :tissue1 . :Organelle rdfs:subClassOf :Thing }")
    assert answers(db, "SELECT ?x { :pore1 :partOf ?x }") == ["cell1", "nucleus1", "tissue1"]
    assert db.check() == []


def test_an_orders_own_triples_compose_with_classes(db):
    load(db, f"{CELL} :Nucleus :partOf :Neuron . :Neuron rdfs:subClassOf :Cell .")
    assert answers(db, "SELECT ?x { :Pore :partOf ?x }") == [
        "Cell",
        "Neuron",
        "Nucleus",
        "Organelle",
    ]
    assert (":Nucleus", ":partOf", ":Neuron") in leaves_of(why(db, ":Pore :partOf :Cell"))


def test_a_propagation_carries_class_edges_too(db):
    load(db, f"{CELL} :from obdb:fromRestrictions true . {some(':Smear', ':from', ':Pore')}")
    assert answers(db, "SELECT ?x { :Smear :from ?x }") == ["Nucleus", "Organelle", "Pore"]
    leaves = leaves_of(why(db, ":Smear :from :Nucleus"))
    assert {
        (":from", "obdb:propagatedBy", ":partOf"),
        (":from", "obdb:fromRestrictions", "true"),
    } <= leaves


def test_a_changed_edge_rewrites_only_the_labels_that_change(db, database_url):
    kinds = "".join(f":K{n} rdfs:subClassOf :K{n // 3} ." for n in range(1, 200))
    load(
        db, CELL + kinds + "".join(some(f":K{n}", ":partOf", f":W{n % 7}") for n in range(90, 200))
    )
    rows = "SELECT xmin::text, node, hierarchy FROM obdb_data.label_node"
    before = set(sql(database_url, rows))
    update(db, f"INSERT DATA {{ {some(':K199', ':partOf', ':Pore')} :New rdfs:subClassOf :K199 }}")
    assert answers(db, "SELECT ?x { ?x :partOf :Organelle }") == ["K199", "New", "Pore"]
    lost = db.dependents(*map(term, (":Nucleus", "rdfs:subClassOf", ":Organelle")))
    assert tuple(map(term, (":New", ":partOf", ":Organelle"))) in lost
    update(db, "DELETE DATA { :Nucleus rdfs:subClassOf :Organelle }")
    assert answers(db, "SELECT ?x { ?x :partOf :Organelle }") == []
    assert len(before - set(sql(database_url, rows))) < len(before) / 20
    assert db.check() == []


def test_chains_along_an_order_store_nothing_but_the_edges(db):
    chain = "".join(some(f":P{n}", ":partOf", f":P{n + 1}") for n in range(40))
    load(
        db,
        f"""owl:ObjectProperty obdb:fromRestrictions true . :partOf a owl:TransitiveProperty .
        :age a owl:DatatypeProperty . {some(":P0", ":age", "xsd:integer")}
        {chain} {some(":Growth", ":occursIn", ":P0")}""",
    )
    update(db, "INSERT DATA { :occursIn owl:propertyChainAxiom ( :occursIn :partOf ) }")
    assert len(answers(db, "SELECT ?x { :Growth :occursIn ?x }")) == 41
    assert db.info()["derived_triples"] == 41
    assert why(db, ":Growth :occursIn :P40").reason == "property chain"
    update(db, "DELETE DATA { owl:ObjectProperty obdb:fromRestrictions true }")
    assert (db.info()["derived_triples"], db.check()) == (0, [])


def test_degrees_and_graphs_are_those_of_the_axioms(db):
    db.config("tnorm", "product")
    load(
        db,
        f"""{DECLARED} :in rdfs:subPropertyOf :partOf {{| obdb:degree 0.5 |}} .
        GRAPH :g {{ :A rdfs:subClassOf _:r {{| obdb:degree 0.8 |}} }}
        _:r owl:onProperty :in ; owl:someValuesFrom :B .
        :B rdfs:subClassOf :C {{| obdb:degree 0.9 |}} .""",
    )
    query = "SELECT ?g ?o ?d { GRAPH ?g { :A :partOf ?o {| obdb:degree ?d |} } }"
    found = [(g, o, Decimal(d)) for g, o, d in answers(db, query)]
    assert found == [("g", "B", Decimal("0.4")), ("g", "C", Decimal("0.36"))]
    assert why(db, ":A :partOf :C").degree == Decimal("0.36")
    assert db.check() == []


def test_hierarchy_graphs_choose_among_class_edges(db):
    versions = (
        f"GRAPH :v{n} {{ {some(':A', ':partOf', f':B{n}')} {some(f':B{n}', ':partOf', ':C')}"
        f" :C rdfs:subClassOf :D{n} }}"
        for n in (1, 2)
    )
    twice = ":twice owl:propertyChainAxiom ( :partOf :partOf ) ; obdb:fromRestrictions true ."
    load(db, DECLARED + twice + " ".join(versions))
    options = {"union_default_graph": True, "hierarchy_graphs": [EX + "v1"]}
    assert answers(db, "SELECT ?x { :A :partOf ?x }", **options) == ["B1", "C", "D1"]
    with pytest.raises(obdb.UnsupportedError, match="property chain"):
        answers(db, "SELECT ?x { :A :twice ?x }", **options)


def test_a_rule_of_the_users_follows_class_edges(db):
    load(db, CELL)
    db.add_rule("in", PREFIXES + "CONSTRUCT { ?x a :Inner } WHERE { ?x :partOf :Organelle }")
    update(db, f"INSERT DATA {{ {some(':Ring', ':partOf', ':Pore')} }}")
    assert answers(db, "SELECT ?x { ?x a :Inner }") == ["Pore", "Ring"]
    assert (":Nucleus", "rdfs:subClassOf", ":Organelle") in leaves_of(
        why(db, ":Ring rdf:type :Inner")
    )
    update(db, "DELETE WHERE { ?r owl:someValuesFrom :Nucleus }")
    assert answers(db, "SELECT ?x { ?x a :Inner }") == []
    assert db.check() == []


def test_a_backup_and_each_closure_algorithm_give_the_same_edges(db, postgres, tmp_path):
    def closure(database, algorithm):
        database.materialize(text := io.StringIO(), format="nt", algorithm=algorithm)
        return sorted(line for line in text.getvalue().splitlines() if "_:" not in line)

    load(db, CELL + some(":Ring", ":partOf", ":Pore") + ":sample :from :Ring .")
    db.backup(tmp_path / "backup.zip")
    with obdb.connect(postgres.new_database()) as other:
        other.restore(tmp_path / "backup.zip")
        assert closure(other, "labels") == closure(db, "semi-naive") == closure(db, "recursive")
        assert answers(other, "SELECT ?x { :sample :from ?x }") == [
            "Nucleus",
            "Organelle",
            "Pore",
            "Ring",
        ]


def test_check_finds_a_lost_edge(db, database_url):
    load(db, CELL)
    [(table,)] = sql(database_url, "SELECT name FROM obdb_meta.binary_table WHERE property IS NULL")
    sql(database_url, f"DELETE FROM {table} WHERE derived = 3")
    assert any("partOf> between classes" in problem for problem in db.check())
