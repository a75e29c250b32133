"""Users' rules, and truth maintenance."""

import random
from fractions import Fraction
from functools import partial

import pytest

import obdb
from obdb.proofs import search
from obdb.rules import engine
from tests.answers.degrees import fixpoint
from tests.answers.degrees.test_random_degrees import graded_rows, with_degrees
from tests.answers.reasoning import generator
from tests.answers.reasoning.closure import as_trig, is_resource
from tests.answers.reasoning.comparison import has_chains_both_ways
from tests.answers.reasoning.test_random_ontologies import seeds, was_accepted
from tests.helpers import PREFIXES, answers, load, sql, update
from tests.obdb.rules.proofs import assert_proves, leaves_of, why


def add_rule(db, name, conclusion, premises):
    db.add_rule(name, f"{PREFIXES} CONSTRUCT {{ {conclusion} }} WHERE {{ {premises} }}")


def test_a_rule_concludes_annotations_and_they_propagate(db):
    db.use("obo")
    load(
        db,
        """:Nucleus rdfs:subClassOf :Organelle . :mouse :ortholog :human .
           :human obdb:annotatedWith :Nucleus ; obdb:notAnnotatedWith :Wall .""",
    )
    for name in ("annotatedWith", "notAnnotatedWith"):
        premises = f"?x :ortholog ?y GRAPH obdb:asserted {{ ?y obdb:{name} ?term }}"
        add_rule(db, name, f'?x obdb:{name} ?term ; :by "urn:obdb:{name}"', premises)
    terms = "SELECT ?term { :mouse obdb:annotatedWith|obdb:notAnnotatedWith ?term }"
    assert answers(db, terms) == ["Nucleus", "Organelle", "Wall"]
    update(db, "DELETE DATA { :human obdb:annotatedWith :Nucleus }")
    assert (answers(db, terms), db.check()) == (["Wall"], [])


def test_a_rule_concludes_from_what_labels_entail_and_follows_writes(db):
    load(db, ":Dog rdfs:subClassOf :Animal . :rex a :Dog . :ann :owns :rex, :car .")
    add_rule(db, "keeper", "?x a :Keeper", "?x :owns ?y . ?y a :Animal")
    supervisors = "SELECT ?x { ?x a :Keeper }"
    assert answers(db, supervisors) == ["ann"]
    assert answers(db, supervisors, infer=False) == []
    update(db, "DELETE DATA { :Dog rdfs:subClassOf :Animal }")
    assert answers(db, supervisors) == []
    update(db, "INSERT DATA { :Dog rdfs:subClassOf :Pet . :Pet rdfs:subClassOf :Animal }")
    assert answers(db, supervisors) == ["ann"]
    assert list(db.rules()) == ["keeper"]
    db.remove_rule("keeper")
    assert answers(db, supervisors) == []
    assert (db.info()["derived_triples"], db.check()) == (0, [])


def test_what_labels_entail_is_stored_only_once_they_no_longer_do(db):
    load(db, ":Dog rdfs:subClassOf :Animal . :rex a :Dog ; :eats :meat .")
    add_rule(db, "eater", "?x a :Animal", "?x :eats ?y")
    assert db.info()["derived_triples"] == 0
    update(db, "DELETE DATA { :rex a :Dog }")
    assert db.info()["derived_triples"] == 1
    update(db, "INSERT DATA { :rex a :Animal }")
    assert db.info()["derived_triples"] == 0
    update(db, "DELETE DATA { :rex a :Animal }")
    assert answers(db, "SELECT ?c { :rex a ?c }") == ["Animal"]


def test_the_papers_circular_support_does_not_outlive_its_assertion(db):
    load(db, "rdfs:subClassOf rdfs:domain rdfs:Class . :foo rdfs:subClassOf rdfs:Resource .")
    add_rule(db, "7a", "?x rdfs:subClassOf rdfs:Resource", "?x a rdfs:Class")
    about_foo = "SELECT ?p ?o { :foo ?p ?o }"
    assert answers(db, about_foo) == [
        ("rdf:type", "rdfs:Class"),
        ("rdfs:subClassOf", "rdfs:Resource"),
    ]
    update(db, "DELETE DATA { :foo rdfs:subClassOf rdfs:Resource }")
    assert answers(db, about_foo) == []


def test_two_conclusions_that_support_each_other_both_go(db):
    load(db, ":a :starts :b . :q rdfs:domain :Linked . :starts rdfs:domain :Linked . :a :near :b .")
    add_rule(db, "p", "?x :p ?y", "?x a :Linked ; :near ?y")
    add_rule(db, "q", "?x :q ?y", "?x :p ?y")
    assert answers(db, "SELECT ?p { :a ?p :b }") == ["near", "p", "q", "starts"]
    update(db, "DELETE DATA { :a :starts :b }")
    assert answers(db, "SELECT ?p ?o { :a ?p ?o }") == [("near", "b")]


def test_a_delete_leaves_other_conclusions_untouched(db, database_url):
    load(db, "".join(f":c{n} :parent :p{n} . :p{n} :brother :u{n} ." for n in range(20)))
    add_rule(db, "uncle", "?x :uncle ?z", "?x :parent/:brother ?z")
    stored = "SELECT ctid::text, xmin::text FROM obdb_data.justification"
    before = set(sql(database_url, stored))
    update(db, "DELETE DATA { :p3 :brother :u3 }")
    after = set(sql(database_url, stored))
    assert after < before and len(before - after) == 2


def test_bind_filter_and_recursion_in_a_star_of_columns(any_layout_db):
    db = any_layout_db
    load(
        db,
        ":n0 a :Node ; :depth 0 ; :name 'n0' ."
        + "".join(f":n{n} a :Node ; :under :n{n - 1} ; :name 'n{n}' ." for n in range(1, 6)),
    )
    add_rule(
        db,
        "depth",
        "?x :depth ?e ; :title ?title",
        "?x :under [ :depth ?d ] FILTER(?d < 3) BIND(?d + 1 AS ?e)"
        " BIND(CONCAT('L', STR(?e)) AS ?title)",
    )
    query = "SELECT ?name ?d ?t { ?x a :Node ; :name ?name ; :depth ?d ; :title ?t }"
    assert answers(db, query) == [(f"n{n}", str(n), f"L{n}") for n in (1, 2, 3)]
    update(db, "DELETE DATA { :n0 :depth 0 } ; INSERT DATA { :n0 :depth 1 }")
    assert answers(db, query) == [("n1", "2", "L2"), ("n2", "3", "L3")]
    db.optimize()
    assert answers(db, query) == [("n1", "2", "L2"), ("n2", "3", "L3")]
    assert db.check() == []


def test_a_match_that_leaves_a_variable_unbound_supports_no_conclusion(db):
    load(db, ":a :n 1, 0 .")
    add_rule(db, "inverse", "?x :inverse ?i", "?x :n ?n BIND(1 / ?n AS ?i)")
    add_rule(db, "word", "?x :word ?w", "?x :n ?n VALUES (?n ?w) { (1 :one) (0 UNDEF) }")
    assert len(answers(db, "SELECT * { :a ?p ?o }")) == 4
    assert (":a", ":n", "0") not in leaves_of(why(db, ":a :word :one"))
    update(db, "DELETE DATA { :a :n 1 }")
    assert answers(db, "SELECT ?p ?o { :a ?p ?o }") == [("n", "0")]


def test_a_variable_property_that_another_premise_binds(db):
    load(db, ":a :p :b ; :q :c . :sub rdfs:subPropertyOf :p . :p :mirror :r . :unused :mirror :s .")
    add_rule(db, "mirror", "?y ?m ?x", "?x ?p ?y . ?p :mirror ?m")
    mirrored = "SELECT ?x ?m { ?x ?m :a }"
    assert answers(db, mirrored) == [("b", "r")]
    update(db, "INSERT DATA { :a :unused :d ; :sub :e . :q :mirror :r }")
    assert answers(db, mirrored) == [("b", "r"), ("c", "r"), ("d", "s"), ("e", "r")]
    update(db, "DELETE DATA { :p :mirror :r }")
    assert answers(db, mirrored) == [("c", "r"), ("d", "s")]
    assert db.check() == []


def test_rules_that_end_are_not_stopped_for_the_rounds_of_a_recursion(db, monkeypatch):
    monkeypatch.setattr(engine, "MOST_ROUNDS", 3)
    add_rule(db, "on", "?y a ?c", "?x a :On ; :next ?y VALUES ?c { :On }")
    add_rule(db, "name", "?x :name ?name", "?x a :On BIND(STR(?x) AS ?name)")
    load(db, ":n0 a :On ." + "".join(f":n{n} :next :n{n + 1} ." for n in range(6)))
    assert len(answers(db, "SELECT ?x { ?x :name ?name }")) == 7


def test_check_follows_a_premise_through_exact_shapes(db):
    geo = "http://www.opengis.net/ont/geosparql#"
    shapes = {"land": "POLYGON((0 0, 9 0, 9 9, 0 0))", "town": "POINT(5 1)", "isle": "POINT(1 5)"}
    load(db, "".join(f':{n} <{geo}asWKT> "{w}"^^<{geo}wktLiteral> .' for n, w in shapes.items()))
    add_rule(db, "inland", "?x a :Inland", f"?x <{geo}sfWithin> :land")
    assert answers(db, "SELECT ?x { ?x a :Inland }") == ["land", "town"]
    assert db.check() == []


def test_a_premise_follows_a_shape_that_grows(db):
    load(
        db,
        ":in a obdb:OrderProperty ; obdb:labelingScheme obdb:GeoInterval ."
        ":all obdb:bound1 0 ; obdb:bound2 9 . :it obdb:bound1 5 .",
    )
    add_rule(db, "inside", "?x a :Inside", "?x :in :all")
    assert answers(db, "SELECT ?x { ?x a :Inside }") == ["all", "it"]
    update(db, "INSERT DATA { :it obdb:bound2 20 }")
    assert answers(db, "SELECT ?x { ?x a :Inside }") == ["all"]


def test_rules_that_cannot_be_maintained_are_refused(db):
    for conclusion, premises, reason in (
        ("?x :p ?y", "?x :q ?y OPTIONAL { ?y :r ?z }", "OPTIONAL"),
        ("?x :p ?y", "?x :q ?y FILTER NOT EXISTS { ?y :r ?z }", "NOT EXISTS"),
        ("?x :p ?y", "?x :q ?y MINUS { ?y :r ?z }", "MINUS"),
        ("?x :p ?y", "?x :q+ ?y", "OrderProperty"),
        ("?x :p ?y", "?x :q|:r ?y", "each alternative"),
        ("?x :p ?y", "{ SELECT ?x (COUNT(*) AS ?y) { ?x :q ?z } GROUP BY ?x }", "subquery"),
        ("?x :p ?y", "GRAPH ?g { ?x :q ?y }", "GRAPH"),
        ("?x :p ?y", "?x :q ?z BIND(NOW() AS ?y)", "NOW"),
        ("?x :p ?y", "?x :q ?y {| obdb:degree ?d |}", "degree in a premise"),
        ("?x :p ?y {| obdb:degree 2 |}", "?x :q ?y", "outside"),
        ("?x :p []", "?x :q ?y", "blank node"),
        ("?x :p ?typo", "?x :q ?y", "typo"),
        ("?x a obdb:OrderProperty", "?x :q ?y", "obdb: term"),
        ("?x ?p 0.5", "?x :q ?y VALUES ?p { obdb:degree }", "as a term"),
        (":a :p :b", "", "no premise"),
    ):
        with pytest.raises(obdb.DeclarationError, match=reason):
            add_rule(db, "bad", conclusion, premises)
    assert db.rules() == {}


@pytest.mark.parametrize("next_value", ["?n + 1", "CONCAT(STR(?n), STR(?n), STR(?n), STR(?n))"])
def test_a_rule_that_does_not_end_is_stopped_and_nothing_changes(db, monkeypatch, next_value):
    monkeypatch.setattr(engine, "MOST_ROUNDS", 20)
    add_rule(db, "more", "?x :n ?m", f"?x :n ?n BIND({next_value} AS ?m)")
    with pytest.raises(obdb.DeclarationError, match="the rule more may not end"):
        update(db, "INSERT DATA { :a :n 1 }")
    assert answers(db, "SELECT * { ?s ?p ?o }") == []


def test_a_timeout_ends_the_rounds_of_a_rule(db, monkeypatch):
    monkeypatch.setattr(engine, "MOST_ROUNDS", 5000)
    add_rule(db, "more", "?x :n ?m", "?x :n ?n BIND(?n + 1 AS ?m)")
    with pytest.raises(obdb.QueryTimeoutError):
        update(db, "INSERT DATA { :a :n 1 }", timeout=0.3)
    assert answers(db, "SELECT * { ?s ?p ?o }") == []


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("DELETE FROM obdb_data.justification", "not those that have a justification"),
        ("UPDATE obdb_data.justification SET premise_o = s", "that is gone"),
        ("UPDATE obdb_ontology.rule SET query = replace(query, ':p', ':r')", "are not stored"),
    ],
)
def test_check_finds_damaged_conclusions(db, database_url, damage, finding):
    load(db, ":a :q :b . :c :r :d .")
    add_rule(db, "copy", "?x :p ?y", "?x :q ?y")
    sql(database_url, damage)
    with obdb.connect(database_url) as anew:
        assert any(finding in problem for problem in anew.check())


def random_rule(chance):
    def pattern(one, other):
        if chance.random() < 0.3:
            return chance.choice([one, other]), "rdf:type", chance.choice(generator.CLASSES)
        ends = chance.sample([one, other], 2)
        return ends[0], chance.choice([*generator.PROPERTIES, "rdfs:subClassOf"]), ends[1]

    premises = [pattern("?x", "?y"), pattern("?y", "?z")][: chance.randint(1, 2)]
    names = sorted({node for premise in premises for node in premise if node[0] == "?"})
    head = pattern(chance.choice(names), chance.choice(names))
    return head, premises, chance.choice(["1", "1", "0.9"])


def with_rules(asserted, rules, tnorm):
    """The naive fixpoint. A conclusion is in the graph of its first premise."""
    degrees, times = {quad: Fraction(d) for quad, d in asserted.items()}, fixpoint.TNORMS[tnorm]
    while True:
        entailed, grown = fixpoint.fixpoint(degrees, tnorm), False
        for head, premises, weight in rules:
            matches = [({}, Fraction(weight))]
            for number, premise in enumerate(premises):
                matches = [
                    (values | dict(pairs), times(degree, d))
                    for values, degree in matches
                    for quad, d in entailed.items()
                    if quad[1] == premise[1]
                    for pairs in [list(zip((*premise, f"?g{number}"), quad, strict=True))]
                    if all(values.get(a, b) == b if a[0] == "?" else a == b for a, b in pairs)
                ]
            for values, degree in matches:
                quad = (*(values.get(node, node) for node in head), values["?g0"])
                if is_resource(quad[0]) and degree > max(
                    entailed.get(quad, 0), degrees.get(quad, 0)
                ):
                    degrees[quad], grown = degree, True
        if not grown:
            return entailed


@pytest.mark.forces_bitmaps
@pytest.mark.parametrize("seed", seeds(4))
def test_random_rules_equal_a_naive_fixpoint_after_each_write(db, database_url, monkeypatch, seed):
    if seed % 6 > 2:
        monkeypatch.setattr(search, "MOST_INFERRED", -1)
    chance = random.Random(f"rules {seed}")
    tnorm, graphs = sorted(fixpoint.TNORMS)[seed % 3], generator.GRAPHS if seed % 2 else [None]
    db.config("tnorm", tnorm)

    def degrees_for(quads):
        return with_degrees(quads, chance) if seed % 4 else dict.fromkeys(quads, "1")

    while True:
        asserted = degrees_for(generator.dataset(chance, graphs=graphs))
        if seed % 2 and has_chains_both_ways(fixpoint.fixpoint(asserted, "min")):
            continue
        if was_accepted(
            lambda a=asserted: update(db, f"INSERT DATA {{ {fixpoint.as_annotated(a)} }}")
        ):
            break
    rules = [random_rule(chance) for _ in range(4)]
    for number, (head, premises, degree) in enumerate(rules):
        conclusion = f"{' '.join(head)} {{| obdb:degree {degree} |}}"
        add_rule(db, f"r{number}", conclusion, " . ".join(map(" ".join, premises)))

    for step in range(12):
        entailed = with_rules(asserted, rules, tnorm)
        found = graded_rows(
            db, "SELECT ?s ?p ?o ?g ?d { GRAPH ?g { ?s ?p ?o {| obdb:degree ?d |} } }"
        )
        default = graded_rows(db, "SELECT ?s ?p ?o ?d { ?s ?p ?o {| obdb:degree ?d |} }")
        assert found | {(*triple, None): d for triple, d in default.items()} == entailed
        if step % 4 == 0:
            assert db.check() == []
            triples = fixpoint.merged(entailed)
            inferred = sorted(triples.keys() - {quad[:3] for quad in asserted})
            for triple in chance.sample(inferred, min(len(inferred), 4)):
                assert_proves(
                    db,
                    triple,
                    triples[triple],
                    asserted,
                    lambda leaves: with_rules(leaves, rules, tnorm),
                )

        removed = chance.sample(sorted(asserted, key=repr), chance.randint(0, 2))
        new = [
            (*generator.data_triple(chance), chance.choice(graphs))
            for _ in range(chance.randint(0, 2))
        ]
        # Sometimes a triple that holds already.
        new += [quad for quad in chance.sample(sorted(entailed, key=repr), 1) if quad[0][1] == "n"]
        added = degrees_for(new)
        text = f"DELETE {{ {as_trig(removed)} }}"
        text += f" INSERT {{ {fixpoint.as_annotated(added)} }} WHERE {{}}"
        with obdb.connect(database_url) as other:
            if was_accepted(partial(update, chance.choice([db, db, other]), text)):
                asserted = {quad: d for quad, d in asserted.items() if quad not in removed}
                asserted |= {quad: max(d, asserted.get(quad, "0")) for quad, d in added.items()}


def test_adding_or_removing_a_rule_leaves_other_conclusions_untouched(db, database_url):
    db.config("entailment", "owl2rl")
    load(db, ":Dog owl:equivalentClass [ owl:onProperty :says ; owl:hasValue :woof ] .")
    load(db, ":rex :says :woof . :ann :owns :rex . :tom :purrs true .")
    add_rule(db, "keeper", "?x a :Keeper", "?x :owns [ a :Dog ]")
    stored = "SELECT ctid::text, xmin::text FROM obdb_data.justification"
    before = set(sql(database_url, stored))
    # Another connection has to read the axioms first.
    with obdb.connect(database_url) as other:
        add_rule(other, "odd", "?x :says :woof", "?x :purrs true")
    add_rule(db, "twice", "?x a :Keeper", "?x :owns ?y")
    assert answers(db, "SELECT ?x { ?x a :Dog }") == ["rex", "tom"]
    assert before < set(sql(database_url, stored))
    db.remove_rule("odd")
    assert before == set(sql(database_url, stored))
    db.remove_rule("keeper")
    assert answers(db, "SELECT ?x { ?x a :Keeper }") == ["ann"]
    assert db.check() == []
