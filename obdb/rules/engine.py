"""Keeps the stored conclusions in step with the triples.

Rules are applied semi-naively: each only where one of its premises may be new. After a delete,
whatever has a premise that may have been lost is withdrawn, and so on from there; then the rules
conclude again what still has grounds. Two triples that only support each other therefore both go.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from obdb.rewriter.rules import Rule
from obdb.rules.focus import Regions
from obdb.rules.matching import Matcher
from obdb.rules.rule_sets import RuleSet, Touched
from obdb.rules.rulebook import Rulebook, Shelf, Source, read_rulebook
from obdb.rules.types import SUBCLASS_EDGES, Degrees, Types
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import DeclarationError
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import Term
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.influence import TooFarError
from obdb.storage.quads import Ids, P, as_quads
from obdb.storage.regions import Change
from obdb.storage.tables.conclusions import Conclusion, Conclusions, Key
from obdb.storage.tables.incremental import Changes
from obdb.storage.writer import Writer

# A rule that computes terms can go on for ever. These stop it within one write.
MOST_ROUNDS = 200
MOST_LATE_CONCLUSIONS = 100_000  # after its first ten rounds
LONGEST_COMPUTED_TERM = 1_000_000

_FEW_WITHDRAWN = 1000
_MANY_EDGES = 1000  # new subclass edges, from which on it is not worth finding what they reach


@dataclass
class _Work:
    """Where a set of rules still has to be applied."""

    everything: bool = False
    new: set[int] = field(default_factory=set)  # the keys of axioms that were never applied
    gained: list[Regions] = field(default_factory=list)
    lost: list[Regions] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.everything or self.new or self.gained or self.lost)


class Engine:
    def __init__(self, writer: Writer, shelf: Shelf) -> None:
        self._writer = writer
        self._connection = writer.connection
        self._shelf = shelf
        self._ids: dict[Term, int] = {}
        self._superclasses: dict[int, Degrees] = {}
        self._book = Rulebook()
        self._work: dict[RuleSet, _Work] = {}
        self._rounds: Counter[int] = Counter()
        self._late_conclusions = 0
        self._concluded = 0

    def start_over(self) -> None:
        self._report()
        self._withdraw(self._conclusions().made_by(None))
        self._read_rules()
        self._apply_all_again()
        self._conclude()

    def follow(self, changes: Changes, before: Catalog) -> None:
        try:
            self._require_same_ontology(before)
            self._writer.follow(*self._conclusions().remove_asserted(changes.added))
            unsure: set[Key] = set()
            if book := self._shelf.current(self._connection):
                self._take(book)
            else:
                unsure = self._replace_rules()
            change = self._change(changes.quads, before)
            properties = self._properties(change, before, self._work, heads=True)
            if any(map(change.moves_a_label, properties)):
                raise TooFarError
            self._withdraw_all_resting_on(changes.removed, unsure, before)
            self._note_gain(changes.added, self._writer.catalog)
        except TooFarError:
            self.start_over()
        else:
            self._conclude()

    def follow_rules(self) -> None:
        """Apply the user's new rules, and withdraw what rested on those that are gone."""
        self._report()
        try:
            if book := self._shelf.current(self._connection):
                self._take(book)
            unsure = self._replace_rules(unchanged=book)
            self._withdraw_all_resting_on(as_quads([]), unsure, self._writer.catalog)
        except TooFarError:
            self.start_over()
        else:
            self._conclude()

    def _withdraw_all_resting_on(self, removed: Ids, unsure: set[Key], before: Catalog) -> None:
        """Withdraw the `unsure` conclusions, and all that depend on them or on the removed
        quads.
        """
        most, withdrawn = max(_FEW_WITHDRAWN, self._conclusions().count() // 3), 0
        while unsure or len(removed):
            self._report()
            if len(removed) and (lost := self._regions(removed, before, self._work, heads=True)):
                for work in self._work.values():
                    work.lost.append(lost)
                for prop, region in lost.items():
                    unsure |= self._conclusions().resting_on(prop, region)
                if sources := self._book.touched(lost, self._ids):
                    unsure |= self._replace_rules(self._book.without(sources))
                    unsure |= self._made_by(self._in_doubt(sources, lost))
            if (withdrawn := withdrawn + len(unsure)) > most:
                raise TooFarError
            before = self._writer.catalog
            removed, unsure = self._withdraw(unsure), set()
            self._require_same_ontology(before)

    def _in_doubt(self, sources: Iterable[Source], lost: Regions) -> set[int]:
        """The axioms that still hold, but perhaps only by what was concluded from them."""
        return {
            key
            for source in sources
            for key, axiom in self._book.sets[source].axioms.items()
            if any(p in lost and lost[p].holds(s, o) for s, p, o in axiom.triples)
        }

    def _conclude(self) -> None:
        while waiting := [rules for rules, work in self._work.items() if work]:
            # Rules that extend hierarchies go first: what those then entail need not be stored.
            # They go together, since each change can have the hierarchy labelled afresh.
            if extending := [rules for rules in waiting if self._extends_hierarchy(rules)]:
                self._apply(extending)
                continue
            # Rules that compute terms go last, so that others' rounds do not count against their
            # limit.
            for rules in [rules for rules in waiting if not _computing(rules)] or waiting:
                if self._work.get(rules):
                    self._apply([rules])

    def _extends_hierarchy(self, rules: RuleSet) -> bool:
        head = rules.rules[0].head
        prop = head and head[1]
        return isinstance(prop, Term) and self._ids[prop] in (v.SUBCLASS_OF, v.SUBPROPERTY_OF)

    def _apply(self, sets: Sequence[RuleSet]) -> None:
        """Apply the rules where they have work, and store what is new."""
        new: dict[Key, Conclusion] = {}
        for rules in sets:
            matcher = self._matcher(_computing(rules)).seen_by(rules.rules[0])
            earlier, types = len(new), Types(matcher)
            for candidates in self._candidates(rules, matcher):
                self._report(len(new))
                for found in types.not_entailed(candidates):
                    if found.key not in new or found.degree > new[found.key].degree:
                        new[found.key] = found
            if (rule := _computing(rules)) and len(new) > earlier:
                self._count_round(rule, len(new) - earlier)
        if new:
            before = self._writer.catalog
            quads, counts = self._conclusions().add(types.most_specific(new.values()))
            self._concluded += len(quads)
            self._report()
            self._writer.follow(quads, counts)
            changed = set(quads[:, P].tolist())
            if changed & SUBCLASS_EDGES or self._writer.catalog.ontology != before.ontology:
                self._superclasses.clear()
            self._note_gain(quads, before)

    def _candidates(self, rules: RuleSet, matcher: Matcher) -> Iterator[list[Conclusion]]:
        work, self._work[rules] = self._work[rules], _Work()
        if work.everything or work.new >= rules.axioms.keys():
            yield from rules.conclusions(matcher, self._ids)
            return
        if not work.new.isdisjoint(rules.axioms):
            yield from rules.only(work.new).conclusions(matcher, self._ids)
        if work.gained or work.lost:
            yield from rules.conclusions(matcher, self._ids, Touched(work.gained, work.lost))

    def _note_gain(self, quads: Ids, before: Catalog) -> None:
        if not len(quads):
            return
        try:
            self._require_same_ontology(before)
            focused = [rules for rules, work in self._work.items() if not work.everything]
            if np.isin(quads[:, P], list(SUBCLASS_EDGES)).sum() >= _MANY_EDGES:
                self._note_wide_gain(quads, focused)
                return
            gained = self._regions(quads, self._writer.catalog, focused, heads=False)
        except TooFarError:
            self._read_rules(old_still_hold=True)
            self._apply_all_again()
            return
        for work in self._work.values() if gained else ():
            work.gained.append(gained)
        if sources := self._book.touched(gained, self._ids):
            self._read_rules(self._book.without(sources), old_still_hold=True)

    def _note_wide_gain(self, quads: Ids, sets: Iterable[RuleSet]) -> None:
        """Go by properties alone: what reads one that may have changed is applied everywhere."""
        catalog = self._writer.catalog
        changed = self._change(quads, catalog).properties
        for rules in sets:
            read = rules.properties(self._ids, catalog.reasoner, heads=False)
            self._work[rules].everything |= None in read or not changed.isdisjoint(read)
        watched = self._book.watched_properties(self._ids)
        if sources := {source for prop in changed & watched.keys() for source in watched[prop]}:
            self._read_rules(self._book.without(sources), old_still_hold=True)

    def _regions(
        self, quads: Ids, before: Catalog, sets: Iterable[RuleSet], *, heads: bool
    ) -> Regions:
        change = self._change(quads, before)
        properties = self._properties(change, before, sets, heads=heads)
        regions = {prop: change.region(prop) for prop in properties}
        return {prop: region for prop, region in regions.items() if region}

    def _properties(
        self, change: Change, before: Catalog, sets: Iterable[RuleSet], *, heads: bool
    ) -> set[int]:
        """The properties whose changes matter to the rules, or to the axioms that they come
        from.
        """
        reasoner, ids = self._reasoner_since(before), self._ids
        found: set[int | None] = set(self._book.watched_properties(ids))
        found.update(*(rules.properties(ids, reasoner, heads=heads) for rules in sets))
        return set(filter(None, found)) | (change.properties if None in found else set())

    def _change(self, quads: Ids, before: Catalog) -> Change:
        scanner = self._matcher().scanner()
        return Change(self._connection, scanner, self._reasoner_since(before), quads)

    def _reasoner_since(self, before: Catalog) -> Reasoner:
        now = self._writer.catalog
        now = now if now.ontology.rules else now.of_individuals  # as OWL's rules see it
        if before.present <= now.present and before.concluded <= now.concluded:
            return now.reasoner
        present, concluded = before.present | now.present, before.concluded | now.concluded
        return Reasoner(now.ontology, present, concluded, class_edges=now.has_class_edges)

    def _require_same_ontology(self, before: Catalog) -> None:
        if self._writer.catalog.ontology != before.ontology:
            raise TooFarError

    def _withdraw(self, keys: Collection[Key]) -> Ids:
        quads, counts = self._conclusions().remove(keys)
        self._writer.follow(quads, counts)
        return quads

    def _made_by(self, keys: Collection[int]) -> set[Key]:
        return self._conclusions().made_by(keys) if keys else set()

    def _replace_rules(self, unchanged: Rulebook | None = None) -> set[Key]:
        """Read the rules again. Returns the conclusions of those that no longer hold."""
        old = self._read_rules(unchanged)
        return self._made_by(old - self._book.keys)

    def _read_rules(
        self, unchanged: Rulebook | None = None, *, old_still_hold: bool = False
    ) -> set[int]:
        """Read the rules again. Returns the keys of those that stored conclusions may come from."""
        book = read_rulebook(self._matcher(), unchanged)
        old = self._shelf.record(self._connection, book, old_still_hold=old_still_hold)
        applied = self._book.keys if self._book.sets else old
        self._take(book)
        for rules, work in self._work.items():
            work.new |= rules.axioms.keys() - applied
        return old

    def _take(self, book: Rulebook) -> None:
        earlier, work = self._book.sets, self._work
        self._book = book
        self._work = {rules: _Work() for rules in book.in_force}
        for source, rules in earlier.items():
            if rules in work and (successor := book.sets.get(source)) and successor.axioms:
                self._work[successor] = work[rules]
        self._ids |= self._matcher().lookups.ids(book.terms)
        in_heads = {node for rule in book.rules for node in rule.head or ()}
        if new := [node for node in in_heads if isinstance(node, Term) and node not in self._ids]:
            self._ids |= Encoder(self._connection).ids(new)

    def _apply_all_again(self) -> None:
        self._work = {rules: _Work(everything=True) for rules in self._work}

    def _report(self, pending: int = 0) -> None:
        self._writer.watch.check()
        self._writer.watch.report("applying rules", self._concluded + pending, None)

    def _count_round(self, rule: Rule, conclusions: int) -> None:
        self._rounds[rule.key] += 1
        if self._rounds[rule.key] > 10:
            self._late_conclusions += conclusions
        if self._rounds[rule.key] > MOST_ROUNDS or self._late_conclusions > MOST_LATE_CONCLUSIONS:
            raise _endless(rule, f"still computes new terms after {self._rounds[rule.key]} rounds")

    def _conclusions(self) -> Conclusions:
        return Conclusions(self._connection, self._writer.catalog)

    def _matcher(self, rule: Rule | None = None) -> Matcher:
        def encode(terms: Iterable[Term]) -> Mapping[Term, int]:
            if rule and any(len(term.lex) > LONGEST_COMPUTED_TERM for term in terms):
                raise _endless(
                    rule, f"computes a term of over {LONGEST_COMPUTED_TERM:,} characters"
                )
            ids = Encoder(self._connection).ids(terms)
            self._ids |= {term: ids[term] for term in self._book.terms.intersection(ids)}
            return ids

        return Matcher(
            self._connection, self._writer.catalog, encode, self._ids, self._superclasses
        )


def _computing(rules: RuleSet) -> Rule | None:
    return next((rule for rule in rules.rules if rule.computes), None)


def _endless(rule: Rule, sign: str) -> DeclarationError:
    return DeclarationError(
        f"the rule {rule.name} may not end: it {sign}",
        hint="Bound what its BIND computes with a FILTER. Nothing has been changed.",
    )
