"""Labels read from the data, such as a node's bounds, in a table for each `Given` relation."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby, islice
from operator import itemgetter

from obdb.labeling.geometric import (
    GEO_INTERVAL,
    LABEL_OF,
    BrokenLabelError,
    IncompleteLabelError,
    finest,
    instant_label,
    interval_label,
)
from obdb.labeling.interval import Edge
from obdb.labeling.scheme import Scheme
from obdb.rewriter.sql.scans.label_paths import follow
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.catalog.schemes import BUILT_IN_SCHEMES
from obdb.schema.ontology.relations import Given
from obdb.schema.sql import nested, one_of, union_all
from obdb.schema.terms.dictionary import stored_term
from obdb.schema.terms.term import Term
from obdb.schema.terms.text import to_stored
from obdb.storage.labels.measures import measure_of
from obdb.storage.labels.store import LabelStore
from obdb.storage.quads import Ids, P, S

_BATCH = 20_000
_measure_of = lru_cache(maxsize=10_000)(measure_of)

Row = tuple[object, ...]


class GivenStore(LabelStore):
    @property
    def _given(self) -> Given:
        assert isinstance(self.edges, Given)
        return self.edges

    @property
    def _scheme(self) -> Scheme:
        scheme = self._given.scheme
        # The stored text of a built-in scheme may be that of an earlier release.
        return BUILT_IN_SCHEMES.get(scheme) or self.scanner.catalog.schemes[scheme]

    @cached_property
    def _ways(self) -> list[tuple[int, tuple[int, ...]]]:
        """Each path, with the number of the input that it leads to."""
        return [(at, path) for at, paths in enumerate(self._given.paths) for path in paths]

    def build(self, hierarchy: Hierarchy, pairs: Sequence[Edge]) -> Hierarchy:
        table = self.create_table(self._scheme)
        nodes = sum(self.copy_rows(table, rows) for rows in self._batches(None))
        self.index_table(table, self._scheme)
        self._note_mixture(table, None)
        return replace(hierarchy, table=table, nodes=nodes)

    def patch(self, hierarchy: Hierarchy, quads: Ids) -> Hierarchy | None:
        nodes: set[int] = set()
        for path in (path for column in self._given.paths for path in column):
            for length, step in enumerate(path):
                changed = set(quads[quads[:, P] == step, S].tolist())
                if changed and length:
                    scan = follow(self.scanner, path[:length])
                    scan.body.where(one_of(scan.o, changed))
                    changed = {node for (node,) in self.connection.execute(scan.select("s"))}
                nodes |= changed
        gone = self.connection.execute(
            f"DELETE FROM {hierarchy.table} WHERE {one_of('node', nodes)}"
        )
        come = sum(self.copy_rows(hierarchy.table, rows) for rows in self._batches(nodes))
        if come:
            self._note_mixture(hierarchy.table, nodes)
        return replace(hierarchy, nodes=hierarchy.nodes - gone.rowcount + come)

    def _note_mixture(self, table: str | None, nodes: Collection[int] | None) -> None:
        """Compares these nodes' labels, or all, with each other and with any one of the others."""
        if self._scheme != GEO_INTERVAL:
            return
        own = "TRUE" if nodes is None else one_of("node", nodes)
        [(number, dated)] = self.connection.execute(f"""
            SELECT min(node) FILTER (WHERE NOT dated), min(node) FILTER (WHERE dated) FROM (
                SELECT node, dated FROM {table} WHERE {own}
                UNION ALL (SELECT node, dated FROM {table} WHERE NOT ({own}) LIMIT 1)) AS labels""")
        self.findings.mixed.pop(str(self._given), None)
        if number and dated:
            self.findings.mixed[str(self._given)] = number, dated

    def problems(self, hierarchy: Hierarchy) -> Iterator[str]:
        columns = (("node", "bigint"), ("graphs", "bigint[]"), *self._scheme.columns)
        names = ", ".join(name for name, _ in columns)
        same = " AND ".join(f"t.{name}::text = w.{name}::{of}::text" for name, of in columns[1:])
        arrays = ", ".join(["%s::text[]"] * len(columns))
        expected = matching = 0
        for rows in self._batches(None):
            [(count,)] = self.connection.execute(
                f"""SELECT count(*) FROM unnest({arrays}) AS w({names})
                    JOIN {hierarchy.table} t ON t.node = w.node::bigint AND {same}""",
                [list(map(str, column)) for column in zip(*rows, strict=True)],
            )
            expected, matching = expected + len(rows), matching + count
        [(stored,)] = self.connection.execute(f"SELECT count(*) FROM {hierarchy.table}")
        if not expected == matching == stored == hierarchy.nodes:
            yield f"the labels in {hierarchy.table} are not those that the data gives"

    def _batches(self, nodes: Collection[int] | None) -> Iterator[list[Row]]:
        self.findings.forget(str(self._given), nodes)
        selects: list[str] = []
        for number, (_, path) in enumerate(self._ways):
            scan = follow(self.scanner, path)
            if nodes is not None:
                scan.body.where(one_of(scan.s, nodes))
            if not (scan.is_empty and selects):
                selects.append(scan.body.select([scan.s, str(number), scan.g, scan.o]))
        with self.connection.cursor(name="label_values") as cursor:
            cursor.itersize = _BATCH
            cursor.execute(f"""
                SELECT node, number, g, value, lex, tag
                FROM {nested(union_all(selects))} AS found(node, number, g, value)
                LEFT JOIN obdb_data.term ON term.id = value ORDER BY node""")
            labels = (self._row(node, list(rows)) for node, rows in groupby(cursor, itemgetter(0)))
            complete = filter(None, labels)
            while batch := list(islice(complete, _BATCH)):
                yield batch

    def _row(self, node: int, found: list[tuple[int, int, int, int, str, str]]) -> Row | None:
        values: list[set[Term]] = [set() for _ in self._given.paths]
        for _, number, _, value, lex, tag in found:
            values[self._ways[number][0]].add(stored_term(value, lex, tag))
        try:
            if len(self._ways) > len(values):
                label = self._interval(values, {self._ways[row[1]][1] for row in found})
            else:
                label = self._label(values)
        except BrokenLabelError as fault:
            self.findings.broken[str(self._given), node] = str(fault)
        except IncompleteLabelError as fault:
            self.findings.incomplete[str(self._given), node] = str(fault)
        else:
            return node, "{" + ",".join(map(str, sorted({row[2] for row in found}))) + "}", *label
        return None

    def _interval(self, values: list[set[Term]], paths: set[tuple[int, ...]]) -> Row:
        """The label of an interval whose bounds have several paths, of which it has these."""
        bounds = []
        for name, terms in zip(self._scheme.inputs, values, strict=True):
            found = finest({_measure_of(t, backwards=self._given.backwards) for t in sorted(terms)})
            _require_one(name, terms, len(found))
            bounds.append(min(found, default=None))
        if None in bounds and any(len(path) > 1 for path in paths):
            raise IncompleteLabelError(f"it has no {'end' if bounds[0] else 'beginning'}")
        is_instant = paths.issubset(set(self._given.paths[0]) & set(self._given.paths[1]))
        return instant_label(bounds) if is_instant else interval_label(bounds)

    def _label(self, values: list[set[Term]]) -> Row:
        scheme, backwards = self._scheme, self._given.backwards
        if label_of := LABEL_OF.get(scheme):
            measures = []
            for name, terms in zip(scheme.inputs, values, strict=True):
                distinct = {_measure_of(term, backwards=backwards) for term in sorted(terms)}
                _require_one(name, terms, len(distinct))
                measures.append(distinct.pop() if distinct else None)
            return label_of(measures)

        texts = []
        for (name, sql_type), terms in zip(scheme.columns, values, strict=True):
            _require_one(name, terms, len(terms))
            if not terms:
                raise IncompleteLabelError(f"it has no {name}")
            texts.append(to_stored(min(terms).lex))
            valid = "SELECT WHERE pg_input_is_valid(%s, %s)"
            if (
                sql_type != "text"
                and not self.connection.execute(valid, [texts[-1], sql_type]).rowcount
            ):
                raise BrokenLabelError(f"{name}, {texts[-1][:40]!r}, is not of the type {sql_type}")
        return tuple(texts)


def _require_one(name: str, terms: set[Term], distinct: int) -> None:
    if distinct > 1:
        listed = " and ".join(sorted(term.lex[:40] for term in terms)[:3])
        raise BrokenLabelError(f"it has {distinct} values for {name}: {listed}")
