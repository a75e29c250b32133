"""Explore's counts and lists on random collections, against sets in Python.

`OBDB_TEST_SEEDS=0:20` tries more collections.
"""

import csv
import io
import os
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from obdb.workbench.explore import listing, trees
from tests.endpoints import serving
from tests.helpers import EX, force_class_tables, load, update
from tests.obdb.workbench.test_routes import ask

SEEDS = range(*map(int, os.environ.get("OBDB_TEST_SEEDS", "0:2").split(":")))
ITEMS = {"class": ":Item"}
COLOURS = ["red", "green", 'a "b" \\u0022 }', "<b>", "none", "1..2"]
DECLARATIONS = """
    PREFIX geo: <http://www.opengis.net/ont/geosparql#>
    :in a obdb:OrderProperty . :topic obdb:propagatedBy :in . :rule obdb:reversePropagatedBy :in .
    :period obdb:propagatedBy obdb:GeoInterval .
    :Book rdfs:subClassOf :Item . :Atlas rdfs:subClassOf :Book . :Film rdfs:subClassOf :Item .
"""


def literal(text):
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


class World:
    """Things with no, one or several values of each kind, under a polyhierarchy with a cycle."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.parents = {f"n{n}": [] for n in range(45)}  # a wide top, in which most stand alone
        for n in range(45, 80):
            self.parents[f"n{n}"] = chance.sample([*self.parents][35:], chance.choice((1, 1, 2)))
        self.parents |= {"ring1": ["ring2"], "ring2": ["ring1"]}
        self.places = {f"place{n}": (chance.randrange(20), chance.randrange(20)) for n in range(9)}
        self.things = {f"thing{n}": self._thing() for n in range(120)}
        self.graphs = ["", ":g1", ":g2"] if seed % 2 else [""]

    def _thing(self):
        chance = self.chance

        def some(draw, counts=(0, 1, 1, 2, 3)):
            return {draw() for _ in range(chance.choice(counts))}

        def node():
            return chance.choice([*self.parents])

        return {
            "type": {chance.choice(["Item", "Book", "Atlas", "Film"])},
            "title": {f"{chance.choice(['Éa', 'eb', 'Ec', 'f'])} {chance.randrange(10**6):06}"},
            "topic": {node(): chance.choice((1, 1, 0.4)) for _ in some(chance.random)},
            "rule": some(node, (0, 1)),
            "colour": some(lambda: chance.choice(COLOURS)),
            "year": some(lambda: chance.choice([*range(1900, 2020), 9999]), (0, 1, 1, 1)),
            "size": some(lambda: Decimal(chance.randrange(-50, 50)) / 10),
            "day": some(lambda: date(2020, 1, 1) + timedelta(chance.randrange(700)), (0, 1, 1)),
            "place": some(lambda: chance.choice([*self.places])),
            "period": some(lambda: frozenset(some(lambda: chance.randrange(99), (1, 2)))),
        }

    def trig(self):
        lines = [f":{low} :in :{high} ." for low in self.parents for high in self.parents[low]]
        lines += [
            f':{name} geo:hasGeometry [ geo:asWKT "POINT({x} {y})"^^geo:wktLiteral ] .'
            for name, (x, y) in self.places.items()
        ]
        for name, thing in self.things.items():
            objects = {
                "a": [f":{each}" for each in thing["type"]],
                ":topic": [f":{n} {{| obdb:degree {d} |}}" for n, d in thing["topic"].items()],
                ":day": [f'"{day}"^^xsd:date' for day in thing["day"]],
                ":size": [f"{size:.1f}" for size in thing["size"]],
                ":year": thing["year"],
                ":period": [
                    "[ " + "; ".join(map("obdb:bound{} {}".format, (1, 2), ends)) + " ]"
                    for ends in thing["period"]
                ],
                **{f":{key}": map(literal, thing[key]) for key in ("title", "colour")},
                **{f":{key}": map(":{}".format, thing[key]) for key in ("rule", "place")},
            }
            for prop, values in objects.items():
                for value in sorted(values):
                    lines.append(f"{self.chance.choice(self.graphs)} {{ :{name} {prop} {value} }}")
        return DECLARATIONS + "\n".join(lines)

    def at_or_above(self, nodes):
        found = set(nodes)
        while more := {parent for node in found for parent in self.parents[node]} - found:
            found |= more
        return found

    def fits(self, thing, key, choice, threshold):
        values = thing[key.partition("_")[0]]
        if key == "topic":
            values = self.at_or_above(n for n, degree in values.items() if degree >= threshold)
        if choice == "none":
            return not values
        name = choice.removeprefix(f"<{EX}").removesuffix(">")
        if key == "type":
            return name in values or (name, values) == ("Book", {"Atlas"})
        if key == "rule":
            return bool(values & self.at_or_above([name]))
        if key == "colour":
            return choice in map(literal, values)
        if key == "place_map":
            west, south, east, north = map(float, choice.split(","))
            points = map(self.places.get, values)
            return any(west <= x <= east and south <= y <= north for x, y in points)
        if choice.startswith("<"):
            return name in values
        read = date.fromisoformat if key == "day" else Decimal
        low, high = choice.split("..")
        spans = [(min(v), max(v)) if key == "period_timeline" else (v, v) for v in values]
        spans = [first for first, last in spans if not low or last >= read(low)]
        if high.startswith("<"):
            return any(first < read(high[1:]) for first in spans)
        return any(not high or first <= read(high) for first in spans)

    def chosen(self, state, but=None):
        def is_chosen(thing):
            for key in (name[3:] for name in state if name.startswith("is.")):
                fitting = [self.fits(thing, key, c, state["threshold"]) for c in state[f"is.{key}"]]
                if not (all(fitting) if key in state["all"] else key == but or any(fitting)):
                    return False
            [title] = thing["title"]
            return title.lower().replace("é", "e").startswith(state.get("q", ""))

        return {name: thing for name, thing in self.things.items() if is_chosen(thing)}


def rows_of(panel):
    listed = [row for level in panel.get("levels", {}).values() for row in level["rows"]]
    return (
        listed
        + panel.get("chosen", [])
        + panel.get("bars", [])
        + [*filter(None, [panel.get("gap")])]
    )


def check_panels(world, state, panels):
    assert panels.pop("")["total"] == len(world.chosen(state))
    among = {key: world.chosen(state, but=key).values() for key in panels}

    def count(key, choice):
        return sum(world.fits(thing, key, choice, state["threshold"]) for thing in among[key])

    for key, panel in panels.items():
        shown = {row["choice"]: row["count"] for row in rows_of(panel)}
        assert shown == {choice: count(key, choice) for choice in shown}, (key, state)
        assert key in ("place_map", "period_timeline") or "none" in shown or not count(key, "none")
    for parent, level in panels["topic"]["levels"].items():  # nothing that has things is left out
        name = parent[len(EX) + 1 : -1]
        children = [
            n for n, above in world.parents.items() if (name in above if name else not above)
        ]
        having = {f"<{EX}{child}>" for child in children if count("topic", f"<{EX}{child}>")}
        assert level["hasMore"] or having <= {row["choice"] for row in level["rows"]}
    drawn = {s["term"]["value"]: s["count"] for s in panels["place_map"]["shapes"]}
    linked = [EX + place for thing in among["place_map"] for place in thing["place"]]
    assert drawn == {place: linked.count(place) for place in linked}


@pytest.mark.forces_bitmaps
@pytest.mark.parametrize("seed", SEEDS)
def test_every_count_is_right_after_random_clicks(db, database_url, seed, monkeypatch):
    world, chance = World(seed), random.Random(seed)
    if seed % 2 == 0:
        force_class_tables(database_url)
    monkeypatch.setattr(trees, "_FEW_THINGS", 10)
    monkeypatch.setattr(trees, "_SOME_THINGS", 25)
    monkeypatch.setattr(trees, "_SOME_NODES", 50)
    load(db, world.trig())
    with serving(db) as client:
        kinds = {f["key"]: f["kind"] for f in ask(client, "facets", **ITEMS)["facets"]}
        assert kinds == {
            **dict.fromkeys(["topic", "rule", "type"], "tree"),
            **dict.fromkeys(["year", "size", "day"], "histogram"),
            **dict.fromkeys(["colour", "place", "period"], "values"),
            "place_map": "map",
            "period_timeline": "timeline",
        }
        keys = sorted(kinds.keys() - {"period"})
        fresh = {**ITEMS, "all": [], "threshold": 0, "panel": ["", *keys]}
        state = fresh
        for step, key in enumerate(chance.sample(keys, len(keys))):
            if step % 3 == 0:
                panels = ask(client, "panels", **state)["panels"]
                check_panels(world, state, panels)
            if step % 3 == 0 and len(world.chosen(state)) < 8:
                state = fresh | {
                    "threshold": chance.choice((0, 0.5)),
                    "q": chance.choice(("", "e")),
                }
            offered = [row["choice"] for row in rows_of(panels[key])]
            offered = ["2,3,15.5,17"] if key == "place_map" else offered or ["none"]
            choices = chance.sample(offered, min(len(offered), chance.choice((1, 2, 4))))
            branches = [row["choice"] for row in rows_of(panels["topic"]) if row.get("opens")]
            state = state | {f"is.{key}": choices, "at.topic": branches[-3:]}
            if len(choices) == 2 and chance.random() < 0.5:
                state["all"] = [key]
        check_panels(world, state, ask(client, "panels", **state)["panels"])


@pytest.fixture
def world(db, database_url):
    world = World(0)
    force_class_tables(database_url)
    load(db, world.trig())
    return world


def test_the_pages_of_the_list_and_the_download_have_each_thing_once(world, db, monkeypatch):
    state = {**ITEMS, "all": [], "threshold": 0, "is.colour": ['"red"', "none"]}
    things = world.chosen(state)
    assert 2 * listing.PAGE < len(things) <= 4 * listing.PAGE
    with serving(db) as client:

        def listed(sort):
            pages = (ask(client, "things", sort=sort, page=n, **state) for n in range(1, 5))
            return [t["term"]["value"].removeprefix(EX) for page in pages for t in page["things"]]

        def title(name):
            return min(things[name]["title"]).lower()

        by_iri = sorted(things)
        assert listed("year") == sorted(by_iri, key=lambda n: min(things[n]["year"], default=1e9))
        assert listed("-size") == sorted(by_iri, key=lambda n: -max(things[n]["size"], default=-99))
        assert listed("name") == sorted(things, key=lambda n: title(n).replace("é", "e"))
        monkeypatch.setattr(listing, "_MOST_FOLDED", 0)
        monkeypatch.setattr(listing, "LARGE", 0)
        assert listed("-year") == sorted(by_iri, key=lambda n: -max(things[n]["year"], default=0))
        assert listed("-name") == sorted(things, key=title, reverse=True)

        query = ask(client, "table", **state)["query"]
    result = db.query(query, union_default_graph=True).serialize(format="csv")
    rows = list(csv.DictReader(io.StringIO(result)))
    assert [row["thing"].removeprefix(EX) for row in rows] == by_iri
    for row, thing in zip(rows, map(things.get, by_iri), strict=True):
        assert {row["name"]} == thing["title"]
        assert set(row["colour"].split("; ")) - {""} == thing["colour"]
        assert set(row["topic"].split("; ")) - {""} == {EX + node for node in thing["topic"]}


def test_a_panel_finds_its_values_by_name_or_synonym(db, monkeypatch):
    load(
        db,
        """PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
        :in a obdb:OrderProperty . :topic obdb:propagatedBy :in .
        :rail :in :all ; skos:prefLabel "Railways" . :tram :in :rail ; skos:altLabel "Light rail" .
        :a a :Item ; :title "Rails" ; :topic :tram ; :colour "Blé", "red" .
        :b a :Item ; :topic :rail .""",
    )
    with serving(db) as client:

        def found(key, words):
            panels = ask(client, "panels", panel=key, **ITEMS, **{f"find.{key}": words})["panels"]
            return {row["choice"]: row["count"] for row in panels[key]["levels"][""]["rows"]}

        assert found("colour", "ble") == {'"Blé"': 1}
        assert found("topic", "ships") == {}
        assert found("topic", "rail") == {f"<{EX}rail>": 2, f"<{EX}tram>": 1}
        monkeypatch.setattr("obdb.workbench.explore.values.MOST_LISTED", 1)
        assert found("topic", "rail") == {f"<{EX}rail>": 2, f"<{EX}tram>": 1}


def test_counts_follow_a_write_and_a_reload_finds_new_facets(db):
    load(db, ":a a :Item ; :colour 'red' . :b a :Item ; :colour 'red' .")
    with serving(db) as client:

        def colours():
            rows = rows_of(ask(client, "panels", panel="colour", **ITEMS)["panels"]["colour"])
            return {row["choice"]: row["count"] for row in rows}

        assert colours() == colours() == colours() == {'"red"': 2}
        update(db, "DELETE DATA { :b :colour 'red' }")
        assert colours() == {'"red"': 1, "none": 1}
        update(db, "INSERT DATA { :b :shape 'round' }")
        assert {f["key"] for f in ask(client, "facets", **ITEMS)["facets"]} == {"colour", "shape"}


LAMBERT_93 = "http://www.opengis.net/def/crs/EPSG/0/2154"
FIGURES = {
    "latitude and longitude": (":Latitude 46.5 ; :lon 1", ":Latitude 46.5 ; :lon 3"),
    "a column of WKT": (':at "POINT(1 46.5)"^^geo:wktLiteral', ':at "POINT(3 46)"^^geo:wktLiteral'),
    "a national grid": [
        f'geo:asWKT "<{LAMBERT_93}> POINT({x} 6600000)"^^geo:wktLiteral' for x in (550_000, 700_000)
    ],
    "rectangles": [
        f"obdb:xmin 170 ; obdb:xmax {east} ; obdb:ymin 0 ; obdb:ymax 46" for east in (0.5, -170)
    ],
    "circles": [f"obdb:xcenter 5 ; obdb:ycenter 51 ; obdb:radius {r}" for r in (5, 4.9)],
}


def test_an_area_holds_what_meets_it_however_the_shapes_are_given(db):
    things = [
        f":in{n} a :C{n} ; {a} . :out{n} a :C{n} ; {b} ."
        for n, (a, b) in enumerate(FIGURES.values())
    ]
    load(
        db,
        DECLARATIONS + ":x obdb:propagatedBy obdb:GeoRectangle, obdb:GeoCircle ." + "".join(things),
    )
    with serving(db) as client:
        for number, way in enumerate(FIGURES):
            state = {"class": f":C{number}", "is.map": "0,46,2,47"}
            panels = ask(client, "panels", panel=["", "map"], **state)["panels"]
            drawn = [(s["term"]["value"], s["isOutside"]) for s in panels["map"]["shapes"]]
            assert drawn == [(f"{EX}in{number}", False), (f"{EX}out{number}", True)], way
            assert panels[""]["total"] == 1


@pytest.mark.parametrize(
    ("terms", "choice", "count"),
    [
        ([f'"{year}"^^xsd:gYear' for year in range(1990, 2000)], "1992..1994", 3),
        ([f'"2020-01-{d}T23:00:00-05:00"^^xsd:dateTime' for d in range(10, 20)], "..2020-01-12", 3),
        ([f'"-0{n}00-01-01"^^xsd:date' for n in range(1, 10)] + ['"1900"^^xsd:gYear'], "-250..", 3),
        ([f"{n}e-1" for n in range(10)], "0.3..<0.6", 3),
    ],
)
def test_a_histogram_of_each_type_adds_up(db, terms, choice, count):
    load(db, "".join(f":x{n} a :Item ; :v {value} ." for n, value in enumerate(terms)))
    with serving(db) as client:
        panels = ask(client, "panels", panel=["", "v"], **ITEMS, **{"is.v": choice})["panels"]
        assert panels[""]["total"] == count
        assert sum(bar["count"] for bar in panels["v"]["bars"]) == len(terms)


def test_what_there_is_to_explore(db):
    def offered():
        found = ask(client, "collections")["collections"]
        return [(c["kind"], c["term"]["value"].removeprefix(EX), c["count"]) for c in found]

    with serving(db) as client:
        assert offered() == []
        load(db, ":a :knows :b, :c .")
        assert offered() == [("having", "knows", 1)]
        load(db, ":Cat rdfs:subClassOf :Pet . :g { :a a :Cat . :b a :Pet . [] a owl:Axiom }")
        assert offered() == [("class", "Pet", 2), ("class", "Cat", 1)]
        load(db, ":role obdb:propagatedBy rdfs:subClassOf . :gene :role :Cat .")
        assert offered()[0] == ("having", "role", 1)


def test_a_term_that_no_query_can_name_is_left_out_of_the_facets(db):
    text = "".join(
        f"<x:{n}> <{EX}v> {v} .\n<x:{n}> <{EX}is> <x:it> .\n"
        for n, v in enumerate(["<x:a>", "<x:a b>", "_:b"])
    )
    db.load(io.StringIO(text), format="nt", lenient=True)
    with serving(db) as client:
        panel = ask(client, "panels", having=f"<{EX}is>", panel="v")["panels"]["v"]
        assert [row["choice"] for row in rows_of(panel)] == ["<x:a>"]
        assert len(ask(client, "things", having=f"<{EX}is>")["things"]) == 3


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("is.year", "1990..2000) || true", "is not a number"),
        ("is.year", "1990", "is not a range"),
        ("is.kind", '"map" } UNION { ?thing ?p ?o', "is not a term"),
        ("is.about", "<a> . ?thing ?p <b>", "a query cannot name"),
        ("is.foundIn_map", "1,2,3", "is not an area"),
        ("sort", "colour", "cannot be sorted by"),
    ],
)
def test_a_damaged_address_is_refused_with_its_cause(client, name, value, cause):
    state = {"class": ":Fossil" if "map" in name else ":Document", name: value}
    response = client.post("/workbench/things", data=state)
    assert (response.status_code, cause in response.text) == (400, True)
