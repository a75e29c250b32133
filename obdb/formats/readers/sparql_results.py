"""Reading another endpoint's SELECT results, in JSON or XML.

pyoxigraph's reader refuses what common endpoints send, such as Virtuoso's blank node labels.
"""

import codecs
import json
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from obdb.formats.writers.ntriples import join_triple
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term, blank, iri

_RESULTS = "{http://www.w3.org/2005/sparql-results#}"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_DIRECTION = "{http://www.w3.org/2005/11/its}dir"
_TRIPLE_PARTS = ("subject", "predicate", "object")


def read_solutions(document: bytes) -> list[dict[str, Term]]:
    """The solutions, with new blank nodes. A malformed document is a ValueError."""
    fresh: dict[str, Term] = defaultdict(lambda: blank(os.urandom(16).hex()))
    try:
        # By its first character, since endpoints are careless about the media type.
        if document.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):
            rows = json.loads(document)["results"]["bindings"]
        else:
            rows = _xml_rows(document)
        return [{name: _term(value, fresh) for name, value in row.items()} for row in rows]
    except ElementTree.ParseError as error:
        raise ValueError(f"it is neither JSON nor XML ({error})") from error
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("a part of the document is missing or misplaced") from error


def _term(description: Mapping[str, Any], fresh: Mapping[str, Term]) -> Term:
    kind, value = description["type"], description["value"]
    if kind == "triple":
        subject, predicate, inner = (_term(value[part], fresh) for part in _TRIPLE_PARTS)
        if subject.kind not in RESOURCE_KINDS or predicate.kind is not Kind.IRI:
            raise ValueError("a triple term has a subject or a predicate that RDF does not allow")
        return join_triple((subject, predicate, inner))
    datatype, language = description.get("datatype"), description.get("xml:lang")
    for text in (value, datatype or "", language or ""):
        text.encode()  # fails unless it is a string, with no lone surrogate
    if kind == "uri":
        return iri(value)
    if kind == "bnode":
        return fresh[value]
    if kind not in ("literal", "typed-literal"):
        raise ValueError(f"{kind!r} is not a type of term")
    if language and (direction := description.get("its:dir")):
        language += "--" + direction
    return literal(value, datatype, language)


def _xml_rows(document: bytes) -> list[dict[str, Any]]:
    """The solutions of XML results, in the structure of the JSON format."""
    results = ElementTree.fromstring(document).find(_RESULTS + "results")
    if results is None:
        raise ValueError("it has no <results> element")
    return [
        {binding.attrib["name"]: _xml_term(binding[0]) for binding in result} for result in results
    ]


def _xml_term(element: ElementTree.Element) -> dict[str, Any]:
    kind = element.tag.removeprefix(_RESULTS)
    parts = {part.tag.removeprefix(_RESULTS): _xml_term(part[0]) for part in element}
    return {
        "type": kind,
        "value": parts if kind == "triple" else element.text or "",
        "datatype": element.get("datatype"),
        "xml:lang": element.get(_LANGUAGE),
        "its:dir": element.get(_DIRECTION),
    }
