"""The checks of rules in `obdb check`: contradictions, and faults in stored conclusions."""

import re
from collections.abc import Iterator, Mapping, Sequence
from textwrap import indent

from obdb.proofs.proof import short_text
from obdb.proofs.search import Prover
from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rules.contradictions import CONTRADICTIONS
from obdb.rules.matching import Matcher
from obdb.rules.rule_sets import Instance, RuleSet
from obdb.rules.templates import Finder
from obdb.rules.types import Types
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.model import Entailment
from obdb.schema.terms.dictionary import describe, find_terms
from obdb.storage.quads import D, as_tuples
from obdb.storage.tables.conclusions import JUSTIFICATION, Conclusions

MOST_OF_A_KIND = 20


def contradictions(matcher: Matcher, rules: Sequence[RuleSet]) -> Iterator[str]:
    """Describe each OWL 2 RL contradiction in the data, with the proofs of its premises."""
    if matcher.catalog.ontology.entailment is not Entailment.OWL2RL:
        return
    prover, finder = Prover(matcher, rules), Finder(matcher)
    for template, sentence in CONTRADICTIONS:
        # One for each set of nodes: a symmetric contradiction matches both ways round.
        found: dict[frozenset[int], Instance] = {}
        for each in RuleSet(template.read(finder)).instances(matcher, limit=2 * MOST_OF_A_KIND + 2):
            found.setdefault(frozenset(each.match.ids.values()), each)
        for axiom, premises, match in list(found.values())[:MOST_OF_A_KIND]:
            proofs = map(prover.prove, dict.fromkeys([*premises, *axiom.triples]))
            words = _in_words(sentence, dict([*axiom.values.items(), *match.ids.items()]), matcher)
            shown = indent("\n".join(map(str, proofs)), "  ")
            yield f"inconsistent ({template.name}): {words}\n{shown}"
        if len(found) > MOST_OF_A_KIND:
            yield f"inconsistent ({template.name}): there are more than these {MOST_OF_A_KIND}"


def _in_words(sentence: str, ids: Mapping[Node, int], matcher: Matcher) -> str:
    terms = find_terms(matcher.connection, ids.values())
    return re.sub(r"\?(\w+)", lambda name: short_text(terms[ids[Variable(name[1])]]), sentence)


def faults_in_conclusions(matcher: Matcher, rules: Sequence[RuleSet]) -> Iterator[str]:
    connection, catalog = matcher.connection, matcher.catalog
    stored = Conclusions(connection, catalog)
    quads = stored.stored()
    keys = as_tuples(quads[:, :D])
    if len(keys) < len(quads) or keys != stored.made_by(None):
        yield "the triples that rules concluded are not those that have a justification"
    for (prop,) in connection.execute(f"SELECT DISTINCT premise_p FROM {JUSTIFICATION}").fetchall():
        relation = named_relation(catalog.reasoner, prop)
        held = matcher.scanner().rows(relation, "w.premise_s", "w.premise_o", EVERY_GRAPH)
        if connection.execute(f"""
            SELECT FROM {JUSTIFICATION} AS w
            WHERE premise_p = {prop} AND NOT {held.body.exists(fenced=True)} LIMIT 1""").rowcount:
            yield f"a conclusion rests on a triple of {describe(connection, prop)} that is gone"
    for each in rules:
        ids = matcher.lookups.ids(term for rule in each.rules for term in rule.terms)
        seen = matcher.seen_by(each.rules[0])
        if any(map(Types(seen).not_entailed, each.conclusions(seen, ids))):
            yield f"the rule {each.rules[0].name} has conclusions that are not stored"
