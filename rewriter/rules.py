"""Rules, and the SQL that finds where their premises hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial, reduce
from hashlib import blake2b
from itertools import count
from typing import NamedTuple

from obdb.labeling.degrees import CERTAIN, ONE, as_stored, degree_sql
from obdb.rewriter.algebra import Bgp, Call, Extend, Node, Pattern, TriplePattern, Variable
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.algebra.traversal import transform, walk
from obdb.rewriter.compiled import Output, output_columns
from obdb.rewriter.compiler import context_of
from obdb.rewriter.expressions import as_id, output
from obdb.rewriter.expressions.values import Form
from obdb.rewriter.optimizer.algebra_passes.rename_local_variables import rename_local_variables
from obdb.rewriter.optimizer.pipeline import normalize, optimize
from obdb.rewriter.plan.base import NONE, Scalar, Source
from obdb.rewriter.plan.building import build_plan
from obdb.rewriter.plan.demand import Demand
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import GRAPH_ANNOTATION, Ids
from obdb.rewriter.plan.nodes import Filter, joined
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rewriter.sql.scope import RowScope
from obdb.rewriter.sql.solutions import UNBOUND
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import DEGREE_TERM

Triple = tuple[Node, Node, Node]

_GRAPH = Variable(".graph")


@dataclass(frozen=True)
class Rule:
    """Its conclusion is in the graph of its first premise; the others count from any graph.

    Without a head, it says what must not hold.
    """

    name: str
    head: Triple | None
    body: Pattern
    degree: Decimal = ONE
    # OWL's rules are about individuals: of a class edge, they would conclude what is false.
    sees_class_edges: bool = field(default=False, repr=False)

    @cached_property
    def key(self) -> int:
        return int.from_bytes(blake2b(repr(self).encode(), digest_size=7).digest())

    @cached_property
    def premises(self) -> list[Triple]:
        triples = (node for node in walk(self.body) if isinstance(node, TriplePattern))
        return [
            (t.subject, t.predicate, t.object) for t in triples if isinstance(t.predicate, Node)
        ]

    @cached_property
    def triples(self) -> list[Triple]:
        return [*self.premises, *filter(None, [self.head])]

    @cached_property
    def terms(self) -> set[Term]:
        return {node for node in walk((self.head or (), self.body)) if isinstance(node, Term)}

    @cached_property
    def variables(self) -> list[Variable]:
        """Of its premises."""
        nodes = (node for premise in self.premises for node in premise)
        return list(dict.fromkeys(node for node in nodes if isinstance(node, Variable)))

    @cached_property
    def computes(self) -> bool:
        """Whether its conclusion can have a term that a BIND has made."""
        unmatched = {node for node in self.head or () if isinstance(node, Variable)}
        unmatched.difference_update(self.variables)
        return bool(unmatched) and any(isinstance(node, Extend) for node in walk(self.body))

    @cached_property
    def bound_property(self) -> "tuple[Variable, Rule] | None":
        """A variable that is one premise's property and another's node, and that other premise."""
        for _, variable, _ in self.premises:
            for s, prop, o in self.premises:
                if isinstance(variable, Variable) and isinstance(prop, Term) and variable in (s, o):
                    return variable, Rule(self.name, None, Bgp((TriplePattern(s, prop, o),)))
        return None

    def with_property(self, variable: Variable, prop: Term) -> "Rule":
        """Only where the variable is a premise's property does the term take its place."""

        def fill(node: object) -> object:
            if isinstance(node, TriplePattern) and node.predicate == variable:
                return replace(node, predicate=prop)
            return node

        return replace(self, body=transform(self.body, fill))


class Focus(NamedTuple):
    """Only the matches in which the variables have the ids of one of the rows."""

    variables: tuple[Variable, ...] = ()
    rows: Collection[tuple[int, ...]] = ((),)

    def at(self, variable: Variable, node: int) -> "Focus":
        if variable not in self.variables:
            return Focus((*self.variables, variable), [(*row, node) for row in self.rows])
        place = self.variables.index(variable)
        return Focus(self.variables, [row for row in self.rows if row[place] == node])


EVERYWHERE = Focus()


@dataclass(frozen=True)
class RulePlan:
    """A row has the graph, the degree (NULL for 1), the id of each of `variables`, the columns of
    the `computed` terms of the head, and if they were asked for the degrees of the premises."""

    sql: str
    variables: Sequence[Variable]
    computed: Mapping[Variable, Output]


def compile_rule(
    rule: Rule,
    scanner: Scanner,
    ids: Mapping[Term, int],
    focus: Focus,
    tables: Sequence[Focus] = (),
    *,
    every_match: bool = False,
) -> RulePlan:
    """Unless `every_match` is wanted, a conclusion comes once, with its surest premises.

    `tables` are joined to the premises, and can bind variables of the head.
    """
    catalog = scanner.catalog
    graphs = catalog.graphs_of(catalog.usage)
    only_graph = min(graphs) if graphs and len(graphs) == 1 else None
    graded = any(usage.graded for usage in catalog.usage.values())
    pattern, degree_names = _annotated(rule.body, graded, only_graph is None and not every_match)

    in_head = [node for node in rule.head or () if isinstance(node, Variable)]
    source, environment = (
        Source(True, EVERY_GRAPH),
        Environment(scanner, ids, partial(show, prefixes=())),
    )
    pattern = normalize(rename_local_variables(pattern, NONE, is_select=False), {})
    plan = build_plan(pattern, source, None, environment)
    if tables:
        plan = joined([*(Ids(*table) for table in tables), plan])
    demand = Demand(plan.possible)
    # Before the join, in which an unbound variable would take any value of the focus.
    if unsure := [variable for variable in in_head if variable not in plan.certain]:
        plan = Filter(plan, tuple(Scalar(Call("BOUND", (variable,))) for variable in unsure))
    if focus.variables:
        plan = joined([Ids(focus.variables, focus.rows), plan])
    plan = optimize(plan, demand, environment)
    context = context_of(plan, source, environment)
    solutions = context.print(plan)
    scope = RowScope(context, solutions)
    values = solutions.values

    degrees = [values[name].sql if name in values else CERTAIN for name in degree_names]
    degree = reduce(catalog.ontology.tnorm.sql, degrees, degree_sql(rule.degree))
    if degree != CERTAIN:
        solutions.body.where(f"{degree} > 0")
    graph = values[_GRAPH].sql if _GRAPH in values else f"{only_graph or 0}::bigint"
    columns = [graph, as_stored(degree)]

    in_tables = (variable for table in tables for variable in table.variables)
    variables = list(dict.fromkeys([*rule.variables, *in_tables]))
    computed: list[Variable] = []
    for variable in dict.fromkeys(in_head):
        if variable not in variables:
            is_stored = values.get(variable, UNBOUND).form is Form.ID
            (variables if is_stored else computed).append(variable)
    columns += (as_id(values.get(variable, UNBOUND), scope).sql for variable in variables)
    first_computed = len(columns) + 1
    outputs = {
        variable: output_columns(
            output(values.get(variable, UNBOUND), scope), f"c{number}_", columns
        )
        for number, variable in enumerate(computed)
    }
    if every_match:
        return RulePlan(solutions.body.select([*columns, *degrees]), variables, outputs)

    places = {1, *(3 + variables.index(each) for each in in_head if each in variables)}
    listed = ", ".join(map(str, [*sorted(places), *range(first_computed, len(columns) + 1)]))
    columns[0] = f"DISTINCT ON ({listed}) {columns[0]}"
    sql = solutions.body.select(columns, tail=f"ORDER BY {listed}, 2 DESC NULLS FIRST")
    return RulePlan(sql, variables, outputs)


def _annotated(body: Pattern, graded: bool, asks_graph: bool) -> tuple[Pattern, list[Variable]]:
    numbers = count()
    degrees: list[Variable] = []

    def annotate(node: object) -> object:
        if not (isinstance(node, TriplePattern) and isinstance(node.predicate, Node)):
            return node
        degrees.append(Variable(f".degree{(number := next(numbers))}"))
        annotations: list[tuple[Node, Node]] = [(DEGREE_TERM, degrees[-1])] if graded else []
        if asks_graph and number == 0:
            annotations.append((GRAPH_ANNOTATION, _GRAPH))
        return replace(node, annotations=tuple(annotations))

    return transform(body, annotate), degrees
