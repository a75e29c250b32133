import gzip
import io
import re

import pyoxigraph as ox
import pytest

from obdb.formats.readers import read_quads
from obdb.formats.readers.ontologies.functional import Tokens
from obdb.formats.readers.ontologies.signatures import SIGNATURES
from tests.helpers import EX, NAMESPACES
from tests.obdb.formats.ontologies.constructs import CONSTRUCTS, ontology
from tests.obdb.formats.ontologies.graphs import canonical, failure, read, turtle
from tests.public_data import data_path

ONTOLOGY = ":o a owl:Ontology ."


def xml(axioms, attributes=f'ontologyIRI="{EX}o"'):
    """A document in OWL/XML, whose axioms start on line 3."""
    root = f'<Ontology xmlns="{NAMESPACES["owl"]}" {attributes}>'
    return f'{root}\n<Prefix name="" IRI="{EX}"/>\n{axioms}\n</Ontology>\n'


def subclass(lower, upper='<Class abbreviatedIRI=":B"/>'):
    return f"<SubClassOf>{lower}{upper}</SubClassOf>"


def as_owl_xml(functional):
    """The translation that Horned-OWL makes."""
    horned = pytest.importorskip("pyhornedowl")
    return horned.open_ontology_from_string(functional, "ofn").save_to_string("owx")


@pytest.mark.parametrize("axiom", CONSTRUCTS)
def test_a_construct_gives_its_triples(axiom):
    assert canonical(read(ontology(axiom))) == canonical(turtle(ONTOLOGY + CONSTRUCTS[axiom]))


def test_no_construct_is_untried():
    assert {name for name in SIGNATURES if f"{name}(" not in "".join(CONSTRUCTS)} == {"Import"}


def test_every_construct_in_owl_xml():
    # Horned-OWL gives a cardinality without a class the class owl:Thing.
    axioms = [each for each in CONSTRUCTS if not re.search(r"Cardinality\(2 :.\)", each)]
    wanted = turtle(ONTOLOGY + "".join(CONSTRUCTS[axiom] for axiom in axioms))
    assert canonical(read(as_owl_xml(ontology("\n".join(axioms))))) == canonical(wanted)


def test_the_gene_ontology_is_one_graph_in_three_syntaxes():
    functional = gzip.decompress(data_path("oak/go-nucleus.ofn.gz").read_bytes()).decode()
    quads = read(functional)
    assert canonical(read(as_owl_xml(functional))) == canonical(quads)

    def named(quads):
        """Without blank nodes, and a property whose IRI is garbled in the RDF/XML file."""
        kept = (quad for quad in quads if not quad.subject.value.endswith("/IAO_0000233"))
        return {quad for quad in kept if not any(type(term) is ox.BlankNode for term in quad)}

    assert named(quads) == named(read(data_path("oak/go-nucleus.owl.gz")))


def test_the_header_of_an_ontology():
    wanted = ':o a owl:Ontology ; owl:versionIRI :v ; owl:imports :i ; rdfs:label "a"@en .'
    functional = ontology(
        ':v Import(:i) # a comment\nAnnotation(rdfs:label "a@en"^^rdf:PlainLiteral)'
    )
    in_xml = xml(
        f'<Import> {EX}i </Import><Annotation><AnnotationProperty abbreviatedIRI="rdfs:label"/>'
        f'<Literal xml:lang="en" datatypeIRI="{NAMESPACES["rdf"]}PlainLiteral">a</Literal>'
        "</Annotation>",
        f'ontologyIRI="{EX}o" versionIRI="{EX}v"',
    )
    for text in (functional, in_xml):
        prefixes = {}
        assert canonical(read(text, on_prefixes=prefixes.update)) == canonical(turtle(wanted))
        assert prefixes[""] == EX
    assert canonical(read("Ontology()")) == canonical(turtle("[] a owl:Ontology ."))


def test_a_restriction_on_several_data_properties():
    wanted = (
        ":A rdfs:subClassOf [ a owl:Restriction; owl:onProperties (:d :e); owl:allValuesFrom :T ]."
    )
    quads = read(ontology("SubClassOf(:A DataAllValuesFrom(:d :e :T))"))
    assert canonical(quads) == canonical(turtle(ONTOLOGY + wanted))


@pytest.mark.parametrize(
    ("base", "name", "iri"),
    [("o", "#A", "o#A"), ("o", "/A", "o/A"), ("o", "../A", "A"), ("b/c", "A", "b/A")],
)
def test_a_relative_iri_in_owl_xml(base, name, iri):
    text = xml(subclass(f'<Class IRI="{name}"/>'), f'ontologyIRI="{EX}o" xml:base="{EX}{base}"')
    assert read(text)[-1].subject.value == EX + iri


def test_the_content_of_an_owl_file_decides(tmp_path):
    wanted = canonical(turtle(ONTOLOGY + ":A rdfs:subClassOf :B ."))
    rdf_xml = ox.serialize(read(ontology("SubClassOf(:A :B)")), format=ox.RdfFormat.RDF_XML)
    texts = (
        ontology("SubClassOf(:A :B)"),
        xml(subclass(f'<Class IRI="{EX}A"/>')),
        rdf_xml.decode(),
    )
    path = tmp_path / "a.owl"
    for text in texts:
        for content in (text.encode(), gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))):
            path.write_bytes(content)
            assert canonical(read(path)) == canonical(read(path, format="rdfxml")) == wanted
    assert "--format ofn" in failure(texts[0], format="turtle").hint
    assert "not OWL/XML" in failure(texts[2], format="owx").cause


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_tokens_are_the_same_wherever_the_text_is_cut(size):
    def placed(pieces):
        tokens = Tokens(pieces, "a")
        return [(*token, tokens.place()) for token in tokens]

    text = ontology('# (\nAnnotation(:n\\=m "a\\"\n"@en-GB) Annotation(:n "1" ^^ <urn:t>)')
    assert placed(text[at : at + size] for at in range(0, len(text), size)) == placed([text])


MISTAKES = {
    ontology("\nSubclassOf(:A :B)"): (4, "Did you mean SubClassOf?"),
    ontology("SubClassOf(:A\nObjectSomeValuesFrom(\n:B))"): (4, "an object property, then a class"),
    ontology('SubClassOf(:A "B")'): (3, "wrong arguments"),
    ontology("SubClassOf(:A ObjectInverseOf(:p))"): (3, "wrong arguments"),
    ontology("SubClassOf(:A :B\nSubClassOf(:B :C)"): (3, "wrong arguments"),
    ontology("SubClassOf(:A :B))\nSubClassOf(:B :C)"): (4, "expecting Prefix or Ontology"),
    ontology("SubClassOf(:A ex:B)"): (3, "prefix ex:"),
    ontology("SubClassOf(:A <urn:a b>)"): (3, "--lenient"),
    ontology("SubClassOf(:A <urn:a)"): (3, "never closed"),
    ontology('Annotation(:n\n"a)'): (4, "never closed"),
    ontology('Annotation(:n "a"@en_US)'): (3, "language tag"),
    ontology("ObjectUnionOf(:A :B)"): (3, "not an axiom"),
    ontology("SubClassOf(:A ObjectMinCardinality(1.5 :p))"): (3, "not a number"),
    ontology("SubClassOf(:A\n:B)")[:-4]: (3, "cut off"),
    ontology("SubClassOf(:A :B)")[:-2]: (4, "cut off"),
    "Prefix(:=<urn:a>)\n": (2, "cut off"),
    xml("\n<SubclassOf/>"): (4, "Did you mean SubClassOf?"),
    xml('<SubClassOf>\n<Class IRI="urn:a"/>\n</SubClassOf>'): (3, "a class, then a class"),
    xml(subclass("\n<Class/>")): (4, "lacks the attribute IRI"),
    xml(subclass('<Class IRI="A"/>')): (3, "--base"),
    xml(subclass('<Class abbreviatedIRI="ex:A"/>')): (3, "prefix ex:"),
    xml(subclass("A")): (3, "the text 'A'"),
    xml(subclass('<Class xmlns="urn:other" IRI="urn:a"/>')): (3, "not one of OWL/XML"),
    xml("<Literal>a</Literal>"): (3, "cannot stand here"),
    xml(subclass('<Class IRI="urn:a"/>'))[:-12]: (4, "cut off"),
}


@pytest.mark.parametrize("text", MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_has_its_line_and_its_cause(text):
    line, words = MISTAKES[text]
    error = failure(text)
    assert (error.place.line, words in str(error)) == (line, True), error


def test_a_lenient_load_lets_a_malformed_iri_through():
    for text in (ontology("SubClassOf(<urn:a b> :B)"), xml(subclass('<Class IRI="urn:a b"/>'))):
        warnings = []
        quads = read(text, lenient=True, on_warning=warnings.append)
        assert (quads[-1].subject.value, "urn:a b" in warnings[0]) == ("urn:a b", True)


def nested(depth):
    """An axiom with brackets, or elements, that are this deep."""
    inner = depth - 1
    yield ontology(f"SubClassOf({'ObjectComplementOf(' * inner}:A{')' * inner} :B)")
    opening, closing = "<ObjectComplementOf>" * (inner - 1), "</ObjectComplementOf>" * (inner - 1)
    yield xml(subclass(f'{opening}<Class IRI="urn:a"/>{closing}'))


def test_nesting_is_bounded_by_its_limit_alone(monkeypatch):
    monkeypatch.setenv("OBDB_MAX_DATA_NESTING", "3000")
    assert all(len(read(text)) > 5990 for text in nested(3000))
    assert [failure(text).limit for text in nested(3001)] == ["OBDB_MAX_DATA_NESTING"] * 2


def test_an_axiom_cannot_grow_without_bound_by_a_long_prefix():
    names = " ".join(f"long:{number}" for number in range(10_000))
    text = f"Prefix(long:=<urn:{'a' * 8000}>) Ontology(DisjointClasses({names}))"
    assert failure(text).limit == "OBDB_MAX_LITERAL_BYTES"


def test_the_first_triples_come_before_the_end_is_read(monkeypatch):
    monkeypatch.setattr("obdb.formats.readers.reading.BATCH_SIZE", 10)
    for text in (
        ontology("SubClassOf(:A :B)\n" * 100_000),
        xml(subclass('<Class IRI="urn:a"/>') * 30_000),
    ):
        stream = io.StringIO(text)
        assert next(read_quads(stream))
        assert stream.tell() < len(text) / 2
