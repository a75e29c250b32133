"""`obdb use`, and the advice of `load`."""

import io

import pytest
from rdflib import Graph, URIRef
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from tests.helpers import answers, load, update
from tests.obdb.rules.proofs import term

SKOS = "PREFIX skos: <http://www.w3.org/2004/02/skos/core#> "
TIME = "PREFIX time: <http://www.w3.org/2006/time#> "
THESAURUS = f"{SKOS} :cats skos:broader :pets . :animals skos:narrower :pets ."


@pytest.mark.parametrize("is_first", [True, False])
def test_skos(db, is_first):
    if is_first:
        db.use("skos")
    advice = load(db, THESAURUS).suggestions
    assert [each.endswith("obdb use skos") for each in advice] == [True] * (not is_first)
    db.use("skos")
    assert answers(db, SKOS + "SELECT ?x { :cats skos:broaderTransitive ?x }") == [
        "animals",
        "pets",
    ]
    assert answers(db, SKOS + "SELECT ?x { :animals skos:narrowerTransitive ?x }") == [
        "cats",
        "pets",
    ]
    assert answers(db, SKOS + "SELECT ?x { :cats skos:broader ?x }") == ["pets"]
    assert load(db, THESAURUS).suggestions == ()


def test_obo(db):
    text = """PREFIX obo: <http://purl.obolibrary.org/obo/>
        obo:X_1 owl:equivalentClass [ owl:intersectionOf ( :Pore
            [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom :Nucleus ] ) ] .
        :Nucleus rdfs:subClassOf :Organelle,
            [ owl:onProperty :near ; owl:someValuesFrom :Wall ] ."""
    [advice] = load(db, text).suggestions
    assert advice.endswith("obdb use obo")
    db.use("obo")
    rows = ":gene obdb:annotatedWith obo:X_1 . :other obdb:notAnnotatedWith obo:X_1 ."
    assert load(db, text.splitlines()[0] + " " + rows).suggestions == ()
    query = "SELECT ?term { ?gene obdb:annotatedWith|obdb:notAnnotatedWith ?term }"
    own = "http://purl.obolibrary.org/obo/X_1"
    assert answers(db, query) == ["Nucleus", "Organelle", "Pore", own, own]
    assert answers(db, "SELECT ?x { :Nucleus :near ?x }") == ["Wall"]
    for name in (":Pore", ":Organelle"):
        assert db.why(term(":gene"), term("obdb:annotatedWith"), term(name))


def test_time(db):
    def interval(name, first, last, form="Date", datatype="date"):
        ends = (f'[ time:inXSD{form} "{at}"^^xsd:{datatype} ]' for at in (first, last))
        return "{} a :T ; time:hasBeginning {} ; time:hasEnd {} .".format(name, *ends)

    report = load(
        db,
        f"""{TIME} {interval(":decade", "2020", "2029", "gYear", "gYear")}
        {interval(":winter", "2020-01-01", "2020-02-29")}
        {interval(":summer", "2020-06-01", "2020-08-31")}
        {interval(":talk", "2020-07-01T10:00:00Z", "2020-07-01T11:00:00Z", "DateTime", "dateTime")}
        {interval(":lunch", "2020-07-01T11:00:00Z", "2020-07-01T12:00:00Z", "DateTime", "dateTime")}
        :day a :T ; time:inXSDDate "2020-03-05"^^xsd:date ; time:inXSDgYear "2020"^^xsd:gYear .
        :open a :T ; time:hasBeginning [ time:inXSDDate "1999-01-01"^^xsd:date ] .
        :old a :T ; obdb:bound1 "1900"^^xsd:gYear .
        :note :datedTo :day . :datedTo obdb:propagatedBy obdb:GeoInterval .""",
    )
    assert [each[-4:] for each in report.suggestions] == ["time"]
    db.use("time")
    count = db.info()["triples"]
    db.use("time")
    assert db.info()["triples"] == count

    def related(pattern):
        return answers(db, f"{TIME} SELECT ?x {{ {pattern} . ?x a :T }}")

    within = answers(db, TIME + "SELECT ?x { ?x time:intervalIn :decade }")
    assert within == ["lunch", "summer", "talk", "winter"]
    assert related("?x time:intervalDuring :decade") == ["lunch", "summer", "talk"]
    assert related("?x time:before :lunch") == ["day", "old", "winter"]
    assert related("?x time:after :day") == ["lunch", "summer", "talk"]
    assert related(":talk time:intervalMeets ?x") == ["lunch"]
    assert related(":note :datedTo ?x") == ["day", "decade"]
    report = update(
        db, TIME + 'INSERT DATA { :x time:hasEnd [ time:inXSDgYear "1"^^xsd:integer ] }'
    )
    assert "has no beginning" in report.warnings[0]
    before = URIRef("http://www.w3.org/2006/time#before")
    assert db.why(term(":winter"), before, term(":day")).reason == "geometry"
    assert any("time#before> is computed" in each for each in db.info()["declarations"])
    assert db.check() == []


def test_the_command_prints_what_it_inserts(db, database_url):
    result = CliRunner().invoke(app, ["use", "time", "--db", database_url])
    assert result.exit_code == 0
    db.dump(dumped := io.StringIO(), format="nt")
    printed = Graph().parse(data=result.stdout, format="turtle")
    assert printed.isomorphic(Graph().parse(data=dumped.getvalue(), format="nt"))
    loading = CliRunner().invoke(
        app, ["load", "-", "--db", database_url], input=f"PREFIX : <urn:x:> {THESAURUS}"
    )
    assert "obdb use skos" in loading.stderr
    with pytest.raises(obdb.UsageError, match="no declarations for 'foaf'"):
        db.use("foaf")
