"""Running one evaluation entry of the W3C suites against a database."""

import io
from collections import Counter

import pyoxigraph

from obdb.rewriter import algebra
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.parser import parse_query
from tests.answers.w3c.answers import FORMAT_OF_SUFFIX, read_answer, read_expected_answer
from tests.answers.w3c.comparison import assert_same_rows, by_value, sort_key
from tests.answers.w3c.manifest import MF, QT, RDFS, UT, path_of, read_rdf, text_of


def check_query(database_with, entry, *, infer, any_number_form=False, prologue=""):
    """`database_with` gives a database that holds some files, each a path, a graph and a base."""
    file = entry.action.one(QT + "query")
    text = prologue + text_of(file)
    # Parsed here only to learn which graphs to load, and how strictly to compare.
    query = parse_query(text, base=file.value)
    db = database_with(tuple(_files_of(entry.action, query.dataset)))
    result = db.query(text, base=file.value, infer=infer)

    if query.form in ("CONSTRUCT", "DESCRIBE"):
        triples = pyoxigraph.parse(result.serialize(format="nt"), pyoxigraph.RdfFormat.N_TRIPLES)
        _check_graph(triples, read_rdf(entry.result.path), query)
        return
    format = FORMAT_OF_SUFFIX.get(entry.result.path.suffix, "json")
    actual = read_answer(result.serialize(format=format), format)
    expected = read_expected_answer(entry.result.path)
    if query.form == "ASK":
        assert actual is expected
    else:
        cardinality = entry.node.one(MF + "resultCardinality")
        lax = cardinality is not None and cardinality.value == MF + "LaxCardinality"
        check_solutions(actual, expected, query, lax=lax, any_number_form=any_number_form)


def load_files(db, files):
    for path, graph, base in files:
        db.load(path, graph=graph, base=base)
    return db


def _files_of(action, dataset):
    for data in action.all(QT + "data"):
        yield data.path, None, data.value
    names = [graph.value for graph in action.all(QT + "graphData")]
    if dataset:
        names += [graph.lex for graph in (*dataset.default, *dataset.named)]
    for name in dict.fromkeys(names):
        yield path_of(name), name, name


def _computed_variables(query):
    return {node.variable.name for node in walk(query) if isinstance(node, algebra.Extend)}


def _check_graph(actual, expected, query):
    computed = {algebra.Variable(name) for name in _computed_variables(query)}
    computes = any(quad.object in computed for quad in query.template)

    def rows(triples):
        return {
            (t.subject, t.predicate, by_value(t.object) if computes else t.object) for t in triples
        }

    assert_same_rows(list(rows(actual)), list(rows(expected)))


def check_solutions(actual, expected, query, *, lax=False, any_number_form=False):
    assert sorted(actual.variables) == sorted(expected.variables)
    computed = expected.variables if any_number_form else _computed_variables(query)
    keys = _ordering_variables(query)

    def rows(solutions):
        return [
            tuple(
                by_value(row.get(name)) if name in computed else row.get(name)
                for name in expected.variables
            )
            for row in solutions.rows
        ]

    def order(solutions):
        return [[sort_key(row.get(name)) for name in keys] for row in solutions.rows]

    if lax:
        # Each solution comes at least once, and no more often than without REDUCED.
        assert_same_rows(list(set(rows(actual))), list(set(rows(expected))))
        assert Counter(rows(actual)) <= Counter(rows(expected))
    else:
        assert_same_rows(rows(actual), rows(expected))
        assert order(actual) == order(expected), "the solutions are right, in the wrong order"


def _ordering_variables(query):
    """The columns whose order is fixed. Rows that are equal in them may come in any order."""
    pattern = query.pattern
    while not isinstance(pattern, algebra.Project):
        pattern = pattern.pattern
    if not isinstance(pattern.pattern, algebra.OrderBy):
        return []
    keys = [condition.expression for condition in pattern.pattern.conditions]
    # A key that is not in the answer hides its ties, so there the whole order must match.
    visible = all(key in query.variables for key in keys)
    return [variable.name for variable in (keys if visible else query.variables)]


def check_update(db, entry):
    for name, file in _graphs_of(entry.action):
        db.load(file.path, graph=name, base=file.value)
    request = entry.action.one(UT + "request")
    db.update(text_of(request), base=request.value, infer=False)

    dumped = io.BytesIO()
    db.dump(dumped)
    actual = [
        (*quad.triple, quad.graph_name)
        for quad in pyoxigraph.parse(dumped.getvalue(), pyoxigraph.RdfFormat.N_QUADS)
    ]
    expected = {
        (*quad.triple, pyoxigraph.NamedNode(name) if name else quad.graph_name)
        for name, file in _graphs_of(entry.result)
        for quad in read_rdf(file.path)
    }
    assert_same_rows(actual, list(expected))


def _graphs_of(store):
    """The name and the file of each graph, before or after an update."""
    for file in store.all(UT + "data"):
        yield None, file
    for graph in store.all(UT + "graphData"):
        yield graph.one(RDFS + "label").value, graph.one(UT + "graph")
