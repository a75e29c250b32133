"""All graphs at plain /store, and gzipped uploads. Oxigraph's parser reads what comes back."""

import gzip

import httpx
import pyoxigraph as ox
import pytest

from tests.obdb.server.test_protocol import TURTLE, stored, url_of, writer  # noqa: F401

QUADS = b"""<urn:s> <urn:p> "in the default graph" .
<urn:s> <urn:p> "07"^^<http://www.w3.org/2001/XMLSchema#integer> <urn:g> .
<urn:s> <urn:p> _:shared <urn:g> .
_:shared <urn:p> "\\u00e9"@fr <urn:h> .
"""
TRIPLE = b"<urn:s> <urn:p> <urn:o> .\n"
TRIG = {"content-type": "application/trig"}
GZIP = {"content-encoding": "gzip"}
FORMATS = [ox.RdfFormat.TRIG, ox.RdfFormat.N_QUADS]


@pytest.fixture
def client(writer):  # noqa: F811
    return writer


def dataset(content, format=ox.RdfFormat.N_QUADS):
    quads = ox.Dataset(ox.parse(content, format))
    quads.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(quads)


def everything(client, format=ox.RdfFormat.N_QUADS):
    response = client.get("/store", headers={"accept": format.media_type}).raise_for_status()
    assert response.headers["content-type"] == format.media_type
    return dataset(response.content, format)


@pytest.mark.parametrize("format", FORMATS)
def test_post_adds_and_put_replaces(client, format):
    body = ox.serialize(ox.parse(QUADS, ox.RdfFormat.N_QUADS), format=format)
    headers = {"content-type": format.media_type}
    assert everything(client, format) == set()
    client.put("/store?graph=urn:old", content=TRIPLE, headers=TURTLE).raise_for_status()
    client.put("/store?default", content=TRIPLE, headers=TURTLE).raise_for_status()
    added = client.post("/store", content=body, headers=headers)
    assert (added.status_code, added.json()["added"], "location" in added.headers) == (
        200,
        4,
        False,
    )
    assert everything(client) == dataset(QUADS + TRIPLE + b"<urn:s> <urn:p> <urn:o> <urn:old> .")

    assert client.put("/store", content=body, headers=headers).status_code == 204
    for each in (*FORMATS, ox.RdfFormat.JSON_LD):
        assert everything(client, each) == dataset(QUADS)
    assert client.get("/store?graph=urn:old").status_code == 404
    assert client.post("/store", headers=headers).status_code == 204
    assert everything(client) == dataset(QUADS)
    assert client.put("/store", headers=headers).status_code == 204
    assert everything(client) == set()


def test_the_dataset_is_asserted_triples_with_their_degrees(client, db):
    text = """PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        <urn:A> rdfs:subClassOf <urn:B> .
        <urn:g> { <urn:s> a <urn:A> {| <urn:obdb:degree> 0.5 |} }"""
    client.post("/store", content=text, headers=TRIG).raise_for_status()
    whole = client.get("/store")
    assert whole.headers["content-type"] == "application/trig"
    client.put("/store", content=whole.content, headers=TRIG).raise_for_status()
    query = "SELECT ?class ?d { GRAPH <urn:g> { <urn:s> a ?class {| <urn:obdb:degree> ?d |} } }"
    assert [tuple(map(str, row)) for row in db.query(query, infer=False)] == [("urn:A", "0.5")]
    assert client.head("/store").status_code == 200
    refusal = client.get("/store", headers={"accept": "text/turtle"})
    assert (refusal.status_code, "application/trig" in refusal.text) == (406, True)


def test_a_large_dataset_is_streamed(client):
    body = "".join(f"<urn:s{n}> <urn:p> <urn:o> <urn:g{n % 7}> .\n" for n in range(12_000))
    client.post("/store", content=body, headers={"content-type": "application/n-quads"})
    assert client.get("/store").headers["transfer-encoding"] == "chunked"
    assert everything(client, ox.RdfFormat.TRIG) == dataset(body)


def test_one_graph_posted_to_plain_store_is_a_new_graph(client):
    response = client.post("/store", content="<#s> <urn:p> <#o> .", headers=TURTLE)
    graph = response.headers["location"]
    assert response.status_code == 201 and graph.startswith(url_of(client, "/store/"))
    assert stored(client, graph) == [f"{graph}#o"]
    assert stored(client, "/store?default") == []


def test_a_mistake_changes_nothing(client):
    files = [("f", ("a.nq", QUADS, "application/octet-stream"))]
    assert client.post("/store", files=files).json()["added"] == 4
    graph = b"<urn:g> { <urn:s> <urn:p> 1 }\n"
    for response, status, words in [
        (client.put("/store", content=graph + b"<urn:h> {", headers=TRIG), 400, "line 2"),
        (client.put("/store", content=TRIPLE, headers=TURTLE), 400, "name one graph"),
        (client.put("/store"), 400, "name one graph"),
        (client.put("/store/", content=graph, headers=TRIG), 400, "name one graph"),
        (client.delete("/store"), 400, "DROP ALL"),
        (client.put("/store?graph=urn:h", content=graph, headers=TRIG), 415, "plain /store"),
        (client.post("/store?default", files=files), 415, "plain /store"),
        (
            client.put("/store", files=[*files, ("f", ("b.nt", TRIPLE, "text/plain"))]),
            415,
            "no file",
        ),
    ]:
        assert (response.status_code, words in response.text) == (status, True), response.text
    assert everything(client) == dataset(QUADS)


def gzipped_form(content):
    request = httpx.Request("POST", "/", files={"f": ("a.nt", content, "application/n-triples")})
    headers = {"content-type": request.headers["content-type"], **GZIP}
    return {"content": gzip.compress(request.read()), "headers": headers}


def test_gzipped_uploads(client):
    two_members = gzip.compress(QUADS[:50]) + gzip.compress(QUADS[50:])
    headers = {"content-type": "application/n-quads", "content-encoding": "X-Gzip"}
    assert client.post("/store", content=two_members, headers=headers).json()["added"] == 4
    assert client.post("/store?default", **gzipped_form(TRIPLE)).json()["added"] == 1
    assert (
        client.post("/store", content=gzip.compress(b""), headers=TURTLE | GZIP).status_code == 204
    )
    packed = gzip.compress(TRIPLE)
    for body, words in [(packed[:-3], "cut short"), (TRIPLE, "not the gzip")]:
        response = client.put("/store?default", content=body, headers=TURTLE | GZIP)
        assert (response.status_code, words in response.text) == (400, True)
    for coding in ("br", "gzip, br"):
        response = client.put(
            "/store/g", content=packed, headers=TURTLE | {"content-encoding": coding}
        )
        assert (response.status_code, response.headers["accept-encoding"]) == (415, "gzip, x-gzip")
    query = {"content-type": "application/sparql-query", **GZIP}
    assert (
        client.post("/sparql", content=gzip.compress(b"ASK {}"), headers=query).status_code == 415
    )
    assert everything(client) == dataset(QUADS + TRIPLE)


@pytest.mark.parametrize(
    ("variable", "is_form"),
    [
        *((name, is_form) for name in ("UPLOAD", "DECOMPRESSED") for is_form in (False, True)),
        ("REQUEST", True),
    ],
)
def test_the_limits_hold_for_the_unpacked_size(client, monkeypatch, variable, is_form):
    monkeypatch.setenv(f"OBDB_MAX_{variable}_BYTES", "10000")
    body = TRIPLE * 10_000
    plain = {"content": gzip.compress(body), "headers": TURTLE | GZIP}
    response = client.post("/store?default", **(gzipped_form(body) if is_form else plain))
    assert (response.status_code, f"OBDB_MAX_{variable}_BYTES" in response.text) == (413, True)
    assert everything(client) == set()


def test_the_limit_on_compression(client, monkeypatch):
    monkeypatch.setenv("OBDB_MAX_COMPRESSION_RATIO", "100")
    body = gzip.compress(b"\n" * 2**20) * 80
    response = client.post("/store", content=body, headers=TRIG | GZIP)
    assert (response.status_code, "OBDB_MAX_COMPRESSION_RATIO" in response.text) == (413, True)


def test_ontology_files_are_taken_by_media_type_or_by_ending(client):
    owl, rdf = "http://www.w3.org/2002/07/owl#", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    term = "http://purl.obolibrary.org/obo/X_1"
    obo = "[Term]\nid: X:1\n"
    functional = f"Ontology(Declaration(Class(<{term}>)))"
    owl_xml = f'<Ontology xmlns="{owl}"><Declaration><Class IRI="{term}"/></Declaration></Ontology>'
    rdf_xml = f'<r:RDF xmlns:r="{rdf}" xmlns="{owl}"><Class r:about="{term}"/></r:RDF>'
    graphs = f'{{"graphs": [{{"nodes": [{{"id": "{term}", "type": "CLASS"}}]}}]}}'
    gaf = "DB\tP1\tONE\tenables\tX:1\tPMID:1\tIDA\t\tF\t\t\tprotein\ttaxon:1\t20240101\tLab\n"
    typed = [
        (obo, "text/obo"),
        (functional, "text/owl-functional"),
        (owl_xml, "application/owl+xml"),
        (rdf_xml, "application/owl+xml"),
    ]
    named = [
        ("a.obo", obo, "application/x-obo"),
        ("a.ofn", functional, "text/plain"),
        ("a.owx", owl_xml, "application/octet-stream"),
        ("a.obographs", graphs, "application/octet-stream"),
        ("a.gaf", gaf, "application/octet-stream"),
    ]
    bodies = [{"content": text, "headers": {"content-type": name}} for text, name in typed]
    for body in [*bodies, *({"files": [("f", file)]} for file in named)]:
        client.put("/store?default", content=TRIPLE, headers=TURTLE).raise_for_status()
        response = client.post("/store?default", **body)
        assert response.status_code == 200, response.text
        assert any(ox.NamedNode(term) in quad.triple for quad in everything(client))
