from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from obdb.rewriter.algebra import Call, Variable
from obdb.rewriter.optimizer.bitmap_matching import (
    bitmap_of,
    bitmap_of_any_object,
    bitmaps_by_object,
    can_use_bitmaps,
)
from obdb.rewriter.plan.base import PlanNode, Scalar
from obdb.rewriter.plan.bitmaps import Bitmap, BitmapScan, Combined, Objects
from obdb.rewriter.plan.demand import Demand, by_demand
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.keys import is_key
from obdb.rewriter.plan.leaves import Scan, Star, Values
from obdb.rewriter.plan.linking import Group, Part, linked
from obdb.rewriter.plan.nodes import Distinct, MultiJoin, Project, inputs_of, joined
from obdb.schema.catalog.bitmap_tables import Coverage
from obdb.schema.ontology.relations import is_flat
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import DEGREE_TERM


def use_bitmaps(plan: PlanNode, demand: Demand, environment: Environment) -> PlanNode:
    """Offers bitmaps for the patterns that only test one variable.

    Before: `?s :about :A ; :year ?y FILTER(?y > 2020)`. After: a `BitmapScan` of A, and one of the
    union of the years that pass. Each keeps its patterns as a fallback; the choice is made by cost.
    Safe if the stored bitmaps hold just the relation that a scan reads, and can tell its graphs
    from the others. For the years, nothing else may read `?y`, and either `?s` has one year or
    duplicates do not count.
    """
    if not can_use_bitmaps(environment):
        return plan

    def offer(node: PlanNode, demand: Demand) -> PlanNode:
        if not isinstance(node, Scan | Star | MultiJoin):
            return node
        return _Sets(node, demand, environment).offered()

    return by_demand(plan, demand, offer)


class _Set(NamedTuple):
    variable: Variable
    bitmap: Bitmap
    others: Group  # what it replaces, besides the bitmap's scan


class _Sets:
    """The sets among the inputs of one join."""

    def __init__(self, join: PlanNode, demand: Demand, environment: Environment) -> None:
        self._join, self._demand, self._environment = join, demand, environment
        self._inputs, self._conditions = inputs_of(join)
        self._private = join.possible - demand.variables - environment.given

    def offered(self) -> PlanNode:
        owners = {
            scan: each
            for each in self._inputs
            for scan in (each.scans if isinstance(each, Star) else [each])
            if isinstance(scan, Scan)
        }
        sets: dict[Scan, _Set] = {}
        taken: set[Part] = set()
        # Those that take other inputs with them go first.
        for scan in sorted(owners, key=lambda scan: -len(scan.certain)):
            found = None if owners[scan] in taken else self._set_of(scan, owners[scan])
            others = found.others.parts if found else []
            if found and taken.isdisjoint(others) and not any(owners[s] in others for s in sets):
                sets[scan] = found
                taken.update(others)
        if not sets:
            return self._join
        apart = {found.variable for scan, found in sets.items() if owners[scan] is scan}
        inputs, gone = list[PlanNode](), set[Part]()
        for each in self._inputs:
            for rows, replaced in self._in_place_of(each, sets, apart):
                inputs.append(rows)
                gone.update(part for found in replaced for part in found.others.parts)
        if not any(isinstance(each, BitmapScan) for each in inputs):
            return self._join
        conditions = [each for each in self._conditions if each not in gone]
        return joined([each for each in inputs if each not in gone], conditions)

    def _in_place_of(
        self, rows: PlanNode, sets: dict[Scan, _Set], apart: set[Variable]
    ) -> Iterator[tuple[PlanNode, list[_Set]]]:
        """A star reads all its columns at one go. So unless all are sets of one variable, one is
        taken out of it only to be combined with another set of its variable."""
        scans = rows.scans if isinstance(rows, Star) else [rows]
        own = [sets[scan] for scan in scans if isinstance(scan, Scan) and scan in sets]
        if len(own) == len(scans) and len({found.variable for found in own}) == 1:
            yield self._scan_of(rows, own), own
        elif isinstance(rows, Star) and own and own[0].variable in apart:
            columns = tuple(column for column in rows.columns if column[0] not in sets)
            rest = [replace(rows, columns=columns)] if columns else rows.types
            yield from ((each, []) for each in rest)
            for scan, _ in rows.columns:
                if scan in sets:
                    yield self._scan_of(scan, [sets[scan]]), [sets[scan]]
        else:
            yield rows, []

    def _scan_of(self, rows: PlanNode, sets: list[_Set]) -> BitmapScan:
        variable, trees = sets[0].variable, tuple(found.bitmap for found in sets)
        plain = joined(
            [rows, *(each for found in sets for each in found.others.inputs)],
            [each for found in sets for each in found.others.conditions],
        )
        if plain.possible != {variable}:
            plain = (Project if is_key(plain, {variable}) else Distinct)(plain, (variable,))
        return BitmapScan(variable, trees[0] if len(trees) == 1 else Combined("&", trees), plain)

    def _set_of(self, scan: Scan, owner: PlanNode) -> _Set | None:
        environment = self._environment
        if len(scan.certain) == 1 and not scan.annotations:
            bitmap = bitmap_of(scan, environment.scanner.threshold, environment)
            return _Set(next(iter(scan.certain)), bitmap, Group([], [])) if bitmap else None
        subject = scan.subject
        if not isinstance(subject, Variable) or len(scan.certain) != 2:
            return None
        [hidden] = scan.certain - {subject}
        if hidden not in self._private:
            return None
        if scan.annotations:
            others = self._linked_to(hidden, scan, owner)
            bitmap = others and self._above_a_degree(scan, hidden, others)
        else:
            each = bitmaps_by_object(scan, environment)
            every = bitmap_of_any_object(scan, environment)
            others = self._linked_to(hidden, scan, owner) if each or every else None
            bitmap = others and (
                self._of_some_objects(each, hidden, others) if any(others) else every
            )
        if not (bitmap and others):
            return None
        if not (self._demand.as_set or is_key(joined([scan, *others.inputs]), {subject})):
            return None
        return _Set(subject, bitmap, others)

    def _linked_to(self, hidden: Variable, scan: Scan, owner: PlanNode) -> Group | None:
        """The other parts that a private variable leads to. None if they are tied to more."""
        siblings = [each for each in owner.scans if each is not scan] if type(owner) is Star else []
        inputs = [*siblings, *(each for each in self._inputs if each is not owner)]
        links = self._private - {scan.subject}
        groups = linked([*inputs, *self._conditions], links)
        others = next((group for group in groups if hidden in group.variables), Group([], []))
        rows = others.plan
        is_apart = others.variables <= links and rows.mentioned.isdisjoint(self._environment.given)
        return others if is_apart and not (rows.is_volatile or rows.stages) else None

    def _of_some_objects(
        self, each: Bitmap | None, hidden: Variable, others: Group
    ) -> Bitmap | None:
        if each is None or not each.is_exact:
            return None
        [table], relation = each.tables, each.scan.relation
        inputs = others.inputs
        is_link = relation and is_flat(relation) and table.coverage is not Coverage.VALUES
        if hidden not in others.plan.certain:
            if not table.is_complete:
                return None
            inputs = [Objects(each, hidden), *inputs]
        elif is_link and not all(isinstance(rows, Values) for rows in inputs):
            return None  # it is better left to the search for a join order
        objects = joined(inputs, others.conditions)
        demand = Demand(frozenset({hidden}), as_set=True)
        return replace(each, objects=use_bitmaps(objects, demand, self._environment))

    def _above_a_degree(self, scan: Scan, degree: Variable, others: Group) -> Bitmap | None:
        """For `{| obdb:degree ?d |}` where only `?d >= ...` reads the degree."""
        bounds = [_lower_bound(each) for each in others.conditions]
        if scan.annotations != ((DEGREE_TERM, degree),) or others.inputs or None in bounds:
            return None
        threshold = max(filter(None, [*bounds, self._environment.scanner.threshold]), default=None)
        return bitmap_of(scan, threshold, self._environment)


def _lower_bound(condition: Scalar) -> Decimal | None:
    match condition.expression:
        case Call(">=", (Variable(), Term() as bound)) | Call("<=", (Term() as bound, Variable())):
            if bound.kind in (Kind.INTEGER, Kind.DECIMAL) and 0 < Decimal(bound.lex) <= 1:
                return Decimal(bound.lex)
    return None
