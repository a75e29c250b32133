"""Loads files, streams and graphs."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from obdb.formats.readers import Source, expand_sources, read_quads, source_name
from obdb.formats.readers.detection import Syntax, syntax_of_ending
from obdb.formats.readers.document import Grades
from obdb.formats.readers.ontologies.annotation_files import AnnotationOptions
from obdb.operations.imports import Imports
from obdb.operations.twins import twin_warnings
from obdb.operations.vocabularies import suggestions
from obdb.schema.errors import ParseError
from obdb.schema.terms.degrees import DEGREE_HINT, Refusals
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.prefixes import read_prefixes, remember_prefixes
from obdb.schema.terms.term import Term
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.encoding.features import Features
from obdb.storage.encoding.load_encoder import LoadEncoder
from obdb.storage.encoding.reifiers import Reifiers
from obdb.storage.progress import Progress, unwatched
from obdb.storage.quads import Spool
from obdb.storage.writer import Writer


@dataclass(frozen=True)
class LoadReport:
    """What `Database.load` did.

    Attributes:
        read: How many triples the sources held.
        added: How many of them were new.
        warnings: Messages about what was skipped or is probably a mistake.
        imported: The paths of the further files that were read for `owl:imports`.
        suggestions: Advice on the declarations of `Database.use` that fit the data.
    """

    read: int
    added: int
    warnings: tuple[str, ...] = ()
    imported: tuple[str, ...] = field(default=(), repr=False)
    suggestions: tuple[str, ...] = field(default=(), repr=False, compare=False)


@contextmanager
def without_cycle_collection() -> Iterator[None]:
    """Pause the garbage collector, which would scan a load's millions of objects repeatedly."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@without_cycle_collection()
def load(
    writer: Writer,
    sources: Iterable[Any],
    *,
    graph: Term | None = None,
    format: str | None = None,
    base: str | None = None,
    lenient: bool = False,
    encoding: str | None = None,
    exclude_evidence: frozenset[str] = frozenset(),
    progress: Progress = unwatched,
    write: Callable[[Spool], int] | None = None,
) -> LoadReport:
    """`write` stores the quads in place of `Writer.load`, and returns how many were new."""
    refusals = Refusals(lenient)
    encoder = Encoder(writer.connection)
    reifiers = Reifiers(writer.connection, encoder, refusals)
    warnings: list[str] = []
    prefixes: list[dict[str, str]] = []
    annotations = AnnotationOptions(exclude_evidence, read_prefixes(writer.connection))

    def note_prefixes(declared: dict[str, str]) -> None:
        prefixes.append(declared)
        for prefix, namespace in declared.items():
            annotations.prefixes.setdefault(prefix, namespace)

    with Spool() as spool, reifiers:
        parsed = LoadEncoder(encoder, reifiers, spool, lenient=lenient)
        features = Features(writer, spool, encoder.next_resource)
        graph_id = DEFAULT_GRAPH
        if graph is not None:
            graph_id = encoder.ids([graph])[graph]
            writer.register_graphs([graph_id])
            parsed.remember(graph, graph_id)
        imports = Imports(writer, spool)
        spans: list[tuple[Source, range]] = []
        # An ontology's id spaces say what the ids of its annotations mean, so those come last.
        waiting: Sequence[Source] = sorted(expand_sources(list(sources)), key=_is_annotations)
        with encoder.in_background():
            while waiting:
                for source in waiting:
                    name = source_name(source)
                    parsed.start_source(name, graph_id)
                    grades, start = Grades(refusals), len(spool)
                    for quads in read_quads(
                        source,
                        format=format,
                        base=base,
                        lenient=lenient,
                        encoding=encoding,
                        on_progress=partial(progress, f"reading {name}"),
                        on_warning=warnings.append,
                        on_prefixes=note_prefixes,
                        on_document=parsed.start_document,
                        grades=grades,
                        annotations=annotations,
                        sift=parsed.sift,
                    ):
                        parsed.add(quads, grades)
                    if parsed.document and parsed.document.is_geojson:
                        features.note_source(start)
                    imports.note_source(source, start)
                    spans.append((source, range(start, len(spool))))
                encoder.wait()
                waiting, format, base = imports.further_files(), None, None
        del parsed  # its memory is needed for the tables
        for declared in prefixes:
            remember_prefixes(writer.connection, declared)
        warnings += annotations.warnings()
        warnings += twin_warnings(writer.connection, spool, spans)
        warnings += features.warnings()
        reifiers.settle(spool)
        read = len(spool)
        if not read and (skipped := refusals.warnings()):
            raise ParseError(f"no triples are left to load: {skipped[0]}", hint=DEGREE_HINT)
        added = write(spool) if write else writer.load(spool, progress)
    warnings += (*imports.warnings(), *refusals.warnings(), *encoder.warnings(), *writer.warnings())
    advice = tuple(suggestions(writer.connection, writer.catalog))
    return LoadReport(read, added, tuple(warnings), tuple(imports.followed), advice)


def _is_annotations(source: Source) -> bool:
    return syntax_of_ending(source_name(source)) in (Syntax.GAF, Syntax.HPOA)
