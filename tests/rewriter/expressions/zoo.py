"""Terms of every kind, with the awkward cases of each."""

from obdb.formats.writers.ntriples import join_triple
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import XSD, blank, iri


def typed(name, *forms):
    return [literal(form, XSD + name) for form in forms]


def triple(inner, subject="a"):
    return join_triple((iri(f"http://example.org/{subject}"), iri("http://example.org/a"), inner))


ZOO = [
    iri("http://example.org/a"),
    iri("http://example.org/B"),
    iri(XSD + "integer"),
    blank("b1"),
    blank("b2"),
    *typed("string", "", "a", "B", "ab", "a\0b", "a\x01", "Straße é😀", "en", "*", "it's 100% \\"),
    *typed("string", "1", "-1.50", "1e3", "true", "2020-02-29", "2020-02-29T12:00:00Z"),
    literal("a", language="en"),
    literal("ab", language="en"),
    literal("ab", language="fr-be"),
    literal("", language="en"),
    literal("a", language="ar--rtl"),
    *typed("integer", "0", "1", "2", "-7", "16777217", str(2**55 - 1), str(-(2**55))),
    *typed("integer", "01", str(2**55), "1" + "0" * 400),
    *typed("byte", "2"),
    *typed("decimal", "0", "1.0", "0.1", "2.5", "-2.5", "0." + "0" * 399 + "1"),
    *typed("float", "1.0E0", "1.0E-1", "1.6777216E7", "3.0E38", "-0.0E0", "NaN", "INF"),
    *typed("double", "0.0E0", "-0.0E0", "1e0", "1.0E-1", "-2.5E0", "1.7E308", "5.0E-324"),
    *typed("double", "NaN", "INF", "-INF"),
    *typed("boolean", "true", "false", "1"),
    *typed("dateTime", "2020-02-29T12:00:00Z", "2020-02-29T07:00:00.000-05:00"),
    *typed("dateTime", "2020-02-29T12:00:00", "2019-12-31T24:00:00", "2020-01-01T00:00:00"),
    *typed("dateTime", "-13798000000-03-01T01:02:03.5+05:30"),
    *typed("date", "2020-02-29", "0001-01-01", "9999-12-31", "2020-02-29Z", "2020-03-01+14:00"),
    *typed("date", "-0044-03-15"),
    *typed("dateTimeStamp", "2020-02-29T13:00:00+01:00"),
    *typed("gYear", "2020", "2020-05:00", "-0044", "20"),
    *typed("gYearMonth", "2020-02"),
    *typed("gMonthDay", "--03-01Z"),
    *typed("time", "24:00:00", "23:30:00.5-05:00"),
    *typed("duration", "P1M", "-P1Y1DT0.5S"),
    *typed("dayTimeDuration", "P30D", "-PT90M"),
    *typed("yearMonthDuration", "P0Y1M"),
    literal("a", "http://example.org/type"),
    literal("b", "http://example.org/type"),
    *typed("integer", "a"),
    *typed("date", "2021-02-29"),
    *map(triple, [*typed("integer", "9", "10"), *typed("double", "1e1"), *typed("integer", "a")]),
    triple(triple(iri("http://example.org/a")), "a1"),
]
