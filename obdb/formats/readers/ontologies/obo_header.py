"""The triples of an OBO file's header."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any
from urllib.parse import quote

from pyoxigraph import NamedNode, Quad

from obdb.formats.readers.document import Document
from obdb.formats.readers.ontologies.functional import FunctionalParser, Tokens
from obdb.formats.readers.ontologies.obo_ids import OBO, PREDECLARED, URL
from obdb.formats.readers.ontologies.obo_syntax import Clause, ClauseError
from obdb.formats.readers.ontologies.obo_tags import TagMapping
from obdb.formats.readers.ontologies.owl_names import OwlNames
from obdb.formats.readers.ontologies.rdf_mapping import Annotation, term
from obdb.schema.errors import Place

_READ_ELSEWHERE = ("ontology", "data-version", "idspace", "owl-axioms")


def read_header(
    clauses: list[Clause], tags: TagMapping, document: Document
) -> Iterator[list[Quad]]:
    if not clauses:
        return
    ontology = tags.mapping.ontology(tags.ontology, _version(clauses, tags))
    for clause in clauses:
        tags.line = clause.line
        try:
            _add(clause, ontology, tags, document.base)
        except ClauseError as error:
            document.skip("line", error.cause, tags.terms.place(), error.hint)
        tags.terms.release()
        yield from tags.mapping.steps()
    if axioms := [clause for clause in clauses if clause.tag == "owl-axioms"]:
        yield from _read_axioms(axioms, ontology, tags, document)


def _version(clauses: list[Clause], tags: TagMapping) -> NamedNode | None:
    name, version = tags.header.get("ontology"), tags.header.get("data-version")
    if not version:
        return None
    tags.line = next(clause.line for clause in clauses if clause.tag == "data-version")
    if URL.match(version):
        return tags.terms.absolute(version)
    if not name or URL.match(name):
        return None
    return tags.iri(f"{OBO}{name}/{quote(version, safe='/:')}/{name}.owl")


def _add(clause: Clause, ontology: Any, tags: TagMapping, base: str | None) -> None:
    mapping, (_, tag, values, *_) = tags.mapping, clause
    if tag == "id":
        raise ClauseError("this id is in no stanza", "Put [Term] or [Typedef] on the line above.")
    if tag == "import":
        is_file = values[0].endswith((".obo", ".owl"))
        iri = tags.terms.iri(values[0], base) if is_file else tags.ontology_named(values[0])
        mapping.state(ontology, term("imports"), iri)
    elif tag in ("subsetdef", "synonymtypedef"):
        node = tags.iri(values[0])
        annotations = tags.annotations_of(clause)
        mapping.build("SubAnnotationPropertyOf", node, tags.property(tag), annotations=annotations)
        described = [tags.annotation("comment" if tag == "subsetdef" else "name", values[1])]
        if tag == "synonymtypedef" and values[2]:
            described.append(Annotation(tags.property("scope"), tags.property(values[2])))
        mapping.annotate(node, described)
    elif tag == "data-version" and not _version([clause], tags):
        mapping.state(ontology, term("versionInfo"), tags.terms.plain(values[0]))
    elif tag not in _READ_ELSEWHERE:
        mapping.annotate(ontology, [tags.as_annotation(clause)])


def _read_axioms(
    clauses: list[Clause], ontology: Any, tags: TagMapping, document: Document
) -> Iterator[list[Quad]]:
    """Read the owl-axioms clauses, which together are a text in functional syntax."""
    texts = [clause.values[0] for clause in clauses]
    tokens = Tokens(["\n".join(texts)], document.name)
    starts = list(accumulate((text.count("\n") + 1 for text in texts), initial=1))[:-1]

    def place() -> Place:
        clause = clauses[bisect_right(starts, tokens.place().line or 1) - 1]
        return Place(document.name, clause.line)

    usual_place, tags.terms.place = tags.terms.place, place
    names = OwlNames(tags.terms, {})
    names.namespaces |= {**PREDECLARED, "": OBO}
    parser = FunctionalParser(tokens, tags.terms, names, tags.mapping, document.base, ontology)
    yield from parser.steps()
    tags.terms.place = usual_place
