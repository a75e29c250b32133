"""The rules of OWL 2 RL, under the W3C's names, except those that labels already answer."""

from collections.abc import Iterator
from functools import cache, partial

from obdb.rules import literals
from obdb.rules.membership import MembershipRules
from obdb.rules.restrictions import representatives, with_representative
from obdb.rules.rule_sets import Replacements, RuleSet
from obdb.rules.templates import ListTemplate, Tables, Template, members

_SOME = "?r owl:someValuesFrom ?c ; owl:onProperty ?p ."
_VALUE = "?r owl:hasValue ?m ; owl:onProperty ?p"
_LISTED = f"{_SOME} {members('oneOf')} FILTER isLiteral(?m)"
_INVERSE_FUNCTIONAL = "?m1 a owl:InverseFunctionalProperty"
_SAME = "?y owl:sameAs ?z"
_TWO = "FILTER(!sameTerm(?y, ?z) && !isLiteral(?z))"
_TWO_VALUES = f"?x ?p ?y, ?z . ?x a ?r . {_TWO}"
QUALIFIED = "?r owl:maxQualifiedCardinality ?n ; owl:onProperty ?p ; owl:onClass"

# The ordering rules make a restriction's copies equivalent.
_restriction = partial(Template, once_for_copies=True)


def _for_members(name: str, head: str, owner: str) -> Template:
    return Template(name, head, f"?c owl:{owner} ?list", members(owner))


def _by_property(
    name: str, kind: str, order: str = "?p1 rdfs:subPropertyOf ?p2"
) -> Iterator[Template]:
    """Templates that order restrictions by their properties.

    Hierarchies are not reflexive here, so restrictions on the same property need their own.
    """
    both = f"?r1 owl:{kind} ?c ; owl:onProperty ?p1 . ?r2 owl:{kind} ?c ; owl:onProperty ?p2 ."
    yield _ordering(name, both.replace("?p2", "?p1"), partial(with_representative, kind))
    yield _ordering(name, f"{both} {order}", partial(representatives, kind))


def _by_filler(name: str, kind: str) -> Iterator[Template]:
    """Templates that order restrictions by their fillers.

    No triple says that each class is below owl:Thing, so that needs its own.
    """
    for broader in ("?c2 . ?c1 rdfs:subClassOf ?c2", "owl:Thing"):
        body = (
            f"?r1 owl:{kind} ?c1 ; owl:onProperty ?p . ?r2 owl:onProperty ?p ; owl:{kind} {broader}"
        )
        yield _ordering(name, body, partial(representatives, kind))


def _ordering(name: str, body: str, tables: Tables) -> Template:
    apart = "FILTER(!sameTerm(?r1, ?r2))"
    return Template(name, "?r1 rdfs:subClassOf ?r2", f"{body} {apart}", tables=tables)


@cache
def _intersection(length: int) -> Template:
    return Template("cls-int1", "?x a ?c", " ".join(f"?x a ?m{n + 1} ." for n in range(length)))


@cache
def _chain(length: int) -> Template:
    links = (f"?x{n} ?m{n + 1} ?x{n + 1} ." for n in range(length))
    return Template("prp-spo2", f"?x0 ?c ?x{length}", " ".join(links))


def _shared(length: int, by_value: bool) -> str:
    other = "w" if by_value else "v"
    keys = (f"?y ?m{n} ?v{n} . ?z ?m{n} ?{other}{n} ." for n in range(1, length + 1))
    return f"{' '.join(keys)} {_TWO}"


@cache
def _key(length: int, by_value: bool = False) -> Template:
    body = f"?y a ?c . ?z a ?c . {_shared(length, by_value)}"
    return Template("prp-key", _SAME, body, tables=literals.equal_keys if by_value else None)


_SCHEMA = (
    _for_members("scm-int", "?c rdfs:subClassOf ?m", "intersectionOf"),
    _for_members("scm-uni", "?m rdfs:subClassOf ?c", "unionOf"),
    *_by_property("scm-hv", "hasValue"),
    *_by_property("scm-svf2", "someValuesFrom"),
    *_by_property("scm-avf2", "allValuesFrom", "?p2 rdfs:subPropertyOf ?p1"),
    *_by_filler("scm-svf1", "someValuesFrom"),
    *_by_filler("scm-avf1", "allValuesFrom"),
)
_CLASSES = (
    _for_members("cls-oo", "?m a ?c", "oneOf"),
    _restriction("cls-svf1", "?x a ?r", "?x ?p ?y . ?y a ?c", _SOME),
    _restriction("cls-svf2", "?x a ?r", "?x ?p ?y", _SOME.replace("?c", "owl:Thing")),
    _restriction("cls-avf", "?y a ?c", "?x ?p ?y . ?x a ?r", _SOME.replace("some", "all")),
    _restriction("cls-hv2", "?x a ?r", "?x ?p ?m", _VALUE),
)
# The same rules, where a premise is one that dt-type2 or dt-eq would give about a literal.
_DATATYPES = (
    _restriction("cls-svf1", "?x a ?r", "?x ?p ?y", _SOME, literals.in_filler),
    _restriction(
        "cls-svf1", "?x a ?r", "?x ?p ?y . ?d rdfs:subClassOf ?c", _SOME, literals.below_filler
    ),
    Template("cls-svf1", "?x a ?r", "?x ?p ?m", _LISTED),
    Template("cls-svf1", "?x a ?r", "?x ?p ?y", _LISTED, literals.equal_to_member),
    _restriction("cls-hv2", "?x a ?r", "?x ?p ?y", _VALUE, literals.equal_to_member),
    Template("prp-ifp", _SAME, _shared(1, True), _INVERSE_FUNCTIONAL, literals.equal_keys),
    ListTemplate("hasKey", partial(_key, by_value=True)),
)
_EQUALITIES = (
    Template("prp-fp", _SAME, f"?x ?p ?y, ?z {_TWO}", "?p a owl:FunctionalProperty"),
    Template("prp-ifp", _SAME, _shared(1, False), _INVERSE_FUNCTIONAL),
    ListTemplate("hasKey", _key),
    Template(
        "cls-maxc2",
        _SAME,
        _TWO_VALUES,
        "?r owl:maxCardinality ?n ; owl:onProperty ?p FILTER(?n = 1)",
    ),
    Template(
        "cls-maxqc3", _SAME, f"{_TWO_VALUES} ?y a ?c . ?z a ?c", f"{QUALIFIED} ?c FILTER(?n = 1)"
    ),
    Template("cls-maxqc4", _SAME, _TWO_VALUES, f"{QUALIFIED} owl:Thing FILTER(?n = 1)"),
)
_REPLACEMENTS = (
    Template("eq-rep-s", "?z ?p ?o", f"?y ?p ?o . {_SAME} {_TWO}"),
    Template("eq-rep-p", "?s ?z ?o", f"?s ?y ?o . {_SAME} {_TWO}"),
    Template("eq-rep-o", "?s ?p ?z", f"?s ?p ?y . {_SAME} {_TWO}"),
)

# Each kind of axiom, with what applies it, in the order of a round.
KINDS: dict[Template | ListTemplate, type[RuleSet]] = {
    **dict.fromkeys(_SCHEMA, RuleSet),
    _restriction("cls-hv1", "?x ?p ?m", "?x a ?r", _VALUE): MembershipRules,
    **dict.fromkeys((*_CLASSES, *_DATATYPES), RuleSet),
    ListTemplate("intersectionOf", _intersection): MembershipRules,
    ListTemplate("propertyChainAxiom", _chain): RuleSet,
    **dict.fromkeys(_EQUALITIES, RuleSet),
    **dict.fromkeys(_REPLACEMENTS, Replacements),
}
