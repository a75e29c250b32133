"""A comparison or an accessor that does not suit the type of time that a property has.

The catalog tells dates and dateTimes from the rest, and the compiler warns of those. It takes a
sample to tell a gYear from a duration or a dateTimeStamp.
"""

from collections.abc import Iterator

from obdb.rewriter.algebra import Call, FunctionCall, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.expressions.pitfalls import PARTS_READ
from obdb.rewriter.expressions.time_types import DURATIONS, Types
from obdb.rewriter.hints.review import Review
from obdb.schema.ontology.relations import union
from obdb.schema.terms.ids import kind_of_code
from obdb.schema.terms.literals import exact_value, fault_of
from obdb.schema.terms.term import XSD, Kind, Term, iri
from obdb.schema.terms.times import TIME_TYPES, TimeType

_SAMPLE = 50


def check_types_of_time(review: Review) -> None:
    samples: dict[Variable, list[Term]] = {}
    for variable, types, use in _uses(review):
        if variable not in samples:
            samples[variable] = _sample(review, variable)
        if (values := samples[variable]) and not any(_type_of(each) in types for each in values):
            [value, *_] = values
            fault = fault_of(value) or f"{review.name(iri(value.datatype or ''))} {use}."
            review.warn(
                f"?{variable.name} has values such as {review.name(value)}. {fault}", lasting=False
            )


def _uses(review: Review) -> Iterator[tuple[Variable, Types, str]]:
    """Each variable that is used as a time, the types that would do, and what the others lack."""
    for call in walk(review.query):
        if not isinstance(call, Call):
            continue
        if part := PARTS_READ.get(call.name):
            if isinstance(variable := call.arguments[0], Variable):
                yield variable, frozenset(t for t in TimeType if t & part), f"has no {call.name}"
        elif call.name in ("=", "!=", "<", "<=", ">", ">="):
            for one, other in (call.arguments, call.arguments[::-1]):
                wanted = _type_of(other)
                if isinstance(one, Variable) and wanted and wanted is not TimeType.DATE:
                    use = f"does not compare with {wanted.datatype.replace(XSD, 'xsd:')}"
                    if wanted.is_duration:
                        yield one, DURATIONS, use
                    else:
                        yield (
                            one,
                            frozenset({wanted}),
                            f"{use}. Cast one side, or compare YEAR(...)",
                        )


def _type_of(expression: object) -> TimeType | None:
    match expression:
        case Term() if exact_value(expression) is not None:
            return TIME_TYPES.get(expression.datatype or "")
        case FunctionCall():
            return TIME_TYPES.get(expression.function)
        case Call("NOW"):
            return TimeType.DATE_TIME
        case Call("+" | "-", (moved, length)) if _type_of(length) in DURATIONS:
            return _type_of(moved)
    return None


def _sample(review: Review, variable: Variable) -> list[Term]:
    """Values of the properties that bind it, if they all have only types that the catalog lumps."""
    props = [step.predicate for step in review.steps.all if step.object == variable]
    entailed = union(map(review.relation, props))
    if set(map(kind_of_code, review.catalog.codes_of(entailed)[1])) != {Kind.OTHER}:
        return []
    ids = []
    for prop in dict.fromkeys(props):
        scan = review.scanner.rows(review.relation(prop, infer=False), None, None)
        ids += review.lookups.rows(f"{scan.body.select([scan.o])} LIMIT {_SAMPLE}")
    return sorted(review.lookups.terms(each for (each,) in ids).values(), key=repr)
