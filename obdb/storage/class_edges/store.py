"""Keeps the stored class edges in step with the restrictions. They lie in the shared table."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal

import numpy as np

from obdb.labeling.degrees import ONE
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.class_edges import Place, named_property, stand_in
from obdb.schema.ontology.relations import Origin, properties_in
from obdb.schema.sql import Connection, id_rows, one_of
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import code_of
from obdb.storage.class_edges.derivation import Derivation, Key
from obdb.storage.class_edges.expressions import Expressions
from obdb.storage.influence import touched_pairs
from obdb.storage.quads import Ids, O, P, as_quads
from obdb.storage.tables.placement import Counts

Edges = Mapping[Key, Decimal]

_ORIGIN = int(Origin.RESTRICTION)


class ClassEdges:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog
        self._table = catalog.layout.shared.name

    def follow(self, quads: Ids, before: Catalog | None) -> tuple[Ids, Counts]:
        """Update the edges for changed quads; all of them if there is no catalog from `before`.

        Returns the edges that came or went, and the change of the statistics.
        """
        if before is None or not before.ontology.declares_same(self._catalog.ontology):
            return self._replace(self._stored(None), self._wanted())
        graph = Expressions(self._connection, self._catalog)
        # A property that lost its last triple is no longer among the sources.
        old = Expressions(self._connection, before)
        sources = properties_in(graph.source) | properties_in(old.source)
        if not np.isin(quads[:, P], list(sources)).any():
            return self._replace({}, {})
        counts = graph.restriction_counts()
        derivation, classes = Derivation(graph, counts), None
        changed = Counter(quads[quads[:, P] == graph.on_property, O].tolist())
        # A property's first or last restriction changes which axioms apply.
        same_axioms = all(counts.get(prop, 0) > count for prop, count in changed.items())
        if same_axioms and graph.can_patch and old.can_patch:
            touched = touched_pairs(graph.source, quads) | touched_pairs(old.source, quads)
            classes = graph.depending_on({node for node, _ in touched}, derivation.reach)
        return self._replace(self._stored(classes), derivation.edges(classes))

    def counts(self) -> Counts:
        return _counts(self._stored(None))

    def problems(self) -> Iterator[str]:
        wrong = self._stored(None).items() ^ self._wanted().items()
        for prop in sorted({named_property(key[2]) for key, _ in wrong}):
            name = describe(self._connection, prop)
            yield f"the edges of {name} between classes are not those that the restrictions give"

    def _wanted(self) -> Edges:
        if not self._catalog.ontology.reads_restrictions:
            return {}
        graph = Expressions(self._connection, self._catalog)
        return Derivation(graph, graph.restriction_counts()).edges(None)

    def _stored(self, classes: Collection[int] | None) -> Edges:
        scope = "TRUE" if classes is None else one_of("s", classes)
        rows = self._connection.execute(
            f"SELECT s, g, p, o, degree FROM {self._table}"
            f" WHERE p >= {stand_in(0, Place.EDGE)} AND {scope}",
            binary=True,
        )
        return {row[:4]: row[4] or ONE for row in rows.fetchall()}

    def _replace(self, old: Edges, new: Edges) -> tuple[Ids, Counts]:
        gone = {key: degree for key, degree in old.items() if new.get(key) != degree}
        come = {key: degree for key, degree in new.items() if old.get(key) != degree}
        if gone:
            self._connection.execute(f"""
                DELETE FROM {self._table} t USING {id_rows(gone, "w", *"sgpo")}
                WHERE (t.s, t.p, t.o, t.g) = (w.s, w.p, w.o, w.g)""")
        if come:
            statement = f"COPY {self._table} (s, g, p, o, degree, derived) FROM STDIN"
            with self._connection.cursor().copy(statement) as copy:
                for key, degree in sorted(come.items()):
                    copy.write_row((*key, degree if degree < ONE else None, _ORIGIN))
        counts = _counts(come)
        counts.subtract(_counts(gone))
        return as_quads([(*key, 0) for key in gone.keys() | come.keys()]), counts


def _counts(edges: Edges) -> Counts:
    rows = (
        (p, g, 0, False, _ORIGIN, degree < ONE, code_of(s), code_of(o))
        for (s, g, p, o), degree in edges.items()
    )
    return Counts(Counter(rows))
