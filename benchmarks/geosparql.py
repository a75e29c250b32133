"""Place-in-region on the French boundaries: by RCC8, on GML and in Lambert-93, against WKT."""

from functools import partial

import obdb
from benchmarks.space import PREFIXES
from benchmarks.timing import agreeing_medians, milliseconds, print_table
from benchmarks.workspace import Workspace
from tests.shapes import boundaries, in_turtle

_FORMS = ("WKT", "GML", "Lambert-93")
_RCC8 = ("rcc8tpp", "rcc8ntpp")
_SHAPES = (
    "?place a :Commune ; geo:hasGeometry/{to} ?a . ?region a :{regions} ; geo:hasGeometry/{to} ?b"
)


def _query(regions: str, form: str, relations: tuple[str, ...], *, by_filter: bool) -> str:
    if by_filter:
        test = " || ".join(f"geof:{name}(?a, ?b)" for name in relations)
        to = "geo:asGML" if form == "GML" else "geo:asWKT"
        pattern = f"{_SHAPES.format(to=to, regions=regions)} FILTER({test})"
    else:
        path = "|".join(f"geo:{name}" for name in relations)
        pattern = f"?region a :{regions} . ?place a :Commune ; {path} ?region"
    return f"{PREFIXES} SELECT ?place ?region {{ {pattern} }}"


def _pairs(database: obdb.Database, query: str) -> list[tuple[str, str]]:
    return sorted((str(place), str(region)) for place, region in database.query(query))


def run(workspace: Workspace) -> None:
    folder = workspace.data / "france"
    layers = {
        "Commune": sorted(folder.glob("communes-*.geojson")),
        "Vienne": [folder / "departement-86-vienne.geojson"],
        "Department": [folder / "departements-version-simplifiee.geojson"],
    }
    databases = {}
    for form in _FORMS:
        file = workspace.folder / f"boundaries-{form}.ttl"
        features = (
            f":{layer}{code} a :{layer} ; geo:hasGeometry [ {in_turtle(shape, form)} ] .\n"
            for layer, sources in layers.items()
            for source in sources
            for code, shape in boundaries(source).items()
        )
        file.write_text(PREFIXES + "".join(features))
        databases[form] = workspace.load(file.stem, file).database

    ways = {form: (form, ("sfWithin",)) for form in _FORMS}
    ways |= {
        "RCC8": ("WKT", _RCC8),
        "RCC8, GML": ("GML", _RCC8),
        "RCC8, Lambert-93": (_FORMS[2], _RCC8),
    }
    rows = []
    for regions, words in (("Vienne", "the Vienne"), ("Department", "each department")):
        for by_filter in (False, True):
            contenders = {
                way: partial(
                    _pairs, databases[form], _query(regions, form, relations, by_filter=by_filter)
                )
                for way, (form, relations) in ways.items()
            }
            base, *others = agreeing_medians(contenders).values()
            rows.append(
                (
                    f"In {words}, by {'`FILTER`' if by_filter else 'property'}",
                    f"{len(contenders['WKT']()):,}",
                    milliseconds(base),
                    *(f"{taken / base:.2f}" for taken in others),
                )
            )
    print_table("Times as multiples of `sfWithin` on WKT", ("Communes", "Answers", *ways), rows)
