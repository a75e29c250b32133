import pytest

from obdb.rewriter.parser import parse_query
from obdb.schema.errors import ParseError, UnsupportedError
from tests.rewriter.parser.shorthand import query, update

# Each text has § at the place of its error, and comes with a part of the message.
BAD_QUERIES = {
    "§": "SELECT, but found the end of the text",
    "§SELCT * {}": "Did you mean SELECT?",
    "SELECT ?a§, ?b {}": "not commas",
    "SELECT §COUNT(*) {}": "(COUNT(...) AS ?name)",
    "SELECT (1§) {}": "needs a name",
    "§@prefix e: <urn:e:> .": "without the @",
    "PREFIX e: <urn:e:> §. ASK {}": "no dot",
    "PREFIX §e <urn:e:> ASK {}": "ends with a colon",
    "§INSERT DATA {}": "starts an update",
    "ASK {\n  ?a :p §}": "an RDF term or a variable",
    "ASK { ?a :p ?b§\n\n": "closing '}'",
    "ASK { ?a :p ?b\n §?a :q ?c }": "'.' or a ';' missing",
    "§DEFINE input:inference 'x' ASK {}": "Virtuoso's own",
    "ASK { §LET(?a := 1) }": "Write BIND(",
    "ASK { FILTER(§UPPER(?a)) }": "UCASE?",
    "ASK { ?a :p §\u201cx\u201d }": "straight quotes",
    "ASK { ?a§\u00a0:p ?b }": "ordinary space",
    "ASK { ?a :p http:§//example.org/a }": "angle brackets",
    "ASK { ?a :p§{1,2} ?b }": "no {n,m}",
    "ASK {} LIMIT 1§;": "no ';' at its end",
    "ASK { ?a §A ?b }": "lower case",
    "ASK { ?a :p §b }": "?b",
    "ASK { ?a :p ?b §SELECT * {} }": "braces of its own",
    "ASK {§\u00a0}": "U+00A0 NO-BREAK SPACE",
    "ASK { ?a §rdfs:label ?b }": "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>",
    "ASK { ?a §obdb:degree ?b }": "PREFIX obdb: <urn:obdb:>",
    "PREFIX onto: <urn:e:> ASK { ?a §ont:p ?b }": "Did you mean 'onto:'?",
    "ASK { ?a §<p> ?b }": "BASE <",
    "ASK { ?a :p §<urn:a b> }": "percent-encode",
    r"ASK { ?a :p §<urn:a\u0020b> }": "%20",
    "ASK { ?a :p §'open }": "no end",
    r"ASK { ?a :p 'a§\d' }": r"\d is not a valid escape",
    r"ASK { ?a :p '§\uD800' }": "surrogate",
    "ASK { ?a :p '§\ud800' }": "surrogate",
    r"ASK { ?a :p '§\U00110000' }": "beyond",
    "ASK { ?a :p 'x'§@ar--up }": "ltr or rtl",
    "ASK { VALUES ?a { §<<( 1 :p :q )>> } }": "must be an IRI",
    "ASK { VALUES ?a { §<<( ?b :p :q )>> } }": "BIND(<<(",
    "ASK { BIND(§<<( [] :p :q )>> AS ?a) }": "cannot contain a blank node",
    "ASK { BIND(§<< ?a :p :q >> AS ?b) }": "is written <<( ... )>>",
    "ASK { << ?a :p §() >> }": "write rdf:nil",
    "VERSION '1.2' ASK { ?a :p <<( :p :p §() )>> }": "in SPARQL 1.2, a list",
    r"VERSION '1.2' ASK { ?a :p§\u0041 ?b }": "only a string or an IRI",
    r"PREFIX e: <urn:§\uD83C\uDCA1> VERSION '1.2' ASK {}": "as a surrogate pair",
    "ASK { ?a :p ?b §LATERAL { BIND(1 AS ?b) } }": "?b is in use before LATERAL",
    "ASK { ?a :p ?b §LATERAL { SELECT ?a { VALUES ?a { 1 } } } }": "?a is in use",
    "ASK { ?a :p §<<( <urn:%> :p :q )>> }": "not valid RDF",
    "ASK { ?a :p+ ?b §{| :q ?c |} }": "path cannot have an annotation",
    "ASK { FILTER(?a =§= 1) }": "single =",
    "ASK { FILTER(?a §AND ?b) }": "&& and ||",
    "ASK { FILTER(?a§<?b&&?c>?x) }": "put a space",
    "ASK { FILTER(§STRLENGTH(?a)) }": "Did you mean STRLEN?",
    "ASK { FILTER(§regex(?a)) }": "REGEX takes 2 or 3 arguments, not 1",
    "ASK { FILTER(BOUND(§1)) }": "expected a variable, but found '1'",
    "ASK { FILTER(§COUNT(*) > 1) }": "HAVING",
    "ASK { BIND(§SUM(?a) AS ?b) }": "inside BIND",
    "ASK {} GROUP BY (§SUM(?a))": "inside GROUP BY",
    "SELECT (SUM(§MIN(?a)) AS ?b) {}": "inside another aggregate",
    "SELECT (SUM(§*) AS ?b) {}": "only COUNT",
    "SELECT (§SUM(?a; SEPARATOR='') AS ?b) {}": "only GROUP_CONCAT",
    "SELECT §?a (COUNT(*) AS ?c) { ?a :p ?b }": "Add ?a to GROUP BY",
    "SELECT (?b + 1 AS §?c) { ?a :p ?b } GROUP BY ?a": "?b is neither grouped",
    "SELECT §* { ?a :p ?b } GROUP BY ?a": "SELECT *",
    "SELECT (1 AS §?a) { ?a :p ?b }": "already in use",
    "SELECT (1 AS ?a) (2 AS §?a) {}": "already in use",
    "ASK { OPTIONAL { ?a :p ?b } BIND(1 AS §?b) }": "already in use",
    "ASK { _:n :p ?a OPTIONAL { §_:n :q ?b } }": "two basic graph patterns",
    "ASK { VALUES (?a ?b) { (1 2) §(3) } }": "length 1, and should have 2",
    "ASK { VALUES (?a §$a) {} }": "twice",
    "ASK {} LIMIT §-1": "expected a whole number",
    "CONSTRUCT { ?a :p§/:q ?b } {}": "cannot contain a property path",
    "CONSTRUCT WHERE { ?a §(:p) ?b }": "cannot contain a property path",
}
BAD_UPDATES = {
    "§SELECT * {}": "starts a query",
    "CLEAR ALL §CLEAR ALL": "Separate operations",
    "CLEAR ALL ; §;": "an update operation",
    "INSERT DATA { :p :q §?a }": "INSERT { ... } WHERE",
    "DELETE DATA { GRAPH §?g {} }": "cannot contain the variable ?g",
    "DELETE DATA { :p :q §(1) }": "cannot contain a blank node",
    "DELETE WHERE { §[] :q ?a }": "cannot contain a blank node",
    "DELETE { ?a :p ?b {| :q §_:n |} } WHERE {}": "cannot contain a blank node",
    "DELETE WHERE { ?a :p ?b §{| :q ?c |} }": "?s ?p ?o ~ ?r {|",
    "INSERT DATA { :p :q §<<( 1 :p :q )>> }": "must be an IRI",
    "INSERT DATA { _:n :p 1 } ; INSERT DATA { §_:n :p 2 }": "two INSERT DATA",
}
UNSUPPORTED = {
    "SELECT (:p(§DISTINCT ?a) AS ?b) {}": "custom aggregate",
}


def assert_refused(parse, marked, kind, message):
    with pytest.raises(kind) as refusal:
        parse(marked.replace("§", ""))
    lines = marked.partition("§")[0].split("\n")
    place = refusal.value.place
    assert message in str(refusal.value)
    assert (place.line, place.column) == (len(lines), len(lines[-1]) + 1)


@pytest.mark.parametrize("marked", BAD_QUERIES, ids=ascii)
def test_bad_query(marked):
    assert_refused(query, marked, ParseError, BAD_QUERIES[marked])


@pytest.mark.parametrize("marked", BAD_UPDATES, ids=ascii)
def test_bad_update(marked):
    assert_refused(update, marked, ParseError, BAD_UPDATES[marked])


@pytest.mark.parametrize("marked", UNSUPPORTED, ids=ascii)
def test_unsupported_syntax(marked):
    assert_refused(query, marked, UnsupportedError, UNSUPPORTED[marked])


def test_message_has_file_place_cause_and_fix():
    with pytest.raises(ParseError) as refusal:
        parse_query("ASK {\r\n  FILTER(?a == 1) }", source="ask.rq")
    assert str(refusal.value) == (
        "ask.rq, line 2, column 14: expected an expression, but found '='\nEquality is a single =."
    )
