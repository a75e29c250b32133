"""Making the terms that pyoxigraph's constructors refuse."""

import json
from typing import cast

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse


def blank_node(label: str) -> BlankNode:
    """The node with this label, or with one made from it if N-Triples could not write it."""
    try:
        return BlankNode(label)
    except ValueError:
        return BlankNode("hex-" + label.encode(errors="surrogatepass").hex())


def unchecked_iri(text: str, base: str | None) -> NamedNode:
    escaped = "".join(f"\\U{ord(character):08X}" for character in text)
    statement = f"<urn:s> <urn:p> <{escaped}> ."
    return cast(
        NamedNode, next(parse(statement, RdfFormat.TURTLE, base_iri=base, lenient=True)).object
    )


def unchecked_tagged_literal(text: str, language: str) -> Literal:
    value = {"@value": text, "@language": language.lower()}
    if language.endswith(("--ltr", "--rtl")):
        value |= {"@language": language[:-5].lower(), "@direction": language[-3:]}
    node = json.dumps({"urn:p": value})
    return cast(Literal, next(parse(node, RdfFormat.JSON_LD, lenient=True)).object)
