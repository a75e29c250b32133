"""The SPARQL algebra, in the names of section 18 of the specification."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from obdb.schema.terms.term import Term


class Variable(NamedTuple):
    """A name that starts with a dot is hidden: it stands for a blank node of a pattern, an
    aggregate or a step of a path, and no user can write it. It is a tuple, to be hashed fast."""

    name: str

    @property
    def hidden(self) -> bool:
        return self.name.startswith(".")


Node = Term | Variable

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=", "IN", "NOT IN", "SAMETERM")  # names of calls

# Expressions


@dataclass(frozen=True)
class Call:
    """An operator or a built-in function.

    `name` is the function's keyword in upper case (IRI for URI, ISIRI for ISURI), or one of
    `|| && ! = != < <= > >= + - * / IN`, `NOT IN`, `UNARY+` and `UNARY-`. `||` and `&&` take two or
    more arguments; IN takes the tested value first. IRI gets the base, if there is one, as a
    second argument.
    """

    name: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class FunctionCall:
    """A function named by an IRI: a cast or an extension."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Exists:
    """NOT EXISTS is `!` around this."""

    pattern: Pattern


Expression = Term | Variable | Call | FunctionCall | Exists


@dataclass(frozen=True)
class Aggregate:
    name: str  # COUNT, SUM, MIN, MAX, AVG, SAMPLE or GROUP_CONCAT
    argument: Expression | None  # None in COUNT(*)
    distinct: bool = False
    separator: str = " "


@dataclass(frozen=True)
class OrderCondition:
    expression: Expression
    descending: bool = False


# Property paths


@dataclass(frozen=True)
class InversePath:
    path: Path


@dataclass(frozen=True)
class SequencePath:
    steps: tuple[Path, ...]


@dataclass(frozen=True)
class AlternativePath:
    choices: tuple[Path, ...]


@dataclass(frozen=True)
class RepeatedPath:
    path: Path
    modifier: Literal["*", "+", "?"]


@dataclass(frozen=True)
class NegatedPropertySet:
    """Forward properties only: `!(a|^b)` is the alternative of `!a` and `^!b`."""

    properties: tuple[Term, ...]


Path = Term | InversePath | SequencePath | AlternativePath | RepeatedPath | NegatedPropertySet

# Graph patterns


@dataclass(frozen=True)
class TriplePattern:
    """`annotations` ask for what is stored with a triple: its degree. The parser has spelled out
    any other property between `{|` and `|}`, as patterns on a reifier."""

    subject: Node
    predicate: Path | Variable
    object: Node
    annotations: tuple[tuple[Node, Node], ...] = ()
    threshold: Decimal | None = None  # a degree below which its matches are of no use


@dataclass(frozen=True)
class Bgp:
    """Triple and path patterns. With none, it has one solution, which binds nothing."""

    triples: tuple[TriplePattern, ...] = ()


@dataclass(frozen=True)
class TripleParts:
    """`term` is a triple term with these parts. A triple pattern of the same join binds it too."""

    term: Variable
    subject: Node
    predicate: Node
    object: Node


@dataclass(frozen=True)
class Join:
    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class LeftJoin:
    left: Pattern
    right: Pattern
    condition: Expression | None = None


@dataclass(frozen=True)
class Lateral:
    """`right` is matched for each solution of `left`, whose values are substituted as in EXISTS."""

    left: Pattern
    right: Pattern


@dataclass(frozen=True)
class Union:
    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class Minus:
    left: Pattern
    right: Pattern


@dataclass(frozen=True)
class Filter:
    pattern: Pattern
    condition: Expression


@dataclass(frozen=True)
class Extend:
    pattern: Pattern
    variable: Variable
    expression: Expression


@dataclass(frozen=True)
class Graph:
    name: Node
    pattern: Pattern


@dataclass(frozen=True)
class Values:
    variables: tuple[Variable, ...]
    rows: tuple[tuple[Term | None, ...], ...]


@dataclass(frozen=True)
class Service:
    """`text` is a whole SELECT * query for the other endpoint, with the prologue it needs."""

    endpoint: Node
    pattern: Pattern
    text: str
    silent: bool = False


@dataclass(frozen=True)
class Group:
    """Keys are variables: a key that is an expression is bound by an Extend below."""

    pattern: Pattern
    keys: tuple[Variable, ...]
    aggregates: tuple[tuple[Variable, Aggregate], ...]


@dataclass(frozen=True)
class OrderBy:
    pattern: Pattern
    conditions: tuple[OrderCondition, ...]


@dataclass(frozen=True)
class Project:
    pattern: Pattern
    variables: tuple[Variable, ...]


@dataclass(frozen=True)
class Distinct:
    pattern: Pattern


@dataclass(frozen=True)
class Slice:
    pattern: Pattern
    offset: int = 0
    limit: int | None = None


Pattern = (
    Bgp
    | TripleParts
    | Join
    | LeftJoin
    | Lateral
    | Union
    | Minus
    | Filter
    | Extend
    | Graph
    | Values
    | Service
    | Group
    | OrderBy
    | Project
    | Distinct
    | Slice
)

# Queries


@dataclass(frozen=True)
class Dataset:
    """FROM and FROM NAMED, or USING and USING NAMED."""

    default: tuple[Term, ...]
    named: tuple[Term, ...]


@dataclass(frozen=True)
class QuadTemplate:
    """A triple to construct, insert or delete. Its blank nodes are terms, not variables.

    A triple term that is no constant is a call of TRIPLE.
    """

    subject: Node | Call
    predicate: Node
    object: Node | Call
    graph: Node | None = None
    annotations: tuple[tuple[Node, Node], ...] = ()


@dataclass(frozen=True)
class Query:
    """Modifiers nest as Slice(Distinct(Project(OrderBy(...)))); only SELECT has the middle two."""

    form: Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]
    pattern: Pattern
    dataset: Dataset | None = None
    variables: tuple[Variable, ...] = ()  # of SELECT, in order
    template: tuple[QuadTemplate, ...] = ()  # of CONSTRUCT
    described: tuple[Node, ...] = ()  # of DESCRIBE, with * spelled out
    prefixes: tuple[tuple[str, str], ...] = ()


# Updates


@dataclass(frozen=True)
class Modify:
    """DELETE/INSERT, DELETE WHERE, and the two DATA forms, which have no pattern."""

    delete: tuple[QuadTemplate, ...]
    insert: tuple[QuadTemplate, ...]
    pattern: Pattern | None = None
    with_graph: Term | None = None
    using: Dataset | None = None


@dataclass(frozen=True)
class Load:
    source: Term
    graph: Term | None
    silent: bool = False


@dataclass(frozen=True)
class Clear:
    """CLEAR, or DROP."""

    target: Term | Literal["DEFAULT", "NAMED", "ALL"]
    drop: bool
    silent: bool = False


@dataclass(frozen=True)
class Create:
    graph: Term
    silent: bool = False


@dataclass(frozen=True)
class Transfer:
    """None is the default graph."""

    verb: Literal["ADD", "COPY", "MOVE"]
    source: Term | None
    target: Term | None
    silent: bool = False


Operation = Modify | Load | Clear | Create | Transfer
