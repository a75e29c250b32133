# ruff: noqa: RUF001
"""The examples of SPARQL and of XPath, and the cases in which Oxigraph is no guide."""

import hashlib
import re
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from obdb.rewriter.algebra import Call
from obdb.rewriter.expressions import condition_of, value_of
from obdb.schema.terms.term import Kind, iri
from tests.rewriter.expressions.workbench import ANYTHING, Scope, expression, term

# An expression and its result, exactly as written. No result is an error.
EXAMPLES = r"""
1/0 || true                                 -> true
1/0 && false                                -> false
1/0 || false                                ->
!"a"@en                                     -> false
!"x"^^xsd:integer                           -> true
!"x"^^xsd:date                              ->
IF(1/0, 1, 2)                               ->
IF(true, 01, 1/0)                           -> 01
COALESCE(?unbound, 1/0, "x", 2)             -> "x"
COALESCE()                                  ->
BOUND(?unbound)                             -> false
NOT EXISTS {}                               -> false
2 IN ()                                     -> false
2 IN (:a, "str", 2.0)                       -> true
2 IN (1/0, 2)                               -> true
2 IN (3, 1/0)                               ->
2 NOT IN (3, 1/0)                           ->
false < true                                -> true
"NaN"^^xsd:double >= 1                      -> false
"NaN"^^xsd:double != "NaN"^^xsd:double      -> true
:a <= :a                                    ->
"a"@en < "b"@en                             ->
"a\u0000" < "a\u0001"                       -> true
"Z" < "a" && "\uFFFD" < "\U00010000"        -> true
sameTerm(1, 01)                             -> false
sameTerm(1 + 0, 1) && sameTerm(-(0e0), -0.0E0) -> true
16777217 = "16777216"^^xsd:float            -> true
0.1 = "0.1"^^xsd:float                      -> true
0.1e0 = "0.1"^^xsd:float                    -> false
"2006-08-23Z"^^xsd:date = "2006-08-23"^^xsd:date  ->
"2006-08-23Z"^^xsd:date > "2006-08-22"^^xsd:date  -> true
"2006-08-23T14:00:00Z"^^xsd:dateTime > "2006-08-23T00:00:00"^^xsd:dateTime ->
"2006-08-23T14:00:01Z"^^xsd:dateTime > "2006-08-23T00:00:00"^^xsd:dateTime -> true
"2006-08-23"^^xsd:date - "2006-08-22"^^xsd:date   -> "P1D"^^xsd:dayTimeDuration
0.1 + 0.2                                   -> 0.3
1.50 * 2                                    -> "3"^^xsd:decimal
1 / 3                                       -> 0.333333333333333333333333
1.000000000000000000000000000000 / 3        -> 0.333333333333333333333333
0 / 0.1                                     -> "0"^^xsd:decimal
9223372036854775807 + 1                     -> 9223372036854775808
36028797018963967 * 36028797018963967       -> 1298074214633706835075030044377089
1e0 / 0                                     -> "INF"^^xsd:double
1 / -0e0                                    -> "-INF"^^xsd:double
0e0 / 0                                     -> "NaN"^^xsd:double
1e308 * 10                                  -> "INF"^^xsd:double
-1e-300 * 1e-300                            -> -0.0E0
100e0 + 0                                   -> 1.0E2
0.00125e0 + 0                               -> 1.25E-3
xsd:float(0.1) + xsd:float(0.2)             -> "3.0E-1"^^xsd:float
+"02"^^xsd:byte                             -> 2
ROUND(-2.5)                                 -> "-2"^^xsd:decimal
ROUND(-0.3e0)                               -> -0.0E0
ROUND(0.49999999999999994e0)                -> 0.0E0
STR(1.50)                                   -> "1.50"
DATATYPE("2"^^xsd:byte)                     -> xsd:byte
LANG("a"@ar--rtl)                           -> "ar"
STRDT("0x", xsd:integer)                    -> "0x"^^xsd:integer
STRDT("128", xsd:byte)                      -> "128"^^xsd:byte
STRDT("a", <http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>) ->
STRLANG("chat", "en-GB")                    -> "chat"@en-gb
STRLANG("chat", "en gb")                    ->
SUBSTR("motor car"@en, 6)                   -> " car"@en
SUBSTR("12345", 0, 3)                       -> "12"
SUBSTR("12345", -3, 5)                      -> "1"
SUBSTR("12345", 5, -3)                      -> ""
STRBEFORE("abc"@en, "")                     -> ""@en
STRBEFORE("abc"@en, "z"@en)                 -> ""
STRAFTER("abc"@en, "b"@cy)                  ->
CONCAT()                                    -> ""
CONCAT("foo"@en, "bar"@en, "")              -> "foobar"
UCASE("straße ǆ ı")                         -> "STRASSE Ǆ I"
CONTAINS(LCASE("ÉTÉ İN \u212AM"), "km")      -> true
CONTAINS(LCASE("İN"), "in")                  -> false
STRSTARTS(LCASE("İN"@tr), "i")               -> true
STRENDS(LCASE("ſ"), "s")                     -> false
CONTAINS(LCASE("AB"), "B")                   -> false
LCASE("ΟΔΟΣ, ΣΑΣ. Σ İ")                     -> "οδος, σας. σ i̇"
LANGMATCHES("de-Latn-DE", "DE-latn")        -> true
LANGMATCHES("den", "de")                    -> false
YEAR("1999-12-31T24:00:00"^^xsd:dateTime)   -> 2000
SECONDS("2011-01-10T14:45:13.815-05:00"^^xsd:dateTime)  -> 13.815
TIMEZONE("2011-01-10T14:45:13-00:30"^^xsd:dateTime)     -> "-PT30M"^^xsd:dayTimeDuration
xsd:integer(" +012\n")                      -> 12
xsd:integer("1.0")                          ->
xsd:integer(xsd:float(2147483648))          -> 2147483648
xsd:integer(1e23)                           -> 99999999999999991611392
xsd:decimal("1e3")                          ->
xsd:decimal(xsd:float(0.1))                 -> 0.1
xsd:double("1e23")                          -> 1.0E23
xsd:double("-1e99999999999999999999")       -> "-INF"^^xsd:double
xsd:double("1e-999")                        -> 0.0E0
xsd:double("Infinity")                      ->
xsd:float(1e39)                             -> "INF"^^xsd:float
xsd:string(1e6)                             -> "1.0E6"
xsd:string(1e-6)                            -> "0.000001"
xsd:string(-0e0)                            -> "-0"
xsd:unsignedByte(255.9)                     -> "255"^^xsd:unsignedByte
xsd:unsignedByte("256")                     ->
xsd:date("2100-02-29")                      ->
xsd:date("-0400-02-29+00:00")               -> "-0400-02-29Z"^^xsd:date
xsd:dateTime("12345-12-31T24:00:00.0")      -> "12346-01-01T00:00:00"^^xsd:dateTime
IRI("a b")                                  ->
IRI("100%")                                 ->
"""
# From section 5.4 of RFC 3986, against http://a/b/c/d;p?q.
RESOLUTIONS = """
    g:h=g:h g=http://a/b/c/g ./g=http://a/b/c/g g/=http://a/b/c/g/ /g=http://a/g //g=http://g
    ?y=http://a/b/c/d;p?y #s=http://a/b/c/d;p?q#s g?y#s=http://a/b/c/g?y#s =http://a/b/c/d;p?q
    .=http://a/b/c/ ..=http://a/b/ ../..=http://a/ ../../../g=http://a/g /./g=http://a/g
    g..=http://a/b/c/g.. ./g/.=http://a/b/c/g/ g/../h=http://a/b/c/h g?y/../x=http://a/b/c/g?y/../x
"""
TEXTS = [
    "",
    "abc",
    "a\0b",
    "\ufdd0\ufdd1\ufdd2",
    "100% é/😀~",
    *("x" * n for n in (55, 56, 64, 200)),
]


@pytest.mark.parametrize("line", EXAMPLES.strip().splitlines())
def test_example(bench, line):
    text, expected = (part.strip() for part in line.split("->"))
    assert bench.evaluate(text) == term(expected or None)


@pytest.mark.parametrize("algorithm", ["md5", "sha1", "sha256", "sha384", "sha512"])
def test_hashes(bench, algorithm):
    expected = [hashlib.new(algorithm, text.encode()).hexdigest() for text in TEXTS]
    assert bench.on_strings(f"{algorithm}(?a)", [[text] for text in TEXTS]) == expected


def test_encoding_for_uris(bench):
    texts = [*TEXTS, "a b", "".join(map(chr, range(256)))]
    expected = [quote(text, safe="") for text in texts]
    assert bench.on_strings("ENCODE_FOR_URI(?a)", [[text] for text in texts]) == expected


def test_case_of_every_letter(bench):
    letters = " ".join(c for c in map(chr, range(0x20000)) if c.upper() != c.lower()) + " AΣ'b Σ"
    assert bench.on_strings("UCASE(?a)", [[letters]]) == [letters.upper()]
    assert bench.on_strings("LCASE(?a)", [[letters]]) == [letters.lower()]


@pytest.mark.parametrize("pair", RESOLUTIONS.split())
def test_resolving_an_iri(bench, pair):
    reference, expected = pair.split("=")
    call = expression(f'IRI("{reference}")')
    call = Call(call.name, (call.arguments[0], iri("http://a/b/c/d;p?q")))
    assert bench.read(value_of(call, Scope()), Scope()) == {(): iri(expected)}


def test_a_number_too_long_is_an_error(bench):
    huge = "9" * 3999
    assert bench.evaluate(" * ".join([huge] * 40)) is None
    assert bench.evaluate(f"{huge} / 0.{'0' * 3000}1") is None
    assert bench.evaluate(f'xsd:integer("{huge * 40}")') is None


@pytest.mark.parametrize(
    "text", ["RAND()", "STR(RAND() + 1)", "UUID()", "STRUUID()", "BNODE()", 'BNODE("x")']
)
def test_fresh_in_each_row(bench, text):
    results = bench.over(text, ANYTHING)
    assert len(set(results.values()) - {None}) == len(results)


def test_forms_of_fresh_terms(bench):
    assert re.fullmatch(r"urn:uuid:[0-9a-f-]{36}", bench.evaluate("UUID()").lex)
    assert bench.evaluate("BNODE() != BNODE() && RAND() < 1") == term("true")
    same = bench.over('BNODE("x") = BNODE("x") && BNODE("x") != BNODE("y")', ANYTHING)
    assert set(same.values()) == {term("true")}


def test_a_random_choice_is_made_once(bench):
    results = bench.over('IF(RAND() < 0.5, 1, "a") IN (1.0, "a")', ANYTHING)
    assert set(results.values()) == {term("true")}


def test_now_is_fixed(bench):
    (now,) = set(bench.over("NOW()", ANYTHING).values())
    assert now.kind is Kind.DATE_TIME
    assert abs(datetime.fromisoformat(now.lex) - datetime.now(UTC)).total_seconds() < 3600


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (":mystery(1)", "<http://example.org/mystery> is unknown"),
        ("xsd:integer(1, 2)", "takes one argument"),
        (r'REGEX("a", "\\Aa")', r"has \A"),
        ("math:pow(2)", "takes 2 arguments"),
        ('"2020-01-02"^^xsd:date - 1', "not defined for xsd:date and a number"),
        ('"2020"^^xsd:gYear - "2019"^^xsd:gYear', "YEAR(...)"),
        ('"1"^^:type < "2"^^:type', "cannot order"),
        ('"2019"^^xsd:gYear < 2020', "YEAR(...)"),
        ('"2019"^^xsd:gYear < "2020-01-01"^^xsd:date', "xsd:gYear with xsd:date"),
        ('xsd:integer("2019"^^xsd:gYear)', "YEAR(...)"),
        ("xsd:gYear(2019)", "Cast a string"),
        ("DAY(NOW() - NOW())", "fn:days-from-duration"),
        ('NOW() < "2020-01-01"^^xsd:dateTime', '"2020-01-01" is a malformed xsd:dateTime'),
        ('"2019"^^xsd:gYear < "800"^^xsd:gYear', '"800" is a malformed xsd:gYear'),
        ('1 IN ("1.5"^^xsd:integer)', "malformed xsd:integer"),
        ('xsd:date("2021-02-29")', "malformed xsd:date"),
        ('"2020-01-02"^^xsd:date < NOW()', "Cast one side"),
        ('"2020-01-02"^^xsd:date > "2020-01-01"', "Cast one side"),
        ('CONTAINS(:Paris, "Par")', "Write STR("),
    ],
)
def test_an_error_with_a_warning(bench, text, warning):
    scope = Scope()
    assert bench.rows(f"SELECT {condition_of(expression(text), scope)}") == [(None,)]
    assert [message for message in scope.warnings if warning in message]
