"""Brings everything derived from the triples up to date, after they have changed.

The order is: the ontology, the edges between classes, the labels, their copies, derived types, the
lists of classes and properties, the bitmaps, and the index of names. Each step does only as much as
the change demands.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.catalog.reading import read_catalog
from obdb.schema.ontology.class_edges import PROPERTY_CHAIN
from obdb.schema.ontology.persistence import save_ontology
from obdb.schema.ontology.relations import Relation, is_flat, properties_in, reads_derived, union
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.storage.bitmaps.declarations import BitmapDeclarations, may_change_thresholds
from obdb.storage.bitmaps.refresh import BitmapMaintenance, Change
from obdb.storage.bitmaps.review import Backlog
from obdb.storage.class_edges.store import ClassEdges
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.influence import Influence, TooFarError, touched_pairs
from obdb.storage.labels.hierarchies import LabelMaintenance
from obdb.storage.labels.store import Findings
from obdb.storage.name_index import NameMaintenance
from obdb.storage.ontology import registry
from obdb.storage.ontology.extraction import Extractor
from obdb.storage.progress import Progress, unwatched
from obdb.storage.quads import Ids, O, P, S, as_quads, count_rows
from obdb.storage.tables import ddl, label_copies
from obdb.storage.tables.derived_types import DerivedTypes, Focus
from obdb.storage.tables.placement import Counts
from obdb.storage.tables.statistics import record_counts

_MANY = 500
_DECLARING_TERMS = list(v.OWN_IDS - v.LABEL_PROPERTIES)


class Maintenance:
    def __init__(
        self,
        connection: Connection,
        catalog: Catalog,
        findings: Findings,
        backlog: Backlog,
        progress: Progress = unwatched,
    ) -> None:
        self._connection = connection
        self._progress = progress
        self.catalog = catalog
        self.catalog_changed = False
        self.declarations_changed = False
        self.to_vacuum: set[str] = set()
        self._findings = findings
        self._backlog = backlog
        self.class_edges = as_quads([])  # those that came or went
        self._change = Change()

    def after_layout(self, unindexed: Collection[str] = ()) -> None:
        self._reload()
        self._extract_ontology()
        self._follow_class_edges(as_quads([]), None)
        self._progress("labelling", 0, None)
        self.relabel_all()
        for table in self.catalog.layout.own.values():
            if table.name in unindexed:
                ddl.index_binary_table(self._connection, table)
        self._progress("applying domains and ranges", 0, None)
        self._derive_all()
        registry.sync_all(self._connection, self._scanner())
        self._refresh_bitmaps(as_quads([]), None)
        with self._names() as names:
            names.rebuild()

    def relabel_all(self) -> None:
        self._relabel(self.catalog.reasoner.hierarchies)
        self._sync_copies(None)

    def after_setting(self) -> None:
        before = self.catalog
        self._reload()
        self._extract_ontology()
        self._follow(as_quads([]), before)
        self.index_names()

    def index_names(self) -> None:
        with self._names() as names:
            names.follow_setting()

    def after_change(self, quads: Ids, counts: Counts, written: Counter[int]) -> None:
        """Follow changed quads. `written`, the transaction's count by property, is updated too."""
        before = self.catalog
        self._record(counts)
        self._index_grown_tables(counts)
        self._refresh_statistics(quads, written)
        if self._touches_declarations(quads):
            self._extract_ontology()
        self._follow(quads, before)
        with self._names() as names:
            names.follow(quads, before)

    def _follow_class_edges(self, quads: Ids, before: Catalog | None) -> None:
        if self.catalog.ontology.reads_restrictions or self.catalog.stand_ins:
            self._progress("reading restrictions", 0, None)
            edges = ClassEdges(self._connection, self.catalog)
            self.class_edges, counts = edges.follow(quads, before)
            self._record(counts)
            self._refresh_statistics(self.class_edges, Counter())

    def _follow(self, quads: Ids, before: Catalog) -> None:
        self._follow_class_edges(quads, before)
        quads = np.concatenate([quads, self.class_edges])
        with self._labels() as labels:
            labels.follow(quads)
        self._sync_copies(quads)

        # A property's first or last triple changes relations by more than the triple itself.
        reasoner, old = self.catalog.reasoner, before.reasoner
        same_ontology = self.catalog.ontology.declares_same(before.ontology)
        vanished = (
            (before.present | before.concluded) - self.catalog.present - self.catalog.concluded
        )
        feeding = [old.entailed(v.TYPE), *old.typing_rules.values()] if old.typing_rules else []
        if (
            not same_ontology
            or any(vanished & properties_in(relation) for relation in feeding)
            or self._types_are_recursive
        ):
            self._derive_all()
        elif reasoner.typing_rules:
            self._derive_near(quads)
        subclasses = union(map(registry.subclass_edges, (before, self.catalog)))
        if same_ontology and is_flat(subclasses) and not reads_derived(subclasses):
            self._patch_registry(quads, subclasses, before.present ^ self.catalog.present)
        else:
            registry.sync_all(self._connection, self._scanner())
        self._refresh_bitmaps(quads, before)

    def _refresh_bitmaps(self, quads: Ids, before: Catalog | None) -> None:
        wanted = [each for each in self.catalog.bitmaps if each.is_declared]
        if self.declarations_changed or may_change_thresholds(self.catalog, quads):
            declared = BitmapDeclarations(self._connection, self.catalog)
            wanted = declared.wanted
            self.declarations_changed |= bool(declared.faults)
        self._backlog.note(quads, before, self.catalog)
        if wanted or self.catalog.bitmaps:
            self._progress("building bitmaps", 0, None)
            self._change.add(quads)
            bitmaps = BitmapMaintenance(self._connection, self.catalog)
            if bitmaps.follow(wanted, self._change, before, self._backlog):
                self._reload()

    def _scanner(self, *, copies: bool = True) -> Scanner:
        return Scanner(self.catalog, StoredLookups(self._connection), copies=copies)

    def _reload(self) -> None:
        self.catalog = read_catalog(self._connection, self.catalog.ontology)
        self.catalog_changed = True

    def _record(self, counts: Counts) -> None:
        if record_counts(self._connection, counts):
            self._reload()

    def _index_grown_tables(self, counts: Counts) -> None:
        for table in self.catalog.layout.class_tables:
            may_have_grown = (
                not table.indexed and counts.instances[table.of_class, table.number] > 0
            )
            if may_have_grown and ddl.index_if_grown(self._connection, table):
                self._reload()

    def _refresh_statistics(self, quads: Ids, written: Counter[int]) -> None:
        """ANALYZE the tables that a write changed by much, so that later steps are planned well.

        Small writes, such as the rounds of a rule, count each time that their sum has doubled.
        """
        layout, stale = self.catalog.layout, set()
        for (prop,), count in count_rows(quads[:, P]).items():
            earlier = written[prop]
            written[prop] += count
            if written[prop].bit_length() > earlier.bit_length():
                count += earlier
            usage = self.catalog.usage.get(prop)
            if usage and count >= max(_MANY, usage.triples / 5):
                stale.add(layout.binary_table(prop).name)
                stale.update(layout.by_number[number].name for number in usage.column_codes)
        if stale:
            self._connection.execute(f"ANALYZE {', '.join(sorted(stale))}")
            self.to_vacuum |= stale

    def _touches_declarations(self, quads: Ids) -> bool:
        [(properties, nodes)] = self._connection.execute(
            "SELECT declaring_properties, declaring_nodes FROM obdb_meta.state"
        )
        return bool(
            np.isin(quads[:, P], [*properties, *_DECLARING_TERMS]).any()
            or np.isin(quads[:, [S, O]], [*nodes, *v.OWN_IDS]).any()
        )

    def _extract_ontology(self) -> None:
        found = Extractor(self._connection, self.catalog).extract()
        save_ontology(self._connection, self.catalog.ontology, found.ontology)
        if found.ontology.reads_restrictions:  # watch for chains before there is any
            found.declaring_properties.update(
                Encoder(self._connection).ids([PROPERTY_CHAIN]).values()
            )
        self._connection.execute(
            "UPDATE obdb_meta.state SET declaring_properties = %s, declaring_nodes = %s",
            [list(found.declaring_properties), list(found.declaring_nodes)],
        )
        self.catalog = replace(self.catalog, ontology=found.ontology)
        self.catalog_changed = self.declarations_changed = True

    @contextmanager
    def _labels(self) -> Iterator[LabelMaintenance]:
        labels = LabelMaintenance(self._connection, self.catalog, self._findings)
        yield labels
        self.catalog_changed |= labels.catalog is not self.catalog
        self.catalog = labels.catalog
        self.to_vacuum |= labels.to_vacuum

    @contextmanager
    def _names(self) -> Iterator[NameMaintenance]:
        names = NameMaintenance(self._connection, self.catalog, self._progress)
        yield names
        self.to_vacuum |= names.to_vacuum
        if names.index != self.catalog.names:
            self.catalog, self.catalog_changed = replace(self.catalog, names=names.index), True

    def _relabel(self, afresh: Collection[Relation]) -> None:
        with self._labels() as labels:
            labels.relabel(afresh)

    def _sync_copies(self, quads: Ids | None) -> None:
        wanted = label_copies.wanted_copies(self.catalog)
        own = self.catalog.layout.own
        for prop in wanted.keys() | {prop for prop in own if own[prop].hierarchy is not None}:
            table = self.catalog.layout.binary_table(prop)
            if table.hierarchy != wanted.get(prop) or (self._is_graded(prop) and not table.graded):
                self._rebuild(prop, wanted.get(prop))
            elif quads is not None:
                subjects = set(quads[quads[:, P] == prop, S].tolist())
                new_nodes = self._findings.newly_labelled[wanted[prop]]
                label_copies.refresh_copies(self._connection, table, subjects, new_nodes)
        self._findings.newly_labelled.clear()

    def _is_graded(self, prop: int) -> bool:
        return any(usage.graded for usage in self.catalog.usages([prop]))

    def _rebuild(self, prop: int, hierarchy: int | None) -> None:
        layout = label_copies.rebuild_property(
            self._connection, self.catalog.layout, prop, hierarchy, graded=self._is_graded(prop)
        )
        self.to_vacuum.add(layout.own[prop].name)
        self._reload()

    @property
    def _types_are_recursive(self) -> bool:
        """Whether derived types depend on derived types, as when rdf:type has a domain.

        They must then be recomputed to a fixpoint, and cannot be patched.
        """
        reasoner = self.catalog.reasoner
        return any(map(reads_derived, (*reasoner.typing_rules.values(), *reasoner.hierarchies)))

    def _derive_near(self, quads: Ids) -> None:
        scanner = self._scanner()
        derived = DerivedTypes(self._connection, scanner)
        try:
            affected = derived.affected(Influence(self._connection, scanner, quads))
        except TooFarError:
            self._derive_all()
        else:
            self._derive(derived, dict(affected))

    def _derive_all(self) -> None:
        if not self._types_are_recursive:
            derived = DerivedTypes(self._connection, self._scanner())
            classes = derived.stored_classes() | self.catalog.reasoner.typing_rules.keys()
            self._derive(derived, dict.fromkeys(classes))
            return
        derived = DerivedTypes(self._connection, self._scanner())
        self._derive(derived, dict.fromkeys(derived.stored_classes()), clear=True)
        while True:
            self._relabel(list(filter(reads_derived, self.catalog.reasoner.hierarchies)))
            self._sync_copies(None)
            derived = DerivedTypes(self._connection, self._scanner(copies=False))
            if not self._derive(derived, dict.fromkeys(self.catalog.reasoner.typing_rules)):
                return

    def _derive(
        self, derived: DerivedTypes, classes: dict[int, Focus | None], *, clear: bool = False
    ) -> bool:
        counts = Counts()
        subjects: set[int] | None = set()
        for of_class, focus in classes.items():
            if derived.refresh(of_class, focus, counts, clear=clear) and subjects is not None:
                subjects = None if focus is None else subjects.union(focus.nodes)
        self._record(counts)
        self._change.add_derived_types(subjects, classes)
        if subjects is None and derived.table.hierarchy is not None:
            self._rebuild(v.TYPE, derived.table.hierarchy)
        elif subjects:
            label_copies.refresh_copies(self._connection, derived.table, subjects)
        return subjects != set()

    def _patch_registry(self, quads: Ids, subclasses: Relation, toggled: Collection[int]) -> None:
        """Update the class, property and subclass tables for the changed quads.

        `toggled` are the properties that got their first triple or lost their last.
        """
        connection, scanner = self._connection, self._scanner()
        touched = touched_pairs(subclasses, quads)
        if touched:
            registry.sync_subclasses(connection, scanner, {child for child, _ in touched})
        typing = quads[quads[:, P] == v.TYPE]
        classes = {node for edge in touched for node in edge}
        classes.update(typing[np.isin(typing[:, O], v.CLASS_CLASSES), S].tolist())
        if self.catalog_changed:
            classes.update(typing[:, O].tolist())
        if classes:
            registry.sync_classes(connection, scanner, classes)
        properties = set(toggled)
        properties.update(typing[np.isin(typing[:, O], v.PROPERTY_CLASSES), S].tolist())
        if properties:
            registry.sync_properties(connection, scanner, properties)
