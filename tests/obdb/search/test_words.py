"""What `obdb:matches` takes for a match."""

import psycopg
import pytest
from rdflib import Literal

import obdb
from obdb.database import session_of
from obdb.schema.terms.text import to_stored
from obdb.schema.terms.words import fold, words
from tests.helpers import PREFIXES, load, rows, sql
from tests.postgres import OWNER

CASES = [
    ("Ökonometrie", "okonometrie", True),
    ("O\u0308konometrie", "ÖKO", True),
    ("Ökonometrie", "metrie", False),
    ("Rail transport", "tra RAIL", True),
    ("Rail transport", "rail road", False),
    ("Rail", "railway", False),
    ("Straße", "STRASSE", True),
    ("GROẞ", "gross", True),
    ("Łódź, Ørsted, Œuvre, Đà Nẵng", "lodz orsted oeuvre da nang", True),
    ("İstanbul Diyarbak\u0131r", "istanbul DIYARBAKIR", True),
    ("Οδός", "ΟΔΟΣ", True),
    ("οδοσήμανση", "οδός", True),
    ("Ёлка в Москве", "моск ЕЛ", True),
    ("Москва", "сква", False),
    ("计量经济学", "经济", True),
    ("计量经济学", "济经", False),
    ("计量经济学", "计经", False),
    ("计量经济学", "学 计", True),
    ("维生素C和DNA修复", "dna c 修复", True),
    ("東京タワー", "ﾀﾜｰ", True),
    ("がき", "かき", False),
    ("ประเทศไทย", "ไทย", True),
    ("한국어 사전", "한구", True),
    ("한국어", "국어", False),
    ("اَلْعَرَبِيَّة", "العرب", True),
    ("किताब", "कित", True),
    ("किताब", "ताब", False),
    ("GO:0005634", "go:00056", True),
    ("GO:0005634", "5634", False),
    ("l\u2019économie d'échelle", "eco ech", True),
    ("snake_case x-ray", "case ray", True),
    ("Donau\u00addampfer ﬁne \uff21\uff22", "donaudampf fine ab", True),
    ("abc", "a%c", False),
    ("abc", "a_c", False),
    ("a\0b\nc\\d", "b c d'", True),
    ("abc", "", True),
    ("", " ?! ", True),
    ("", "a", False),
]


@pytest.mark.parametrize(("text", "sought", "expected"), CASES)
def test_each_word_must_begin_a_word(module_db, text, sought, expected):
    bindings = {"text": Literal(text), "words": Literal(sought)}
    query = PREFIXES + "ASK { FILTER obdb:matches(?text, ?words) }"
    assert bool(module_db.query(query, bindings=bindings)) is expected


def test_any_literal_matches_by_its_text_and_anything_else_is_an_error(module_db):
    found = rows(
        module_db,
        """SELECT (obdb:matches(?text, ?words) AS ?found) { VALUES (?text ?words) {
            (1984 19) ("2020-03-04"^^xsd:date "03") ("A 1"^^:code "a"@en) (true "x")
            (:rail "rail") ("rail" :rail) (UNDEF "") ("rail" UNDEF) } }""",
    )
    assert found == ["true", "true", "true", "false", None, None, None, None]
    computed = 'SELECT (obdb:matches(CONCAT("É", STR(1 + 1)), LCASE("E2")) AS ?found) {}'
    assert rows(module_db, computed) == ["true"]
    assert "STR" in module_db.query(PREFIXES + 'ASK { FILTER obdb:matches(:a, "a") }').warnings[0]


@pytest.mark.parametrize(
    "pattern", ['FILTER obdb:match("a", "a")', 'FILTER obdb:matches("a")', '?s obdb:matches "a"']
)
def test_a_mistaken_call_is_refused(module_db, pattern):
    with pytest.raises(obdb.DeclarationError, match="Write FILTER obdb:matches"):
        module_db.query(f"{PREFIXES} ASK {{ {pattern} }}")


def test_python_and_postgresql_fold_alike(module_db):
    codes = [*range(0x3500), *range(0x3500, 0xD800, 7), *range(0xF900, 0x11000)]
    codes += [*range(0x11000, 0x32000, 23), *range(0xE0000, 0xE0200), 0x10FFFF]
    texts = ["".join(f"a{chr(c)}" for c in codes[at : at + 50]) for at in range(0, len(codes), 50)]
    found = session_of(module_db).read_once(
        lambda transaction: transaction.connection.execute(
            "SELECT obdb_meta.words(text) FROM unnest(%s::text[]) AS text",
            [[to_stored(text) for text in texts]],
        ).fetchall()
    )
    assert [text.split() for (text,) in found] == [words(text) for text in texts]


def test_folding_keeps_punctuation():
    assert [fold(text) for text in ("C++", "Größe (m²)")] == ["c++", "grosse (m2)"]


def test_the_locale_of_the_database_plays_no_part(postgres):
    """Turkish has its own lower case of I, and this collation passes over punctuation."""
    create = f"CREATE DATABASE localized OWNER {OWNER} TEMPLATE template0"
    try:
        sql(postgres.server.conninfo, f"{create} LOCALE_PROVIDER icu ICU_LOCALE 'tr-u-ka-shifted'")
    except psycopg.errors.FeatureNotSupported:  # built without ICU
        sql(postgres.server.conninfo, f"{create} LOCALE 'C.UTF-8'")
    url = postgres.new_database().rpartition("/")[0] + "/localized"
    with obdb.connect(url) as db:
        load(db, ':a rdfs:label "ISTANBUL" . :b rdfs:label "Işik, Çanakkale" . :c :name "ç-z" .')
        for setting in ("on", "off"):
            db.config("search", setting)
            assert [hit.name for hit in db.search("is")] == ["ISTANBUL", "Işik, Çanakkale"]
            assert [hit.name for hit in db.search("c")] == ["ç-z", "Işik, Çanakkale"]
    postgres.drop_database(url)
