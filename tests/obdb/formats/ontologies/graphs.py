"""Reading a text, and comparing graphs whatever their blank nodes are called."""

import io

import pyoxigraph as ox
import pytest

from obdb.formats.readers import read_quads
from obdb.schema.errors import LimitError, ParseError
from tests.helpers import PREFIXES

OBO = "http://purl.obolibrary.org/obo/"
DECLARATIONS = (
    f"{PREFIXES} PREFIX obo: <{OBO}> PREFIX X: <{OBO}X_> PREFIX R: <{OBO}R_>"
    " PREFIX oio: <http://www.geneontology.org/formats/oboInOwl#>"
    " PREFIX swrl: <http://www.w3.org/2003/11/swrl#>"
)


def read(source, **options):
    source = io.StringIO(source) if isinstance(source, str) else source
    return [quad for batch in read_quads(source, **options) for quad in batch]


def turtle(text):
    return list(ox.parse(DECLARATIONS + text, ox.RdfFormat.TURTLE))


def canonical(quads):
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def statements(quads):
    """The graph without what OBO's formats add by themselves: ids, and the kinds of entity."""

    def is_implied(quad):
        is_named = isinstance(quad.subject, ox.NamedNode)
        kind = (
            quad.object.value.rpartition("#")[2] if quad.predicate.value.endswith("#type") else ""
        )
        return (
            kind == "Ontology"
            or (is_named and kind in ("Class", "ObjectProperty", "AnnotationProperty"))
            or (is_named and any(part in quad.subject.value for part in ("oboInOwl#", "IAO_")))
            or quad.predicate.value.endswith(("oboInOwl#id", "#hasOBOFormatVersion"))
        )

    return canonical(quad for quad in quads if not is_implied(quad))


def failure(source, **options):
    with pytest.raises((ParseError, LimitError)) as caught:
        read(source, **options)
    assert caught.value.hint
    return caught.value
