"""Each kind of surprising answer gets its hint, the fix works, and fine queries get none."""

import random
import string

import pytest
from rdflib import URIRef

import obdb
from obdb.rewriter.hints.nearest import Names
from tests.helpers import EX, PREFIXES, answers, load, update

MORE = """
PREFIX skos: <http://www.w3.org/2004/02/skos/core#> PREFIX time: <http://www.w3.org/2006/time#>
PREFIX text: <http://jena.apache.org/text#> PREFIX other: <http://example.com/>
"""
ZOO = f"""{MORE}
:Dog rdfs:subClassOf :Mammal . :Mammal rdfs:subClassOf :Animal . :Unicorn a rdfs:Class .
:rex a :Dog ; rdfs:label "Rex"@en, "Rex"@de ; :name "Rex", "King"@en ; :weight 30 ; :code "King" .
:rex :livesIn :kennel ; :keeper :ann ; owl:sameAs :rexy . :rexy :colour "brown" . :ann :boss :bo .
:nickname a rdf:Property . :ann :dog :rex . :keeper owl:inverseOf :keeps .
:partOf a obdb:OrderProperty . :livesIn obdb:propagatedBy :partOf .
:kennel :partOf :yard . :yard :partOf :farm .
:pug skos:broader :dogs . :dogs skos:broader :pets .
:Kept owl:equivalentClass [ owl:onProperty :keeper ; owl:someValuesFrom owl:Thing ] .
:Tail rdfs:subClassOf [ owl:onProperty :attachedTo ; owl:someValuesFrom :Dog ] .
:gene obdb:annotatedWith :Dog .
:overseer owl:propertyChainAxiom ( :keeper :boss ) .
:archive {{ :rex :formerKeeper :cy }}
"""
COUNT = "SELECT (COUNT(*) AS ?n) {{ {} }}".format
SURPRISING = [
    ("?x :wieght ?w", "no property :wieght. Did you mean :weight?"),
    ("?x other:weight ?w", "Did you mean :weight?"),
    ("?x :heightOrWeight ?w", "The nearest that it has is :weight."),
    ("?x rdfs:subclassof ?c", "Did you mean rdfs:subClassOf?"),
    ("?x :Keeper|:owner ?y", "Did you mean :keeper?"),
    ("?x a :Dog OPTIONAL { ?x :nmae ?n }", "Did you mean :name?"),
    ("?x a :Dog FILTER NOT EXISTS { ?x :keper ?k }", "Did you mean :keeper?"),
    ("?x :within* :farm", "no property :within"),
    ("VALUES ?p { :wieght } ?x ?p ?w", "Did you mean :weight?"),
    ("?x a :Mamal", "no class :Mamal. Did you mean :Mammal?"),
    ("?x a :dog", "no class :dog. Did you mean :Dog?"),
    ("?x a owl:Class", "Did you mean rdfs:Class?"),
    ("?x a owl:Thing", "Leave that pattern out"),
    ("?x a/rdfs:subClassOf* :Animl", "Did you mean :Animal?"),
    (":Dgo rdfs:subClassOf ?c", "Did you mean :Dog?"),
    ("?x a ?c FILTER(?c = :Dgo)", "Did you mean :Dog?"),
    ("{ ?x a :Plant } UNION { ?x a :Fungus }", "no class :Fungus"),
    ('?x rdfs:label "Rex"', 'Write "Rex"@en.'),
    ('?x rdfs:label "it\'s \\"100%\\"\\u0000"', "the texts of rdfs:label all have one"),
    ('?x :name "King"', 'Write "King"@en.'),
    ('?x :name ?n FILTER(?n IN ("King", "Queen"))', 'Write "King"@en.'),
    ('?x :code "King"@en', 'Write "King" without one.'),
    ("?x :formerKeeper ?y", "Only named graphs have :formerKeeper"),
    ("?x skos:broaderTransitive :pets", "obdb use skos"),
    ("?x skos:narrowerTransitive* ?y", "obdb use skos"),
    ("?x time:intervalDuring ?y", "obdb use time"),
    ("?x time:before ?y", "obdb use time"),
    ("?x time:intervalDisjoint ?y", "write time:intervalBefore|time:intervalAfter"),
    ("?x time:inside ?y", "write ?instant obdb:GeoInterval ?interval"),
    ("?x :attachedTo :Dog", "obdb use obo"),
    ("?x obdb:annotatedWith :Animal", "obdb use obo"),
    ("?x a :Kept", "obdb config entailment owl2rl"),
    ("?x :overseer ?y", "property chain"),
    (":rex :colour ?c", "only through owl:sameAs"),
    ('?x text:query ( rdfs:label "rex" )', "magic property of Jena"),
    ('?x <bif:contains> "rex"', "magic property of Virtuoso"),
    ("GRAPH obdb:asserted { ?x :keeps ?y }", "inference is off here"),
    (COUNT("?x a/rdfs:subClassOf* :Animal"), "rdf:type already follows rdfs:subClassOf"),
    (COUNT("?x a ?c . ?c rdfs:subClassOf+ :Animal"), "COUNT takes each"),
    (COUNT(":farm ^:partOf*/^:livesIn ?x"), ":livesIn already follows :partOf"),
    ("SELECT (SUM(?w) AS ?n) { ?x :livesIn/:partOf :farm ; :weight ?w }", "SUM takes each"),
]
FINE = [
    "?x a :Animal ; :weight ?w ; :livesIn :farm ; ?p ?o",
    "?x a :Unicorn ; :nickname ?n",
    "?x a obdb:OrderProperty ; obdb:copyLabels ?c",
    ":nobody :weight ?w . ?x :keeper :nobody",
    ":ann :keeps ?x . :rex :weight ?w . :rexy :colour ?c",
    "?x a :Dog OPTIONAL { ?x rdfs:comment ?c } FILTER NOT EXISTS { ?x owl:deprecated true }",
    "?x rdfs:label|skos:prefLabel ?l ; :name|other:name ?n",
    "{ ?x a :Dog } UNION { ?x a :Fungus }",
    "VALUES ?c { :Dog :Fungus } ?x a ?c",
    '?x rdfs:label "Rex"@en, "Nobody"@fr ; :name "Rex", "Nobody" ; :code "King"',
    '?x rdfs:label|:name "Rex"',
    '?x rdfs:label ?l FILTER(STR(?l) = "Rex" || ?l != "King")',
    'VALUES ?l { "Rex" "Rex"@en } ?x rdfs:label ?l',
    "GRAPH ?g { ?x :formerKeeper ?y } ?x :keeper ?k",
    "{ ?x :formerKeeper ?y } UNION { GRAPH ?g { ?x :formerKeeper ?y } }",
    "SELECT * FROM :archive { ?x :formerKeeper ?y }",
    "?x skos:broader+ :pets ; owl:sameAs ?y",
    "?x <http://www.opengis.net/ont/geosparql#sfWithin> ?y",
    "?c rdfs:subClassOf :Kept",
    "?x obdb:annotatedWith ?c, ?d ; obdb:annotatedWith/rdfs:subClassOf* :Animal",
    "?x :keeps ?y FILTER NOT EXISTS { GRAPH obdb:asserted { ?x :keeps ?y } }",
    "?x a/rdfs:subClassOf* :Animal",
    "SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x a/rdfs:subClassOf* :Animal }",
    "SELECT ?c (COUNT(*) AS ?n) { ?x a ?c . ?c rdfs:subClassOf* :Animal } GROUP BY ?c",
    COUNT("SELECT DISTINCT ?x { ?x a/rdfs:subClassOf* :Animal }"),
    COUNT("?x :weight ?w FILTER EXISTS { ?x a/rdfs:subClassOf* :Animal }"),
    COUNT("GRAPH obdb:asserted { ?x a/rdfs:subClassOf* :Animal }"),
    COUNT("?x :partOf* :farm . ?y :keeper/:boss* ?z"),
    COUNT("?x :partOf|:partOf* :farm"),
]


def hints(db, text, **options):
    text = text if text.startswith(("SELECT", "DESCRIBE")) else f"SELECT * {{ {text} }}"
    with db.query(PREFIXES + MORE + text, **options) as result:
        return list(result.warnings)


@pytest.fixture(scope="module")
def zoo(postgres, new_obdb_database):
    url = postgres.new_database(new_obdb_database)
    with obdb.connect(url) as database:
        load(database, ZOO)
        yield database
    postgres.drop_database(url)


@pytest.mark.parametrize(("text", "expected"), SURPRISING)
def test_a_surprise_gets_its_hint(zoo, text, expected):
    found = hints(zoo, text)
    assert any(expected in each for each in found)
    assert len(found) == 1 + ("Fungus" in text or ":owner" in text)
    assert all(len(each) <= 300 for each in found)  # which an HTTP header keeps whole
    assert [hints(zoo, text) for _ in range(3)] == [found] * 3


@pytest.mark.parametrize("text", FINE)
def test_a_fine_query_gets_none(zoo, text):
    assert hints(zoo, text) == []


def test_bindings_are_looked_at(zoo):
    assert "Did you mean :Dog?" in hints(zoo, "?x a ?c", bindings={"c": URIRef(EX + "Dgo")})[0]
    assert '"Rex"@en' in hints(zoo, "?x rdfs:label ?l", bindings={"l": "Rex"})[0]


def test_the_fixes_work(db):
    load(db, ZOO)
    dogs = COUNT("?x a/rdfs:subClassOf* :Animal")
    assert (answers(db, dogs), answers(db, dogs, infer=False)) == (["3"], ["1"])
    assert hints(db, dogs, infer=False) == []
    owl = [
        "SELECT ?x { ?x a :Kept }",
        "SELECT ?y { ?x :overseer ?y }",
        "SELECT * { :rex :colour ?c }",
    ]
    assert all(hints(db, text) and not answers(db, text) for text in owl)
    db.config("entailment", "owl2rl")
    assert all(answers(db, text) and not hints(db, text) for text in owl)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "skos",
            "SELECT * { :pug skos:broaderTransitive :pets . :pets skos:narrowerTransitive ?x }",
        ),
        ("obo", "SELECT * { ?x :attachedTo :Animal . ?gene obdb:annotatedWith :Animal }"),
        ("time", "SELECT * { :birth time:before ?later }"),
    ],
)
def test_the_use_that_a_hint_names_is_its_fix(db, name, text):
    dates = """:birth time:inXSDDate "2020-01-01"^^xsd:date .
               :walk time:inXSDDate "2021-01-01"^^xsd:date ."""
    load(db, ZOO + dates)
    found = hints(db, text)
    assert found and all(f"obdb use {name}" in each for each in found)
    assert not answers(db, MORE + text)
    db.use(name)
    assert answers(db, MORE + text) and hints(db, text) == []
    if name == "obo":
        [hint] = hints(db, COUNT("?x obdb:annotatedWith/rdfs:subClassOf* :Animal"))
        assert "already follows rdfs:subClassOf" in hint


def test_an_instant_inside_an_interval_is_found_as_its_hint_says(db):
    db.use("time")
    dates = """:may time:hasBeginning [ time:inXSDDate "2020-05-01"^^xsd:date ] ;
                    time:hasEnd [ time:inXSDDate "2020-05-31"^^xsd:date ] .
               :birth time:inXSDDate "2020-05-09"^^xsd:date ."""
    load(db, MORE + dates)
    assert "may" in answers(db, "SELECT ?interval { :birth obdb:GeoInterval ?interval }")


def test_annotations_that_were_never_loaded(db):
    db.use("obo")
    load(db, ":Nucleus rdfs:subClassOf :Organelle .")
    for name in ("annotatedWith", "notAnnotatedWith"):
        [hint] = hints(db, f"?gene obdb:{name} :Organelle")
        assert "Load a GAF or HPOA file" in hint
    assert hints(db, "?c rdfs:subClassOf ?d OPTIONAL { ?gene obdb:annotatedWith ?c }") == []
    load(db, ":gene obdb:annotatedWith :Nucleus .")
    assert hints(db, "?gene obdb:annotatedWith ?c ; obdb:notAnnotatedWith ?d") == []


def test_a_hint_ends_with_its_cause(db):
    assert "The database is empty" in hints(db, "?x :name ?n")[0]
    load(db, ':a :name "a"@en, "b" ; a :Done . :b a :Pending ; :note "c"@en .')
    assert '"c"@en' in hints(db, '?x ?p "c"')[0]
    for text, cure in [
        ('?x :name "a"', ':b :name "a"'),
        ("?x :age ?n ; a :Old", ":a :age 9 ; a :Old"),
    ]:
        assert all(hints(db, text) for _ in range(3))
        update(db, f"INSERT DATA {{ {cure} }}")
        assert hints(db, text) == []
    update(db, "DELETE WHERE { ?x a :Pending ; :note ?n }")
    assert hints(db, "?x a :Pending ; :note ?n") == []


@pytest.mark.parametrize("graphs", [1, 20])
def test_data_in_named_graphs(db, graphs):
    load(db, "".join(f":g{n} {{ :x{n} a :Dog ; :age {n} }}" for n in range(graphs)))
    asked = ["?s ?p ?o", "?x a :Dog", COUNT("?x :age ?n")]
    for text in (*asked, "DESCRIBE :x0"):
        [hint] = hints(db, text)
        assert "all the data is in named graphs" in hint and "union-default-graph" in hint

    load(db, ":partOf a obdb:OrderProperty .")
    assert all("named graphs" in hints(db, text)[0] for text in asked)
    load(db, ":Dog a owl:Class ; rdfs:label 'dog' .")
    assert "only classes and properties" in hints(db, "?x a :Dog")[0]
    assert hints(db, "?c a owl:Class") == hints(db, "GRAPH ?g { ?x a :Dog }") == []
    db.config("union-default-graph", "true")
    assert not any(hints(db, text) for text in asked)
    db.config("union-default-graph", "false")
    load(db, ":y a :Dog ; :age 1 .")
    assert not any(hints(db, text) for text in asked)


def test_hierarchy_graphs(db):
    load(
        db,
        """:in a obdb:OrderProperty . :Dog rdfs:subClassOf :Pet . :rex a :Dog .
           :v1 { :a :in :b } :v2 { :a :in :c }""",
    )
    v1 = {"hierarchy_graphs": [EX + "v1"], "union_default_graph": True}
    assert hints(db, "?x :in ?y", **v1) == []
    assert "No edge of rdfs:subClassOf" in hints(db, "?x a :Pet", **v1)[0]
    assert ":v2 is no hierarchy graph" in hints(db, "GRAPH :v2 { ?x :in ?y }", **v1)[0]
    assert "no effect without inference" in hints(db, "?x :in ?y", infer=False, **v1)[0]
    assert ":v9 has no edges" in hints(db, "?s ?p ?o", hierarchy_graphs=[EX + "v9"])[0]
    db.add_rule("inner", PREFIXES + "CONSTRUCT { ?x :inner true } WHERE { ?x :in :c }")
    assert "conclusions of rules" in hints(db, "?x :inner true", **v1)[0]


@pytest.mark.parametrize(
    ("text", "copies"),
    [
        ("INSERT { GRAPH :copy { ?s ?p ?o } } WHERE { ?s ?p ?o }", True),
        ("DELETE { :rex ?p ?o } INSERT { :max ?p ?o } WHERE { :rex ?p ?o }", True),
        ("DELETE { ?s :partOf ?o } INSERT { ?s :in ?o } WHERE { ?s :partOf ?o }", True),
        ("INSERT { :max a ?c } WHERE { OPTIONAL { :rex a ?c } }", True),
        ("DELETE { ?x a :Mammal } INSERT { ?x a :Beast } WHERE { ?x a :Mammal }", True),
        ("DELETE { ?x a ?c } INSERT { :max a ?c } WHERE { ?x a ?c FILTER(?x = :rex) }", True),
        ("INSERT { ?new ?p ?o } WHERE { ?s ?p ?o BIND(IRI(CONCAT(STR(?s), '2')) AS ?new) }", True),
        ("DELETE { ?s ?p ?o } INSERT { ?s ?p ?n } WHERE { ?s ?p ?o VALUES ?n { :lot } }", True),
        ("INSERT { ?k a :Mammal } WHERE { ?x a :Mammal ; :keeper ?k }", False),
        ("INSERT { ?x a :Known } WHERE { ?x a ?c }", False),
        ("INSERT { ?x a :Beast } WHERE { ?x a :Mammal }", False),
        ("INSERT { :max a ?c } WHERE { GRAPH obdb:asserted { :rex a ?c } }", False),
        ("INSERT { :hut :partOf ?o } WHERE { :yard :partOf ?o }", False),
        ("INSERT { :al ?p ?o } WHERE { :yard ?p ?o }", False),
        ("INSERT { :hut :near ?o } WHERE { { :yard :partOf ?o } UNION { :ann :boss ?o } }", False),
        (
            "INSERT { :hut :partOf ?o } WHERE { { :yard :partOf ?o } UNION { :ann :boss ?o } }",
            False,
        ),
        ("INSERT { ?s :mass ?w } WHERE { ?s a :Animal ; :weight ?w }", False),
    ],
)
def test_an_update_that_copies_inferred_triples(zoo, text, copies):
    for options in ({}, {"infer": False}):
        with pytest.raises(InterruptedError), zoo.transaction():
            warnings = update(zoo, text, **options).warnings
            raise InterruptedError  # to leave the zoo as it was
        expected = copies and not options
        assert ["matched inferred triples" in each for each in warnings] == [True] * expected


def test_one_slip_is_traced_among_many_names():
    chance = random.Random(0)
    words = ["".join(chance.choices(string.ascii_lowercase, k=12)) for _ in range(20_000)]
    names = Names(EX + word for word in words)
    for word in words[:40]:
        at = chance.randrange(len(word))
        slip = word[:at] + chance.choice(["", "7", word[at] * 2]) + word[at + 1 :]
        assert names.nearest(EX + slip) == EX + word
