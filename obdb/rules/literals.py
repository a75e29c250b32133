"""Conditions on the values of literals, as tables of ids for a rule to join.

Literals are stored as they were written, so neither `1 owl:sameAs 01` nor `1 a xsd:integer` is a
triple here. The public functions are `Tables`, for templates with the variables they name.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import permutations

from obdb.rewriter.algebra import Variable
from obdb.rewriter.rules import Focus
from obdb.rewriter.sql.scans.scan import ScanSql
from obdb.rules.datatypes import KNOWN, RESPELLED, Value, is_in, respelled, usual_spelling, value_of
from obdb.rules.focus import column
from obdb.rules.matching import BATCH, Matcher
from obdb.schema.ontology.relations import properties_in
from obdb.schema.sql import nested, one_of
from obdb.schema.terms.dictionary import stored_term
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, INLINE_KINDS, code_of
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import LITERAL_KINDS, Kind, Term, iri
from obdb.schema.terms.vocabulary import SUBCLASS_OF

_Domains = Mapping[Variable, set[int]]
_Tables = Iterator[Sequence[Focus]]

_C, _D, _M, _P, _X, _Y, _Z = map(Variable, "cdmpxyz")
_LITERALS = frozenset({*LITERAL_KINDS, *(INLINE + kind for kind in INLINE_KINDS)})
# Of two literals with one value, at least one has such a code.
_UNUSUAL = LITERAL_KINDS - {Kind.STRING, Kind.LANG_STRING, Kind.ILL_TYPED}


def in_filler(matcher: Matcher, domains: _Domains, focus: Focus) -> _Tables:
    """In `?x ?p ?y`, the literal ?y is in the datatype ?c."""
    [prop] = domains[_P]
    if _has_objects(matcher, prop, _LITERALS):
        yield from _typed(matcher, prop, focus, _C, domains[_C])


def below_filler(matcher: Matcher, domains: _Domains, focus: Focus) -> _Tables:
    """In `?x ?p ?y`, the literal ?y is in the built-in datatype ?d, which has a superclass."""
    [prop] = domains[_P]
    if _has_objects(matcher, prop, _LITERALS):
        scan = matcher.scanner().rows(matcher.catalog.reasoner.entailed(SUBCLASS_OF), None, None)
        scan.body.where(one_of(scan.s, matcher.lookups.ids(map(iri, KNOWN)).values()))
        found = matcher.connection.execute(scan.select("s", distinct=True))
        yield from _typed(matcher, prop, focus, _D, [datatype for (datatype,) in found])


def equal_to_member(matcher: Matcher, domains: _Domains, focus: Focus) -> _Tables:
    """In `?x ?p ?y`, ?y is the axiom's ?m in another spelling."""
    [prop] = domains[_P]
    if pairs := _equal_pairs(matcher, prop, domains[_M], column(focus, _X)):
        yield [Focus((_M, _Y), pairs)]


def equal_keys(matcher: Matcher, domains: _Domains, focus: Focus) -> _Tables:
    """In `?y ?m1 ?v1 . ?z ?m1 ?w1` and so on, each ?v has the value of its ?w.

    There is nothing to do unless some value has two spellings.
    """
    numbers = [name.name[1:] for name in domains if name != _C]
    keys = {number: min(domains[Variable(f"m{number}")]) for number in numbers}
    if not any(_has_objects(matcher, prop, _UNUSUAL) for prop in keys.values()):
        return
    subjects = column(focus, _Y) or column(focus, _Z)
    own = {n: _objects(matcher, prop, subjects) for n, prop in keys.items() if subjects}
    pairs = {n: _equal_pairs(matcher, prop, own.get(n), None) for n, prop in keys.items()}
    if any(pairs.values()):
        own = own or {n: _objects(matcher, prop, None) for n, prop in keys.items()}
        rows = {n: [*pairs[n], *((node, node) for node in own[n])] for n in keys}
        if all(rows.values()):
            yield [Focus((Variable(f"v{n}"), Variable(f"w{n}")), rows[n]) for n in keys]


def _typed(
    matcher: Matcher, prop: int, focus: Focus, variable: Variable, datatypes: Collection[int]
) -> _Tables:
    terms = matcher.lookups.terms(datatypes) if datatypes else {}
    names = {term.lex: node for node, term in terms.items() if term.kind is Kind.IRI}
    known = KNOWN.intersection(names)
    literals = sorted(_objects(matcher, prop, column(focus, _X), _LITERALS)) if names else []
    for start in range(0, len(literals), BATCH):
        rows = [
            (node, names[name])
            for node, term in matcher.lookups.terms(literals[start : start + BATCH]).items()
            for name in known | (names.keys() & {term.datatype})
            if is_in(term, name)
        ]
        if rows:
            yield [Focus((_Y, variable), rows)]


def _equal_pairs(
    matcher: Matcher, prop: int, sought: Iterable[int] | None, subjects: Collection[int] | None
) -> list[tuple[int, ...]]:
    """Pairs of two literals with one value, in both orders.

    They include those of a sought literal, or any if None, and an object of the property.
    """
    terms: dict[int, Term] = {}
    if sought is not None:
        if not (literals := [node for node in sought if code_of(node) in _LITERALS]):
            return []
        terms = matcher.lookups.terms(literals)
    if _has_objects(matcher, prop, _UNUSUAL):
        terms |= _unusual_objects(matcher, prop, subjects, [*terms.values()])
    spellings: defaultdict[Value, set[int]] = defaultdict(set)
    for node, term in terms.items():
        spellings[value_of(term)].add(node)
    usual = {plain: value for value in spellings if (plain := usual_spelling(value))}
    for term, node in matcher.lookups.ids(usual).items():
        spellings[usual[term]].add(node)
    return [pair for same in spellings.values() for pair in permutations(same, 2)]


def _unusual_objects(
    matcher: Matcher, prop: int, subjects: Collection[int] | None, like: Sequence[Term]
) -> dict[int, Term]:
    """Those that can have another spelling. If `like` has terms, at least those of their values."""
    objects = _scan(matcher, prop, subjects, _UNUSUAL).select("o", distinct=True)
    exact, floating = (
        [number for term in like if (number := value(respelled(term))) is not None]
        for value in (exact_value, floating_value)
    )
    condition = "num = ANY(%(exact)s::numeric[]) OR dbl = ANY(%(floating)s::float8[])"
    rows = matcher.connection.execute(
        f"""SELECT id, lex, tag FROM {nested(objects).replace("%", "%%")} AS objects
            JOIN obdb_data.term ON id = o
            WHERE tag = ANY(%(tags)s) OR {condition if like else "num_nonnulls(num, dbl) > 0"}""",
        {"tags": list(RESPELLED), "exact": exact, "floating": floating},
    )
    return {row[0]: stored_term(*row) for row in rows}


def _objects(
    matcher: Matcher, prop: int, subjects: Collection[int] | None, codes: Collection[int] = ()
) -> set[int]:
    query = _scan(matcher, prop, subjects, codes).select("o", distinct=True)
    return {node for (node,) in matcher.connection.execute(query)}


def _scan(
    matcher: Matcher, prop: int, subjects: Collection[int] | None, codes: Collection[int]
) -> ScanSql:
    scan = matcher.scanner().rows(matcher.catalog.reasoner.entailed(prop), None, None)
    if subjects is not None:
        scan.body.where(one_of(scan.s, subjects))
    if codes:
        scan.body.where(one_of(f"({scan.o} >> {CODE_SHIFT})", map(int, codes)))
    return scan


def _has_objects(matcher: Matcher, prop: int, codes: Collection[int]) -> bool:
    """Whether the property may have objects of these codes, by the catalog alone."""
    usages = matcher.catalog.usages(properties_in(matcher.catalog.reasoner.entailed(prop)))
    return any(not usage.object_codes.isdisjoint(codes) for usage in usages)
