"""Searches from Python, from the command line and over HTTP."""

import json

import pytest
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from obdb.database import session_of
from tests.endpoints import serving
from tests.helpers import EX, load

DATA = """
    PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
    PREFIX oio: <http://www.geneontology.org/formats/oboInOwl#>
    PREFIX obo: <http://purl.obolibrary.org/obo/>
    skos:altLabel rdfs:subPropertyOf rdfs:label .
    :transport skos:prefLabel "Transport"@en ; skos:inScheme :scheme ; skos:narrower :road .
    :rail skos:prefLabel "Railway"@en, "Chemin de fer"@fr, "Eisenbahn"@de-AT ;
        skos:altLabel "Train"@en, "Voie ferrée"@fr ; skos:notation "385.1"^^:code ;
        skos:broader :transport .
    :metro skos:prefLabel "Urban railway"@en ; skos:broader :rail .
    :road skos:prefLabel "Road"@en .
    :train skos:prefLabel "Train"@en .
    :trains skos:prefLabel "Trains"@en .
    :group skos:member :rail .
    :cote rdfs:label "cote" . :coast rdfs:label "côte" .
    :c rdfs:label "C" . :cpp rdfs:label "C++" .
    obo:GO_1 rdfs:label "nucleus" ; oio:hasExactSynonym "cell core" ; oio:id "GO:1" .
    :Novel rdfs:subClassOf :Book ; rdfs:label "Railway novel" .
    :orwell a :Novel ; :title 1984 ; rdfs:comment "Dystopia" .
    :zola a :Novel ; <http://purl.org/dc/terms/title> "The railway beast" .
    [] rdfs:label "Railway" .
    :nickname rdfs:subPropertyOf skos:altLabel . :has a obdb:OrderProperty ;
        obdb:subjectContainsObject true .
    :france :has :vienne . :vienne :has :poitiers ; rdfs:label "Pays de Vienne" .
    GRAPH :g { :poitiers :nom "Poitiers" ; :nickname "Pictavia" . :paris :nom "Paris" }
    obdb:GeoInterval a obdb:OrderProperty .
    :century obdb:bound1 1900 ; obdb:bound2 2000 .
    :thirties obdb:bound1 1930 ; obdb:bound2 1940 ; rdfs:label "Prewar" .
"""


@pytest.fixture(scope="module", params=["on", "off"])
def named(request, module_db):
    load(module_db, DATA if request.param == "on" else "")
    module_db.config("search", request.param)
    return module_db


def found(db, words, **options):
    return [hit.iri.removeprefix(EX) for hit in db.search(words, **options)]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("RAILWAY", ["rail", "Novel", "metro", "zola"]),
        ("train", ["train", "rail", "trains"]),
        ("fer che", ["rail"]),
        ("385", ["rail"]),
        ("198", ["orwell"]),
        ("picta", ["poitiers"]),
        ("core", ["http://purl.obolibrary.org/obo/GO_1"]),
        ("GO:1", ["http://purl.obolibrary.org/obo/GO_1"]),
        ("cote", ["cote", "coast"]),
        ("Côte", ["coast", "cote"]),
        ("dystopia", []),
        (" ?! ", []),
    ],
)
def test_hits_come_best_first(named, words, expected):
    assert found(named, words) == expected
    assert found(named, words, limit=1) == expected[:1]


def test_scores(named):
    first, second, third = named.search("train")
    assert (first.score, second.score) == (1, 0.9)
    assert 0 < third.score <= 0.8
    assert found(named, "c++", limit=2) == ["cpp", "c"]


@pytest.mark.parametrize(
    ("words", "language", "name"),
    [
        ("voie", None, "Chemin de fer"),
        ("385", None, "Railway"),
        ("voie", "en-GB", "Railway"),
        ("voie", "it, de", "Eisenbahn"),
        ("voie", "it", "Chemin de fer"),
    ],
)
def test_a_hit_has_its_preferred_name_in_the_readers_language(named, words, language, name):
    [hit] = named.search(words, language=language)
    assert hit.name == name
    assert hit.matched.lower().startswith(words)


@pytest.mark.parametrize(
    ("under", "words", "expected"),
    [
        ("transport", "r", ["road", "rail", "metro"]),
        ("rail", "r", ["rail", "metro"]),
        ("scheme", "tra", ["transport", "rail"]),
        ("group", "r", ["rail", "metro"]),
        ("Book", "rail", ["Novel", "zola"]),
        ("france", "p", ["poitiers", "vienne"]),
        ("poitiers", "p", ["poitiers"]),
        ("century", "p", ["thirties"]),
    ],
)
@pytest.mark.parametrize("is_small", [True, False])
def test_under_a_node(named, monkeypatch, is_small, under, words, expected):
    monkeypatch.setattr("obdb.operations.search.scope.Scope.has_at_most", lambda *_: is_small)
    assert sorted(found(named, words, under=EX + under)) == sorted(expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"words": None}, "must be a str"),
        ({"words": "a" * 2000}, "at most"),
        ({"words": "\udce9"}, "not valid text"),
        ({"limit": -1}, "limit"),
        ({"under": EX + "nothing"}, "no node"),
        ({"language": "French!"}, "not a language"),
    ],
)
def test_mistakes(module_db, arguments, cause):
    with pytest.raises(obdb.UsageError, match=cause):
        module_db.search(**{"words": "a", **arguments})


def test_the_command(named):
    def run(*arguments):
        target = session_of(named).primary.target
        return CliRunner().invoke(app, ["search", *arguments, "--db", target])

    assert json.loads(run("voie", "FERREE", "--format", "json").stdout) == [
        {"iri": EX + "rail", "name": "Chemin de fer", "score": 0.9, "matched": "Voie ferrée"}
    ]
    lines = run("railway", "--under", ":transport", "--limit", "1", "--format", "csv").stdout
    assert lines.split() == ["iri,name,score", f"{EX}rail,Railway,1.000"]
    assert run("nucl", "--under", "GO:1").stdout.splitlines()[2].startswith("obo:GO_1")
    assert "though others do" in run("paris", "--under", ":france").stderr
    assert run("a", "--format", "turtle").exit_code == 2


def test_the_route(db):
    load(db, ':rail rdfs:label "Railway"@en, "Voie ferrée"@fr . :road rdfs:label "Road" .')
    with serving(db, read_token="secret", cors=["https://example.org"]) as client:
        assert client.get("/search?q=r").status_code == 401
        client.headers["Authorization"] = "Bearer secret"
        response = client.get("/search?q=r&limit=1", headers={"Origin": "https://example.org"})
        assert [hit.keys() for hit in response.json()] == [{"iri", "name", "score"}]
        assert response.headers["Access-Control-Allow-Origin"] == "https://example.org"
        french = {"Accept-Language": "en;q=0.5, fr-CH, *;q=0.1"}
        for query, name in (("q=r&under=:rail", "Voie ferrée"), ("q=rai&language=en", "Railway")):
            found = client.get(f"/search?{query}", headers=french).json()
            assert [hit["name"] for hit in found] == [name]
        assert client.get("/search?q=").json() == []
        for query in ("", "q=a&q=b", "q=a&limit=1.5", "q=a&limit=1e9", "q=a&under=%00", "q=%ff"):
            assert client.get(f"/search?{query}").status_code == 400, query
