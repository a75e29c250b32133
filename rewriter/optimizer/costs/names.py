"""Prices a condition on names as a scan of the index of names, and as a test of one value."""

from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, Domain
from obdb.rewriter.plan.base import Variables
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.sql.scans.names import MOST_COUNTED, count_of_matches
from obdb.schema.ddl.name_index import RANKS
from obdb.schema.terms.text import quote
from obdb.schema.terms.words import words

_SHARE_OF_A_LETTER = 0.15  # of the names, where there are too many to count


def of_name_scan(scan: NameScan, bound: Variables, environment: Environment) -> Costed:
    catalog = environment.catalog
    assert catalog.names is not None
    sought = environment.example_terms.get(scan.words, scan.words).lex
    rows: float = environment.scanner.lookups.count(count_of_matches(catalog.names, quote(sought)))
    names = max(1, rows, sum(usage.triples for usage in catalog.usages(catalog.names.properties)))
    if rows == MOST_COUNTED:
        rows = max(rows, names * _SHARE_OF_A_LETTER)
    # A prepared statement will get other words, which may match where these do not.
    rows, domains = max(rows, 1), {scan.variable: Domain(names)}
    test = units.PROBE + (units.TEXT_FILTER if scan.is_implied else units.WORD_TEST)
    if scan.variable in bound:
        tested = scan.annotated(tests=True)
        return Costed(tested, rows / names, test, domains, pinned=scan.certain, is_opaque=True)
    keys = max(1, len(words(sought)))
    startup = keys * len(RANKS) * units.ARRAY_PROBE + rows * (units.SCAN_ROW + units.DISTINCT_ROW)
    cost = startup + (rows * test if keys > 1 or scan.is_implied else 0)
    return Costed(scan, rows, cost, domains, startup, is_opaque=True)
