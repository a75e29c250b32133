"""What SERVICE and LOAD may reach, and how they take what comes back."""

import json
import socket

import pyoxigraph
import pytest

from obdb.remote import RemoteAccess
from obdb.schema.errors import ForbiddenError, RemoteError, UsageError
from obdb.schema.literals import literal
from obdb.schema.terms import XSD, Kind
from tests.endpoints import LOOPBACK, Website, closed_port

TRIPLE = "<urn:s> <urn:p> <urn:o> .\n"


@pytest.fixture
def site():
    with Website() as website:
        yield website


def results(*values):
    return json.dumps(
        {"head": {"vars": ["x"]}, "results": {"bindings": [{"x": v} for v in values]}}
    )


def read(access, iri, timeout=None):
    with access.open(iri, timeout) as (stream, media_type, base):
        return stream.read().decode(), media_type, base


@pytest.mark.parametrize(
    ("allowed", "iri", "is_allowed"),
    [
        (None, "http://a.test/", True),
        (None, "file:///data.ttl", True),
        ([], "http://a.test/", False),
        (["A.test"], "https://a.TEST:8890/sparql", True),
        (["a.test:80"], "http://a.test/", True),
        (["a.test:80"], "https://a.test/", False),
        (["a.test:80"], "http://a.test:0/", False),
        (["[::1]:81"], "http://[::1]:81/", True),
        (["a.test"], "http://b.a.test/", False),
        (["a.test"], "http://a.test.b.test/", False),
        (["a.test"], "http://a.test@b.test/", False),
        (["a.test"], "http://b.test\\@a.test/", False),
        (["a.test"], "http://a.test:port/", False),
        (["a.test"], "ftp://a.test/", False),
        (["localhost"], "file://localhost/data.ttl", False),
    ],
)
def test_check(allowed, iri, is_allowed):
    try:
        RemoteAccess(allowed).check(iri)
    except ForbiddenError:
        assert not is_allowed
    else:
        assert is_allowed


@pytest.mark.parametrize("host", ["", "http://a.test", "a.test/sparql", "a.test:x", "me@a.test"])
def test_an_allowed_host_must_be_a_host(host):
    with pytest.raises(UsageError, match="not a host"):
        RemoteAccess([host])


def test_select_keeps_lexical_forms_and_renames_blank_nodes(site):
    node = {"type": "bnode", "value": "nodeID://b1"}
    number = {"type": "typed-literal", "value": "01", "datatype": XSD + "integer"}
    endpoint = site.page("/sparql", results(number, node, node))
    first, second = (RemoteAccess().select(endpoint, "SELECT * {}", 30) for _ in range(2))
    assert first[0] == {"x": literal("01", XSD + "integer")}
    assert first[1]["x"].kind is Kind.BLANK
    assert first[1] == first[2] != second[1]
    assert site.requests[0] == ("POST", "/sparql", b"query=SELECT+%2A+%7B%7D")


@pytest.mark.parametrize(
    "body",
    [
        "",
        "<html><p>Welcome</p></html>",
        '{"boolean": true}',
        results({"type": "uri"}),
        results({"type": "uri", "value": 1}),
        results({"type": "literal", "value": "\ud800"}),
        results()[:-1],
    ],
)
def test_an_answer_that_is_not_results(site, body):
    with pytest.raises(RemoteError, match="did not send SPARQL results"):
        RemoteAccess().select(site.page("/sparql", body), "", None)


def test_a_failure_gives_its_status_and_message(site):
    with pytest.raises(RemoteError, match=r"400 Bad Request: no such prefix"):
        RemoteAccess().select(site.page("/sparql", "no such prefix", 400), "", None)


def test_a_closed_port():
    with closed_port() as url, pytest.raises(RemoteError, match="refused"):
        RemoteAccess().select(url, "", None)


def test_a_silent_server_runs_into_the_timeout():
    with socket.create_server((LOOPBACK, 0)) as silent:
        url = f"http://{LOOPBACK}:{silent.getsockname()[1]}/"
        with pytest.raises(RemoteError, match="timed out"):
            read(RemoteAccess(), url, 0.05)


def test_open_gives_the_media_type_and_the_address_after_redirects(site):
    final = site.page("/caf%C3%A9", TRIPLE, content_type="Text/Turtle; charset=utf-8")
    start = site.page("/old", status=302, location="/caf%C3%A9")
    assert read(RemoteAccess([site.host]), start) == (TRIPLE, "text/turtle", final)
    assert read(RemoteAccess(), f"http://{site.host}/café#part")[0] == TRIPLE


def test_a_redirect_keeps_the_query(site):
    site.page("/new", results())
    assert RemoteAccess().select(site.page("/old", status=301, location="/new"), "q", None) == []
    assert site.requests[-1] == ("POST", "/new", b"query=q")


def test_a_redirect_is_checked_before_it_is_followed(site):
    with Website() as other:
        start = site.page("/", status=307, location=other.page("/", TRIPLE))
        with pytest.raises(ForbiddenError, match=f"--allow-remote {other.host}"):
            read(RemoteAccess([site.host]), start)
        assert other.requests == []


def test_endless_redirects(site):
    with pytest.raises(RemoteError, match="redirects"):
        read(RemoteAccess(), site.page("/", status=302, location="/"))


def test_files_are_read_only_without_a_list_and_never_by_redirect(site, tmp_path):
    file = tmp_path / "my data.nt"
    file.write_text(TRIPLE)
    assert read(RemoteAccess(), file.as_uri()) == (TRIPLE, None, file.as_uri())
    with pytest.raises(RemoteError, match="No such file"):
        read(RemoteAccess(), file.as_uri() + ".missing")
    with pytest.raises(ForbiddenError):
        read(RemoteAccess([site.host]), file.as_uri())
    with pytest.raises(RemoteError, match="not a plain http"):
        read(RemoteAccess(), site.page("/", status=302, location=file.as_uri()))
    with pytest.raises(RemoteError, match="not a plain http"):
        RemoteAccess().select(file.as_uri(), "", None)


def test_a_download_that_is_cut_short_fails_in_the_parser(site):
    url = site.page("/", TRIPLE, content_length=1000)
    with (
        RemoteAccess().open(url, None) as (stream, _, _),
        pytest.raises(RemoteError, match="short"),
    ):
        list(pyoxigraph.parse(stream, pyoxigraph.RdfFormat.N_TRIPLES))
