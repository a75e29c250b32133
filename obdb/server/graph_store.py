"""The SPARQL 1.1 Graph Store HTTP Protocol, at /store. None stands for the default graph."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pyoxigraph
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from obdb.errands import current_errand
from obdb.results import Result
from obdb.schema.errors import UsageError
from obdb.server.access import Access
from obdb.server.admission import Admission
from obdb.server.requests import Parameters, read_parameters
from obdb.server.responses import ResultResponse, report_response, written
from obdb.server.uploads import Document, refuse_named_graphs, uploaded_documents

if TYPE_CHECKING:
    from obdb.database import Database


@dataclass(frozen=True)
class GraphStore:
    database: "Database"
    access: Access
    admission: Admission

    async def handle(self, request: Request) -> Response:
        parameters = await read_parameters(request.scope["query_string"])
        graph, is_minted = _addressed_graph(request, parameters)
        timeout = parameters.number("timeout")
        if request.method in ("GET", "HEAD"):
            return ResultResponse(self.admission, timeout, partial(self._read, graph))
        self.access.require_write(request)
        if request.method == "DELETE":
            return await self._in_turn(request, timeout, partial(self._delete, graph))
        base = graph or f"{request.base_url}store"
        async with uploaded_documents(self.admission, request) as documents:
            if request.method == "POST" and not documents:
                return Response(status_code=204)
            replace = request.method == "PUT"
            write = partial(self._write, graph, documents, base, replace)
            response = await self._in_turn(request, timeout, write)
        if is_minted:
            response.headers["Location"] = base
        return response

    async def _in_turn(
        self, request: Request, timeout: float | None, write: Callable[[], Response]
    ) -> Response:
        in_transaction = partial(self.database._write, lambda _: write())
        return await written(self.admission, request, timeout, in_transaction)

    def _read(self, graph: str | None) -> Result:
        self._require(graph)
        return self.database._graph_as_result(graph or "default")

    def _delete(self, graph: str | None) -> Response:
        self._require(graph)
        report = self.database.update(f"DROP {_graph_clause(graph)}")
        return report_response(200, report.warnings, removed=report.removed)

    def _write(
        self, graph: str | None, documents: list[Document], base: str, replace: bool
    ) -> Response:
        database, errand = self.database, current_errand.get()
        for document in documents:
            document.stream.seek(0)  # this may be a second try
            refuse_named_graphs(document, base)
        if graph:
            existed = database.has_graph(graph)
        else:
            existed = bool(database.query("ASK { ?s ?p ?o }", infer=False))
        if graph and not existed:
            database.update(f"CREATE {_graph_clause(graph)}")
        elif existed and replace:
            database.update(f"CLEAR {_graph_clause(graph)}")
        mind_the_time = errand.check if errand else None
        reports = [
            database.load(stream, graph=graph, format=format, base=base, progress=mind_the_time)
            for stream, format in documents
        ]
        if existed and replace:
            return Response(status_code=204)
        return report_response(
            200 if existed else 201,
            [warning for report in reports for warning in report.warnings],
            added=sum(report.added for report in reports),
        )

    def _require(self, graph: str | None) -> None:
        if graph and not self.database.has_graph(graph):
            raise HTTPException(404, f"There is no graph <{graph}>.")


def _graph_clause(graph: str | None) -> str:
    return f"GRAPH <{graph}>" if graph else "DEFAULT"


def _addressed_graph(request: Request, parameters: Parameters) -> tuple[str | None, bool]:
    """The graph that a request is about, and whether its name was made up just now."""
    graphs: list[str | None] = [*parameters.all("graph")]
    if "default" in parameters:
        graphs.append(None)
    if request.path_params.get("name"):
        # The raw path: decoding it would name another graph.
        graphs.append(f"{request.base_url}{request.scope['raw_path'].decode('latin-1')[1:]}")
    if not graphs and request.method == "POST":
        return f"{request.base_url}store/{uuid.uuid4()}", True
    if len(graphs) != 1:
        raise UsageError("name one graph, with ?default or with ?graph=IRI")
    (graph,) = graphs
    if graph is not None:
        try:
            pyoxigraph.NamedNode(graph)  # which also makes it safe to write between < and >
        except ValueError as error:
            raise UsageError(f"the graph {graph!r} is not an absolute IRI: {error}") from error
    return graph, False
