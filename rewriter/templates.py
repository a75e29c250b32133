"""Query templates: queries that differ only in some constants, and one statement for them all."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Query, Variable
from obdb.rewriter.algebra.operators import COMPARISONS
from obdb.rewriter.algebra.traversal import transform, walk
from obdb.rewriter.compiled import Plan
from obdb.rewriter.compiler import Compilation, Options
from obdb.rewriter.constants import constants_of
from obdb.rewriter.expressions.constants import native
from obdb.rewriter.expressions.syntax import text_literal
from obdb.rewriter.geosparql.variable_predicates import SPATIAL_PROPERTIES
from obdb.rewriter.sought_words import only_sought
from obdb.rewriter.sql.scans.bitmaps import has_bitmap
from obdb.rewriter.sql.solutions import stored_value
from obdb.schema.catalog.bitmap_tables import Bitmaps
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import Lookups
from obdb.schema.errors import Error, UnsupportedError
from obdb.schema.sql import nested
from obdb.schema.terms.ids import CODE_SHIFT, INLINE, inline_id
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.text import to_stored
from obdb.schema.terms.vocabulary import MATCHES

# A token of the text, or the value of a binding.
Constant = str | Term
Bindings = Sequence[tuple[Variable, Term]]

# Each match is a whole token or more, so that what lies between matches is read the same way
# whatever they hold. Only the group is set aside. A LIMIT shapes the plan, so it stays in the text.
_TOKENS = re.compile(
    r"""(?:\#[^\r\n]*|'''.*?'''|\"\"\".*?\"\"\"|'(?:[^'\\]|\\.)*'|[?$]\w+"""
    r"""|(?i:LIMIT|OFFSET)\s+\d+)"""
    r"""|(<[^\0-\x20<>"{}|^`]*>|"(?:[^"\\]|\\.)*"|[\w.%\\-]*:(?:[\w.:%\\-]*[\w:%\\-])?"""
    r"""|(?<![\w.+-])\d+(?![\w.]))""",
    re.DOTALL,
)
_IRI = re.compile(r"<([A-Za-z][A-Za-z0-9+.-]*:[!-\[\]-~]*)>")
_STRING = re.compile(r'"([^"\\\r\n\ud800-\udfff]+)"')
_INTEGER = re.compile(r"0|[1-9][0-9]{0,11}")
_NAME = re.compile(r"([A-Za-z][A-Za-z0-9]*)?:([A-Za-z0-9_][A-Za-z0-9_-]*)")
# A stand-in is one of these and its place. A number must stay small enough for an inline id.
_STAND_IN, _STAND_IN_NUMBER = "urn:x-parameter:", "718281828459"
_LOOKED_UP = (Kind.IRI, Kind.STRING, Kind.LANG_STRING)
_PARAMETERS = "given"
_ARITHMETIC = ("+", "-")


def split_constants(text: str, bindings: Bindings = ()) -> tuple[tuple[str, ...], list[Constant]]:
    """The text around its IRIs, names, strings and integers; and those, then the bound values."""
    around, constants, start = [], list[Constant](), 0
    for match in _TOKENS.finditer(text):
        if token := match[1]:
            around.append(text[start : match.start()])
            constants.append(token)
            start = match.end()
    around.append(text[start:])
    for variable, term in bindings:
        around.append(variable.name)
        constants.append(term)
    return tuple(around), constants


def _term_of(token: Constant, prefixes: Mapping[str, str]) -> Term | None:
    """None unless it is written so plainly that no parser is needed."""
    if isinstance(token, Term):
        return token
    if found := _IRI.fullmatch(token):
        return Term(Kind.IRI, found[1])
    if found := _STRING.fullmatch(token):
        return Term(Kind.STRING, found[1])
    if (found := _NAME.fullmatch(token)) and (start := prefixes.get(found[1] or "")) is not None:
        return Term(Kind.IRI, start + found[2])
    return Term(Kind.INTEGER, token) if _INTEGER.fullmatch(token) else None


@dataclass(frozen=True)
class TemplatePlan:
    """One statement, which needs no transaction, with an argument for each constant that varies.

    It always gives a row. Each row ends with whether it is a solution, and whether the plan
    applies: the catalog has the plan's version, the arguments are in the dictionary, and they call
    for no hint of their own.
    """

    query: Query
    plan: Plan
    version: int  # of the catalog
    constants: Sequence[Constant]
    varying: Mapping[int, Term]  # the stand-ins, by place. Equal constants share one
    fixed: frozenset[Term]
    # Whether a stand-in has a bitmap in a table. A broad node and a narrow one need other plans.
    assumed: Mapping[tuple[Term, Bitmaps], bool]

    def arguments(self, constants: Sequence[Constant]) -> list[str] | None:
        """None if the statement does not serve the query that has these constants."""
        if (values := self._values(constants)) is None:
            return None
        return [str(inline_id(term) or to_stored(term.lex)) for term in values.values()]

    def is_meant_for(
        self, constants: Sequence[Constant], catalog: Catalog, lookups: Lookups
    ) -> bool:
        """False if a statement that was made for these constants would be another."""
        pairs = {(stand_in, constants[number]) for number, stand_in in self.varying.items()}
        if len(pairs) > len(set(self.varying.values())):  # it has one argument for two of them
            return False
        ids = _ids_of(self._values(constants) or {}, lookups) if self.assumed else {}
        return all(
            (ids[stand_in] in catalog.bitmaps[table].sizes) == has_one
            for (stand_in, table), has_one in self.assumed.items()
            if stand_in in ids
        )

    def _values(self, constants: Sequence[Constant]) -> dict[Term, Term] | None:
        values: dict[Term, Term] = {}
        for number, token in enumerate(constants):
            if stand_in := self.varying.get(number):
                term = _in_place_of(stand_in, token, self.query.prefixes)
                if term is None or values.setdefault(stand_in, term) != term:
                    return None
            elif token != self.constants[number]:
                return None
        # The optimizer has taken different constants for different terms.
        return values if len(set(values.values()) - self.fixed) == len(values) else None


def _ids_of(values: Mapping[Term, Term | None], lookups: Lookups) -> dict[Term, int]:
    ids = lookups.ids(filter(None, values.values()))
    return {stand_in: ids[term] for stand_in, term in values.items() if term in ids}


def _in_place_of(
    stand_in: Term, token: Constant, prefixes: Iterable[tuple[str, str]]
) -> Term | None:
    """The token's term, if it is of the stand-in's kind."""
    if (term := _term_of(token, dict(prefixes))) is None:
        return None
    if isinstance(token, str) and (term.kind, stand_in.kind) == (Kind.STRING, Kind.LANG_STRING):
        return stand_in._replace(lex=term.lex)  # the language follows the token
    if (term.kind, term.tag) != (stand_in.kind, stand_in.tag) or term in SPATIAL_PROPERTIES:
        return None
    return term if term.kind in _LOOKED_UP or inline_id(term) else None


def compile_template(
    text: str,
    varying: Sequence[int],
    parse: Callable[[str], Query],
    catalog: Catalog,
    lookups: Lookups,
    options: Options,
    most_rows: int,
) -> TemplatePlan | None:
    """None if the constants in those places cannot be parameters."""
    _, constants = split_constants(text, options.bindings)
    if (found := _generalized(text, options, varying, parse)) is None:
        return None
    query, options, stand_ins = found
    values = {
        term: _in_place_of(term, constants[n], query.prefixes) for n, term in stand_ins.items()
    }
    parameters = {
        term: stored_value(f"{_PARAMETERS}.id{n}", [term.kind + (INLINE if inline_id(term) else 0)])
        for n, term in enumerate(dict.fromkeys(stand_ins.values()))
    }
    sought = only_sought(query, options.bindings) & parameters.keys()
    parameters |= {term: native(parameters[term].sql, Kind.STRING) for term in sought}
    terms = {stand_in: term for stand_in, term in values.items() if term}
    try:
        compilation = Compilation(
            query, catalog, lookups, options, parameters, _ids_of(values, lookups), terms
        )
        if compilation.has_stages or not (plan := compilation.compiled()).reusable:
            return None
    except UnsupportedError:  # the query itself, with its constants, may be fine
        return None
    assumed, places = compilation.environment.assumed, list(parameters)
    tests = [
        ("" if has_one else "NOT ")
        + has_bitmap(catalog.bitmaps[table].name, f"id{places.index(term)}")
        for (term, table), has_one in assumed.items()
    ]
    arguments = [
        f"${n + 1}::text" if term in sought else _id_sql(term, f"${n + 1}")
        for n, term in enumerate(places)
    ]
    sql = _guarded(plan, arguments, [f"catalog_version = {catalog.version}", *tests], most_rows)
    fixed = frozenset(constants_of((query, options.bindings)) - parameters.keys())
    guarded = replace(plan, sql=sql, steps=None)
    return TemplatePlan(query, guarded, catalog.version, constants, stand_ins, fixed, assumed)


def _generalized(
    text: str, options: Options, varying: Sequence[int], parse: Callable[[str], Query]
) -> tuple[Query, Options, dict[int, Term]] | None:
    """The query and the options with a stand-in at each of those places; and the stand-ins."""
    query, (around, constants) = parse(text), split_constants(text)
    in_text, prefixes = len(constants), dict(query.prefixes)
    constants += (term for _, term in options.bindings)
    if _STAND_IN in f"{text} {constants}" or _STAND_IN_NUMBER in f"{text} {constants}":
        return None
    tokens, stand_ins = list(constants), {}
    for number in varying:
        term = _term_of(constants[number], prefixes)
        if term is None or term.kind not in (*_LOOKED_UP, Kind.INTEGER):
            return None
        start = _STAND_IN_NUMBER if term.kind is Kind.INTEGER else _STAND_IN
        stand_ins[number] = term = term._replace(lex=f"{start}{constants.index(constants[number])}")
        written = {Kind.IRI: "<{}>", Kind.INTEGER: "{}"}.get(term.kind, '"{}"').format(term.lex)
        tokens[number] = written if number < in_text else term
    try:
        pairs = zip(around, [*tokens[:in_text], ""], strict=True)
        general = parse("".join(f"{before}{token}" for before, token in pairs))
    except Error:
        return None

    # In the text, a string's language is not part of its token.
    by_lex = {node.lex: node for node in walk(general) if isinstance(node, Term)}
    stand_ins = {number: by_lex.get(term.lex, term) for number, term in stand_ins.items()}
    stands_for = {t: _in_place_of(t, constants[n], query.prefixes) for n, t in stand_ins.items()}
    if None in stands_for.values() or not _may_be_parameters(general, stands_for):
        return None
    if transform(general, lambda x: stands_for.get(x, x) if type(x) is Term else x) != query:
        return None
    bindings = tuple(
        (variable, stand_ins.get(in_text + n, term))
        for n, (variable, term) in enumerate(options.bindings)
    )
    return general, replace(options, bindings=bindings), stand_ins


def _may_be_parameters(query: Query, stand_ins: Iterable[Term]) -> bool:
    """Whether they occur only where planning needs no more than a term's kind."""
    anywhere: Counter[object] = Counter()
    allowed: Counter[object] = Counter()
    has_degrees = False
    for node in walk(query):
        match node:
            case algebra.Service():
                return False
            case algebra.TriplePattern():
                allowed.update((node.subject, node.object))
                has_degrees |= bool(node.annotations)
            case algebra.TripleParts():
                allowed.update((node.subject, node.object))
            case algebra.Values():
                allowed.update(term for row in node.rows for term in row)
            case algebra.Call(name, operands) if name in COMPARISONS or name in _ARITHMETIC:
                allowed.update(each for each in operands if isinstance(each, Term))
            case algebra.FunctionCall(function, (_, Term() as term)) if function == MATCHES:
                allowed[term] += 1
            case algebra.Extend(expression=Term() as term):
                allowed[term] += 1
            case Term():
                anywhere[node] += 1
    allowed.update(query.described)
    if has_degrees and any(each.kind is Kind.INTEGER for each in stand_ins):
        return False  # a bound on a degree is read while planning
    return all(allowed[each] == anywhere[each] for each in stand_ins)


def _guarded(plan: Plan, arguments: Sequence[str], tests: Sequence[str], most_rows: int) -> str:
    columns = [f"{argument} AS id{n}" for n, argument in enumerate(arguments)]
    always, if_empty = (
        " OR ".join(f"({guard.sql})" for guard in plan.guards if guard.only_if_empty is late)
        for late in (False, True)
    )
    known = (f"id{n} IS NOT NULL" for n in range(len(arguments)))
    applies = " AND ".join([*tests, *known, *([f"NOT ({always})"] if always else [])])
    is_quiet = f" AND (answer.is_solution IS NOT NULL OR NOT ({if_empty}))" if if_empty else ""
    return f"""
        SELECT answer.*, {_PARAMETERS}.applies{is_quiet} FROM (
            SELECT *, {applies} AS applies FROM (
                SELECT {", ".join(["catalog_version", *columns])} FROM obdb_meta.state OFFSET 0
            ) AS {_PARAMETERS} OFFSET 0
        ) AS {_PARAMETERS}
        LEFT JOIN LATERAL (
            SELECT *, true AS is_solution FROM {nested(plan.sql)} AS found
            WHERE {_PARAMETERS}.applies LIMIT {most_rows}
        ) AS answer ON true"""


def _id_sql(stand_in: Term, argument: str) -> str:
    if inline_id(stand_in):
        return f"{argument}::text::bigint"
    tag = f"AND tag = {text_literal(stand_in.tag)}" if stand_in.tag else ""
    return f"""(SELECT id FROM obdb_data.term
            WHERE hashtextextended(lex, 0) = hashtextextended({argument}::text COLLATE "C", 0)
              AND lex = {argument} AND id >> {CODE_SHIFT} = {stand_in.kind:d} {tag})"""
