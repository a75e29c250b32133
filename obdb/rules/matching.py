"""Runs a rule's SQL."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

from obdb.labeling.degrees import ONE
from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.rules import EVERYWHERE, Focus, Rule, RulePlan, Triple, compile_rule
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import LookupCache, StoredLookups
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import EMPTY
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term
from obdb.storage.tables.conclusions import Conclusion
from obdb.storage.tables.conclusions import Triple as IdTriple

BATCH = 50_000
NO_TERM = -1


class Match(NamedTuple):
    ids: Mapping[Node, int]  # of the rule's variables and constants
    degree: Decimal
    premise_degrees: Sequence[Decimal]

    def of(self, triple: Triple) -> IdTriple:
        ids = self.ids
        return ids[triple[0]], ids[triple[1]], ids[triple[2]]


class Matcher:
    """Matches rules against one state of the data. `encode` gives ids to computed terms.

    `known_ids` and `superclasses` are caches, which can outlast it.
    """

    def __init__(
        self,
        connection: Connection,
        catalog: Catalog,
        encode: Callable[[Iterable[Term]], Mapping[Term, int]] | None = None,
        known_ids: dict[Term, int] | None = None,
        superclasses: dict[int, dict[int, Decimal]] | None = None,
    ) -> None:
        self.connection = connection
        self.catalog = catalog
        self.superclasses = {} if superclasses is None else superclasses
        cache = LookupCache()
        self._ids = cache.ids = {} if known_ids is None else known_ids
        self.lookups = StoredLookups(connection, cache)
        self._encode = encode or self.lookups.ids

    def scanner(self, threshold: Decimal | None = None) -> Scanner:
        return Scanner(self.catalog, self.lookups, threshold=threshold)

    def seen_by(self, rule: Rule) -> "Matcher":
        """Without the class edges, unless the rule sees them."""
        seen = copy(self)
        seen.catalog = self.catalog if rule.sees_class_edges else self.catalog.of_individuals
        return seen

    def remember(self, ids: Mapping[Term, int]) -> None:
        self._ids.update(ids)

    def conclusions(
        self,
        rule: Rule,
        keys: Mapping[tuple[int, ...], int],
        focus: Focus = EVERYWHERE,
        tables: Sequence[Focus] = (),
    ) -> Iterator[list[Conclusion]]:
        """In batches, what the rule concludes, from its surest premises in each of `_cases`.

        `keys` has the key to justify them with, for each row of the first table, or for `()`.
        Conclusions that are not valid RDF triples are left out.
        """
        for case, ids, part in self._cases(rule, focus):
            plan = compile_rule(case, self.seen_by(rule).scanner(), ids, part, tables)
            nodes = [*plan.variables, *plan.computed, *ids]
            places = {node: 2 + number for number, node in enumerate(nodes)}
            *premises, head = (itemgetter(*map(places.__getitem__, t)) for t in rule.triples)
            deciding = [places[each] for each in tables[0].variables] if () not in keys else []
            any_property = isinstance(rule.triples[-1][1], Variable)
            with self.connection.cursor(name="matches") as cursor:
                cursor.execute(plan.sql)
                while rows := cursor.fetchmany(BATCH):
                    batch = []
                    for row in self._with_ids(plan, ids, rows):
                        s, p, o = head(row)
                        if is_resource(s) and not (any_property and code_of(p) != Kind.IRI):
                            key = keys[tuple([row[place] for place in deciding])]
                            grounds = [premise(row) for premise in premises]
                            batch.append(Conclusion((s, row[0], p, o), row[1] or ONE, key, grounds))
                    yield batch

    def every(
        self,
        rule: Rule,
        focus: Focus = EVERYWHERE,
        tables: Sequence[Focus] = (),
        *,
        threshold: Decimal | None = None,
        limit: int | None = None,
    ) -> list[Match]:
        """Each match, over all graphs together."""
        matches: list[Match] = []
        count = len(rule.premises)
        for case, ids, part in self._cases(rule, focus):
            scanner = self.seen_by(rule).scanner(threshold)
            plan = compile_rule(case, scanner, ids, part, tables, every_match=True)
            rows = self.connection.execute(f"{plan.sql} LIMIT {limit or 'ALL'}").fetchall()
            nodes: list[Node] = [*plan.variables, *plan.computed, *ids]
            for row, with_ids in zip(rows, self._with_ids(plan, ids, rows), strict=True):
                degrees = list(map(Decimal, row[len(row) - count :]))
                matches.append(
                    Match(dict(zip(nodes, with_ids[2:], strict=True)), row[1] or ONE, degrees)
                )
        return matches

    def _cases(self, rule: Rule, focus: Focus) -> Iterator[tuple[Rule, Mapping[Term, int], Focus]]:
        """Split a rule into a case for each property that its variable predicate can be.

        Otherwise it would read every table for each triple of the premise that binds the variable.
        """
        ids = self.lookups.ids(rule.terms)
        if is_idle(rule, ids, self.catalog.reasoner):
            return
        if not rule.bound_property:
            yield rule, ids, focus
            return
        variable, binder = rule.bound_property
        reasoner = self.catalog.reasoner
        in_use = self.catalog.present | self.catalog.concluded | reasoner.inferred.keys()
        if variable in focus.variables:
            in_use &= {row[focus.variables.index(variable)] for row in focus.rows}
        among = Focus((variable,), [(prop,) for prop in in_use if code_of(prop) == Kind.IRI])
        binder = replace(binder, sees_class_edges=rule.sees_class_edges)
        found = {match.ids[variable] for match in self.every(binder, among)} if among.rows else ()
        # Computed properties, such as geo:sfWithin, would match more if they were named.
        if any(named_relation(reasoner, prop) != reasoner.entailed(prop) for prop in found):
            yield rule, ids, focus
            return
        for prop, name in sorted(find_terms(self.connection, found).items() if found else ()):
            yield from self._cases(rule.with_property(variable, name), focus.at(variable, prop))

    def _with_ids(
        self, plan: RulePlan, constants: Mapping[Term, int], rows: Sequence[Any]
    ) -> list[tuple[Any, ...]]:
        """Each row's graph and degree, and the ids of its variables, computed terms and
        constants.
        """
        computed = []
        for output in plan.computed.values():
            terms = list(map(output.reader(), rows))
            found = self._encode(dict.fromkeys(filter(None, terms)))
            computed.append([found.get(term, NO_TERM) if term else NO_TERM for term in terms])
        width, fixed = 2 + len(plan.variables), tuple(constants.values())
        return [(*row[:width], *made, *fixed) for row, *made in zip(rows, *computed, strict=True)]


def is_idle(rule: Rule, ids: Mapping[Any, int], reasoner: Reasoner) -> bool:
    """Whether the rule cannot match, because a premise has an unknown term or no triples."""
    for premise in rule.premises:
        if any(isinstance(node, Term) and node not in ids for node in premise):
            return True
        if premise[1] in ids and named_relation(reasoner, ids[premise[1]]) == EMPTY:
            return True
    return False


def is_resource(node: int) -> bool:
    return code_of(node) in RESOURCE_KINDS
