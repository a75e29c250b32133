"""Prints the nodes of a plan that read bitmaps."""

from obdb.labeling.interval import less_or_eq
from obdb.rewriter.expressions.aggregates import count_value
from obdb.rewriter.plan import bitmaps
from obdb.rewriter.plan.description import bitmap_words
from obdb.rewriter.sql.bitmap_sets import BitmapReader
from obdb.rewriter.sql.bitwise import Bitwise, is_member
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scans.bitmaps import BITS, has_bitmap
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, fenced, positions_of
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, id_sql
from obdb.rewriter.sql.solutions import Solutions, stored_value
from obdb.rewriter.sql.triple_patterns import PatternPrinter
from obdb.schema.ontology.relations import Spread, parts_of
from obdb.schema.sql import Body, nested

# Up to this many members of a bitmap are better looked up one by one than joined by hashing.
_FEW_MEMBERS = 20_000


def print_scan(scan: bitmaps.BitmapScan, context: Context) -> Solutions:
    bitwise = Bitwise(scan.tree, context)
    known = PatternPrinter(context).end(scan.variable) if scan.probes else None
    if known is None:
        body, member = bitwise.members(few=not scan.estimate or scan.estimate.rows <= _FEW_MEMBERS)
    else:
        member, chunks = id_sql(known), f"{nested(bitwise.chunks())} AS {context.alias('set')}"
        body = Body(conditions=[is_member(member, chunks)])
    _note(scan.tree, context, "")
    return Solutions(body, {scan.variable: stored_value(member, bitwise.codes)})


def print_count(count: bitmaps.BitmapCount, context: Context) -> Solutions:
    body, alias = Body(), context.alias("counted")
    body.join_query(Bitwise(count.members.tree, context).count(), f"{alias}(n)")
    _note(count.members.tree, context, "counted by ")
    return Solutions(body, {count.weight: count_value(f"{alias}.n")})


def print_facet_count(count: bitmaps.FacetCount, context: Context) -> Solutions:
    """The set to count among refers to no node, so PostgreSQL works it out once for them all."""
    printer, bitmap, prologue, among = PatternPrinter(context), count.bitmap, "", None
    known, node = printer.known(count.node), printer.end(count.node)
    assert known is not None and node is not None, "a count lacks the node that it is for"
    if rows := count.among:
        tree: bitmaps.BitmapTree = bitmaps.Listed(rows, count.subject)
        if isinstance(rows, bitmaps.BitmapScan):
            _note(tree := rows.tree, context, "")
        among = context.alias("among")
        chunks = Bitwise(tree, context.beside(None)).chunks()
        prologue = f"WITH {among} AS MATERIALIZED {nested(chunks)}\n"
    reader = BitmapReader(bitmap, context)
    [stored], [table] = reader.stored, bitmap.tables
    if among and stored.has_count and not stored.has_lists:
        in_order = f"(SELECT array_agg({{}} ORDER BY chunk) FROM {among})".format
        theirs = f"{in_order('bits')}[array_position({in_order('chunk')}, chunk)]"
        total = f"COALESCE(sum(bit_count({BITS} & {theirs})), 0)"
        share = nested(stored.rows(reader.keys).select([total]))
    else:
        share = nested(Bitwise(bitmap, context, among).count())
    if not table.is_complete:
        scan = reader.scanned(node)
        scan.body.where(*([is_member(scan.s, among)] if among else ()))
        scanned = nested(scan.body.select([f"count(DISTINCT {scan.s})"]))
        share = f"CASE WHEN {has_bitmap(stored.table, node)} THEN {share} ELSE {scanned} END"
    body, alias = Body(), context.alias("counted")
    body.join_query(fenced(f"{prologue}SELECT ({share})::bigint AS n"), alias)
    _note(bitmap, context, "counted by ", "" if table.is_complete else " where the node has one")
    return Solutions(body, {count.node: known, count.weight: count_value(f"{alias}.n")})


def print_objects(objects: bitmaps.Objects, context: Context) -> Solutions:
    """Those that have a bitmap, if all do. Else the hierarchies' nodes and the stored objects."""
    if known := PatternPrinter(context).known(objects.variable):
        return Solutions(values={objects.variable: known})
    scanner, [table] = context.statement.scanner, objects.bitmap.tables
    catalog, relation = scanner.catalog, objects.bitmap.scan.relation
    assert relation is not None
    codes = catalog.codes_of(relation)[1]
    selects = [f"SELECT DISTINCT o FROM {catalog.bitmaps[table].name}"] if table.is_complete else []
    for part in () if table.is_complete else parts_of(relation):
        if not (isinstance(part, Spread) and (labelled := catalog.intervals(part.steps))):
            selects.append(scanner.rows(part, None, None).select("o", distinct=True))
            continue
        codes = codes.union(*catalog.codes_of(part.steps))
        for base in parts_of(part.base):
            if labelled[1] and (copied := scanner.copied(base, part.steps, EVERY_GRAPH)):
                selects += copied.nodes_in_use(labelled[0])
            else:
                nodes = less_or_eq("position", *positions_of(labelled[0].number))
                selects.append(f"SELECT node FROM {LABEL_NODE} WHERE {nodes}")
                selects.append(scanner.rows(base, None, None).select("o", distinct=True))
    body, alias = Body(), context.alias("objects")
    body.join_query(fenced("\nUNION\n".join(dict.fromkeys(selects))), f"{alias}(id)")
    return Solutions(body, {objects.variable: stored_value(f"{alias}.id", codes)})


def _note(tree: bitmaps.BitmapTree, context: Context, how: str, where: str = "") -> None:
    environment = context.statement.environment
    checked = "" if bitmaps.is_exact(tree) else ", and the exact degree where they leave a doubt"
    words = bitmap_words(tree, environment.show)
    environment.rewrites.append(f"{words}: {how}bit-vector tables{where}{checked}")
