"""Prices a scan of the index of triple terms."""

from math import prod

from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, Domain
from obdb.rewriter.plan.base import Variables
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.triple_terms import TripleTermScan
from obdb.schema.catalog.distributions import Distribution
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.terms.term import Kind

_FEWEST_SAMPLED = 300
_USUAL_PREDICATES = 5
_INDEX_KEYS = (["id"], ["s", "p", "o"], ["o", "p"], ["p"])


def of_triple_term_scan(scan: TripleTermScan, bound: Variables, environment: Environment) -> Costed:
    columns = _distributions(environment)
    total = columns["id"].rows
    domains: dict[Variable, Domain] = {}
    shares: dict[str, float] = {}  # of the rows, for each column whose value is known
    for name, node in scan.columns.items():
        column = columns[name]
        if isinstance(node, Variable):
            domains[node] = Domain(column.distinct)
        if node_id := environment.likely_id(node):
            shares[name] = column.share_of(node_id)
        elif node in bound or not isinstance(node, Variable):
            shares[name] = 1 / column.distinct
    cost = total * units.SCAN_ROW
    for keys in _INDEX_KEYS:
        if keys[0] in shares:
            read = total * prod(shares.get(key, 1) for key in keys)
            cost = min(cost + units.PROBE, units.PROBE + read * units.FETCH_ROW)
    rows = total * prod(shares.values())
    return Costed(scan, rows, cost, domains, pinned=scan.certain & bound, is_flat=True)


def _distributions(environment: Environment) -> dict[str, Distribution]:
    """Without statistics, each triple that may have a triple term is taken to have its own."""
    usages = environment.catalog.usage.values()
    size = max(1, sum(usage.triples for usage in usages if Kind.TRIPLE in usage.object_codes))
    guesses = {"id": size, "s": size, "p": min(size, _USUAL_PREDICATES), "o": max(1, size / 2)}
    columns = {name: Distribution(size, distinct) for name, distinct in guesses.items()}
    for name in columns if size >= _FEWEST_SAMPLED else ():
        found = environment.scanner.lookups.distributions([TRIPLE_TERMS], name, size)
        columns[name] = found.get(TRIPLE_TERMS, columns[name])
    return columns
