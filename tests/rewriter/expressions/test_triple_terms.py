"""The functions of SPARQL 1.2, on awkward parts."""

import pytest

from obdb.formats.writers.ntriples import join_triple
from obdb.rewriter.algebra import Call, Variable
from obdb.rewriter.expressions import boxed_sql, value_of
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import Kind, blank, iri
from tests.rewriter.expressions import oracle
from tests.rewriter.expressions.test_ordering import expected_key
from tests.rewriter.expressions.workbench import ANYTHING, TERMS, Scope, bind, term
from tests.rewriter.expressions.zoo import ZOO, triple

ESCAPED = ['a\\"b" \\u0000 \\\\', '\b\t\n\f\r\x0b\x1f\x7f\ufffe\uffff\0\ufdd0\ufdd1"\\', "> <"]


@pytest.mark.parametrize("text", ESCAPED)
def test_spelled_as_the_loader_spells_it(bench, text):
    for inner in (literal(text), literal(text, "urn:type"), literal(text, language="ar--rtl")):
        parts = blank("b1"), iri("urn:p"), inner
        made = bench.read(value_of(Call("TRIPLE", parts), Scope()), Scope())[()]
        assert made.lex == str(oracle.to_oxigraph(join_triple(parts)))
        for name, part in zip(("SUBJECT", "PREDICATE", "OBJECT"), parts, strict=True):
            assert bench.read(value_of(Call(name, (made,)), Scope()), Scope())[()] == part


def test_ordered_by_their_parts(bench):
    terms = [triple(inner, subject) for inner in ZOO for subject in ("a", "a1")]
    terms += [join_triple((blank("z"), iri(name), ZOO[0])) for name in ("urn:p", "urn:p!")]
    rows = ", ".join(f"({n}, {boxed_sql(item)})" for n, item in enumerate(terms))
    found = bench.rows(
        f"SELECT n FROM (VALUES {rows}) AS v (n, t) ORDER BY obdb_meta.sort_key(t), n"
    )
    assert [terms[n] for (n,) in found] == sorted(terms, key=expected_key)


def test_the_strict_effective_boolean_value(bench):
    scope, source, keys = bind([ANYTHING])
    strict = bench.read(value_of(Call("EBV", (Variable("a"),)), scope), scope, source, keys)
    for (n,), loose in bench.over("IF(?a, true, false)", ANYTHING).items():
        is_refused = TERMS[n] and TERMS[n].kind in (Kind.LANG_STRING, Kind.ILL_TYPED)
        assert strict[(n,)] == (None if is_refused else loose)
    assert bench.evaluate('STRLANGDIR("a", "EN", "ltr")') == term('"a"@en--ltr')


def test_no_other_text_fails_the_statement(bench):
    """The planner may run a filter before the join that leaves only triple terms."""
    odd = r"""('<'), ('<<( '), ('"'), ('a b "\'), ('<a> <b> "\x"')"""
    texts = f"SELECT lex FROM zoo UNION VALUES {odd}"
    found = bench.rows(f"SELECT obdb_meta.triple_key(lex) FROM ({texts}) AS texts")
    assert len(found) > len(ESCAPED) and (None,) in found
