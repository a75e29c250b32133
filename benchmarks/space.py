"""The spatial indexes against the same questions without them, on generated points."""

import json
import random
import statistics
from collections.abc import Iterator
from functools import partial

import shapely

import obdb
from benchmarks.timing import milliseconds, print_table, seconds
from benchmarks.workspace import Workspace

PREFIXES = """PREFIX : <http://example.org/> PREFIX obdb: <urn:obdb:>
PREFIX geo: <http://www.opengis.net/ont/geosparql#>
PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
"""
_FRANCE = (-5.0, 41.0, 10.0, 51.0)
_RECTANGLE = _WEST, _SOUTH, _EAST, _NORTH = (2.0, 46.0, 2.5, 46.3)  # a thousandth of that


def wkt(shape: shapely.Geometry) -> str:
    return f'"{shape.wkt}"^^geo:wktLiteral'


def _turtle(points: int, department: shapely.Geometry) -> Iterator[str]:
    """Each site has its place twice: as a geometry, and as two numbers."""
    yield f"""{PREFIXES}
        :inBox a obdb:OrderProperty ; obdb:labelingScheme obdb:GeoRectangle ;
            obdb:labelFrom ( :west :east :south :north ) .
        :rectangle :west {_WEST} ; :east {_EAST} ; :south {_SOUTH} ; :north {_NORTH} .
        :Vienne geo:hasGeometry [ geo:asWKT {wkt(department)} ] .\n"""
    chance = random.Random(4)
    for n in range(points):
        x, y = (f"{chance.uniform(*_FRANCE[axis::2]):.5f}" for axis in (0, 1))
        yield (
            f":site{n} a :Site ; :west {x} ; :east {x} ; :south {y} ; :north {y} ;"
            f' geo:hasGeometry :point{n} . :point{n} geo:asWKT "POINT({x} {y})"^^geo:wktLiteral .\n'
        )


def _sites(database: obdb.Database, pattern: str, *, labels: bool = True) -> list[str]:
    query = f"{PREFIXES} SELECT ?site {{ ?site a :Site . {pattern} }}"
    return sorted(str(site) for (site,) in database.query(query, labels=labels))


def _compare(database: obdb.Database, pattern: str) -> tuple[str, ...]:
    """Without the index a run is long, so each one is both compared and timed."""
    expected = _sites(database, pattern)

    def ask(labels: bool) -> None:
        if _sites(database, pattern, labels=labels) != expected:
            raise AssertionError(f"the answers differ: {pattern}")

    turns = [[seconds(partial(ask, labels)) for labels in (True, False)] for _ in range(3)]
    indexed, plain = map(statistics.median, zip(*turns, strict=True))
    return f"{len(expected):,}", *map(milliseconds, (indexed, plain)), f"{plain / indexed:.0f}"


def run(workspace: Workspace) -> None:
    source = workspace.data / "france" / "departement-86-vienne.geojson"
    department = shapely.geometry.shape(json.loads(source.read_bytes())["geometry"])
    points, file = workspace.scaled(1_000_000), workspace.folder / "points.ttl"
    with file.open("w") as output:
        output.writelines(_turtle(points, department))
    loaded = workspace.load("points", file)

    within = "?site geo:hasGeometry/geo:asWKT ?point FILTER(geof:sfWithin(?point, {}))".format
    questions = {
        "In a rectangle, by `FILTER`": within(wkt(shapely.box(*_RECTANGLE))),
        "In a rectangle, by a `GeoRectangle` order": "?site :inBox :rectangle",
        "In a department, by `FILTER`": ":Vienne geo:hasGeometry/geo:asWKT ?area . "
        + within("?area"),
        "In a department, by `geo:sfWithin`": "?site geo:sfWithin :Vienne",
    }
    rows = [(words, *_compare(loaded.database, pattern)) for words, pattern in questions.items()]
    print_table(
        f"{points:,} generated points, loaded in {loaded.seconds:.0f} s",
        ("Sites", "Answers", "Index", "`--no-labels`", "Ratio"),
        rows,
    )
