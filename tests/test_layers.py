"""Imports run one way, so that each layer can be read and tested without those above it.

From the bottom: `labeling` computes labels and knows nothing else. `schema` is what is stored.
`rewriter` turns SPARQL into SQL from a description of what is stored. `obdb` is what users touch,
and runs things. `demo` is a user of that.
"""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
LAYERS = ["labeling", "schema", "rewriter", "obdb", "demo"]
# The command line starts the demo, as it would any other program.
EXCEPTIONS = {("obdb.cli", "obdb.demo")}
CONNECTIONLESS = ["labeling", "rewriter"]
DRIVER_WITHOUT_CONNECTION = "psycopg.sql"


def is_within(name, package):
    return name == package or name.startswith(package + ".")


def layer_of(name):
    part = [*name.split("."), ""][1]
    return part if part in LAYERS else "obdb"


def imports_of(layer):
    """Each (importing module, imported name), also from inside functions."""
    root = ["obdb"] if layer == "obdb" else ["obdb", layer]
    for path in sorted((CHECKOUT / layer).rglob("*.py")):
        package = ".".join([*root, *path.parent.relative_to(CHECKOUT / layer).parts])
        module = f"{package}.{path.stem}"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((module, f"{origin}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_nothing_from_above(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    upward = [
        (module, name)
        for module, name in imports_of(layer)
        if is_within(name, "obdb")
        and layer_of(name) in above
        and not any(is_within(module, a) and is_within(name, b) for a, b in EXCEPTIONS)
    ]
    assert upward == []


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_what_is_installed(layer):
    """`import schema` works in the checkout, and nowhere else."""
    local = {*LAYERS, "tests", "benchmarks"} - {"obdb"}
    assert [pair for pair in imports_of(layer) if pair[1].split(".")[0] in local] == []


@pytest.mark.parametrize("layer", CONNECTIONLESS)
def test_labels_and_rewriting_need_no_connection(layer):
    drivers = [
        (module, name)
        for module, name in imports_of(layer)
        if name.startswith("psycopg") and not is_within(name, DRIVER_WITHOUT_CONNECTION)
    ]
    assert drivers == []


def test_postgresql_is_the_only_evaluator():
    others = ("pyoxigraph.Store", "rdflib.plugins.sparql")
    found = [
        (module, name)
        for layer in LAYERS
        for module, name in imports_of(layer)
        if any(is_within(name, other) for other in others)
    ]
    assert found == []
