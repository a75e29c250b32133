"""Which stored bitmaps hold what a scan reads."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.plan.bitmaps import Bitmap
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan
from obdb.rewriter.sql.scans.bitmaps import find_bitmaps
from obdb.schema.catalog.bitmap_tables import Bitmaps, Coverage, Side
from obdb.schema.ontology.relations import Given, beneath
from obdb.schema.terms.term import RESOURCE_KINDS, Term


def can_use_bitmaps(environment: Environment) -> bool:
    return environment.scanner.labels and bool(environment.catalog.bitmaps)


def bitmap_of(scan: Scan, threshold: Decimal | None, environment: Environment) -> Bitmap | None:
    """For a scan with two constants. Its annotations are the caller's business."""
    places = {"s": scan.subject, "o": scan.object}
    ends: dict[str, Node] = {
        place: end
        for place, end in places.items()
        if environment.id_of(end) is not None or end in environment.parameters
    }
    if isinstance(scan.subject, Term) and scan.subject.kind not in RESOURCE_KINDS:
        return None
    free = [end for end in (*places.values(), scan.path) if isinstance(end, Variable)]
    if len(free) != 1 or free[0] in environment.given or len(ends) != 1 + (free[0] == scan.path):
        return None
    side = Side.SUBJECTS if "s" not in ends else Side.PROPERTIES if "o" in ends else Side.OBJECTS
    tables = {
        table: is_exact
        for table, is_exact in _tables(scan, side, threshold, environment)
        if table.is_complete or _has_bitmap(scan.object, table, environment)
    }
    # Equivalent properties have tables with the same members.
    chosen = tuple(tables if side is Side.PROPERTIES else islice(tables, 1))
    if not chosen:
        return None
    return Bitmap(scan, side, ends, chosen, threshold, all(map(tables.get, chosen)))


def bitmaps_by_object(scan: Scan, environment: Environment) -> Bitmap | None:
    """For a scan between two variables: a bitmap of subjects, given a value of the object."""
    found = _between_variables(scan, environment)
    return next((each for each in found if each.tables[0].coverage is not Coverage.PRESENCE), None)


def bitmap_of_any_object(scan: Scan, environment: Environment) -> Bitmap | None:
    """For a scan between two variables: all its subjects."""
    for each in _between_variables(scan, environment):
        if each.is_exact and each.tables[0].coverage in (Coverage.PRESENCE, Coverage.VALUES):
            return Bitmap(scan, each.side, {}, each.tables, each.threshold, True)
    return None


def _between_variables(scan: Scan, environment: Environment) -> Iterator[Bitmap]:
    if len(scan.certain) != 2 or scan.annotations or isinstance(scan.path, Variable):
        return
    if scan.certain.isdisjoint(environment.given):
        threshold = environment.scanner.threshold
        for table, is_exact in _tables(scan, Side.SUBJECTS, threshold, environment):
            yield Bitmap(scan, Side.SUBJECTS, {"o": scan.object}, (table,), threshold, is_exact)


def _tables(
    scan: Scan, side: Side, threshold: Decimal | None, environment: Environment
) -> Iterator[tuple[Bitmaps, bool]]:
    """Each with whether it is exact at the threshold."""
    catalog, reasoner = environment.catalog, environment.catalog.reasoner
    if side is Side.PROPERTIES:
        holding = [
            table
            for table in catalog.bitmaps
            if table.side is side
            if scan.source.infer
            or all(reasoner.entailed(prop) == reasoner.asserted(prop) for prop in table.properties)
        ]
    else:
        holding = catalog.bitmaps_of.get((scan.relation, side), []) if scan.relation else []
    graph_column = "graph" if scan.source.graphs.apart else None
    for table in holding:
        found = find_bitmaps(catalog, table, scan.source.graphs, graph_column, threshold)
        # Exact shapes are compared before the statement runs, when no member is known yet.
        if found and (found.is_exact or not _compares_labels(table, environment)):
            yield table, found.is_exact


def _compares_labels(table: Bitmaps, environment: Environment) -> bool:
    entailed = map(environment.catalog.reasoner.entailed, table.properties)
    return any(isinstance(part, Given) for each in entailed for part in beneath(each))


def _has_bitmap(node: Node, table: Bitmaps, environment: Environment) -> bool:
    if table.coverage is not Coverage.NODES:
        return False
    has_one = environment.likely_id(node) in environment.catalog.bitmaps[table].sizes
    if isinstance(node, Term) and node in environment.parameters:
        environment.assumed[node, table] = has_one
    return has_one
