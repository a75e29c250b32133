"""Templates of rules, and the axioms that give their variables values."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache, reduce
from hashlib import blake2b
from typing import NamedTuple

from obdb.labeling.degrees import ONE
from obdb.rewriter.algebra import Pattern, Variable
from obdb.rewriter.parser import parse_query
from obdb.rewriter.rules import Focus, Rule, Triple
from obdb.rules.matching import Match, Matcher, is_resource
from obdb.schema.terms.term import RDF
from obdb.schema.terms.vocabulary import NIL, OBDB, OWL, RDFS
from obdb.storage.tables.conclusions import Triple as IdTriple

_PREFIXES = f"PREFIX rdf: <{RDF}> PREFIX rdfs: <{RDFS}> PREFIX owl: <{OWL}> PREFIX obdb: <{OBDB}>"

# Conditions that are not triples, as tables to join. It gets the axioms' values and the focus, and
# gives the tables for each statement to run.
Tables = Callable[[Matcher, Mapping[Variable, set[int]], Focus], Iterable[Sequence[Focus]]]
_R = Variable("r")
_Premise = tuple[IdTriple, Decimal]


@lru_cache(maxsize=2000)
def parse_pattern(text: str) -> Pattern:
    return parse_query(f"{_PREFIXES} ASK {{ {text} }}").pattern


class Axiom(NamedTuple):
    """A rule with values for some variables, and the triples that say so.

    A rule that needs no axiom has one with neither.
    """

    key: int  # which justifications store
    rule: Rule
    degree: Decimal
    values: Mapping[Variable, int]
    triples: tuple[IdTriple, ...] = ()
    tables: Tables | None = None
    is_redundant: bool = False  # whether another gives all its conclusions, by longer proofs


def unconditional(rule: Rule, tables: Tables | None = None) -> Axiom:
    return Axiom(rule.key, rule, rule.degree, {}, (), tables)


class Finder:
    """Matches the patterns of axioms, each once, since several templates can share one."""

    def __init__(self, matcher: Matcher) -> None:
        self.matcher = matcher
        self._found: dict[int, list[Match]] = {}

    def matches(self, pattern: Rule) -> list[Match]:
        if pattern.key not in self._found:
            self._found[pattern.key] = self.matcher.every(pattern)
        return self._found[pattern.key]


@dataclass(frozen=True)
class Template:
    """A rule in SPARQL, which holds for each match of `axioms` in the ontology.

    The axioms may follow RDF lists, by `members`. With `once_for_copies`, those that differ in ?r
    alone are about equivalent classes, so that one of them is enough.
    """

    name: str
    head: str = ""
    body: str = ""
    axioms: str = ""
    tables: Tables | None = None
    once_for_copies: bool = False

    @cached_property
    def rule(self) -> Rule:
        head = next(iter(_pattern(self.head).premises), None)
        return Rule(self.name, head, parse_pattern(self.body))

    @property
    def watched(self) -> list[Triple]:
        """The triple patterns of its axioms. For a list, that is any link at all."""
        return _pattern(self.axioms.replace("rdf:rest*", "rdf:rest")).premises

    def read(self, finder: Finder) -> list[Axiom]:
        if not self.axioms:
            return [unconditional(self.rule, self.tables)]
        pattern = _pattern(self.axioms)
        in_rule = {node for triple in self.rule.triples for node in triple}
        # A table may be all that reads a variable.
        names = [name for name in pattern.variables if name in in_rule or self.tables]
        own = [(n, t) for n, t in enumerate(pattern.premises) if t not in self.rule.premises]
        axioms = _surest(
            self.axiom(
                finder.matcher,
                {name: match.ids[name] for name in names},
                [(match.of(triple), match.premise_degrees[number]) for number, triple in own],
            )
            for match in finder.matches(pattern)
        )
        return list(_with_copies_marked(axioms)) if self.once_for_copies else axioms

    def axiom(
        self, matcher: Matcher, values: Mapping[Variable, int], premises: Sequence[_Premise]
    ) -> Axiom:
        triples = tuple([triple for triple, _ in premises])
        degree = reduce(matcher.catalog.ontology.tnorm.combine, [d for _, d in premises], ONE)
        text = f"{self.rule.key} {[*values.values()]} {triples} {degree}"
        key = int.from_bytes(blake2b(text.encode(), digest_size=7).digest())
        return Axiom(key, self.rule, degree, values, triples, self.tables)


@dataclass(frozen=True)
class ListTemplate:
    """A template for each length of list. It calls the owner ?c, and the members ?m1, ?m2, ..."""

    owner: str  # the property of OWL that leads to the list
    of_length: Callable[[int], Template]

    @property
    def _cells(self) -> Rule:
        return _pattern(f"{members(self.owner)} ; rdf:rest ?next")

    @property
    def watched(self) -> list[Triple]:
        return self._cells.premises

    def read(self, finder: Finder) -> list[Axiom]:
        owners: set[_Premise] = set()
        cells: defaultdict[int, set[tuple[_Premise, _Premise]]] = defaultdict(set)
        triples = self.watched
        for match in finder.matches(self._cells):
            owner, first, rest = zip(map(match.of, triples), match.premise_degrees, strict=True)
            owners.add(owner)
            cells[first[0][0]].add((first, rest))
        axioms = []
        for owner in owners:
            for premises in _lists(owner, cells):
                nodes = [owner[0][0], *(first[2] for first, _ in premises[1::2])]
                values = dict(zip(_list_variables(len(nodes) - 1), nodes, strict=True))
                template = self.of_length(len(nodes) - 1)
                axioms.append(template.axiom(finder.matcher, values, premises))
        return _surest(axioms)


def members(owner: str) -> str:
    """The pattern in which ?m is a member of a list that ?c has."""
    return f"?c owl:{owner} ?list . ?list rdf:rest* ?cell . ?cell rdf:first ?m"


def property_variables(rule: Rule) -> list[Variable]:
    return list(dict.fromkeys(p for _, p, _ in rule.triples if isinstance(p, Variable)))


@lru_cache(maxsize=2000)
def _pattern(text: str) -> Rule:
    return Rule("", None, parse_pattern(text))


@lru_cache(maxsize=100)
def _list_variables(length: int) -> list[Variable]:
    return [Variable("c"), *(Variable(f"m{number + 1}") for number in range(length))]


def _lists(
    owner: _Premise, cells: Mapping[int, set[tuple[_Premise, _Premise]]]
) -> Iterator[list[_Premise]]:
    """Each way from the owner to rdf:nil. With owl:sameAs, a cell can have several members."""
    waiting = [([owner], frozenset[int]())]
    while waiting:
        premises, seen = waiting.pop()
        if (cell := premises[-1][0][2]) == NIL and seen:
            yield premises
        elif cell not in seen:
            waiting += (([*premises, *links], seen | {cell}) for links in cells.get(cell, ()))


def _with_copies_marked(axioms: Iterable[Axiom]) -> Iterator[Axiom]:
    seen: set[tuple[int, ...]] = set()
    for axiom in sorted(axioms, key=lambda axiom: axiom.values[_R]):
        rest = tuple(node for name, node in axiom.values.items() if name != _R)
        is_sure = axiom.degree == ONE
        yield axiom._replace(is_redundant=True) if is_sure and rest in seen else axiom
        if is_sure:
            seen.add(rest)


def _surest(axioms: Iterable[Axiom]) -> list[Axiom]:
    """One of those that say the same, and none with a literal for a property."""
    found: dict[tuple[int, ...], Axiom] = {}
    properties: dict[int, list[Variable]] = {}
    for axiom in sorted(axioms, key=lambda axiom: (axiom.degree, axiom.key)):
        rule, values = axiom.rule, axiom.values
        if rule.key not in properties:
            properties[rule.key] = [name for name in property_variables(rule) if name in values]
        if axiom.degree and all(is_resource(values[name]) for name in properties[rule.key]):
            found[rule.key, *values.values()] = axiom
    return list(found.values())
