"""Some of a collection's things with all their triples, from which its facets are chosen."""

from collections import defaultdict
from collections.abc import Collection as Ids
from dataclasses import dataclass
from itertools import accumulate, takewhile

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import nested, one_of
from obdb.schema.terms.term import Term
from obdb.workbench import sparql
from obdb.workbench.explore.collections import Collection
from obdb.workbench.page_request import PageRequest

_THINGS = 600
_MOST_TRIPLES = 50_000
_MOST_RARE_TRIPLES = 200_000


@dataclass(frozen=True)
class Column:
    """What a sample has of one property."""

    property: int
    term: Term
    things: int
    values: list[Term]  # one for each triple
    ids: frozenset[int]  # of those


@dataclass(frozen=True)
class Sample:
    things: list[int]
    columns: dict[int, Column]  # by property, in the order in which they were first loaded


def sample_of(request: PageRequest, collection: Collection, size: int) -> Sample:
    members = nested(collection.members_sql(request))
    # A hash spreads them evenly, whatever the order of the file.
    spread = f"SELECT s FROM {members} AS m WHERE hashint8(s) % {size // _THINGS + 1} = 0"
    things = [thing for (thing,) in request.rows(spread)]
    properties = request.catalog.usage.keys() - request.catalog.stand_ins
    triples = _triples(request, things, properties)
    if size >= _THINGS:
        unseen = properties - {prop for _, prop, _ in triples}
        triples += _rare_triples(request, members, unseen)
    return Sample(things, _columns(request, triples))


def _triples(request: PageRequest, things: Ids[int], properties: Ids[int]) -> list[tuple[int, ...]]:
    scan = request.scanner.stored(properties, EVERY_GRAPH, Origin.RULE)
    scan.body.where(one_of(scan.s, things))
    return request.rows(scan.select("spo", distinct=True, tail=f"LIMIT {_MOST_TRIPLES}"))


def _rare_triples(request: PageRequest, members: str, unseen: Ids[int]) -> list[tuple[int, ...]]:
    """A sample can miss a property that few of the things have."""
    sizes = sorted((request.catalog.usage[prop].triples, prop) for prop in unseen)
    totals = takewhile(_MOST_RARE_TRIPLES.__ge__, accumulate(size for size, _ in sizes))
    rare = [prop for (_, prop), _ in zip(sizes, totals, strict=False)]
    scan = request.scanner.stored(rare, EVERY_GRAPH, Origin.RULE)
    scan.body.where(f"{scan.s} IN {members}")
    return request.rows(scan.select("spo", distinct=True, tail=f"LIMIT {_MOST_TRIPLES}"))


def _columns(request: PageRequest, triples: list[tuple[int, ...]]) -> dict[int, Column]:
    terms = request.terms({each for _, prop, value in triples for each in (prop, value)})
    pairs = defaultdict(list)
    for thing, prop, value in sorted(triples):
        pairs[prop].append((thing, value))
    return {
        prop: Column(
            prop,
            terms[prop],
            len({thing for thing, _ in found}),
            [terms[value] for _, value in found],
            frozenset(value for _, value in found),
        )
        for prop, found in sorted(pairs.items())
        if sparql.is_writable(terms[prop])
    }
