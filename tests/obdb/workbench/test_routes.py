"""What the page is told, held to the data as it was written."""

import re
import time

import httpx
import pytest

from obdb.schema.geometry.datatypes import WKT_LITERAL
from tests.answers.reasoning.test_restrictions import CELL
from tests.endpoints import Website, serving
from tests.helpers import EX, load, sql
from tests.obdb.workbench.conftest import EDGES
from tests.test_layers import CHECKOUT

ENDLESS = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


def ask(client, route, **parameters):
    response = client.post(f"/workbench/{route}", data=parameters)
    assert response.status_code == 200, response.text
    return response.json()


def name_of(node):
    return node["term"]["value"].removeprefix(EX)


def whole_level(client, order, **parameters):
    terms = ask(client, "level", order=order, **parameters)["nodes"]
    nodes = [f"<{term['value']}>" for term in terms]
    counts = ask(client, "counts", order=order, node=nodes, bars=True)["nodes"]
    return [
        {"term": t} | each | (each["label"] or {}) for t, each in zip(terms, counts, strict=True)
    ]


@pytest.mark.parametrize("order", [":partOf", ":hasPart"])
def test_a_hierarchy_shows_every_edge_and_labels_that_mean_what_it_says(client, order):
    edges = {*EDGES, *[("odd", "leaf")] * (order == ":partOf")}
    waiting = whole_level(client, order=order)
    assert sorted(name_of(top).rstrip("12") for top in waiting) == ["ring", "top"]
    nodes, found = {}, set()
    while waiting:
        node = waiting.pop()
        if nodes.setdefault(name_of(node), node) is node and node["children"]:
            children = whole_level(client, order=order, parent=f":{name_of(node)}")
            assert len(children) == node["children"]
            found |= {(name_of(child), name_of(node)) for child in children}
            waiting += children
    assert found == edges

    within = edges | {(name, name) for name in nodes}
    while longer := {(a, d) for a, b in within for c, d in edges if b == c} - within:
        within |= longer
    covered = {
        (one, other) if order == ":partOf" else (other, one)
        for one in nodes
        for other in nodes
        if any(lo <= nodes[one]["position"] <= hi for lo, hi in nodes[other]["ranges"])
    }
    assert covered == within
    on_cycles = {"ring1", "ring2", "loop1", "loop2"}  # these are below themselves
    for name, node in nodes.items():
        below = sum(high == name for _, high in within) - (name not in on_cycles)
        assert (node["below"] or 0) == below


def test_a_label_comes_with_all_its_intervals(db):
    edges = " ".join(
        f":leaf{n} :in :own{n}, :a, :b . :other{n} :in :own{n}, :c ." for n in range(130)
    )
    load(db, f":in a obdb:OrderProperty ; obdb:labelingScheme obdb:Interval . {edges}")
    with serving(db) as client:
        tops = whole_level(client, ":in")
        assert max(len(top["ranges"]) for top in tops) > 100
        leaves = whole_level(client, ":in", parent=":a")
        for top in (top for top in tops if name_of(top) in "ab"):
            assert all(any(lo <= x["position"] <= hi for lo, hi in top["ranges"]) for x in leaves)


def test_a_node_s_things_count_once_whatever_links_them(db):
    load(
        db,
        """:in a obdb:OrderProperty . :about obdb:propagatedBy :in . :from obdb:propagatedBy :in .
        :a :in :top . :b :in :top . :one :about :a, :b ; :from :a . :two :from :b .
        :g { :three :about :alone }""",
    )
    with serving(db) as client:
        found = whole_level(client, ":in") + whole_level(client, ":in", parent=":top")
        assert {name_of(n): n["things"] for n in found} == {"top": 2, "alone": 1, "a": 1, "b": 2}


def test_a_node_comes_with_its_parents_and_a_name_in_the_reader_s_language(client):
    both = ask(client, "level", order=":partOf", node=":both")
    assert sorted(parent["value"] for parent in both["parents"]) == [f"{EX}left", f"{EX}right"]
    for language, name in [
        ("fr-CA", "Sommet"),
        ("de", "Summit"),
        ("de,fr", "Sommet"),
        ("'}", "Summit"),
    ]:
        assert ask(client, "resource", node=":top", language=language)["node"]["name"] == name


def test_a_concept_has_each_of_its_paths_to_the_top(client):
    def paths(node):
        places = ask(client, "resource", node=node)["places"]
        [place] = [each for each in places if each["order"]["value"] == f"{EX}partOf"]
        return sorted([term["value"].removeprefix(EX) for term in path] for path in place["paths"])

    assert paths(":leaf") == [["top", "left", "both"], ["top", "right", "both"]]
    assert paths(":top") == [[]]
    assert paths(":under-ring") == [["ring1", "ring2"]]


@pytest.mark.parametrize(
    ("words", "first"),
    [
        ("sommet", "top"),
        ("APFEL", "apples"),
        (":Poitiers", "Poitiers"),
        ("Poitiers", "Poitiers"),
        (f"{EX}Brest", "Brest"),
        ("local auth", "LocalAuthority"),
        ('no such " thing <', None),
    ],
)
def test_the_finder_takes_a_name_or_an_iri(client, words, first):
    assert next(map(name_of, ask(client, "find", words=words)["hits"]), None) == first


def test_a_resource_s_triples_are_told_apart(client):
    def about(**options):
        triples = ask(client, "resource", node=":leaflet", **options)["outgoing"]["triples"]
        return {(t["other"]["value"].removeprefix(EX), t["inferred"], t["degree"]) for t in triples}

    inferred = {(area, True, 0.4) for area in ("Deux-Sevres", "Poitou-Charentes", "France")}
    assert about() == {("Niort", False, 0.4)} | inferred
    assert about(infer="false") == {("Niort", False, 0.4)}
    assert about(threshold=0.5) == set()
    france = ask(client, "resource", node=":France")["incoming"]
    assert france["more"]
    assert [t["other"]["value"] for t in france["triples"] if not t["inferred"]] == [
        f"{EX}made-up-national-drilling-law"
    ]


def test_figures_are_those_of_the_data(client):
    nodes = [":park", ":well", ":Pacific", ":bell", ":fair", ":Jurassic", ":Poitiers", ":unknown"]
    texts = ["POINT(5 6)", "nonsense", "POINT EMPTY"]
    found = ask(client, "figures", node=nodes, literal=texts, datatype=[WKT_LITERAL] * 3)
    *named, literal = found["shapes"]
    shapes = {name_of(shape): shape["geometry"] for shape in named}
    assert shapes.keys() == {"park", "well", "Pacific", "bell"}
    assert shapes["well"]["geometries"] == [{"type": "Point", "coordinates": [0.1, 46.2]}]
    sides = [{x for x, _ in ring} for [ring] in shapes["Pacific"]["coordinates"]]
    assert sides == [{170, 180}, {-180, -170}]
    assert shapes["bell"] == {"type": "Circle", "coordinates": [1, 2], "radius": 3}
    assert literal["geometry"]["coordinates"] == [5, 6]
    assert {
        name_of(each): (each["axis"], each["start"], each["end"]) for each in found["periods"]
    } == {
        "fair": ("dates", 86_400, 730 * 86_400),
        "Jurassic": ("backwards", -201, -143),
    }


def test_a_long_result_is_cut_and_says_so(client):
    answer = ask(client, "run", query="SELECT * { ?a ?b ?c . ?d ?e ?f }", infer="false")
    assert (len(answer["rows"]), answer["more"]) == (1000, True)


def test_the_examples_for_any_database_run_on_a_full_one_and_an_empty_one(bench_db, db):
    for database in (bench_db, db):
        with serving(database) as client:
            examples = ask(client, "start")["examples"]
            answered = {bool(ask(client, "run", query=e["sparql"])["rows"]) for e in examples}
            assert answered == {database is bench_db}
            assert bool(ask(client, "orders")["orders"]) == (database is bench_db)


def test_the_routes_keep_to_the_rules_of_queries(client, bench_db):
    def status(route="run", headers=None, **parameters):
        return client.post(f"/workbench/{route}", data=parameters, headers=headers).status_code

    assert status(query="ASK {}", headers={"Host": "elsewhere.example"}) == 403
    assert status(query=ENDLESS, infer="false", timeout=0.1) == 504
    assert status(query="ASK {}", threshold=2) == 400
    assert status() == status("level", order=":year") == status("resource", node="a b") == 400
    with Website() as site:
        service = f"ASK {{ SERVICE <{site.page('/sparql')}> {{ }} }}"
        assert status(query=service) == status("analyze", query=service) == 403
        assert site.requests == []
    with serving(bench_db, writable=True) as writable:
        assert writable.post("/workbench/run", data={"query": "CLEAR ALL"}).status_code == 400


def test_a_query_is_cancelled_when_its_client_leaves(client, bench_url):
    with pytest.raises(httpx.ReadTimeout):
        client.post("/workbench/run", data={"query": ENDLESS, "infer": "false"}, timeout=0.5)
    others = """SELECT FROM pg_stat_activity WHERE datname = current_database()
        AND backend_type = 'client backend' AND state <> 'idle' AND pid <> pg_backend_pid()"""
    deadline = time.monotonic() + 30
    while sql(bench_url, others):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_policy_allows_nothing_inline_and_nothing_from_elsewhere(client):
    first, second = (client.get("/").headers["content-security-policy"] for _ in range(2))
    assert first != second
    assert first.startswith("default-src 'none'; script-src 'self';")
    assert not re.search(r"unsafe|\*|:", first)


def test_the_editor_is_shipped_with_a_licence_for_each_pinned_package():
    lock = (CHECKOUT / "tools/editor/package-lock.json").read_text()
    licences = (CHECKOUT / "obdb/workbench/static/vendor/LICENSES.txt").read_text()
    pinned = re.findall(r'"node_modules/(@codemirror/[^"]+)": {\s+"version": "([^"]+)"', lock)
    assert pinned
    assert [package for package in pinned if "{} {}\n".format(*package) not in licences] == []
    assert "://" not in lock


def test_trees_have_no_anonymous_classes_and_no_inherited_edges(db):
    load(db, f"{CELL} :Pore owl:equivalentClass [ owl:intersectionOf ( :Hole ) ] .")
    with serving(db) as client:

        def names(order, **parameters):
            found = whole_level(client, order, **parameters)
            return sorted((name_of(node), node["children"]) for node in found)

        assert names("rdfs:subClassOf") == [("Cell", 0), ("Organelle", 2), ("Pore", 0)]
        assert names(":partOf") == [("Nucleus", 1)]
        assert names(":partOf", parent=":Nucleus") == [("Pore", 0)]
        assert names(":hasPart") == [("Cell", 1)]
        facts = ask(client, "resource", node=":Pore")["outgoing"]["triples"]
        assert "partOf some Nucleus" in [fact["other"].get("name") for fact in facts]
