"""Every way in gives the same hints, also once a query's template is prepared."""

import pytest
import rdflib
from typer.testing import CliRunner

from obdb.cli import app
from tests.endpoints import serving
from tests.helpers import PREFIXES, load, update
from tests.obdb.execution.test_prepared import taken  # noqa: F401
from tests.obdb.server.clusters import until
from tests.obdb.server.test_protocol import get
from tests.obdb.server.test_quick_path import answered  # noqa: F401
from tests.rewriter.hints.test_hints import COUNT, ZOO, hints

# Templates, each with values that are fine, and values that are in the dictionary and are not.
TEMPLATES = [
    ("SELECT * { ?x a X }", [":Dog", ":Animal", ":Unicorn"], [":dog", ":Kept", "owl:Class"]),
    (COUNT("?x a X"), [":Dog", ":Animal"], [":dog"]),
    ("SELECT * { ?x rdfs:subClassOf* X }", [":Dog", ":Animal"], [":dog"]),
    ('SELECT * { ?x :name "X" }', ["Rex", "Bo"], ["King"]),
    (COUNT('?x :name "X"'), ["Rex", "Bo"], ["King"]),
    ("SELECT * { X :colour ?c }", [":rexy", ":ann"], [":rex"]),
]


@pytest.fixture
def zoo(any_layout_db):
    load(any_layout_db, ZOO + ':bo :name "Bo" .')
    return any_layout_db


def test_a_prepared_statement_leaves_a_doubtful_argument_to_be_compiled(zoo, taken):  # noqa: F811
    for template, fine, doubtful in TEMPLATES:
        before = taken()
        assert not any(hints(zoo, template.replace("X", value)) for value in fine * 3)
        assert taken() - before >= 3, template
        for value in doubtful:
            assert len(hints(zoo, template.replace("X", value))) == 1, (template, value)


def test_the_quick_path_sends_hints_and_stays_quick(db, answered):  # noqa: F811
    load(db, ZOO)
    template = COUNT("?x a/rdfs:subClassOf* X")
    with serving(db) as client:

        def ask(value):
            return get(client, PREFIXES + template.replace("X", value)).headers.get_list(
                "Obdb-Warning"
            )

        [hint] = ask(":Dog")
        until(lambda: [ask(value) for value in (":Dog", ":Animal")] and any(answered))
        before = len(answered)
        assert ask(":Mammal") == [hint] and len(answered) == before + 1
        assert "Did you mean :Dog?" in ask(":dog")[0]


def test_the_other_ways(db, database_url, caplog):
    load(db, ZOO)
    where = "WHERE { ?x <http://example.org/wieght> ?w }"
    query, change = f"SELECT * {where}", f"DELETE {{ ?x ?x ?w }} {where}"
    [hint] = db.query(query).warnings
    assert "Did you mean <http://example.org/weight>?" in hint
    assert db.explain(query).warnings == update(db, change).warnings == (hint,)
    assert "Did you mean &lt;" in db.query(query)._repr_html_()
    for command, text in (("query", query), ("explain", query), ("update", change)):
        result = CliRunner().invoke(app, ["--db", database_url, command, text])
        assert result.exit_code == 0 and "Did you mean" in result.stderr
    with serving(db, writable=True) as client:
        assert get(client, query).headers.get_list("Obdb-Warning") == [hint]
        assert client.post("/sparql", data={"update": change}).json()["warnings"] == [hint]
        [shown] = client.post("/workbench/run", data={"query": query}).json()["warnings"]
        assert "Did you mean" in shown
    graph = rdflib.Graph(store="obdb")
    graph.open(database_url)
    graph.query(query)
    graph.close()
    assert hint in caplog.messages
