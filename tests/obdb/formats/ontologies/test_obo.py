"""What the compliance files leave untried: OBO as people write it, and OBO Graph JSON."""

import json

import pyoxigraph as ox
import pytest

import obdb
from obdb.rewriter.parser import parse_query
from tests.helpers import PREFIXES
from tests.obdb.formats.ontologies.constructs import ontology
from tests.obdb.formats.ontologies.graphs import OBO, canonical, failure, read, statements, turtle
from tests.public_data import data_path

TERM = "format-version: 1.2\nontology: x\n\n[Term]\nid: X:1\n"  # the next line is the sixth
TYPEDEF = "ontology: x\n[Typedef]\nid: R:1\n"
N = "^^xsd:nonNegativeInteger"


def on_r1(rest):
    return f"[ a owl:Restriction ; owl:onProperty R:1 ; {rest} ]"


def annotated(predicate, value, rest):
    return (
        f"{predicate} {value} . [] a owl:Axiom ; owl:annotatedSource X:1 ; "
        f"owl:annotatedProperty {predicate} ; owl:annotatedTarget {value} ; {rest}"
    )


SOME, ONLY = on_r1("owl:someValuesFrom X:2"), on_r1("owl:allValuesFrom X:2")
CLAUSES = {
    r"name: a \{b\} \! c\Wd\ne ! a comment": r'rdfs:label "a {b} ! c d\ne"',
    "name: N-{2-[a]}amide {sic} wow!": 'rdfs:label "N-{2-[a]}amide {sic} wow!"',
    '  name :5" disk\t': r'rdfs:label "5\" disk"',
    "is_a: X:2!a comment": "rdfs:subClassOf X:2",
    "is_a: X:2 {derived=true} ! a {b}": annotated("rdfs:subClassOf", "X:2", 'oio:derived "true"'),
    "is_a: https://example.org/#!a": "rdfs:subClassOf <https://example.org/#!a>",
    "is_a: owl:Thing": "rdfs:subClassOf owl:Thing",
    "is_a: X:a_b": f"rdfs:subClassOf <{OBO}X_#a_b>",
    r"is_a: a\Wb|c": f"rdfs:subClassOf <{OBO}x#a%20b%7Cc>",
    r'def: "a ! {b=c} \"d\"" [A:1\,2, doi:1[2]3 , B:a b]': annotated(
        "obo:IAO_0000115", r'"a ! {b=c} \"d\""', 'oio:hasDbXref "A:1,2", "doi:1[2]3", "B:a b"'
    ),
    'xref: A:1 "a ! b" ! c': annotated("oio:hasDbXref", '"A:1"', 'rdfs:label "a ! b"'),
    'synonym: "a" []': 'oio:hasRelatedSynonym "a"',
    'exact_synonym: "a" []': 'oio:hasExactSynonym "a"',
    "is_obsolete: false": "owl:deprecated false",
    'property_value: R:1 "X:2"': "R:1 X:2",
    'property_value: R:1 "a b"': 'R:1 "a b"',
    'property_value: R:1 "a" rdf:langString': 'R:1 "a"',
    "property_value: R:1 5 xsd:integer": "R:1 5",
    "relationship: part X:2\n[Typedef]\nid: part\nxref: R:1": f"rdfs:subClassOf {SOME} . "
    'R:1 oio:shorthand "part" ; oio:hasDbXref "R:1"',
    "relationship: R:1 X:2\n[Typedef]\nid: R:1\nis_class_level: true": "rdfs:subClassOf "
    f"{on_r1('owl:hasValue X:2')} . R:1 oio:is_class_level true . X:2 a owl:NamedIndividual",
    "intersection_of: X:3\nintersection_of: X:4\n[Term]\nid: X:1\nintersection_of: R:1 X:2": (
        f"owl:equivalentClass [ a owl:Class ; owl:intersectionOf (X:3 X:4 {SOME}) ]"
    ),
    "[Instance]\nid: X:3\ninstance_of: X:1\nrelationship: R:1 X:4\n[Term]\nid: X:1\nname: a": (
        'rdfs:label "a" . X:3 a owl:NamedIndividual, X:1 ; R:1 X:4 . X:4 a owl:NamedIndividual'
    ),
    **{
        f"relationship: R:1 X:2 {{{qualifiers}}}": f"rdfs:subClassOf {restriction}"
        for qualifiers, restriction in {
            'cardinality="2"': on_r1(f'owl:qualifiedCardinality "2"{N} ; owl:onClass X:2'),
            'minCardinality="0"': on_r1(f'owl:minQualifiedCardinality "0"{N} ; owl:onClass X:2'),
            "maxCardinality=0": on_r1("owl:allValuesFrom [ a owl:Class ; owl:complementOf X:2 ]"),
            'all_only="true"': ONLY,
            "all_only=true, all_some=true": f"[ a owl:Class ; owl:intersectionOf ({SOME} {ONLY}) ]",
        }.items()
    },
}
OF_RELATIONS = {
    "is_transitive: false": "R:1 oio:is_transitive false",
    "is_reflexive: true": "R:1 a owl:ReflexiveProperty",
    "holds_over_chain: R:2 R:3": "R:1 owl:propertyChainAxiom (R:2 R:3)",
    "disjoint_from: R:2": "R:1 owl:propertyDisjointWith R:2",
    "equivalent_to: R:2": "R:1 owl:equivalentProperty R:2",
    "intersection_of: R:2\nintersection_of: R:3": "R:1 rdfs:subPropertyOf R:2, R:3",
    "union_of: R:2\nunion_of: R:3": "R:2 rdfs:subPropertyOf R:1 . R:3 rdfs:subPropertyOf R:1",
}


@pytest.mark.parametrize("clause", CLAUSES)
def test_a_clause_of_a_term(clause):
    assert statements(read(TERM + clause)) == canonical(turtle(f"X:1 {CLAUSES[clause]} ."))


@pytest.mark.parametrize("clause", OF_RELATIONS)
def test_a_clause_of_a_relation(clause):
    assert statements(read(TYPEDEF + clause)) == canonical(turtle(f"{OF_RELATIONS[clause]} ."))


def test_a_header():
    text = (
        "! made by hand\nformat-version: 1.2\ndata-version: releases/1\nontology: x\nimport: y\n"
        "remark: a\nowl-axioms: SubClassOf(:X_1\nowl-axioms: :X_2)\\n# a comment\n"
    )
    wanted = (
        f"obo:x.owl owl:versionIRI <{OBO}x/releases/1/x.owl> ; owl:imports obo:y.owl ; "
        'rdfs:comment "a" . X:1 rdfs:subClassOf X:2 .'
    )
    assert statements(read(text)) == canonical(turtle(wanted))


def test_id_spaces_become_prefixes(db, tmp_path):
    path = tmp_path / "x.obo"
    clauses = "is_a: EX:2\nproperty_value: skos:exactMatch Y:3\nxref: PMID:4\n"
    path.write_text(f"idspace: EX urn:example:\n{TERM}{clauses}")
    db.load(tmp_path)
    prefixes = db.prefixes()
    assert [prefixes[name] for name in ("X", "Y", "EX")] == [OBO + "X_", OBO + "Y_", "urn:example:"]
    assert "PMID" not in prefixes and prefixes.get("skos") != OBO + "skos_"
    assert db.query("ASK { X:1 ?p EX:2 }", prefixes=prefixes)


MISTAKES = {
    TERM + "the rest of a name": (6, "a tag and a colon"),
    TERM + 'def: "a "b" c" []': (6, r"\""),
    TERM + 'def: "cut of': (6, "def is malformed"),
    TERM + "is_a: X:2 nucleus": (6, "is_a: GO:0005634"),
    TERM + "is_a: X:2 {a}": (6, "is_a is malformed"),
    TERM + "relationship: X:2": (6, "part_of GO:0005634"),
    TERM + "is_obsolete: yes": (6, "true"),
    TERM + 'synonym: "a" EXCAT []': (6, "synonym is malformed"),
    TERM + "property_value: R:1 two words": (6, "not a datatype"),
    TERM + 'relationship: R:1 X:2 {cardinality="many"}': (6, "not a number"),
    TERM + 'is_a: X:2 {gci_filler="X:3"}': (6, "go together"),
    TERM + "union_of: X:2\nunion_of: X:2": (6, "only one union_of"),
    TERM + "[Term]\nname: a": (6, "no id"),
    TERM + "[Term]\nid: X:2\n\nid: X:3": (9, "second id"),
    TERM + "[Trem]\nid: X:2\nname: a": (6, "[Trem]"),
}


@pytest.mark.parametrize("text", MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_has_its_line_and_is_skipped_only_if_lenient(text):
    line, words = MISTAKES[text]
    error = failure(text)
    assert (error.place.line, words in str(error)) == (line, True), error
    assert canonical(read(text, lenient=True)) == canonical(read(TERM))


def test_a_mistake_in_owl_axioms_has_the_line_of_its_clause():
    text = "format-version: 1.2\nowl-axioms: \\n\\nSubClassOf(:a :b)\nowl-axioms: \\nSubClassOf(:a)"
    assert failure(text).place.line == 3


@pytest.mark.parametrize("bad", ["intersection_of: a b c", "intersection_of: X:4 {gci_filler=X:5}"])
def test_a_definition_is_skipped_whole(bad):
    text = f"{TERM}intersection_of: X:2\nintersection_of: X:3\n{bad}"
    assert statements(read(text, lenient=True)) == []


def test_a_part_of_that_is_not_the_standard_one_gets_a_warning():
    warnings = []
    read(TERM + "relationship: part_of X:2", on_warning=warnings.append)
    assert ["line 6: part_of has no [Typedef]" in warning for warning in warnings] == [True]


def test_a_misspelt_tag_gets_a_warning():
    warnings = []
    read(TERM + "isa: X:2\nisa: X:3", on_warning=warnings.append)
    assert warnings == [
        "the stream: line 6: isa has no meaning here, and became an annotation (and 1 more such)"
    ]


def graph(**lists):
    return json.dumps({"graphs": [lists]}, indent=1)


def edge(subject, predicate, target):
    return {"sub": subject, "pred": predicate, "obj": target}


def test_an_edge_means_what_the_types_of_its_nodes_say():
    nodes = [{"id": name, "type": "INDIVIDUAL"} for name in ("X:3", "X:4")]
    nodes.append({"id": "R:2", "type": "PROPERTY", "propertyType": "ANNOTATION"})
    edges = [edge("X:1", "R:1", "X:2"), edge("X:3", "R:1", "X:4"), edge("X:3", "type", "X:1")]
    edges += [edge("X:1", "R:2", "X:2"), edge("X:1", "rdfs:subClassOf", "X:5")]
    wanted = (
        f"X:1 rdfs:subClassOf {SOME}, X:5 ; R:2 X:2 . "
        "X:3 a X:1, owl:NamedIndividual ; R:1 X:4 . X:4 a owl:NamedIndividual ."
    )
    assert statements(read(graph(edges=edges, nodes=nodes))) == canonical(turtle(wanted))


def test_a_definition_that_has_lost_a_part_is_no_equivalence():
    kept = {"propertyId": "R:1", "fillerId": "X:2"}
    definition = {"definedClassId": "X:1", "genusIds": ["X:3"], "restrictions": [kept, None]}
    quads = read(graph(logicalDefinitionAxioms=[definition]))
    assert statements(quads) == canonical(turtle(f"X:1 rdfs:subClassOf X:3, {SOME} ."))


def test_several_graphs_and_an_unknown_list():
    graphs = [{"id": "a", "meta": {"version": "1"}}, {"id": "urn:b", "further": [1, 2]}]
    warnings = []
    quads = read(json.dumps({"meta": {}, "graphs": graphs}), on_warning=warnings.append)
    wanted = 'obo:a.owl a owl:Ontology ; owl:versionInfo "1" . <urn:b> a owl:Ontology .'
    assert canonical(quads) == canonical(turtle(wanted))
    assert warnings == ['the stream: "further" is not a known part of a graph: left out 2']


@pytest.mark.parametrize(
    ("lists", "words"),
    [
        ({"nodes": [{"lbl": "a"}]}, '"id" is missing'),
        ({"nodes": ["X:1"]}, "must be an object"),
        ({"nodes": [{"id": "X:1", "type": "TERM"}]}, "cannot be TERM"),
        ({"nodes": [{"id": "X:1", "meta": {"comments": "a"}}]}, "must be an array"),
        ({"nodes": [{"id": "X:1", "lbl": "\ud800"}]}, "surrogate"),
        ({"edges": [edge("X:1", "is_a", ["X:2"])]}, "must be a string"),
        ({"edges": [edge("X:1", "is_a", "http://a b")]}, "--lenient"),
        ({"propertyChainAxioms": [{"predicateId": "R:1"}]}, "ObjectPropertyChain"),
    ],
)
def test_a_mistake_in_json_has_the_line_of_its_item(lists, words):
    error = failure(graph(**lists))
    assert (error.place.line, words in str(error)) == (5, True), error


def test_json_is_read_in_parts(monkeypatch):
    monkeypatch.setenv("OBDB_MAX_JSON_CHARACTERS", "600000")
    text = graph(nodes=[{"id": f"X:{number}", "lbl": "a" * 1000} for number in range(1500)])
    assert len(read(text)) == 1500


@pytest.mark.parametrize(
    ("limit", "make"),
    [
        ("LITERAL_BYTES", lambda text: f"{TERM}name: {text}"),
        ("LITERAL_BYTES", lambda text: f'{TERM}def: "a" [{text}]'),
        ("LITERAL_BYTES", lambda text: graph(nodes=[{"id": "X:1", "lbl": text}])),
        ("LITERAL_BYTES", lambda text: ontology(f'Annotation(:n "{text}")')),
        ("PREFIX_BYTES", lambda text: f"{TERM}is_a: X:{text}"),
        ("PREFIX_BYTES", lambda text: f"idspace: X urn:{text[4:]}\n{TERM}"),
        ("PREFIX_BYTES", lambda text: f"Prefix(a:=<urn:{text[4:]}>) Ontology()"),
    ],
)
def test_a_limit_holds_at_exactly_its_value(limit, make, monkeypatch):
    monkeypatch.setenv(f"OBDB_MAX_{limit}", "50")
    assert read(make("a" * 50))
    error = failure(make("a" * 51))
    assert (error.limit, bool(error.place.line)) == (f"OBDB_MAX_{limit}", True)


@pytest.mark.parametrize("ending", ["obo", "json"])
def test_the_gene_ontology_has_the_hierarchy_and_the_texts_of_its_owl(ending):
    # JSON has no ids and no disjointness, and cannot tell the URL of IAO:0000233 from an IRI.
    question = """
        SELECT DISTINCT ?term ?p ?on ?value {
            ?term a owl:Class FILTER(CONTAINS(STR(?term), "/GO_"))
            { ?term ?p ?value FILTER(!isBlank(?value) && !REGEX(STR(?p), "#id$|disjoint|233$")) }
            UNION { ?term ?p [ owl:onProperty ?on ; owl:someValuesFrom ?value ] }
            UNION { ?term ?p [ owl:intersectionOf/rdf:rest*/rdf:first
                               [ owl:onProperty ?on ; owl:someValuesFrom ?value ] ] }
        }"""

    def facts(path):
        store = ox.Store()
        store.extend(read(data_path(path)))
        return set(map(tuple, store.query(PREFIXES + question)))

    wanted = facts("oak/go-nucleus.owl.gz")
    assert len(wanted) > 1000
    assert facts(f"oak/go-nucleus.{ending}.gz") == wanted


def test_an_undeclared_id_space_is_told_its_iri():
    prefixes = {"obo": "http://purl.obolibrary.org/obo/"}
    with pytest.raises(obdb.Error) as caught:
        parse_query("ASK { GO:0005634 ?p ?o }", prefixes=prefixes)
    assert "PREFIX GO: <http://purl.obolibrary.org/obo/GO_>" in caught.value.hint
