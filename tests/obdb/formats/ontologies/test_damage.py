"""A damaged file is read or refused with its line, and never raises an error of Python's."""

import json
import os
import random
import re

import pytest

from obdb.schema.errors import Error
from tests.obdb.formats.ontologies import test_annotation_files, test_obo, test_owl_syntaxes
from tests.obdb.formats.ontologies.constructs import CONSTRUCTS, ontology
from tests.obdb.formats.ontologies.graphs import read

SEEDS = range(*map(int, os.environ.get("OBDB_TEST_SEEDS", "0:1").split(":")))
NOISE = [*'()[]{}<>"\\!#:,=@^%/ \t\n\0', "", "null", "1", "é", "true", "[]", "{}", '""']
VALUE = {"pred": "R:1", "val": "a", "xrefs": ["A:1"], "synonymType": "R:2", "meta": {}}
META = {"definition": VALUE, "synonyms": [VALUE], "basicPropertyValues": [VALUE], "version": "1"}


def obo(chance):
    header = 'idspace: E urn:e:\nsubsetdef: s "a"\nsynonymtypedef: t "a" EXACT\nimport: y\n'
    header += 'data-version: 1\nowl-axioms: SubClassOf(:a :b)\nproperty_value: R:1 "a" xsd:string\n'
    term = "\n".join(chance.sample(list(test_obo.CLAUSES), 3))
    typedef = "\n".join(chance.sample(list(test_obo.OF_RELATIONS), 2))
    return f"{header}{test_obo.TERM}{term}\n[Typedef]\nid: R:1\n{typedef}"


def obo_graphs(_):
    lists = {
        "nodes": [{"id": "X:1", "type": "PROPERTY", "lbl": "a", "meta": META}],
        "edges": [test_obo.edge("X:1", "R:1", "X:2")],
        "equivalentNodesSets": [{"nodeIds": ["X:1", "X:2"]}],
    }
    return json.dumps({"graphs": [{"id": "x", "meta": META, **lists}]})


def functional(chance):
    return ontology("\n".join(chance.sample(list(CONSTRUCTS), 4)))


MAKERS = {
    "obo": obo,
    "obographs": obo_graphs,
    "ofn": functional,
    "owx": lambda chance: test_owl_syntaxes.as_owl_xml(functional(chance)),
    "gaf": lambda _: test_annotation_files.GAF,
    "hpoa": lambda _: (
        test_annotation_files.HEADERS[test_annotation_files.HPOA][1] + test_annotation_files.HPOA
    ),
}


def damaged(text, chance):
    tokens = re.findall(r'"\w*"|\w+|.', text, re.S)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(tokens))
        tokens[at : at + chance.randint(0, 2)] = [chance.choice(chance.choice([NOISE, tokens]))]
    return "".join(tokens)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("format", MAKERS)
def test_damage_is_explained(format, seed):
    chance, refused = random.Random(seed), 0
    for _ in range(150):
        text = damaged(MAKERS[format](chance), chance)
        try:
            read(text, format=format, lenient=chance.random() < 0.3)
        except Error as error:
            assert error.place.line and error.hint, (text, error)
            refused += 1
    assert 10 < refused < 150
