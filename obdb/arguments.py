"""Checks the arguments of the API, and turns them into the rewriter's options."""

from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from decimal import Decimal
from typing import Any, cast

import pyoxigraph

from obdb.rewriter.algebra import Dataset, Variable
from obdb.rewriter.compiler import Options
from obdb.schema.errors import UsageError
from obdb.schema.terms.term import Term, Triple, iri


def sparql_text(text: object) -> str:
    if not isinstance(text, str):
        raise UsageError(
            f"SPARQL must be a str, not a value of type {type(text).__name__}",
            hint='To run a file, give its text: Path(name).read_text("utf-8").',
        )
    return text


def graph_name(name: str) -> Term:
    return name_of("graph", name)


def name_of(thing: str, name: str) -> Term:
    try:
        return iri(pyoxigraph.NamedNode(str(name)).value)
    except ValueError as error:
        raise UsageError(
            f"{str(name)!r} cannot name a {thing}: {error}",
            hint=f"Give an absolute IRI with no <>, such as http://example.org/{thing}.",
        ) from None


def evidence_codes(given: str | Iterable[str]) -> frozenset[str]:
    """The codes in upper case. One text may have several, with commas between them."""
    texts = [given] if isinstance(given, str) else given
    return frozenset(",".join(texts).upper().replace(",", " ").split())


# Tests set this to False, to compare a query's answer with that of the query as it is written.
optimizing = ContextVar("optimizing", default=True)


class _Unstated(int):
    """The default of an argument that a setting decides. It reads as that setting's own default."""

    def __repr__(self) -> str:
        return repr(bool(self))


TRUE_UNLESS_SET = cast(bool, _Unstated(True))
FALSE_UNLESS_SET = cast(bool, _Unstated(False))


def stated(switch: bool) -> bool | None:
    """None if the caller has left it to the database's setting."""
    return None if isinstance(switch, _Unstated) else bool(switch)


def options_of(
    infer: bool = TRUE_UNLESS_SET,
    threshold: float | None = None,
    union_default_graph: bool = FALSE_UNLESS_SET,
    default_graphs: Iterable[str] | None = None,
    named_graphs: Iterable[str] | None = None,
    labels: bool = True,
    bindings: Mapping[Any, object] | None = None,
    hierarchy_graphs: Iterable[str] | None = None,
) -> Options:
    return Options(
        stated(infer),
        labels,
        stated(union_default_graph),
        dataset_of(default_graphs, named_graphs),
        bindings=bindings_of(bindings),
        threshold=threshold_of(threshold),
        optimize=optimizing.get(),
        hierarchy_graphs=_graphs_of(hierarchy_graphs) if hierarchy_graphs else (),
    )


def _graphs_of(names: Iterable[str]) -> tuple[Term | None, ...]:
    listed = [names] if isinstance(names, str) else names
    return tuple(None if name == "default" else graph_name(name) for name in listed)


def dataset_of(default: Iterable[str] | None, named: Iterable[str] | None) -> Dataset | None:
    if default is None and named is None:
        return None
    lists = ([names] if isinstance(names, str) else names or () for names in (default, named))
    return Dataset(*(tuple(map(graph_name, names)) for names in lists))


def bindings_of(bindings: Mapping[Any, object] | None) -> tuple[tuple[Variable, Term], ...]:
    if not bindings:
        return ()
    if not isinstance(bindings, Mapping):
        raise UsageError("bindings must be a mapping", hint='Write {"name": term}.')
    from obdb.integrations.rdflib_terms import from_rdflib

    return tuple(
        (Variable(str(name).lstrip("?$")), from_rdflib(term)) for name, term in bindings.items()
    )


def prefixes_of(prefixes: Mapping[str, str] | None) -> tuple[tuple[str, str], ...]:
    if not prefixes:
        return ()
    if not isinstance(prefixes, Mapping):
        raise UsageError("prefixes must be a mapping", hint='Write {"ex": "http://example.org/"}.')
    return tuple(
        (str(name), name_of("namespace", namespace).lex) for name, namespace in prefixes.items()
    )


def triple_of(subject: object, predicate: object, value: object) -> Triple:
    from obdb.integrations.rdflib_terms import from_rdflib

    return from_rdflib(subject), from_rdflib(predicate), from_rdflib(value)


def threshold_of(threshold: float | None) -> Decimal | None:
    if threshold is not None and not 0 <= threshold <= 1:
        raise UsageError(f"a threshold of {threshold} makes no sense: degrees go from 0 to 1")
    return Decimal(str(threshold)) if threshold else None
