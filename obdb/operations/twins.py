"""Finds an ontology that one load reads in two syntaxes, as a folder of downloads may hold it."""

from obdb.formats.readers import Source, source_name
from obdb.formats.readers.detection import ending_of
from obdb.formats.readers.explaining import shortened
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import find_ids, find_terms
from obdb.schema.terms.term import iri
from obdb.storage.quads import G, O, P, S, Spool
from obdb.storage.writer import BATCH_QUADS

_ONTOLOGY = iri(v.OWL + "Ontology")
_MOST_NAMED = 5


def twin_warnings(
    connection: Connection, spool: Spool, spans: list[tuple[Source, range]]
) -> list[str]:
    """`spans` says which of the spool's quads each source gave.

    Files with one ending are taken for parts of the ontology, and get no warning.
    """
    named = [(source_name(source), span) for source, span in spans]
    if len({ending_of(name) for name, _ in named}) < 2:
        return []
    if (ontology := find_ids(connection, [_ONTOLOGY]).get(_ONTOLOGY)) is None:
        return []
    files: dict[tuple[int, int], dict[str, str]] = {}  # by ontology and graph, then by ending
    for name, span in named:
        for start in span[::BATCH_QUADS]:
            quads = spool.read(start, min(BATCH_QUADS, span.stop - start))
            headers = quads[(quads[:, P] == v.TYPE) & (quads[:, O] == ontology)]
            for node, graph in headers[:, [S, G]].tolist():
                files.setdefault((node, graph), {}).setdefault(ending_of(name), name)
    twins = [(node, [*names.values()]) for (node, _), names in files.items() if len(names) > 1]
    if not twins:
        return []
    terms = find_terms(connection, [node for node, _ in twins[:_MOST_NAMED]])
    warnings = [
        f"{', '.join(names[:-1])} and {names[-1]} each hold the ontology"
        f" <{shortened(terms[node].lex)}>. They are merged, and each has added its own copy of"
        " the restrictions and other blank nodes. If they are the same, load only one."
        for node, names in twins[:_MOST_NAMED]
    ]
    if (more := len(twins) - _MOST_NAMED) > 0:
        warnings.append(f"the same holds for {more:,} more of the ontologies")
    return warnings
