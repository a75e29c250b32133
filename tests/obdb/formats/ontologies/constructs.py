"""Every construct of OWL 2 and SWRL in functional syntax, with the triples that it stands for."""

from tests.helpers import EX, NAMESPACES

XSD, RDFS = NAMESPACES["xsd"], NAMESPACES["rdfs"]

SOME = "[ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :B ]"
INVERSE = "[ owl:inverseOf :p ]"
TWO = '"2"^^xsd:nonNegativeInteger'


def restriction(rest, on=":p"):
    return f":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty {on} ; {rest} ] ."


def reified(s, p, o, rest, kind="Axiom", node="[]"):
    parts = f"owl:annotatedSource {s} ; owl:annotatedProperty {p} ; owl:annotatedTarget {o}"
    return f"{s} {p} {o} . {node} a owl:{kind} ; {parts} ; {rest} ."


def atoms(*members):
    if not members:
        return "rdf:nil"
    return f"[ a swrl:AtomList ; rdf:first [ {members[0]} ] ; rdf:rest {atoms(*members[1:])} ]"


def data_range(rest):
    return f":d rdfs:range [ a rdfs:Datatype ; {rest} ] ."


CONSTRUCTS = {
    "Declaration(Class(:A))": ":A a owl:Class .",
    "Declaration(Datatype(:T))": ":T a rdfs:Datatype .",
    "Declaration(ObjectProperty(:p))": ":p a owl:ObjectProperty .",
    "Declaration(DataProperty(:d))": ":d a owl:DatatypeProperty .",
    "Declaration(AnnotationProperty(:n))": ":n a owl:AnnotationProperty .",
    "Declaration(NamedIndividual(:x))": ":x a owl:NamedIndividual .",
    "SubClassOf(ObjectSomeValuesFrom(:p :B) :A)": f"{SOME} rdfs:subClassOf :A .",
    **{
        f"SubClassOf(:A Object{name}({members}))": ":A rdfs:subClassOf "
        f"[ a owl:Class ; owl:{name[0].lower()}{name[1:]} {value} ] ."
        for name, members, value in [
            ("IntersectionOf", ":B :C", "(:B :C)"),
            ("UnionOf", ":B :C", "(:B :C)"),
            ("OneOf", ":x :y", "(:x :y)"),
            ("ComplementOf", ":B", ":B"),
        ]
    },
    "SubClassOf(:A ObjectAllValuesFrom(ObjectInverseOf(:p) :B))": restriction(
        "owl:allValuesFrom :B", INVERSE
    ),
    "SubClassOf(:A ObjectHasValue(:p :x))": restriction("owl:hasValue :x"),
    "SubClassOf(:A ObjectHasSelf(:p))": restriction("owl:hasSelf true"),
    "SubClassOf(:A ObjectMinCardinality(2 :p))": restriction(f"owl:minCardinality {TWO}"),
    "SubClassOf(:A ObjectMaxCardinality(2 :p :B))": restriction(
        f"owl:maxQualifiedCardinality {TWO} ; owl:onClass :B"
    ),
    "SubClassOf(:A ObjectExactCardinality(2 :p :B))": restriction(
        f"owl:qualifiedCardinality {TWO} ; owl:onClass :B"
    ),
    "SubClassOf(:A DataMinCardinality(2 :d :T))": restriction(
        f"owl:minQualifiedCardinality {TWO} ; owl:onDataRange :T", ":d"
    ),
    "SubClassOf(:A DataMaxCardinality(2 :d))": restriction(f"owl:maxCardinality {TWO}", ":d"),
    "SubClassOf(:A DataExactCardinality(2 :d))": restriction(f"owl:cardinality {TWO}", ":d"),
    "SubClassOf(:A DataSomeValuesFrom(:d :T))": restriction("owl:someValuesFrom :T", ":d"),
    "SubClassOf(:A DataAllValuesFrom(:d :T))": restriction("owl:allValuesFrom :T", ":d"),
    'SubClassOf(:A DataHasValue(:d "01"^^xsd:integer))': restriction("owl:hasValue 01", ":d"),
    "DataPropertyRange(:d DataIntersectionOf(:T :U))": data_range("owl:intersectionOf (:T :U)"),
    "DataPropertyRange(:d DataUnionOf(:T :U))": data_range("owl:unionOf (:T :U)"),
    "DataPropertyRange(:d DataComplementOf(:T))": data_range("owl:datatypeComplementOf :T"),
    'DataPropertyRange(:d DataOneOf("a" "b"@en))': data_range('owl:oneOf ("a" "b"@en)'),
    'DataPropertyRange(:d DatatypeRestriction(xsd:integer xsd:minInclusive "1"^^xsd:integer '
    'xsd:maxInclusive "9"^^xsd:integer))': data_range(
        "owl:onDatatype xsd:integer ; "
        "owl:withRestrictions ([ xsd:minInclusive 1 ] [ xsd:maxInclusive 9 ])"
    ),
    "EquivalentClasses(:A :B :C)": ":A owl:equivalentClass :B . :B owl:equivalentClass :C .",
    "DisjointClasses(:A :B)": ":A owl:disjointWith :B .",
    "DisjointClasses(:A :B :C)": "[] a owl:AllDisjointClasses ; owl:members (:A :B :C) .",
    "DisjointUnion(:A :B :C)": ":A owl:disjointUnionOf (:B :C) .",
    "SubObjectPropertyOf(:q ObjectInverseOf(:p))": f":q rdfs:subPropertyOf {INVERSE} .",
    "SubObjectPropertyOf(ObjectPropertyChain(:q ObjectInverseOf(:p)) :r)": (
        f":r owl:propertyChainAxiom (:q {INVERSE}) ."
    ),
    "EquivalentObjectProperties(:p :q)": ":p owl:equivalentProperty :q .",
    "DisjointObjectProperties(:p :q)": ":p owl:propertyDisjointWith :q .",
    "DisjointObjectProperties(:p :q :r)": "[] a owl:AllDisjointProperties; owl:members (:p :q :r).",
    "InverseObjectProperties(:p :q)": ":p owl:inverseOf :q .",
    "ObjectPropertyDomain(:p :A)": ":p rdfs:domain :A .",
    "ObjectPropertyRange(:p :A)": ":p rdfs:range :A .",
    **{
        f"{kind}ObjectProperty(:p)": f":p a owl:{kind}Property ."
        for kind in ("Functional", "InverseFunctional", "Reflexive", "Irreflexive", "Symmetric")
    },
    "AsymmetricObjectProperty(:p)": ":p a owl:AsymmetricProperty .",
    "TransitiveObjectProperty(:p)": ":p a owl:TransitiveProperty .",
    "SubDataPropertyOf(:d :e)": ":d rdfs:subPropertyOf :e .",
    "EquivalentDataProperties(:d :e)": ":d owl:equivalentProperty :e .",
    "DisjointDataProperties(:d :e)": ":d owl:propertyDisjointWith :e .",
    "DataPropertyDomain(:d :A)": ":d rdfs:domain :A .",
    "FunctionalDataProperty(:d)": ":d a owl:FunctionalProperty .",
    "DatatypeDefinition(:T xsd:integer)": ":T owl:equivalentClass xsd:integer .",
    "HasKey(:A (:p) (:d))": ":A owl:hasKey (:p :d) .",
    "HasKey(:B () (:d))": ":B owl:hasKey (:d) .",
    "SameIndividual(:x :y)": ":x owl:sameAs :y .",
    "DifferentIndividuals(:x :y)": ":x owl:differentFrom :y .",
    "DifferentIndividuals(:x :y :z)": "[] a owl:AllDifferent ; owl:members (:x :y :z) .",
    "ClassAssertion(ObjectSomeValuesFrom(:p :B) :x)": f":x a {SOME} .",
    "ObjectPropertyAssertion(:p :x _:b) ClassAssertion(:A _:b)": ":x :p [ a :A ] .",
    "ObjectPropertyAssertion(ObjectInverseOf(:p) :x :y)": ":y :p :x .",
    'DataPropertyAssertion(:d :x "a \\"b\\" \\\\ é\n(#)")': ':x :d "a \\"b\\" \\\\ é\\n(#)" .',
    "NegativeObjectPropertyAssertion(:p :x :y)": "[] a owl:NegativePropertyAssertion ; "
    "owl:sourceIndividual :x ; owl:assertionProperty :p ; owl:targetIndividual :y .",
    'NegativeDataPropertyAssertion(:d :x "a")': "[] a owl:NegativePropertyAssertion ; "
    'owl:sourceIndividual :x ; owl:assertionProperty :d ; owl:targetValue "a" .',
    "AnnotationAssertion(:n :A :B)": ":A :n :B .",
    "SubAnnotationPropertyOf(:n rdfs:label)": ":n rdfs:subPropertyOf rdfs:label .",
    "AnnotationPropertyDomain(:n :A)": ":n rdfs:domain :A .",
    "AnnotationPropertyRange(:n :A)": ":n rdfs:range :A .",
    'SubClassOf(Annotation(:n "a") Annotation(:n :x) :A :B)': reified(
        ":A", "rdfs:subClassOf", ":B", ':n "a", :x'
    ),
    'SubClassOf(Annotation(Annotation(:n "b") :n "a") :A :C)': reified(
        ":A", "rdfs:subClassOf", ":C", ':n "a"', node="_:a"
    )
    + reified("_:a", ":n", '"a"', ':n "b"', "Annotation"),
    'DisjointClasses(Annotation(:n "a") :B :C :D)': "[] a owl:AllDisjointClasses ; "
    'owl:members (:B :C :D) ; :n "a" .',
    "DLSafeRule(Body(ClassAtom(:A Variable(:v))) "
    "Head(ObjectPropertyAtom(:p Variable(:v) :x)))": ":v a swrl:Variable . [] a swrl:Imp ; "
    f"swrl:body {atoms('a swrl:ClassAtom ; swrl:classPredicate :A ; swrl:argument1 :v')} ; "
    "swrl:head "
    + atoms(
        "a swrl:IndividualPropertyAtom ; swrl:propertyPredicate :p ; "
        "swrl:argument1 :v ; swrl:argument2 :x"
    )
    + ".",
    "DLSafeRule(Body(DataPropertyAtom(:d Variable(:w) Variable(:w)) DataRangeAtom(:T Variable(:w)) "
    'BuiltInAtom(:less Variable(:w) "b")) Head(SameIndividualAtom(:x :y) '
    "DifferentIndividualsAtom(:x :z)))": ":w a swrl:Variable . [] a swrl:Imp ; swrl:body "
    + atoms(
        "a swrl:DatavaluedPropertyAtom ; swrl:propertyPredicate :d ; "
        "swrl:argument1 :w ; swrl:argument2 :w",
        "a swrl:DataRangeAtom ; swrl:dataRange :T ; swrl:argument1 :w",
        'a swrl:BuiltinAtom ; swrl:builtin :less ; swrl:arguments (:w "b")',
    )
    + "; swrl:head "
    + atoms(
        "a swrl:SameIndividualAtom ; swrl:argument1 :x ; swrl:argument2 :y",
        "a swrl:DifferentIndividualsAtom ; swrl:argument1 :x ; swrl:argument2 :z",
    )
    + ".",
}


def ontology(axioms):
    """A document in functional syntax, whose axioms start on line 3."""
    return (
        f"Prefix(:=<{EX}>) Prefix(xsd:=<{XSD}>) Prefix(rdfs:=<{RDFS}>)\nOntology(:o\n{axioms}\n)\n"
    )
