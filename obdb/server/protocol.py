"""The SPARQL 1.1 Protocol, at /sparql."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from obdb.arguments import FALSE_UNLESS_SET, TRUE_UNLESS_SET
from obdb.execution.federation import RemoteAccess
from obdb.results import Result
from obdb.schema.errors import UsageError
from obdb.server.access import Access
from obdb.server.admission import Admission
from obdb.server.description import describe_service
from obdb.server.requests import (
    Parameters,
    content_coding_of,
    media_type_of,
    read_body,
    read_parameters,
    require_utf8,
    utf8_text,
)
from obdb.server.responses import ResultResponse, report_response, run_write

if TYPE_CHECKING:
    from obdb.database import Database

FORM = "application/x-www-form-urlencoded"
OPERATION_OF_TYPE = {"application/sparql-query": "query", "application/sparql-update": "update"}
DATASET_PARAMETERS = {
    "query": ("default-graph-uri", "named-graph-uri"),
    "update": ("using-graph-uri", "using-named-graph-uri"),
}


@dataclass(frozen=True)
class SparqlProtocol:
    database: "Database"
    access: Access
    remote: RemoteAccess
    admission: Admission

    async def handle(self, request: Request) -> Response:
        url = endpoint_url(request)
        parameters, operations = await _read_operations(self.admission, request)
        if not operations and request.method != "POST":
            return ResultResponse(self.admission, None, partial(self._describe, url))
        if len(operations) != 1:
            raise UsageError(f"send one query or one update; this request has {len(operations)}")
        operation, text = operations[0]

        timeout = parameters.timeout()
        options = read_options(parameters, operation)
        options |= {"timeout": timeout, "base": url, "remote": self.remote}
        if operation == "query":
            query = partial(self.database.query, text, **options)
            return ResultResponse(self.admission, timeout, query)

        if request.method != "POST":
            raise HTTPException(405, "An update must be sent by POST.", {"Allow": "POST"})
        self.access.require_write(request)

        def update() -> Response:
            report = self.database.update(text, **options)
            return report_response(200, report.warnings, added=report.added, removed=report.removed)

        return await run_write(self.admission, request, timeout, update)

    def _describe(self, url: str) -> Result:
        is_union = self.database.config()["union-default-graph"] == "true"
        return describe_service(url, self.access.writable, is_union)


def endpoint_url(request: Request) -> str:
    return f"{request.base_url}sparql"


def read_options(parameters: Parameters, operation: str) -> dict[str, Any]:
    """The arguments for `Database.query` or `update` that affect the result."""
    default_graphs, named_graphs = (
        list(filter(None, parameters.all(name))) for name in DATASET_PARAMETERS[operation]
    )
    options: dict[str, Any] = {
        "infer": parameters.truth("infer", TRUE_UNLESS_SET),
        "union_default_graph": parameters.truth("union-default-graph", FALSE_UNLESS_SET),
        "hierarchy_graphs": list(filter(None, parameters.all("hierarchy-graph"))),
        "threshold": parameters.number("threshold"),
    }
    if default_graphs or named_graphs:  # either one describes the whole dataset
        options |= {"default_graphs": default_graphs, "named_graphs": named_graphs}
    if operation == "query":
        options["labels"] = parameters.truth("labels", True)
    return options


def body_type_of(request: Request) -> str:
    """The media type of a POST's body. Refuses a type, coding or charset that cannot be read."""
    media_type = media_type_of(request)
    if media_type != FORM and media_type not in OPERATION_OF_TYPE:
        types = ", ".join([FORM, *OPERATION_OF_TYPE])
        raise HTTPException(415, f"The Content-Type must be one of: {types}.")
    content_coding_of(request)  # refuses a compressed body
    require_utf8(request)
    return media_type


async def _read_operations(
    admission: Admission, request: Request
) -> tuple[Parameters, list[tuple[str, str]]]:
    """The parameters, and the kind and text of each operation, in whichever way it was sent."""
    encoded = [request.scope["query_string"]]
    operations = []
    if request.method == "POST":
        media_type = body_type_of(request)
        body = await read_body(admission, request)
        if media_type == FORM:
            encoded.append(body)
        else:
            operations.append((OPERATION_OF_TYPE[media_type], utf8_text(body)))
    parameters = await read_parameters(*encoded)
    operations += [(name, text) for name in ("query", "update") for text in parameters.all(name)]
    return parameters, operations
