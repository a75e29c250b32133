"""Exact relations between the shapes of nodes: by box in SQL, then confirmed by shapely."""

import json
from collections import defaultdict
from collections.abc import Collection

from obdb.rewriter.sql.scans.label_paths import ScanSource
from obdb.rewriter.sql.scans.node_shapes import NodeShapes, ShapeReader
from obdb.rewriter.sql.scans.scan import End, Graphs, ScanSql, id_sql, nothing
from obdb.schema.geometry.comparing import pairs_related
from obdb.schema.geometry.datatypes import DISJOINT
from obdb.schema.ontology.relations import Given
from obdb.schema.sql import Body, id_rows, nested, union_all


class ShapeReach:
    def __init__(self, scanner: ScanSource, given: Given) -> None:
        self._scanner = scanner
        self._shapes = ShapeReader(scanner, given.paths)
        self._relation = given.test or "coveredBy"

    def pairs(self, lower: End, upper: End, *, reflexive: bool) -> ScanSql:
        found, _ = self._related(lower, upper)
        if not reflexive:
            return self._between(found, lower, upper)
        others = self._listed([pair for pair in found if pair[0] != pair[1]])
        if lower is not None and upper is not None:
            test = f"({lower} = {upper} OR ({lower}, {upper}) IN {nested(others.select('so'))})"
            return ScanSql(Body(conditions=[test]), id_sql(lower), id_sql(upper), distinct=True)
        known = upper if lower is None else lower
        assert known is not None
        # The node itself joins the list, so that the whole can be hashed.
        if (nodes := self._nodes_at(known)) is not None:
            return self._listed({*found, *((node, node) for node in nodes)}).pin(lower, upper)
        alias, body = self._scanner.aliases("n"), Body()
        itself = f"SELECT {known} AS s, {known} AS o"
        body.join_query(union_all([itself, others.pin(lower, upper).select("so")]), alias)
        return ScanSql(body, f"{alias}.s", f"{alias}.o", distinct=True)

    def triples(
        self, lower: End, upper: End, graphs: Graphs, held_in: frozenset[int] | None
    ) -> ScanSql:
        """A pair is in the graphs that give its first node a geometry."""
        found, subjects = self._related(lower, upper)
        if not graphs.apart and graphs.covers(held_in):
            return self._between(found, lower, upper)
        held: defaultdict[int, set[int]] = defaultdict(set)
        for node, graph in subjects.graphs.tolist():
            held[node].add(graph)
        rows = [(s, o, g) for s, o in found for g in graphs.among(frozenset(held[s])) or ()]
        return self._between(rows if graphs.apart else {row[:2] for row in rows}, lower, upper)

    def _between(self, rows: Collection[tuple[int, ...]], lower: End, upper: End) -> ScanSql:
        """Where earlier rows give an end, its pairs are looked up. Inside a union, PostgreSQL would
        else read the whole list for each of those rows."""
        position, key = (0, lower) if isinstance(lower, str) else (1, upper)
        if not isinstance(key, str) or not rows:
            return self._listed(rows).pin(lower, upper)
        by_key = defaultdict(list)
        for row in rows:
            by_key[row[position]].append(row)
        names = {name: n for n, name in enumerate("sog"[: len(row)]) if n != position}
        tables = (
            json.dumps(
                {k: f"{{{','.join(str(r[n]) for r in some)}}}" for k, some in by_key.items()}
            )
            for n in names.values()
        )
        arrays = ", ".join(f"('{table}'::jsonb ->> ({key})::text)::bigint[]" for table in tables)
        alias = self._scanner.aliases("confirmed")
        body = Body([(f"unnest({arrays}) AS {alias}({', '.join(names)})", None)])
        scan = ScanSql(body, key, key, distinct=True)
        for name in names:
            setattr(scan, name, f"{alias}.{name}")
        return scan.pin(lower, None) if position else scan.pin(None, upper)

    def _listed(self, rows: Collection[tuple[int, ...]]) -> ScanSql:
        if not rows:
            return nothing()
        alias, names = self._scanner.aliases("confirmed"), "sog"[: len(next(iter(rows)))]
        scan = ScanSql(Body([(id_rows(rows, alias, *names), None)]), distinct=True)
        for name in names:
            setattr(scan, name, f"{alias}.{name}")
        return scan

    def _related(self, lower: End, upper: End) -> tuple[list[tuple[int, ...]], NodeShapes]:
        """The pairs, each once, and the shapes that their first nodes are among."""
        self._scanner.staging.used = True
        left, right = (
            None if (nodes := self._nodes_at(end)) is None else self._shapes.of(nodes)
            for end in (lower, upper)
        )
        left = left or self._near(right)
        right = right or (left if lower is None and upper is None else self._near(left))
        i, j = pairs_related(self._relation, left.placed, right.placed)
        pairs = zip(left.nodes[i].tolist(), right.nodes[j].tolist(), strict=True)
        return list(dict.fromkeys(pairs)), left

    def _nodes_at(self, end: End) -> list[int] | None:
        if not isinstance(end, str):
            return None if end is None else [end]
        query = self._scanner.staging.candidates([end])
        return (
            None
            if query is None
            else [node for (node,) in self._scanner.lookups.rows(query) if node]
        )

    def _near(self, others: NodeShapes | None) -> NodeShapes:
        if others is None or self._relation in DISJOINT or not self._scanner.labels:
            return self._shapes.of(None)
        return self._shapes.near(others)
