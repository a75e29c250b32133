"""Prints a scan of the index of triple terms."""

from obdb.rewriter.algebra import Variable
from obdb.rewriter.plan.triple_terms import TripleTermScan
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.joins import bind
from obdb.rewriter.sql.solutions import Solutions, stored_value
from obdb.rewriter.sql.triple_patterns import PatternPrinter
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.terms.ids import INLINE, INLINE_KINDS
from obdb.schema.terms.term import RESOURCE_KINDS, Kind

_CODES = {
    "id": [Kind.TRIPLE],
    "s": [*RESOURCE_KINDS],
    "p": [Kind.IRI],
    "o": [*Kind, *(kind + INLINE for kind in INLINE_KINDS)],
}


def print_triple_term_scan(scan: TripleTermScan, context: Context) -> Solutions:
    solutions, printer, alias = Solutions(), PatternPrinter(context), context.alias("tt")
    solutions.body.join(f"{TRIPLE_TERMS} AS {alias}")
    for column, node in scan.columns.items():
        if (known := printer.end(node)) is not None:
            solutions.body.where(f"{alias}.{column} = {known}")
        if isinstance(node, Variable):
            bind(solutions, node, stored_value(f"{alias}.{column}", _CODES[column]), context)
    return solutions
