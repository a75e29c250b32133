"""The triples that rules have concluded, and their justifications."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from obdb.labeling.degrees import CERTAIN, ONE
from obdb.rewriter.sql.scans.scan import EACH_GRAPH
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import EMPTY, Origin
from obdb.schema.sql import Body, Connection, id_array, id_rows, one_of
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.vocabulary import TYPE
from obdb.storage.quads import D, Ids, P, as_quads
from obdb.storage.regions import Region
from obdb.storage.tables.copy_protocol import copy_in, doubt_sql, key_columns
from obdb.storage.tables.placement import Counts, by_binary_table

JUSTIFICATION = "obdb_data.justification"
_COLUMNS = ("s", "g", "p", "o", "rule", "premise_s", "premise_p", "premise_o")
_BY_RULE = f"derived = {Origin.RULE:d}"
_FEW_OBJECTS = 8

Key = tuple[int, int, int, int]  # subject, graph, property and object
Triple = tuple[int, int, int]


class Conclusion(NamedTuple):
    key: Key
    degree: Decimal
    rule: int  # the key of the rule or the axiom
    premises: Sequence[Triple]


class Conclusions:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog

    def count(self) -> int:
        [(count,)] = self._connection.execute(
            f"SELECT coalesce(sum(triples), 0) FROM obdb_meta.census WHERE {_BY_RULE}"
        )
        return int(count)

    def stored(self) -> Ids:
        layout, rows = self._catalog.layout, []
        for table in (layout.shared, *layout.own.values()):
            rows += self._connection.execute(f"""
                SELECT s, g, {table.property or "p"}::bigint, o, {_DOUBT}
                FROM {table.name} WHERE {_BY_RULE}""").fetchall()
        return as_quads(rows)

    def add(self, conclusions: Sequence[Conclusion]) -> tuple[Ids, Counts]:
        """Store conclusions. Each replaces one of a lower degree for the same triple."""
        keys = [conclusion.key for conclusion in conclusions]
        _, counts = self.remove(keys if self._any_is_graded() else ())
        quads = as_quads([(*key, number) for number, key in enumerate(keys)])
        for table, rows in by_binary_table(quads, self._catalog.layout):
            columns, ids = key_columns(table, rows)
            degrees = [conclusions[number].degree for number in rows[:, D].tolist()]
            listed = ",".join("NULL" if degree == ONE else str(degree) for degree in degrees)
            arrays = ", ".join(map(id_array, ids.T.tolist()))
            self._connection.execute(f"""
                INSERT INTO {table.name} ({", ".join(columns)}, degree, derived)
                SELECT *, {Origin.RULE:d} FROM unnest({arrays}, '{{{listed}}}'::numeric[])""")
        premises = [
            (*key, rule, *one) for key, _, rule, listed in conclusions for one in set(listed)
        ]
        copy_in(self._connection, JUSTIFICATION, _COLUMNS, np.array(premises, dtype=np.int64))
        quads[:, D] = [each.degree < ONE for each in conclusions]
        counts.add(counts_of(quads))
        return quads, counts

    def remove(self, keys: Collection[Key]) -> tuple[Ids, Counts]:
        return self._remove(as_quads([(*key, 0) for key in keys]), "TRUE")

    def remove_asserted(self, asserted: Ids) -> tuple[Ids, Counts]:
        """Remove the conclusions that are now asserted with at least the same degree."""
        concluded = np.isin(asserted[:, P], list(self._catalog.concluded))
        return self._remove(asserted[concluded], f"w.doubt <= {_DOUBT}")

    def _remove(self, quads: Ids, condition: str) -> tuple[Ids, Counts]:
        removed = []
        for table, rows in by_binary_table(quads, self._catalog.layout):
            columns, ids = key_columns(table, rows)
            wanted = id_rows(np.column_stack([ids, rows[:, D]]).tolist(), "w", *columns, "doubt")
            same = " AND ".join(f"t.{column} = w.{column}" for column in columns)
            removed += self._connection.execute(f"""
                DELETE FROM {table.name} t USING {wanted}
                WHERE {same} AND {_BY_RULE} AND {condition}
                RETURNING t.s, t.g, {table.property or "t.p"}::bigint, t.o, {_DOUBT}""").fetchall()
        counts = Counts()
        if removed:
            self._connection.execute(f"""
                DELETE FROM {JUSTIFICATION} j USING {id_rows(removed, "w", *"sgpod")}
                WHERE (j.s, j.p, j.o, j.g) = (w.s, w.p, w.o, w.g)""")
            counts.subtract(counts_of(as_quads(removed)))
        return as_quads(removed), counts

    def resting_on(self, prop: int, region: Region) -> set[Key]:
        """The conclusions that have a premise of this property in the region."""
        select = f"SELECT s, g, p, o FROM {JUSTIFICATION}"
        queries = [
            f"{select} WHERE {one_of('premise_s', subjects)} AND premise_p = {prop}"
            f" AND {one_of('premise_o', objects)}"
            for subjects, objects in region.blocks
        ]
        if region.pairs:
            pairs = id_rows(region.pairs, "w", "premise_s", "premise_o")
            queries.append(
                f"{select} JOIN {pairs} USING (premise_s, premise_o) WHERE premise_p = {prop}"
            )
        return {key for query in queries for key in self._connection.execute(query)}

    def justifications(self, triple: Triple) -> list[tuple[int, set[Triple]]]:
        """The rule and the premises, for each graph in which the triple is stored."""
        found: defaultdict[tuple[int, int], set[Triple]] = defaultdict(set)
        for graph, rule, s, p, o in self._connection.execute(
            f"""SELECT g, rule, premise_s, premise_p, premise_o FROM {JUSTIFICATION}
                WHERE (s, p, o) = (%s, %s, %s)""",
            triple,
        ):
            found[graph, rule].add((s, p, o))
        return [(rule, premises) for (_, rule), premises in found.items()]

    def made_by(self, rules: Collection[int] | None) -> set[Key]:
        """The conclusions of these rules, or of all rules for None."""
        scope = "TRUE" if rules is None else one_of("rule", rules)
        return set(
            self._connection.execute(f"SELECT s, g, p, o FROM {JUSTIFICATION} WHERE {scope}")
        )

    def _any_is_graded(self) -> bool:
        return any(usage.graded for usage in self._catalog.usages(self._catalog.concluded))


_DOUBT = (
    f"CASE WHEN degree IS NULL THEN 0 ELSE GREATEST({doubt_sql('GREATEST(degree, 1e-300)')}, 1) END"
)


def counts_of(quads: Ids) -> Counts:
    counts = Counts()
    for s, g, p, o, doubt in quads.tolist():
        counts.statistics[p, g, 0, False, Origin.RULE, doubt != 0, code_of(s), code_of(o)] += 1
        if p == TYPE:
            counts.instances[o, 0] += 1
    return counts


def not_entailed(
    connection: Connection, scanner: Scanner, candidates: Iterable[Conclusion]
) -> list[Conclusion]:
    """The candidates that their graph does not yet entail with at least the same degree."""
    by_property: defaultdict[int, list[Conclusion]] = defaultdict(list)
    for candidate in candidates:
        by_property[candidate.key[2]].append(candidate)
    # A constant object, such as a class, has its ranges looked up once.
    groups: defaultdict[tuple[int, int | None], list[Conclusion]] = defaultdict(list)
    for prop, same in by_property.items():
        few = len({candidate.key[3] for candidate in same}) <= _FEW_OBJECTS
        for candidate in same:
            groups[prop, candidate.key[3] if few else None].append(candidate)

    new = []
    for (prop, o), group in groups.items():
        relation = scanner.catalog.reasoner.entailed(prop)
        if relation == EMPTY:
            new += group
            continue
        scan = scanner.exactly().rows(relation, "w.s", o or "w.o", EACH_GRAPH)
        scan.body.where(f"{scan.g} = w.g")
        arrays = [id_array(column) for column in zip(*(each.key for each in group), strict=True)]
        columns = "s, g, p, o"
        if scan.d != CERTAIN:
            arrays.append(f"'{{{','.join(str(each.degree) for each in group)}}}'::numeric[]")
            columns += ", d"
            scan.body.where(f"{scan.d} >= w.d")
        body = Body([(f"unnest({', '.join(arrays)}) WITH ORDINALITY AS w({columns}, n)", None)])
        body.where(f"NOT {scan.body.exists(fenced=True)}")
        new += (group[number - 1] for (number,) in connection.execute(body.select(["w.n"])))
    return new
