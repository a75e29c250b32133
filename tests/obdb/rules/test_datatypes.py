"""The rules that compare literals by value. The expected sets follow OWL 2's datatype map."""

from tests.helpers import answers, load, update
from tests.obdb.rules.proofs import leaves_of, why

# The literals of a group have one value, and those of different groups do not.
GROUPS = {
    "one": ["1", '"01"^^xsd:int', "1.0", '"+1"^^xsd:unsignedByte'],
    "large": ["300", "300.00"],
    "negative": ["-2"],
    "half": ["0.5", "0.50"],
    "double": ["1e0", "10e-1"],
    "float": ['"1"^^xsd:float', '"1.0"^^xsd:float'],
    "zero": ["0e0"],
    "minusZero": ["-0e0"],
    "nan": ['"NaN"^^xsd:double'],
    "true": ["true", '"1"^^xsd:boolean'],
    "word": ['"one"', '"one"^^xsd:token', '"one@"^^rdf:PlainLiteral'],
    "spaced": ['" 1"'],
    "english": ['"one"@en'],
    "noon": [
        '"2020-01-01T12:00:00Z"^^xsd:dateTime',
        '"2020-01-01T12:00:00.0+00:00"^^xsd:dateTimeStamp',
    ],
    "noonInParis": ['"2020-01-01T13:00:00+01:00"^^xsd:dateTime'],
    "noonAnywhere": ['"2020-01-01T12:00:00"^^xsd:dateTime'],
    "bytes": ['"0a"^^xsd:hexBinary', '"0A"^^xsd:hexBinary'],
    "code": ['"1"^^:Code'],
    "wrong": ['"one"^^xsd:integer'],
}
FILLERS = {
    "xsd:integer": "one large negative",
    "xsd:byte": "one negative",
    "xsd:positiveInteger": "one large",
    "xsd:decimal": "one large negative half",
    "owl:real": "one large negative half",
    "xsd:double": "double zero minusZero nan",
    "xsd:float": "float",
    "xsd:boolean": "true",
    "xsd:string": "word spaced",
    "xsd:NCName": "word",
    "rdf:PlainLiteral": "word spaced english",
    "xsd:dateTime": "noon noonInParis noonAnywhere",
    "xsd:dateTimeStamp": "noon noonInParis",
    "xsd:hexBinary": "bytes",
    "rdfs:Literal": " ".join(GROUPS.keys() - {"wrong"}),
    ":Code": "code",
    ":Age": "one large",
    "[ owl:unionOf ( xsd:boolean xsd:float ) ]": "true float",
    "[ owl:oneOf ( 1.00 'one' ) ]": "one word",
}
DATA = " ".join(
    f":{name}{number} :v {value} ."
    for name, group in GROUPS.items()
    for number, value in enumerate(group)
)


def nodes(names):
    return sorted(f"{name}{n}" for name in names.split() for n in range(len(GROUPS[name])))


def members(db):
    found = {}
    for of_class, node in answers(db, "SELECT ?c ?x { ?c a :Asked . ?x a ?c }"):
        found.setdefault(of_class, []).append(node)
    return found


def defined(name, constraint):
    return f":{name} a :Asked ; owl:onProperty :v ; {constraint} ."


def test_a_literal_is_in_the_datatypes_that_have_its_value(db):
    db.config("entailment", "owl2rl")
    axioms = (defined(f"R{n}", f"owl:someValuesFrom {each}") for n, each in enumerate(FILLERS))
    load(db, f"{' '.join(axioms)} :Age owl:equivalentClass xsd:nonNegativeInteger . :x :v :y .")
    update(db, f"INSERT DATA {{ {DATA} }}")
    expected = {f"R{n}": nodes(names) for n, names in enumerate(FILLERS.values())}
    assert members(db) == expected
    assert leaves_of(why(db, ":negative0 rdf:type :R1")) == {
        (":negative0", ":v", "-2"),
        (":R1", "owl:onProperty", ":v"),
        (":R1", "owl:someValuesFrom", "xsd:byte"),
    }
    assert db.check() == []
    update(db, "DELETE DATA { :negative0 :v -2 . :Age owl:equivalentClass xsd:nonNegativeInteger }")
    assert answers(db, "SELECT ?c { :negative0 a ?c }") == []
    assert members(db).keys() == expected.keys() - {f"R{list(FILLERS).index(':Age')}"}


def test_has_value_goes_by_value(db):
    axioms = [defined(f"{name}", f"owl:hasValue {group[-1]}") for name, group in GROUPS.items()]
    load(db, f"{' '.join(axioms)} {DATA}")
    db.config("entailment", "owl2rl")
    assert members(db) == {name: nodes(name) for name in GROUPS}
    update(db, "INSERT DATA { :new :v 0300 }")
    assert answers(db, "SELECT ?c { :new a ?c }") == ["large"]
    assert (":new", ":v", "0300") in leaves_of(why(db, ":new rdf:type :large"))
    # The axiom's own spelling was concluded, and must not keep the conclusion alive.
    update(db, "DELETE DATA { :new :v 0300 }")
    assert (answers(db, "SELECT ?p { :new ?p ?o }"), db.check()) == ([], [])


def test_keys_go_by_value(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:Room owl:hasKey ( :floor :name :in ) . :code a owl:InverseFunctionalProperty .
        :a a :Room ; :floor 1 ; :name "x" ; :in :house . :d :code 7 . :f :code 7e0 .
        :c a :Room ; :floor 1.0 ; :name "y" ; :in :house .""",
    )
    same = "SELECT ?x ?y { ?x owl:sameAs ?y FILTER(STR(?x) < STR(?y)) }"
    assert answers(db, same) == []
    update(db, """INSERT DATA { :b a :Room ; :floor 01 ; :name "x"^^xsd:token ; :in :house }""")
    update(db, "INSERT DATA { :e :code 7.0 . :g a :Room ; :floor 1.0 }")
    assert answers(db, same) == [("a", "b"), ("d", "e")]
    assert (":b", ":floor", "01") in leaves_of(why(db, ":a owl:sameAs :b"))
    db.optimize()
    assert (answers(db, same), db.check()) == ([("a", "b"), ("d", "e")], [])
    update(db, "DELETE DATA { :b :floor 01 . :d :code 7 }")
    assert answers(db, same) == []
    update(db, "INSERT DATA { :d :code 7 }")
    assert answers(db, same) == [("d", "e")]
