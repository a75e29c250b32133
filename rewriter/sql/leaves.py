"""Prints the leaves of a plan."""

from obdb.rewriter.algebra import Variable
from obdb.rewriter.expressions import constant
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.plan import bitmaps, leaves
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.plan.triple_terms import TripleTermScan
from obdb.rewriter.sql import bitmap_leaves
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.joins import common_form
from obdb.rewriter.sql.name_leaves import print_name_scan
from obdb.rewriter.sql.scans.counted import shares_below
from obdb.rewriter.sql.scope import RowScope, column_name, one_of_values
from obdb.rewriter.sql.solutions import Solutions, no_solutions, stored_value
from obdb.rewriter.sql.triple_patterns import PatternPrinter
from obdb.rewriter.sql.triple_term_leaves import print_triple_term_scan
from obdb.schema.sql import Body, id_rows
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import Kind


def print_leaf(leaf: PlanNode, context: Context) -> Solutions:
    match leaf:
        case leaves.Scan():
            return PatternPrinter(context.reading(leaf.source)).scan(leaf)
        case leaves.Star():
            return PatternPrinter(context.reading(leaf.scans[0].source)).star(leaf)
        case leaves.Climb():
            return PatternPrinter(context).climb(leaf)
        case leaves.Values():
            return _values(leaf, context)
        case leaves.Ids():
            return _ids(leaf, context)
        case leaves.GraphExists():
            alias = context.alias("g")
            return Solutions(
                Body([(f"obdb_data.graph AS {alias}", None)], [f"{alias}.id = {leaf.graph}"])
            )
        case bitmaps.BitmapScan():
            return bitmap_leaves.print_scan(leaf, context)
        case bitmaps.BitmapCount():
            return bitmap_leaves.print_count(leaf, context)
        case bitmaps.FacetCount():
            return bitmap_leaves.print_facet_count(leaf, context)
        case bitmaps.Objects():
            return bitmap_leaves.print_objects(leaf, context)
        case NameScan():
            return print_name_scan(leaf, context)
        case TripleTermScan():
            return print_triple_term_scan(leaf, context)
        case leaves.NodeCount():
            return _node_count(leaf, context.reading(leaf.scan.source))
    raise AssertionError(f"a {type(leaf).__name__} cannot be printed")


def _values(node: leaves.Values, context: Context) -> Solutions:
    if not node.rows:
        return no_solutions()
    solutions = Solutions()
    scope = RowScope(context, solutions, may_join=False)
    rows = [
        {
            name: constant(term, scope)
            for name, term in zip(node.variables, row, strict=True)
            if term
        }
        for row in node.rows
    ]
    if len(rows) == 1:
        return Solutions(values=rows[0])
    alias = context.alias("v")
    names, columns = ["one"], [["1"] * len(rows)]
    for variable in node.variables:
        values = common_form(rows, variable, context)
        names.append(column_name(variable, len(names)))
        columns.append([value.sql for value in values])
        solutions.values[variable] = one_of_values(values, f"{alias}.{names[-1]}")
    if node.variables:
        del names[0], columns[0]
    listed = ", ".join(f"({', '.join(row)})" for row in zip(*columns, strict=True))
    solutions.body.join(f"(VALUES {listed}) AS {alias}({', '.join(names)})")
    return solutions


def _ids(node: leaves.Ids, context: Context) -> Solutions:
    alias, names = context.alias("w"), [f"id{number}" for number in range(len(node.variables))]
    solutions = Solutions(Body([(id_rows(node.rows, alias, *names), None)]))
    for number, variable in enumerate(node.variables):
        codes = {code_of(row[number]) for row in node.rows}
        solutions.values[variable] = stored_value(f"{alias}.{names[number]}", codes)
    return solutions


def _node_count(count: leaves.NodeCount, context: Context) -> Solutions:
    scan, scanner = count.scan, context.statement.scanner
    printer, solutions, alias = PatternPrinter(context), Solutions(), context.alias("size")
    upper = printer.end(count.upper)
    assert upper is not None or not count.needs_upper, "a count lacks the node that it is for"
    if isinstance(count.upper, Variable) and (known := printer.known(count.upper)):
        solutions.values[count.upper] = known
    assert scan.closure is not None
    labelled = scanner.hierarchy_of(scan.closure.edges)
    assert labelled is not None
    shares = shares_below(labelled[0], upper, reflexive=scan.closure.is_reflexive)
    if upper is None and isinstance(count.upper, Variable):
        codes = scanner.catalog.codes_of(scan.closure.edges)[labelled[1]]
        solutions.values[count.upper] = stored_value(f"{alias}.node", codes)
    solutions.body.join_query(shares, alias)
    solutions.values[count.weight] = Value(f"{alias}.share", Form.NATIVE, frozenset({Kind.INTEGER}))
    environment = context.statement.environment
    said = environment.say(scan.subject, scan.path, scan.object)
    environment.rewrites.append(f"{said}: counted from the ranges of the labels")
    return solutions
