"""Evaluating expressions on PostgreSQL, with the operands in a chosen form."""

import itertools
from dataclasses import dataclass, replace

from obdb.rewriter.algebra import Extend, Filter, Group
from obdb.rewriter.expressions import boxed_sql, output, value_of
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.expressions.xpath import FN, MATH
from obdb.rewriter.parser import parse_query
from obdb.schema.routines import routines_sql
from obdb.schema.terms.ids import CODE_SHIFT, INLINE_KINDS, inline_id
from obdb.schema.terms.literals import exact_value, floating_value, literal
from obdb.schema.terms.term import ALL_KINDS, NUMERIC_KINDS, XSD, Kind, Term
from obdb.schema.terms.text import from_stored, to_stored
from tests.rewriter.expressions.zoo import ZOO

PROLOGUE = f"""BASE <http://example.org/x/y> PREFIX xsd: <{XSD}> PREFIX : <http://example.org/>
    PREFIX fn: <{FN}> PREFIX math: <{MATH}>"""
STORED = [term for term in ZOO if inline_id(term) is None]
IDS = {term: (term.kind << CODE_SHIFT) + serial for serial, term in enumerate(STORED, 1)}
UNBOUND = len(ZOO)  # the number of the row that has no term
TERMS = [*ZOO, None]


def expression(text):
    pattern = parse_query(f"{PROLOGUE} ASK {{ FILTER({text}) }}").pattern
    assert isinstance(pattern, Filter)
    return pattern.condition


def aggregate(text):
    pattern = parse_query(f"{PROLOGUE} SELECT ({text} AS ?result) {{}}").pattern.pattern
    while isinstance(pattern, Extend):
        pattern = pattern.pattern
    assert isinstance(pattern, Group)
    return pattern.aggregates[0][1]


def term(text):
    return None if text is None else expression(text)


class Scope:
    def __init__(self, **variables):
        self.variables = variables
        self.warnings = []

    def variable(self, variable):
        return self.variables.get(variable.name)

    def field(self, id_sql, name):
        return f"(SELECT {name} FROM obdb_data.term WHERE id = {id_sql})"

    def stored_id(self, term):
        return inline_id(term) or IDS.get(term)

    def parameter(self, term):
        return None

    def exists(self, test):
        return "EXISTS (SELECT)"

    def row_key(self):
        return "a.n::text"

    def staged(self, function, arguments):
        return None

    def warn(self, message):
        self.warnings.append(message)


@dataclass(frozen=True)
class Operand:
    """Some rows of the zoo, and a way to read them. `@` in the SQL stands for the table."""

    value: Value
    rows: tuple[int, ...]

    def under(self, alias):
        return replace(self.value, sql=self.value.sql.replace("@.", alias + "."))

    def table(self, alias):
        rows = ",".join(map(str, self.rows))
        return f"(SELECT * FROM zoo WHERE n = ANY ('{{{rows}}}')) AS {alias}"

    def disguised(self):
        """The same, as SQL that the compiler may not repeat."""
        sql = f"CASE WHEN @.n >= 0 THEN {self.value.sql} END"
        return replace(self, value=replace(self.value, sql=sql))

    def or_unbound(self):
        return Operand(replace(self.value, nullable=True), (*self.rows, UNBOUND))


def column(sql, form, kinds, test=lambda term: True, **facts):
    rows = tuple(n for n, term in enumerate(ZOO) if term.kind in kinds and test(term))
    return Operand(Value(sql, form, frozenset(kinds), **facts), rows)


def inline_ids(kinds):
    inline = INLINE_KINDS & frozenset(kinds)
    return column(
        "@.id", Form.ID, kinds, lambda t: t.kind not in inline or inline_id(t), inline=inline
    )


def natives():
    def is_canonical(term):
        return term.tag is None and term.lex not in ("01", "1.0", "1e0")

    for kind in (Kind.IRI, Kind.BLANK, Kind.STRING):
        yield column("@.lex", Form.NATIVE, {kind})
    for kind in NUMERIC_KINDS:
        yield column("@.dbl" if kind >= Kind.FLOAT else "@.num", Form.NATIVE, {kind}, is_canonical)
    yield column("@.num::bigint", Form.NATIVE, {Kind.INTEGER}, inline_id, magnitude=2**55)
    yield column("@.truth", Form.NATIVE, {Kind.BOOLEAN}, inline_id)


MIXTURES = [
    *({kind} for kind in Kind),
    NUMERIC_KINDS,
    {Kind.INTEGER, Kind.DECIMAL},
    {Kind.INTEGER, Kind.DOUBLE},
    {Kind.INTEGER, Kind.STRING},
    {Kind.STRING, Kind.LANG_STRING},
    {Kind.IRI, Kind.BLANK},
    {Kind.DATE, Kind.DATE_TIME},
    {Kind.DATE, Kind.DATE_TIME, Kind.OTHER},
    {Kind.INTEGER, Kind.OTHER},
    {Kind.STRING, Kind.OTHER, Kind.IRI},
    INLINE_KINDS,
    ALL_KINDS,
]
_DATES = frozenset({Kind.DATE})
_BOUND = [
    *(column("@.id", Form.ID, kinds) for kinds in MIXTURES),
    *(inline_ids(kinds) for kinds in MIXTURES if INLINE_KINDS & kinds),
    *(column("@.box", Form.BOXED, kinds) for kinds in MIXTURES),
    column("@.id", Form.ID, _DATES, lambda term: not inline_id(term), never_inline=_DATES),
    *natives(),
]
_PLAIN = _BOUND + [operand.or_unbound() for operand in _BOUND]
COLUMNS = _PLAIN + [operand.disguised() for operand in _PLAIN]
CONSTANTS = [Operand(value_of(term, Scope()), (n,)) for n, term in enumerate(ZOO)]
# Nothing is known of this one, so every decision is left to the routines.
ANYTHING = column("@.box", Form.BOXED, ALL_KINDS).or_unbound().disguised()


class Workbench:
    def __init__(self, connection):
        self.connection = connection
        connection.execute("CREATE SCHEMA obdb_meta; CREATE SCHEMA obdb_data")
        connection.execute(routines_sql())
        with connection.cursor().copy("COPY obdb_data.term FROM STDIN") as copy:
            for item, item_id in IDS.items():
                values = exact_value(item), floating_value(item)
                copy.write_row((item_id, to_stored(item.lex), item.tag, *values))
        rows = ", ".join(
            f"({n}, {Scope().stored_id(item)}, {boxed_sql(item)})" for n, item in enumerate(ZOO)
        )
        connection.execute(
            "CREATE TABLE zoo WITH (parallel_workers = 2) AS"
            " SELECT *, (box).lex, (box).num, (box).dbl, (box).num = 1 AS truth"
            f" FROM (VALUES {rows}, ({UNBOUND}, NULL, NULL)) AS given (n, id, box); ANALYZE"
        )

    def rows(self, sql):
        return self.connection.execute(sql).fetchall()

    def read(self, value, scope, source="", keys=()):
        """The value's terms by their keys, after checking what the compiler claims of them."""
        kind, lex, tag = output(replace(value, sql="result", constant=None), scope)
        kind = int(kind) if isinstance(kind, Kind) else kind
        named = [f"{key} AS key{number}" for number, key in enumerate(keys)]
        inner = f"SELECT {', '.join([*named, f'{value.sql} AS result'])} {source} OFFSET 0"
        listed = [*(f"key{number}" for number in range(len(keys))), str(kind), lex, tag or "NULL"]
        found = {}
        for *key, kind, lex, tag in self.rows(f"SELECT {', '.join(listed)} FROM ({inner}) AS q"):
            result = None if lex is None else Term(Kind(kind), from_stored(lex), tag)
            assert value.nullable if result is None else result.kind in value.kinds, (key, value)
            found[tuple(key)] = result
        return found

    def over(self, text, *operands):
        """The expression on ?a, ?b, ... for each combination of the operands' rows."""
        scope, source, keys = bind(operands)
        found = self.read(value_of(expression(text), scope), scope, source, keys)
        assert found.keys() == set(itertools.product(*(operand.rows for operand in operands)))
        return found

    def evaluate(self, text):
        scope = Scope()
        return self.read(value_of(expression(text), scope), scope)[()]

    def on_strings(self, text, rows):
        """The expression on ?a, ?b, ... for each row of strings, as lexical forms."""
        names = "abcd"[: len(rows[0])]
        scope = Scope(**{n: Value(f"t.{n}", Form.NATIVE, frozenset({Kind.STRING})) for n in names})
        listed = ", ".join(
            f"({number}, {', '.join(f'({boxed_sql(literal(item))}).lex' for item in row)})"
            for number, row in enumerate(rows)
        )
        source = (
            f"FROM (SELECT * FROM (VALUES {listed}) AS v OFFSET 0) AS t (n, {', '.join(names)})"
        )
        found = self.read(value_of(expression(text), scope), scope, source, ["t.n"])
        return [found[(n,)] and found[(n,)].lex for n in range(len(rows))]


def bind(operands):
    """A scope in which ?a, ?b, ... are the operands; its FROM clause; and the rows' numbers."""
    named = dict(zip("abcd", operands, strict=False))
    scope = Scope(**{name: operand.under(name) for name, operand in named.items()})
    source = "FROM " + ", ".join(operand.table(name) for name, operand in named.items())
    return scope, source, [f"{name}.n" for name in named]
