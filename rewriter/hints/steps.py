"""A query as the single properties that it follows, each with its ends and its place."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Node, Path, Pattern, TriplePattern, Variable
from obdb.rewriter.algebra.traversal import conjuncts
from obdb.schema.terms.term import Term, iri
from obdb.schema.terms.vocabulary import OBDB

ASSERTED_GRAPH = iri(OBDB + "asserted")
_MOST_VALUES = 50  # a longer list is a program's data, and not something that was typed
_EQUALITIES = ("=", "IN", "SAMETERM")


class Branch(NamedTuple):
    """One side of a UNION or of an alternative path, or one of a variable's values."""

    choice: int
    number: int
    of: int


class Site(NamedTuple):
    """Where in a query something stands."""

    infer: bool
    graph: Node | None = None  # None: the default graph
    is_optional: bool = False  # whether there can be solutions though nothing matches here
    branches: tuple[Branch, ...] = ()
    group: algebra.Group | None = None  # the one that gets a row for each match

    @property
    def is_required(self) -> bool:
        return not (self.is_optional or self.branches)


class Step(NamedTuple):
    """A triple pattern, or one property of a path. Hidden variables link a path's steps."""

    subject: Node
    predicate: Node
    object: Node
    site: Site
    triple: TriplePattern
    modifier: str = ""  # of the repetition that it is in

    @property
    def may_be_skipped(self) -> bool:
        return self.modifier in ("*", "?")


class Steps:
    def __init__(
        self, pattern: Pattern, infer: bool, bindings: Iterable[tuple[Variable, Term]] = ()
    ) -> None:
        self.all: list[Step] = []
        self.triple_terms: list[tuple[algebra.TripleParts, Site]] = []
        self.laterals: list[algebra.Lateral] = []
        self.has_groups = self.names_graphs = False
        self._values: defaultdict[Node, list[tuple[Term, Site]]] = defaultdict(list)
        self._numbers = count()
        for variable, term in bindings:
            self._values[variable].append((term, Site(infer)))
        # A long run of OPTIONALs is a deep tree, so this does not recurse.
        pending: list[tuple[object, Site]] = [(pattern, Site(infer))]
        while pending:
            pending += reversed([*self._visit(*pending.pop())])

    def constants(self, node: Node, site: Site) -> list[tuple[Term, Site]]:
        """The node itself, or the values that bindings, VALUES, BIND and FILTER give it."""
        if isinstance(node, Term):
            return [(node, site)]
        return [
            (
                term,
                site._replace(
                    is_optional=site.is_optional or given.is_optional,
                    branches=site.branches + given.branches,
                ),
            )
            for term, given in self._values.get(node, ())
        ]

    def _visit(self, node: object, site: Site) -> Iterator[tuple[object, Site]]:
        match node:
            case algebra.Bgp():
                for triple in node.triples:
                    self._add(Step(triple.subject, _ANY, triple.object, site, triple))
            case algebra.TripleParts():
                self.triple_terms.append((node, site))
            case algebra.Lateral():
                self.laterals.append(node)
                yield from ((node.left, site), (node.right, site))
            case algebra.Join():
                yield from ((part, site) for part in node.parts)
            case algebra.Union():
                yield from zip(node.parts, self._branches(site, len(node.parts)), strict=True)
            case algebra.LeftJoin():
                yield node.left, site
                yield node.right, site._replace(is_optional=True)
                yield node.condition, _aside(site)
            case algebra.Minus():
                yield from ((node.left, site), (node.right, _aside(site)))
            case algebra.Filter():
                yield node.pattern, site
                yield from ((each, site._replace(group=None)) for each in conjuncts(node.condition))
            case algebra.Extend():
                if isinstance(node.expression, Term):
                    self._give(node.variable, [node.expression], site)
                yield from ((node.pattern, site), (node.expression, _aside(site)))
            case algebra.Values():
                for at, variable in enumerate(node.variables * (len(node.rows) <= _MOST_VALUES)):
                    self._give(variable, [row[at] for row in node.rows], site)
            case algebra.Graph() if node.name == ASSERTED_GRAPH:
                yield node.pattern, site._replace(infer=False)
            case algebra.Graph():
                self.names_graphs = True
                yield node.pattern, site._replace(graph=node.name)
            case algebra.Group():
                self.has_groups = True
                yield node.pattern, site._replace(group=node)
                yield from ((each.argument, _aside(site)) for _, each in node.aggregates)
            case algebra.Distinct():
                yield node.pattern, site._replace(group=None)
            case algebra.Project() | algebra.Slice() | algebra.OrderBy() | algebra.Exists():
                yield node.pattern, site
            case algebra.Call() | algebra.FunctionCall():
                if isinstance(node, algebra.Call) and node.name in _EQUALITIES:
                    first, *others = node.arguments
                    if isinstance(first, Term) and len(others) == 1:
                        first, others = others[0], [first]
                    if isinstance(first, Variable) and len(others) <= _MOST_VALUES:
                        self._give(first, others, site)
                yield from ((each, _aside(site)) for each in node.arguments)

    def _give(self, variable: Variable, values: Iterable[object], site: Site) -> None:
        listed = list(dict.fromkeys(each if isinstance(each, Term) else None for each in values))
        sites = self._branches(site, len(listed))
        self._values[variable] += ((t, at) for t, at in zip(listed, sites, strict=True) if t)

    def _branches(self, site: Site, number: int) -> list[Site]:
        if number == 1:
            return [site]
        choice = next(self._numbers)
        branches = (Branch(choice, at, number) for at in range(number))
        return [site._replace(branches=(*site.branches, branch)) for branch in branches]

    def _add(self, step: Step, path: Path | Variable | None = None) -> None:
        match path := path or step.triple.predicate:
            case Term() | Variable():
                self.all.append(step._replace(predicate=path))
            case algebra.NegatedPropertySet():
                self.all.append(step)
            case algebra.InversePath():
                self._add(step._replace(subject=step.object, object=step.subject), path.path)
            case algebra.RepeatedPath():
                modifier = path.modifier if step.modifier in ("", path.modifier) else "*"
                self._add(step._replace(modifier=modifier), path.path)
            case algebra.AlternativePath():
                sites = self._branches(step.site, len(path.choices))
                for choice, site in zip(path.choices, sites, strict=True):
                    self._add(step._replace(site=site), choice)
            case algebra.SequencePath():
                between = (Variable(f".between{next(self._numbers)}") for _ in path.steps[1:])
                nodes = [step.subject, *between, step.object]
                for at, each in enumerate(path.steps):
                    self._add(step._replace(subject=nodes[at], object=nodes[at + 1]), each)


_ANY = Variable(".any")


def _aside(site: Site) -> Site:
    """For what is only tested, and may fail."""
    return site._replace(is_optional=True, group=None)


def without_fallback(sites: Iterable[Site]) -> set[Branch]:
    """Given the sites that can match nothing: the branches whose choice has no other way."""
    dead: defaultdict[int, set[Branch]] = defaultdict(set)
    for site in sites:
        for branch in site.branches:
            dead[branch.choice].add(branch)
    return {branch for each in dead.values() for branch in each if len(each) == branch.of}
