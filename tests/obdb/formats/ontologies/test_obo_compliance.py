"""The Ontology Access Kit's small OBO files, and the translations that the OWL API made of them."""

import pyoxigraph as ox
import pytest

from obdb.schema.errors import ParseError
from tests.obdb.formats.ontologies.graphs import canonical, read, statements, turtle
from tests.public_data import data_path

FOLDER = data_path("oak/obo-compliance")
CASES = sorted(path.name for path in FOLDER.iterdir())
TRANSLATED = [case for case in CASES if (FOLDER / case / f"{case}.expected.owl").exists()]

# The expected files of these two were made from some other input: they have a gci_predicate that
# the OBO file lacks, and drop its condition, which makes them false. This is the specification's.
CONDITION = "[ a owl:Class ; owl:intersectionOf ( X:1 [ %s R:2 ; owl:someValuesFrom X:3 ] ) ]"
RESTRICTION = "a owl:Restriction ; owl:onProperty"
CONDITIONAL = {
    "gci-is-a": "X:2",
    "gci-relation": f"[ {RESTRICTION} R:1 ; owl:someValuesFrom X:2 ]",
}
REFUSED = {
    "expansion-conflict-main-idspace": "another IRI",
    "invalid-intersection_of-single-element": "only one intersection_of",
    "invalid-owl-axioms-owl-syntax": "before this SubObjectPropertyOf is closed",
    "synonym-without-scope": "no scope",
}
# Published ontologies have these faults, and nothing is lost by reading them.
WARNED_OF = {"invalid-name-duplicate": "names", "prefixes-conflict-main-idspace": "two id spaces"}


def expected(case):
    return canonical(
        ox.parse(path=FOLDER / case / f"{case}.expected.owl", format=ox.RdfFormat.RDF_XML)
    )


def test_each_case_is_tried():
    assert len(CASES) == 93
    assert sorted([*TRANSLATED, *REFUSED, *WARNED_OF]) == CASES


@pytest.mark.parametrize("case", [case for case in TRANSLATED if case not in CONDITIONAL])
def test_an_obo_file_gives_the_graph_of_its_owl(case):
    assert canonical(read(FOLDER / case / f"{case}.obo")) == expected(case)


@pytest.mark.parametrize("case", CONDITIONAL)
def test_a_conditional_axiom_keeps_its_condition(case):
    wanted = turtle(f"{CONDITION % RESTRICTION} rdfs:subClassOf {CONDITIONAL[case]} .")
    assert statements(read(FOLDER / case / f"{case}.obo")) == canonical(wanted)


@pytest.mark.parametrize("case", TRANSLATED)
def test_functional_syntax_gives_the_graph_of_the_owl(case):
    assert canonical(read(FOLDER / case / f"{case}.expected.ofn")) == expected(case)


@pytest.mark.parametrize("case", TRANSLATED)
def test_json_says_only_what_the_owl_does(case):
    """The format leaves much out, and forgets datatypes. Blank nodes are not told apart here."""

    def texts(quads):
        return {
            tuple("_" if isinstance(term, ox.BlankNode) else term.value for term in quad.triple)
            for quad in quads
        }

    owl = texts(read(FOLDER / case / f"{case}.expected.owl"))
    further = texts(read(FOLDER / case / f"{case}.expected.json")) - owl
    # There the JSON writes a statement about two individuals as it would one about two classes.
    assert bool(further) == (case == "property_value-object-annotated"), further


@pytest.mark.parametrize("case", REFUSED)
def test_an_invalid_file_is_refused_at_its_line(case):
    with pytest.raises(ParseError, match=rf"line \d+: .*{REFUSED[case]}"):
        read(FOLDER / case / f"{case}.obo")


@pytest.mark.parametrize("case", WARNED_OF)
def test_a_harmless_fault_gets_a_warning(case):
    warnings = []
    assert read(FOLDER / case / f"{case}.obo", on_warning=warnings.append)
    assert [WARNED_OF[case] in warning for warning in warnings] == [True]
