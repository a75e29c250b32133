"""Prints a scan of the index of names."""

from obdb.rewriter.algebra.notation import show_expression
from obdb.rewriter.expressions import condition_of, constant
from obdb.rewriter.expressions.matching import literal_text
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scans.names import is_literal, likely_names, matching_names
from obdb.rewriter.sql.scope import RowScope
from obdb.rewriter.sql.solutions import Solutions, stored_value
from obdb.rewriter.sql.triple_patterns import PatternPrinter


def print_name_scan(scan: NameScan, context: Context) -> Solutions:
    environment, solutions = context.statement.environment, Solutions()
    scope = RowScope(context, solutions, may_join=False)
    if known := PatternPrinter(context).known(scan.variable):
        solutions.values[scan.variable] = known
        solutions.body.where(condition_of(scan.condition, scope))
        return solutions
    catalog, alias = environment.catalog, context.alias("name")
    assert catalog.names is not None
    sought = literal_text(constant(scan.words, scope), scope)
    names = (likely_names if scan.is_implied else matching_names)(catalog.names, sought)
    solutions.body.join_query(f"{names}\nOFFSET 0", alias)
    usages = catalog.usages(catalog.names.properties)
    codes = {code for usage in usages for code in usage.object_codes if is_literal(code)}
    solutions.values[scan.variable] = stored_value(f"{alias}.term", codes)
    if scan.is_implied:
        solutions.body.where(condition_of(scan.condition, scope))
    shown = show_expression(scan.condition, environment.show)
    environment.rewrites.append(f"{shown}: index of names")
    return solutions
