"""Telling GeoJSON, OBO Graph JSON and JSON-LD apart. Each is read twice, from a temporary copy."""

import hashlib
import io
import json
import tempfile
from collections.abc import Iterator
from typing import IO

from pyoxigraph import Quad

from obdb.formats.readers.detection import Syntax, ending_of, named_syntax, names_geojson
from obdb.formats.readers.document import Document
from obdb.formats.readers.flaws import reporting_flaws
from obdb.formats.readers.geojson import GEOJSON_TYPES, read_geojson
from obdb.formats.readers.json_ld import read_json_ld
from obdb.formats.readers.json_parts import JsonScanner, Piece
from obdb.formats.readers.ontologies.obo_graphs import read_obo_graphs

_JSON_LD_KEYS = ("@context", "@graph", "@id", "@type")


def read_json(document: Document, stated_format: str | None, name: str) -> Iterator[list[Quad]]:
    with tempfile.TemporaryFile() as copy:
        copy.writelines(document.chunks)
        size = copy.tell()
        copy.seek(0)
        with io.TextIOWrapper(copy, encoding="utf-8", newline="") as text:
            stated = names_geojson(stated_format or "")
            is_obo = named_syntax(stated_format or "") is Syntax.OBO_GRAPHS
            members = None
            if stated is not False and not is_obo:
                members = _members(text, document.name, bool(stated))
            if is_obo or (not stated and _is_obo_graphs(members or {})):
                steps = read_obo_graphs(document, text)
                steps = reporting_flaws(steps, document.warn) if document.lenient else steps
            elif members is not None and (
                stated or names_geojson(ending_of(name)) or _has_geojson_type(members)
            ):
                document.is_geojson = True
                copy.seek(0)
                digest = hashlib.file_digest(copy, "sha256").hexdigest()[:12]
                steps = read_geojson(document, text, members, digest)
            else:
                steps = read_json_ld(document, text)
            text.seek(0)
            for quads in steps:
                document.share_parsed = copy.tell() / size
                yield quads


def _members(text: IO[str], name: str, is_geojson: bool) -> dict[str, Piece] | None:
    """The top object's members, with arrays emptied; None as soon as it shows to be JSON-LD.

    It stops at the "graphs" of OBO Graph JSON, whose items are too large to be skipped.
    """
    scanner = JsonScanner(text, name)
    if scanner.peek() != "{" and not is_geojson:
        return None
    members: dict[str, Piece] = {}
    for key in scanner.keys():  # noqa: SIM118
        if key in _JSON_LD_KEYS and not is_geojson:
            return None
        if key == "graphs" and scanner.peek() == "[" and not (is_geojson or "type" in members):
            return {key: Piece("[]")}
        if scanner.peek() == "[":
            for run in scanner.runs_of_items():
                members.setdefault(key, Piece("[]", run.place))
        else:
            members[key] = scanner.value()
    scanner.expect("")
    return members


def _is_obo_graphs(members: dict[str, Piece]) -> bool:
    return members == {"graphs": Piece("[]")}


def _has_geojson_type(members: dict[str, Piece]) -> bool:
    return "type" in members and json.loads(members["type"].text, parse_int=str) in GEOJSON_TYPES
