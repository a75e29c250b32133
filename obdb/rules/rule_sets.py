"""Applies all the axioms of one kind together, as a table that the rule's SQL joins."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

from obdb.rewriter.algebra import Variable
from obdb.rewriter.algebra.traversal import transform
from obdb.rewriter.rules import EVERYWHERE, Focus, Rule
from obdb.rules.focus import Domains, Regions, focus_on, merged
from obdb.rules.matching import Match, Matcher, is_idle
from obdb.rules.templates import Axiom, property_variables
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import edges_of
from obdb.schema.sql import one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import Term
from obdb.storage.tables.conclusions import Conclusion, Triple

_WIDE_FOCUS = 20_000  # rows, from which on a rule is applied everywhere instead


class Touched(NamedTuple):
    gained: Sequence[Regions]  # where premises may be new
    lost: Sequence[Regions]  # where conclusions may be missing


class Instance(NamedTuple):
    """A match, with the axiom that it is of."""

    axiom: Axiom
    premises: Sequence[Triple]
    match: Match


class Case:
    """Axioms that one statement can apply: they have the same rule, degree and properties.

    A variable predicate would read every table.
    """

    def __init__(self, axioms: Sequence[Axiom]) -> None:
        self.rule, self._first = axioms[0].rule, axioms[0]
        self.domains = {name: {each.values[name] for each in axioms} for name in axioms[0].values}
        # The rewriter plans better with a constant than with a column that has one value.
        may_fix = property_variables(self.rule) if self._first.tables else self.domains
        self._fixed = {
            name: node
            for name, node in self._first.values.items()
            if name in may_fix and len(self.domains[name]) == 1
        }
        self._filled: tuple[Rule, dict[Term, int]] | None = None
        self._columns = tuple(name for name in self.domains if name not in self._fixed)
        self._axioms = {tuple([each.values[n] for n in self._columns]): each for each in axioms}

    def constants(self, ids: Mapping[Term, int]) -> dict[Any, int]:
        return {term: ids[term] for term in self.rule.terms if term in ids} | self._fixed

    def conclusions(self, matcher: Matcher, foci: Sequence[Focus]) -> Iterator[list[Conclusion]]:
        for rule, focus, tables in self._statements(matcher, foci):
            yield from matcher.conclusions(rule, self._keys, focus, tables)

    def instances(
        self, matcher: Matcher, focus: Focus, threshold: Decimal | None, limit: int | None
    ) -> Iterator[Instance]:
        for rule, _, tables in self._statements(matcher, [focus]):
            for match in matcher.every(rule, focus, tables, threshold=threshold, limit=limit):
                axiom = self._axioms[tuple(match.ids[name] for name in self._columns)]
                yield Instance(axiom, list(map(match.of, rule.premises)), match)

    def focus_on_head(self, triple: Triple, ids: Mapping[Term, int]) -> Focus | None:
        """The bindings under which the rule concludes the triple, or None if it cannot."""
        assert self.rule.head
        known = self.constants(ids)
        values: dict[Variable, int] = {}
        for node, wanted in zip(self.rule.head, triple, strict=True):
            if isinstance(node, Variable) and node not in known:
                known[node] = values[node] = wanted
            if known.get(node) != wanted:
                return None
        return Focus(tuple(values), [tuple(values.values())])

    @cached_property
    def _keys(self) -> dict[tuple[int, ...], int]:
        return {row: axiom.key for row, axiom in self._axioms.items()}

    def _statements(
        self, matcher: Matcher, foci: Sequence[Focus]
    ) -> Iterator[tuple[Rule, Focus, Sequence[Focus]]]:
        own = [Focus(self._columns, list(self._axioms))] if self._columns else []
        conditions = self._first.tables
        for focus in foci:
            for tables in conditions(matcher, self.domains, focus) if conditions else [()]:
                rule, ids = self._filled = self._filled or self._fill(matcher)
                matcher.remember(ids)
                yield rule, focus, [*own, *tables]

    def _fill(self, matcher: Matcher) -> tuple[Rule, dict[Term, int]]:
        """The rule with terms in the place of the fixed variables, and the ids of those."""
        terms = matcher.lookups.terms(self._fixed.values()) if self._fixed else {}
        given = {name: terms[node] for name, node in self._fixed.items()}
        head, body = transform(
            (self.rule.head, self.rule.body),
            lambda node: given.get(node, node) if isinstance(node, Variable) else node,
        )
        rule = replace(self.rule, head=head, body=body, degree=self._first.degree)
        return rule, {term: node for node, term in terms.items()}


class RuleSet:
    """The axioms of one kind, or one rule of the user's."""

    def __init__(self, axioms: Iterable[Axiom]) -> None:
        self.axioms = {axiom.key: axiom for axiom in axioms}
        self.rules = list({axiom.rule.key: axiom.rule for axiom in self.axioms.values()}.values())

    def only(self, keys: Collection[int]) -> Self:
        return type(self)(self.axioms[key] for key in keys if key in self.axioms)

    def properties(
        self, ids: Mapping[Term, int], reasoner: Reasoner, *, heads: bool
    ) -> set[int | None]:
        """Those of the premises, and perhaps of the heads. None stands for all."""
        found: set[int | None] = set()
        for case in self._cases:
            if not is_idle(case.rule, known := case.constants(ids), reasoner):
                triples = case.rule.triples if heads else case.rule.premises
                found.update(known.get(prop) for _, prop, _ in triples)
        return found

    def conclusions(
        self, matcher: Matcher, ids: Mapping[Term, int], touched: Touched | None = None
    ) -> Iterator[list[Conclusion]]:
        """In batches, what follows, or at least what a write has touched of that.

        `ids` has those of the rules' terms that have one. Some conclusions may hold already. There
        is a batch for each step, so that the caller can stop.
        """
        for case in self._cases:
            if not is_idle(case.rule, known := case.constants(ids), matcher.catalog.reasoner):
                foci = self._foci(matcher, case, known, touched) if touched else [EVERYWHERE]
                yield from case.conclusions(matcher, foci)
                yield []

    def instances(
        self,
        matcher: Matcher,
        concluding: Triple | None = None,
        *,
        threshold: Decimal | None = None,
        limit: int | None = None,
    ) -> Iterator[Instance]:
        """All the matches, or those that conclude a triple. `limit` is for each case."""
        cases = self._cases if concluding is None else _cases_of(self._concluding(concluding))
        for case in cases:
            ids = matcher.lookups.ids(case.rule.terms)
            focus = EVERYWHERE if concluding is None else case.focus_on_head(concluding, ids)
            if focus and not is_idle(case.rule, case.constants(ids), matcher.catalog.reasoner):
                yield from case.instances(matcher, focus, threshold, limit)

    @cached_property
    def _cases(self) -> list[Case]:
        return _cases_of(axiom for axiom in self.axioms.values() if not axiom.is_redundant)

    def _foci(
        self, matcher: Matcher, case: Case, ids: Mapping[Any, int], touched: Touched
    ) -> list[Focus]:
        assert case.rule.head
        domains = self._domains(matcher, case, touched)
        found = [focus_on(premise, ids, touched.gained, domains) for premise in case.rule.premises]
        foci = merged([*found, focus_on(case.rule.head, ids, touched.lost, domains)])
        is_wide = EVERYWHERE in foci or sum(len(focus.rows) for focus in foci) >= _WIDE_FOCUS
        return [EVERYWHERE] if is_wide else foci

    def _domains(self, matcher: Matcher, case: Case, touched: Touched) -> Domains:
        return case.domains

    def _concluding(self, triple: Triple) -> Iterator[Axiom]:
        """The axioms whose values do not keep them from concluding the triple."""
        for places, axioms in self._by_head.items():
            yield from axioms.get(tuple(triple[place] for place in places), ())

    @cached_property
    def _by_head(self) -> dict[tuple[int, ...], dict[tuple[int, ...], list[Axiom]]]:
        """The axioms, by the places of the head that they give values, and by those values."""
        index: dict[tuple[int, ...], dict[tuple[int, ...], list[Axiom]]] = {}
        for axiom in self.axioms.values():
            values: Mapping[Any, int] = axiom.values
            head = enumerate(axiom.rule.head or ())
            given = {place: values[node] for place, node in head if node in values}
            index.setdefault(tuple(given), {}).setdefault((*given.values(),), []).append(axiom)
        return index


class Replacements(RuleSet):
    """A rule that copies any triple of ?y to a ?z that is the same. Most writes name no such ?y."""

    def _domains(self, matcher: Matcher, case: Case, touched: Touched) -> Domains:
        nodes: set[int] = set()
        for regions in (*touched.gained, *touched.lost):
            for prop, region in regions.items():
                nodes.update([prop], region.subjects(), region.objects())
        if nodes:
            edges = edges_of(matcher.catalog.reasoner.entailed(v.SAME_AS))
            scan = matcher.scanner().rows(edges, None, None)
            scan.body.where(one_of(scan.s, nodes))
            nodes = {node for (node,) in matcher.connection.execute(scan.select("s"))}
        return {Variable("y"): nodes, Variable("z"): nodes}


def _cases_of(axioms: Iterable[Axiom]) -> list[Case]:
    groups: defaultdict[tuple[object, ...], list[Axiom]] = defaultdict(list)
    properties: dict[int, list[Variable]] = {}
    for axiom in axioms:
        if (key := axiom.rule.key) not in properties:
            properties[key] = property_variables(axiom.rule)
        groups[key, axiom.degree, *map(axiom.values.get, properties[key])].append(axiom)
    return list(map(Case, groups.values()))
