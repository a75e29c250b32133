"""The French Code officiel géographique, with the groupings of communes (EPCI), as RDF.

Communes, arrondissements, departments and regions form a tree. The EPCI make it a DAG.
"""

import gzip
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pyoxigraph import Literal

EX = "http://example.org/"
AREA = f"{EX}france/"
FRANCE = f"{AREA}country/FR"
SUBDIVISION = f"{EX}subdivision"

_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
_TRUE = '"true"^^<http://www.w3.org/2001/XMLSchema#boolean>'


class Area(NamedTuple):
    kind: str
    name: str
    parents: tuple[str, ...]


def read_areas(folder: Path) -> dict[str, Area]:
    """By IRI, from the JSON files of @etalab/decoupage-administratif."""
    areas = {FRANCE: Area("Country", "France", ())}

    def add(kind: str, record: Mapping[str, Any], *parents: str) -> str:
        iri = _iri(kind, record["code"])
        areas[iri] = Area(kind, record["nom"], parents)
        return iri

    for region in _records(folder / "regions.json"):
        add("Region", region, FRANCE)
    for department in _records(folder / "departements.json"):
        add("Department", department, _iri("Region", department["region"]))
    for arrondissement in _records(folder / "arrondissements.json"):
        add("Arrondissement", arrondissement, _iri("Department", arrondissement["departement"]))
    groupings: dict[str, list[str]] = {}
    for grouping in _records(folder / "epci.json.gz"):
        iri = add("EPCI", grouping, FRANCE)  # not below a department, as some span several
        for member in grouping["membres"]:
            groupings.setdefault(member["code"], []).append(iri)
    for commune in _records(folder / "communes.json.gz"):
        if commune["type"] != "commune-actuelle":
            continue  # former communes share codes with present ones
        if code := commune.get("arrondissement"):
            parent = _iri("Arrondissement", code)
        else:
            parent = _iri("Department", commune["departement"])
        add("Commune", commune, parent, *groupings.get(commune["code"], ()))
    return areas


def ntriples(areas: Mapping[str, Area]) -> Iterator[str]:
    yield f"<{SUBDIVISION}> {_TYPE} <urn:obdb:OrderProperty> .\n"
    yield f"<{SUBDIVISION}> <urn:obdb:subjectContainsObject> {_TRUE} .\n"
    for iri, (kind, name, parents) in areas.items():
        yield f"<{iri}> {_TYPE} <{EX}{kind}> .\n"
        yield f"<{iri}> {_LABEL} {Literal(name, language='fr')} .\n"
        for parent in parents:
            yield f"<{parent}> <{SUBDIVISION}> <{iri}> .\n"


def _iri(kind: str, code: str) -> str:
    return f"{AREA}{kind.lower()}/{code}"


def _records(path: Path) -> list[dict[str, Any]]:
    content = path.read_bytes()
    return list(json.loads(gzip.decompress(content) if path.suffix == ".gz" else content))
