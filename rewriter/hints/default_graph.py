"""A query that asks the default graph for what only named graphs have."""

from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Step
from obdb.rewriter.sql.scans.scan import Graphs
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import Origin, properties_in, without_spreading
from obdb.schema.sql import one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import RDF, Term, iri

_FIX = (
    "Name one with GRAPH or FROM, or ask for their union: union-default-graph is an option of a"
    " query, and a setting (`obdb config union-default-graph true`)."
)
_DEFAULT = frozenset({DEFAULT_GRAPH})
_DECLARING = {v.TYPE, v.SUBPROPERTY_OF, v.INVERSE_OF, v.FIRST, v.REST, *v.DECLARING_PROPERTIES}
_SCHEMA_NAMESPACES = (RDF, v.RDFS, v.OWL, v.OBDB)
_SCHEMA_CLASSES = [
    *(name for name in v.FIXED_IDS if name.startswith(_SCHEMA_NAMESPACES)),
    *(v.OWL + name for name in ("Ontology", "Restriction", "Axiom", "AllDisjointClasses")),
    *(f"{v.OWL}{kind}Property" for kind in ("Functional", "InverseFunctional", "Reflexive")),
    *(f"{v.OWL}{kind}Property" for kind in ("Irreflexive", "Asymmetric")),
    v.RDFS + "Datatype",
]


def check_default_graph(review: Review) -> None:
    in_default, has_named = _contents(review.catalog)
    if not has_named:
        return
    # A query that reads named graphs too knows of them, and may well try the default one.
    steps = [
        step
        for step in review.steps.all
        if step.site.graph is None and (step.site.is_required or not review.steps.names_graphs)
    ]
    reads_any = review.query.form == "DESCRIBE"
    reads_any |= any(not isinstance(step.predicate, Term) for step in steps)
    if not in_default:
        if steps or reads_any:
            review.warn(f"The default graph is empty: all the data is in named graphs. {_FIX}")
        return
    for step in steps:
        if isinstance(step.predicate, Term) and _is_elsewhere(review, step):
            name = review.name(step.predicate)
            review.warn(f"Only named graphs have {name}, and the default graph is asked. {_FIX}")
            return
    # Declarations and ontologies are often in the default graph, beside data that is not.
    is_asked = (reads_any and in_default <= _DECLARING) or any(
        _asks_for_instances(review, step) for step in steps
    )
    if is_asked and _has_only_schema_types(review):
        cause = "The default graph has only classes and properties: the data is in named graphs."
        review.warn(f"{cause} {_FIX}", lasting=False)


def _contents(catalog: Catalog) -> tuple[set[int], bool]:
    """The default graph's properties, and whether other graphs have triples."""
    if "default graph" not in catalog.memo:
        catalog.memo["default graph"] = (
            {prop for prop, usage in catalog.usage.items() if usage.is_in_default_graph},
            any(usage.graphs != _DEFAULT for usage in catalog.usage.values()),
        )
    found: tuple[set[int], bool] = catalog.memo["default graph"]
    return found


def _is_elsewhere(review: Review, step: Step) -> bool:
    if step.may_be_skipped and step.site.infer and step.subject != step.triple.subject:
        return False  # as in a/rdfs:subClassOf*, where inference climbs through any graph
    relation = review.relation(step.predicate, infer=step.site.infer)
    sources = properties_in(without_spreading(relation)) or properties_in(relation)
    usages = review.catalog.usages(sources)
    return bool(usages) and not any(usage.is_in_default_graph for usage in usages)


def _asks_for_instances(review: Review, step: Step) -> bool:
    if review.id_of(step.predicate) != v.TYPE or review.catalog.graphs_of([v.TYPE]) == _DEFAULT:
        return False
    classes = review.steps.constants(step.object, step.site)
    return any(not term.lex.startswith(_SCHEMA_NAMESPACES) for term, _ in classes)


def _has_only_schema_types(review: Review) -> bool:
    memo, lookups = review.catalog.memo, review.lookups
    if "instances in the default graph" in memo:
        return False
    classes = lookups.ids(map(iri, _SCHEMA_CLASSES)).values()
    [(types, most)] = lookups.rows(f"""
        SELECT (SELECT coalesce(sum(triples), 0) FROM obdb_meta.census
                WHERE property = {v.TYPE} AND graph = {DEFAULT_GRAPH}),
               (SELECT coalesce(sum(triples), 0) FROM obdb_meta.instances
                WHERE {one_of("class", classes)})""")
    if types <= most and memo.get("schema types") != types:
        scan = review.scanner.stored([v.TYPE], Graphs(_DEFAULT), Origin.DOMAIN_OR_RANGE)
        scan.body.where(one_of(scan.o, classes))
        [(memo["schema types"],)] = lookups.rows(scan.body.select(["count(*)"]))
    if memo.get("schema types") == types:
        return True
    memo["instances in the default graph"] = True
    return False
