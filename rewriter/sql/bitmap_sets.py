"""The SQL that reads one leaf of a tree of bitmaps, as rows of `chunk`, `bits` and `sure`."""

from obdb.rewriter.algebra import Variable
from obdb.rewriter.expressions import as_id
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.bitmaps import Bitmap, Listed
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scans.any_property import any_property
from obdb.rewriter.sql.scans.bitmaps import as_bits, find_bitmaps, has_bitmap
from obdb.rewriter.sql.scans.intervals import fenced
from obdb.rewriter.sql.scans.scan import End, ScanSql
from obdb.rewriter.sql.scans.subjects import is_iri, is_resource
from obdb.rewriter.sql.scope import RowScope
from obdb.rewriter.sql.triple_patterns import PatternPrinter
from obdb.schema.catalog.bitmap_tables import Coverage, Side
from obdb.schema.ontology.relations import EMPTY
from obdb.schema.sql import Body, nested, union_all
from obdb.schema.terms.ids import INLINE, INLINE_KINDS
from obdb.schema.terms.term import RESOURCE_KINDS, Kind


class BitmapReader:
    def __init__(self, bitmap: Bitmap, context: Context) -> None:
        self._bitmap, self._outer = bitmap, context
        given = {} if bitmap.objects else bitmap.ends
        self._ends = {place: PatternPrinter(context).end(node) for place, node in given.items()}
        assert None not in self._ends.values(), "a bitmap lacks the node that it is for"
        self._context = context = context.reading(bitmap.scan.source).at_threshold(bitmap.threshold)
        self._scanner = scanner = context.statement.scanner
        self._properties = [prop for table in bitmap.tables for prop in table.properties]
        found = (
            find_bitmaps(
                scanner.catalog, table, context.graphs, context.graph_column, bitmap.threshold
            )
            for table in bitmap.tables
        )
        self.stored = [each for each in found if each]
        self.keys = [f"{place} = {end}" for place, end in self._ends.items()]

    @property
    def has_count(self) -> bool:
        """Whether its rows say how many members it has."""
        bitmap = self._bitmap
        is_one = bool(self.keys) or bitmap.tables[0].coverage is Coverage.PRESENCE
        return is_one and bitmap.side is not Side.PROPERTIES and self.stored[0].has_count

    @property
    def codes(self) -> frozenset[int]:
        if (relation := self._bitmap.scan.relation) is None:
            return frozenset({Kind.IRI})
        subjects, objects = self._scanner.catalog.codes_of(relation)
        return subjects & RESOURCE_KINDS if self._bitmap.side is Side.SUBJECTS else objects

    def selects(self) -> list[str]:
        context, scanner, ends = self._context, self._scanner, self._ends
        if self._bitmap.objects:
            return [self._of_objects(self._bitmap.objects)]
        selects = [sql for each in self.stored for sql in each.selects(self.keys, scanner.aliases)]
        if self._bitmap.side is Side.PROPERTIES:
            inferred = scanner.catalog.reasoner.inferred if context.infer else {}
            others = inferred | dict.fromkeys(self._properties, EMPTY)
            scan = any_property(scanner, others, ends["s"], ends["o"], context.graphs)
            context.in_graph(scan).body.where(is_iri(scan.p))
            selects.append(as_bits(scan.body, scan.p))
        return selects

    def scanned(self, node: End) -> ScanSql:
        """An object's subjects without its bitmap, each at least once."""
        relation = self._bitmap.scan.relation
        assert relation is not None
        scan = self._context.in_graph(
            self._scanner.rows(relation, None, node, self._context.graphs)
        )
        if not self._scanner.catalog.codes_of(relation)[0] <= RESOURCE_KINDS:
            scan.body.where(is_resource(scan.s))
        return scan

    def passes(self, member: str) -> str:
        """A condition that the exact degree of a member's triple reaches the threshold."""
        context, scanner = self._context, self._scanner
        s, o = (self._ends.get(end, member) for end in "so")
        tests = []
        for prop in self._properties:
            relation = self._bitmap.scan.relation or scanner.catalog.reasoner.entailed(prop)
            scan = scanner.rows(relation, s, o, context.graphs)
            test = context.in_graph(scan).body.exists(fenced=True)
            is_property = self._bitmap.side is Side.PROPERTIES
            tests.append(f"{member} = {prop} AND {test}" if is_property else test)
        return f"({' OR '.join(tests)})"

    def _of_objects(self, plan: PlanNode) -> str:
        context, [stored], variable = self._context, self.stored, self._bitmap.ends["o"]
        assert isinstance(variable, Variable)
        rows, node = _ids_in(plan, variable, self._outer)
        nodes = context.alias("nodes")
        selects = stored.selects([f"o = ANY(ARRAY(TABLE {nodes}))"], self._scanner.aliases)
        if not self._bitmap.tables[0].is_complete:
            narrow, subjects = context.alias("narrow"), context.alias("t")
            lacking = f"SELECT id FROM {nodes} WHERE NOT {has_bitmap(stored.table, 'id')}"
            body = Body()
            body.join_query(fenced(lacking), narrow)
            body.join_query(fenced(self.scanned(f"{narrow}.id").select("s")), subjects)
            selects.append(as_bits(body, f"{subjects}.s"))
        found = nested(rows.select([f"{node.sql} AS id"]))
        return f"WITH {nodes} AS MATERIALIZED {found}\n{union_all(selects)}"


class ListReader:
    def __init__(self, listed: Listed, context: Context) -> None:
        rows, value = _ids_in(listed.rows, listed.variable, context)
        self._select = as_bits(rows, value.sql)
        inline = {kind + INLINE for kind in value.kinds & INLINE_KINDS}
        self.codes: frozenset[int] = value.kinds | inline

    def selects(self) -> list[str]:
        return [self._select]


def _ids_in(plan: PlanNode, variable: Variable, context: Context) -> tuple[Body, Value]:
    """A term without an id is left out: it is in no triple."""
    rows = context.beside(None).print(plan)
    value = as_id(rows.values[variable], RowScope(context, rows))
    if value.nullable:
        rows.body.where(f"{value.sql} IS NOT NULL")
    return rows.body, value
