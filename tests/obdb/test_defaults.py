"""The settings `infer` and `union-default-graph`, and hierarchy graphs, by every way in."""

import itertools

import pytest
import rdflib
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from tests.endpoints import serving
from tests.helpers import EX, PREFIXES, answers, load, update
from tests.obdb.execution.test_prepared import taken  # noqa: F401
from tests.obdb.server.clusters import until
from tests.obdb.server.test_protocol import column, get
from tests.obdb.server.test_quick_path import answered  # noqa: F401

DATA = """
:Dog rdfs:subClassOf :Pet . :a a :Pet . :b a :Dog .
:g { :c a :Pet . :d a :Dog } :v2 { :Cat rdfs:subClassOf :Pet . :e a :Cat }
"""
PETS = "SELECT ?x { ?x a :Pet } ORDER BY ?x"
# By whether inference is on, and whether the default graph is the union.
EXPECTED = {(False, False): "a", (True, False): "ab", (False, True): "ac", (True, True): "abcde"}
STATED = list(itertools.product([None, True, False], repeat=2))


def cases(db):
    """Under each setting: what a request states, by the settings' names, and its answer."""
    load(db, DATA)
    for setting in EXPECTED:
        db.config("infer", str(setting[0]))
        db.config("union-default-graph", str(setting[1]))
        for stated in STATED:
            pairs = zip(("infer", "union-default-graph"), stated, strict=True)
            holds = (a if b is None else b for a, b in zip(setting, stated, strict=True))
            yield {k: v for k, v in pairs if v is not None}, list(EXPECTED[tuple(holds)])


def run(url, *arguments, **options):
    result = CliRunner().invoke(app, ["--db", url, *arguments], **options)
    assert result.exit_code == 0, result.output
    return result.stdout


def names(iris):
    return [iri.removeprefix(EX) for iri in iris]


def test_python(db, taken):  # noqa: F811
    for stated, expected in cases(db):
        options = {name.replace("-", "_"): value for name, value in stated.items()}
        assert [answers(db, PETS, **options) for _ in range(3)] == [expected] * 3
        if len(stated) < 2:
            copy = "DROP SILENT GRAPH :seen ; INSERT { GRAPH :seen { ?x :seen 1 } } WHERE "
            assert update(db, copy + "{ ?x a :Pet }", **options).added == len(expected)
    assert taken() > 30


def test_http_and_the_workbench(db, answered):  # noqa: F811
    with serving(db) as client:
        for stated, expected in cases(db):
            for _ in range(3):
                assert names(column(get(client, PREFIXES + PETS, **stated))) == expected
            page = client.post("/workbench/run", data={"query": PREFIXES + PETS, **stated}).json()
            assert names(row[0]["value"] for row in page["rows"]) == expected
        until(lambda: get(client, PREFIXES + PETS) and answered)
        chosen = get(client, PREFIXES + PETS, hierarchy_graph=[EX + "g", EX + "v2"])
        assert names(column(chosen)) == list("ace")
        defaults = client.post("/workbench/start").json()["defaults"]
        assert defaults == {"infer": True, "union-default-graph": True}
        assert "UnionDefaultGraph" in client.get("/sparql").text


def test_the_command_line(db, database_url):
    def pets(*flags):
        return names(run(database_url, "query", PETS, "--format", "csv", *flags).split()[1:])

    for stated, expected in itertools.islice(cases(db), 0, None, 2):
        assert pets(*(f"--{'' if on else 'no-'}{name}" for name, on in stated.items())) == expected
    assert pets("--hierarchy-graph", "default", "--hierarchy-graph", EX + "g") == list("abcd")
    assert run(database_url, "config", "union-default-graph") == "true\n"


def test_the_graph_store_and_rdflib_keep_their_graphs_apart(db, database_url):
    load(db, ":g { :c a :Pet . :d a :Dog . :Dog rdfs:subClassOf :Pet }")
    db.config("union-default-graph", "true")
    db.config("infer", "false")
    graph = rdflib.Graph(store="obdb", identifier=EX + "g")
    graph.open(database_url)
    assert len(graph) == 3
    graph.store.infer = True
    assert len(graph) == 4
    graph.close()
    with serving(db, writable=True) as client:
        turtle = {"content-type": "text/turtle"}
        response = client.put("/store?default", content="<urn:s> <urn:p> 1 .", headers=turtle)
        assert response.status_code == 201


def test_a_backup_keeps_them_and_other_values_are_refused(db, tmp_path):
    with pytest.raises(obdb.UsageError, match="not a value of infer"):
        db.config("infer", "maybe")
    settings = db.config("infer", "false")
    db.backup(tmp_path / "backup")
    db.config("infer", "true")
    db.restore(tmp_path / "backup")
    assert db.config() == settings and settings["infer"] == "false"


def test_the_command_line_knows_the_standard_prefixes(db, database_url):
    terms = "<urn:a> rdf:type owl:Thing ; skos:notation '1'^^xsd:int ; rdfs:label 'a'"
    run(database_url, "update", f"INSERT DATA {{ {terms} }}")
    assert run(database_url, "query", f"ASK {{ GRAPH obdb:asserted {{ {terms} }} }}") == "true\n"
    assert "SELECT" in run(database_url, "explain", f"ASK {{ {terms} }}")
    rule = "CONSTRUCT { ?s skos:prefLabel ?name } WHERE { ?s rdfs:label ?name }"
    run(database_url, "rules", "add", "names", "-", input=rule)
    turtle = run(database_url, "query", "CONSTRUCT WHERE { ?s skos:prefLabel ?name }")
    assert 'skos:prefLabel "a"' in turtle and "owl:" not in turtle

    load(db, "PREFIX skos: <urn:own:> :a skos:own 1 .")
    assert run(database_url, "query", "ASK { ?s skos:own 1 }") == "true\n"
