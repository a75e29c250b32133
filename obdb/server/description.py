"""The SPARQL 1.1 Service Description."""

from obdb.formats.writers.syntax import Solution
from obdb.results import Result
from obdb.schema.terms.term import RDF, blank, iri

SD = "http://www.w3.org/ns/sparql-service-description#"
FORMATS = "http://www.w3.org/ns/formats/"

_RDF_FORMATS = [FORMATS + name for name in ("Turtle", "N-Triples", "RDF_XML", "JSON-LD")]
_RESULT_FORMATS = [f"{FORMATS}SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")]


def describe_service(url: str, writable: bool, union_default_graph: bool) -> Result:
    languages = ["SPARQL10Query", "SPARQL11Query", *(["SPARQL11Update"] if writable else [])]
    features = ["BasicFederatedQuery", *(["UnionDefaultGraph"] if union_default_graph else [])]
    values = {
        RDF + "type": [SD + "Service"],
        SD + "endpoint": [url],
        SD + "supportedLanguage": [SD + language for language in languages],
        SD + "feature": [SD + feature for feature in features],
        SD + "resultFormat": _RESULT_FORMATS + _RDF_FORMATS,
        SD + "inputFormat": _RDF_FORMATS if writable else [],
    }
    triples: list[Solution] = [
        (blank("service"), iri(predicate), iri(value))
        for predicate in values
        for value in values[predicate]
    ]
    prefixes = {"sd": SD, "formats": FORMATS}
    return Result("DESCRIBE", (), iter([triples]), close=lambda: None, prefixes=prefixes)
