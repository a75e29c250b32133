"""The rules that are in force: the user's own, and those that the axioms call for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from obdb.rewriter.rules import Rule, Triple
from obdb.rules import owl
from obdb.rules.focus import Regions, focus_on
from obdb.rules.matching import Matcher
from obdb.rules.reading import read_rule
from obdb.rules.rule_sets import RuleSet
from obdb.rules.templates import Finder, ListTemplate, Template, unconditional
from obdb.schema.ontology.model import Entailment
from obdb.schema.sql import Connection, id_array
from obdb.schema.terms.term import Term

Source = Template | ListTemplate | Rule


@dataclass(frozen=True)
class Rulebook:
    sets: Mapping[Source, RuleSet] = field(default_factory=dict)

    @cached_property
    def in_force(self) -> list[RuleSet]:
        return [each for each in self.sets.values() if each.axioms]

    @cached_property
    def keys(self) -> set[int]:
        return set[int]().union(*(each.axioms for each in self.in_force))

    @cached_property
    def rules(self) -> list[Rule]:
        return [rule for each in self.in_force for rule in each.rules]

    @cached_property
    def watched(self) -> dict[Triple, list[Source]]:
        """The patterns of the axioms that could change it, with the kinds that each belongs to."""
        found: dict[Triple, list[Source]] = {}
        for source in self.sets:
            for triple in () if isinstance(source, Rule) else source.watched:
                found.setdefault(triple, []).append(source)
        return found

    @cached_property
    def terms(self) -> set[Term]:
        watched = {node for triple in self.watched for node in triple if isinstance(node, Term)}
        return watched.union(*(rule.terms for rule in self.rules))

    def watched_properties(self, ids: Mapping[Term, int]) -> dict[int, list[Source]]:
        """Those of the watched patterns that can match, since all their terms have ids."""
        found: dict[int, list[Source]] = {}
        for (_, prop, obj), sources in self.watched.items():
            if isinstance(prop, Term) and prop in ids and (obj in ids or not isinstance(obj, Term)):
                found.setdefault(ids[prop], []).extend(sources)
        return found

    def touched(self, regions: Regions, ids: Mapping[Term, int]) -> set[Source]:
        """The kinds that may have gained or lost an axiom."""
        triples = (triple for triple in self.watched if focus_on(triple, ids, [regions]))
        return {source for triple in triples for source in self.watched[triple]}

    def without(self, sources: Collection[Source]) -> "Rulebook":
        return Rulebook({key: each for key, each in self.sets.items() if key not in sources})


def read_rulebook(matcher: Matcher, unchanged: Rulebook | None = None) -> Rulebook:
    """The sets of `unchanged` are not read again."""
    ontology = matcher.catalog.ontology
    kinds: dict[Source, type[RuleSet]] = {}
    if ontology.entailment is Entailment.OWL2RL:
        kinds.update(owl.KINDS.items())
    for name, text in sorted(ontology.rules):
        kinds |= dict.fromkeys(read_rule(name, text), RuleSet)
    kept, finder = unchanged.sets if unchanged else {}, Finder(matcher)
    return Rulebook(
        {
            source: kept.get(source)
            or kind([unconditional(source)] if isinstance(source, Rule) else source.read(finder))
            for source, kind in kinds.items()
        }
    )


class Shelf:
    """Caches a database's rulebook from one write to the next."""

    def __init__(self) -> None:
        self._kept: tuple[int, Rulebook] | None = None

    def current(self, connection: Connection) -> Rulebook | None:
        """The cached rulebook, if it is still the one that the stored conclusions follow."""
        [(version,)] = connection.execute("SELECT rules_version FROM obdb_meta.state")
        kept = self._kept
        return kept[1] if kept and kept[0] == version else None

    def record(self, connection: Connection, book: Rulebook, *, old_still_hold: bool) -> set[int]:
        """Make it the current rulebook. Returns the keys that were on record.

        A new triple can put a surer axiom in the place of another. The old one stays on record
        until an axiom goes.
        """
        [(listed, version)] = connection.execute("SELECT rules, rules_version FROM obdb_meta.state")
        if book.keys != (old := set(listed)):
            [(version,)] = connection.execute(f"""
                UPDATE obdb_meta.state
                SET rules = {id_array(sorted(book.keys | old if old_still_hold else book.keys))},
                    rules_version =
                        greatest(rules_version + 1, extract(epoch FROM clock_timestamp()) * 1000000)
                RETURNING rules_version""")
        self._kept = (version, book)
        return old
