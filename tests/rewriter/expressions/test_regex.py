import random
import re

import pyoxigraph as ox
import pytest

MATCHES = [
    # A pattern, its flags, texts that it matches, and texts that it does not.
    ("^a.*a$", "", ["abracadabra"], ["a\na", "a\ra", "aa\n"]),
    ("a.b", "s", ["a\nb", "a\0b"], ["ab"]),
    ("^b$", "m", ["a\nb\nc", "b\n"], ["ab\n"]),
    ("^$", "m", ["", "a\n\nb"], ["a\n"]),
    (r"a b\ s[ ]", "x", ["ab\t "], ["a b  "]),
    ("a.[", "q", ["a.["], ["ab["]),
    ("A B", "iqx", ["a b"], ["ab"]),
    ("^k", "i", ["Kelvin", "\u212a"], ["ak"]),
    ("Ski", "i", ["SKI", "\u017f\u212a\u0131"], ["sk\u0130", "skì"]),
    ("[a-zé]", "i", ["Q", "É", "\u212a"], ["1"]),
    ("[ -ÿ]", "i", ["Ÿ"], ["\n"]),
    ("[^Q]", "i", ["a"], ["q"]),
    (r"\p{Lu}", "i", ["É"], ["é"]),
    (r"^\w+$", "", ["né4+😀"], ["a_b", "a b", "a\0"]),
    (r"\d", "", ["٣"], ["²"]),
    (r"\S", "", ["\xa0", "\f"], [" \t\r\n"]),
    (r"^\i\c*$", "", ["_a-1.é"], ["1a"]),
    (r"\p{IsGreek}\P{IsBasicLatin}\p{IsLatin-1Supplement}", "", ["λ😀é"], ["λaé"]),
    (r"\p{Cc}", "", ["\0"], ["a"]),
    (r"\p{Co}", "", ["\U000f1234"], ["\U000ffffe"]),
    ("[\0-\x01]", "", ["\0"], ["\x02"]),
    ("[\ufd00-\ufe00]", "", ["\ufd01"], ["\0"]),
    ("[a-z-[aeiou-[u]]]", "", ["b", "u"], ["e"]),
    ("[a-[a]]", "", [], ["a", "\0", ""]),
    (r"^[-a\]\d-]+$", "", ["-a]1"], ["b"]),
    (r"(a|b)\1", "", ["bb"], ["ab", "aA"]),
    (r"([md])[aeiou]\1", "i", ["Mum", "DUD"], ["mud"]),
    (r"^(a)?b\1$", "", ["b", "aba"], ["ab"]),
    (r"(a)\10", "", ["aa0"], ["aa"]),
    ("^a{300}$", "", ["a" * 300], ["a" * 299]),
    ("^((a?){30}){30}b", "", ["aab"], ["aac"]),
    ("(" * 150 + "a" + ")" * 150, "", ["a"], ["b"]),
    ("(?:(?:a{0}){70}){70}b", "", ["b"], ["a"]),
    (r"a\/b", "", ["a/b"], []),
    ("^*a()|", "", [""], []),
    ("***=a", "q", ["***=a"], ["a"]),
    ("^", "", [""], []),
    ("a$", "i", ["bA"], ["ab"]),
]
MALFORMED = r"""
    ( ) [ [] [^] [a [b-a] [a-\d] [[a]] [a-[b] * a** a*+ a{ a{,2} a{2,1} a{99999999999} \ [\b] \0 \1
    (a\1) (?i)a (?=a) \p{Nope} \p{IsNope} \p{L \pL [[:alpha:]] ((a{999}){999}){999}
    (?:(?:(?:){255}){255}){255}
"""
REPLACEMENTS = [
    ("abracadabra", "a.*a", "*", "", "*"),
    ("abracadabra", "a.*?a", "*", "", "*c*bra"),
    ("abracadabra", "a(.)", "a$1$1", "", "abbraccaddabbra"),
    ("abracadabra", ".*?", "$1", "", None),
    ("AAAA", "A+?", "b", "", "bbbb"),
    ("darted", "^(.*?)d(.*)$", "$1c$2", "", "carted"),
    ("abcd", "(ab)|(a)", "[1=$1][2=$2]", "", "[1=ab][2=]cd"),
    ("abcd", "a|ab", "-", "", "-bcd"),
    ("abc", "(b)", r"$0$2$10\$\\&", "", "abb0$\\&c"),
    ("abc", "b", "$", "", None),
    ("abc", "b", r"\n", "", None),
    ("a.c", ".", r"$1\0", "q", r"a$1\0c"),
    ("abcdefghijk", "(.)" * 11, "$11$10$12", "", "kja2"),
    ("a\nb\n", "^.", "-", "m", "-\n-\n"),
    ("a" * 40, "(a|aa)+b|a$", "-", "", "a" * 39 + "-"),
    ("a" * 40, "^(?:(a|aa)+b|a)", "-", "", "-" + "a" * 39),
    ("abc", "b", "-", "g", None),
]


def quoted(text):
    return '"' + "".join(c if c.isalnum() else f"\\U{ord(c):08X}" for c in text) + '"'


@pytest.mark.parametrize(("pattern", "flags", "matching", "others"), MATCHES)
def test_matching(bench, pattern, flags, matching, others):
    rows = [(text, pattern, flags) for text in matching + others]
    expected = ["true"] * len(matching) + ["false"] * len(others)
    assert bench.on_strings("REGEX(?a, ?b, ?c)", rows) == expected
    assert bench.on_strings(f"REGEX(?a, {quoted(pattern)}, {quoted(flags)})", rows) == expected


@pytest.mark.parametrize("pattern", MALFORMED.split())
def test_a_malformed_pattern_is_an_error_in_its_row(bench, pattern):
    assert bench.on_strings("REGEX(?a, ?b)", [("a", pattern), ("a", "a+")]) == [None, "true"]
    assert bench.evaluate(f'REGEX("a", {quoted(pattern)})') is None


@pytest.mark.parametrize("case", REPLACEMENTS)
def test_replacing(bench, case):
    *arguments, expected = case
    assert bench.on_strings("REPLACE(?a, ?b, ?c, ?d)", [arguments]) == [expected]


def random_pattern(chance, depth):
    """A pattern that Python reads as XPath does. No loop's body can match the empty string, since
    engines differ on those and XPath does not say."""
    pieces = []
    for _ in range(chance.randint(1, 3)):
        atom = chance.choice(["a", "a", "b", "c", ".", "[ab]", "[^a]"])
        if depth and chance.random() < 0.4:
            branches = [random_pattern(chance, depth - 1) for _ in range(chance.choice([1, 1, 2]))]
            atom = chance.choice(["(", "(", "(?:"]) + "|".join(branches) + ")"
        if not re.fullmatch(atom, "") and chance.random() < 0.5:
            atom += chance.choice(["?", "*", "+", "{2}", "{0,2}", "{2,}"])
            atom += chance.choice(["", "", "", "?"])
        pieces.append(atom)
    return chance.choice(["^", *[""] * 9]) + "".join(pieces) + chance.choice(["$", *[""] * 9])


def test_random_patterns_against_python(bench, scale):
    chance = random.Random(2)
    rows = [
        ("".join(chance.choices("aabbc", k=chance.randint(0, 9))), pattern)
        for pattern in (random_pattern(chance, 2) for _ in range(400 * scale))
        for _ in range(2)
    ]
    found = bench.on_strings("REGEX(?a, ?b)", rows)
    replaced = bench.on_strings('REPLACE(?a, ?b, "<$0,$1,$2>")', rows)

    def shown(match):
        return "<" + ",".join([match[0], *match.groups(""), "", ""][:3]) + ">"

    for (text, pattern), is_found, result in zip(rows, found, replaced, strict=True):
        assert (is_found == "true") == bool(re.search(pattern, text)), (text, pattern)
        expected = None if re.search(pattern, "") else re.sub(pattern, shown, text)
        assert result == expected, (text, pattern)


def test_word_boundaries_against_oxigraph(bench, scale):
    chance, store = random.Random(5), ox.Store()
    pieces = [r"\b", r"\b", r"\B", "a", "é", "a+", ".", " ?", r"(?:a\b|_)", "[aé]*"]
    for _ in range(40 * scale):
        pattern = "".join(chance.choices(pieces, k=chance.randint(1, 4)))
        texts = ["".join(chance.choices("aaé _+²\u0301", k=chance.randint(0, 6))) for _ in range(8)]
        calls = [f"REGEX(?a, {quoted(pattern)})"]
        if not re.fullmatch(pattern.replace(r"\B", ""), ""):  # else XPath wants an error
            calls.append(f'REPLACE(?a, {quoted(pattern)}, "<$0>")')
        for call in calls:
            queries = (f"SELECT ({call} AS ?r) {{ BIND({quoted(t)} AS ?a) }}" for t in texts)
            theirs = [next(store.query(query))[0].value for query in queries]
            assert bench.on_strings(call, [*zip(texts)]) == theirs, (call, pattern, texts)


def test_no_pattern_fails_the_statement(bench, scale):
    chance = random.Random(3)
    symbols = [*r"ab1-,^$.|?*+(){}[]\\ ", "{2}", "{0}", "(?:", r"\p{Zs}", r"\1", r"\b", "[^", "()"]
    rows = [
        ("ab\n1", "".join(chance.choices(symbols, k=chance.randint(1, 6))), chance.choice("imxs"))
        for _ in range(1500 * scale)
    ]
    assert set(bench.on_strings("REGEX(?a, ?b, ?c)", rows)) == {"true", "false", None}
    assert {"ab\n1", None} < set(bench.on_strings("REPLACE(?a, ?b, ?b, ?c)", rows))
