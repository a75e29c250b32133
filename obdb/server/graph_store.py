"""The SPARQL 1.1 Graph Store HTTP Protocol, at /store. None stands for the default graph."""

import uuid
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pyoxigraph
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from obdb.results import Result
from obdb.schema.errors import UsageError
from obdb.server.access import Access
from obdb.server.requests import Parameters
from obdb.server.responses import ResultResponse, report_response
from obdb.server.uploads import Document, uploaded_documents

if TYPE_CHECKING:
    from obdb.database import Database


@dataclass(frozen=True)
class GraphStore:
    database: "Database"
    access: Access

    async def handle(self, request: Request) -> Response:
        graph, is_minted = _addressed_graph(request)
        if request.method in ("GET", "HEAD"):
            return ResultResponse(partial(self._read, graph))
        self.access.require_write(request)
        if request.method == "DELETE":
            return await run_in_threadpool(self._delete, graph)
        base = graph or f"{request.base_url}store"
        async with uploaded_documents(request, base) as documents:
            if request.method == "POST" and not documents:
                return Response(status_code=204)
            replace = request.method == "PUT"
            response = await run_in_threadpool(self._write, graph, documents, base, replace)
        if is_minted:
            response.headers["Location"] = base
        return response

    def _read(self, graph: str | None) -> Result:
        self._require(graph)
        return self.database._graph_as_result(graph or "default")

    def _delete(self, graph: str | None) -> Response:
        with self.database.transaction():
            self._require(graph)
            report = self.database.update(f"DROP {_graph_clause(graph)}")
        return report_response(200, report.warnings, removed=report.removed)

    def _write(
        self, graph: str | None, documents: list[Document], base: str, replace: bool
    ) -> Response:
        database = self.database
        with database.transaction():
            if graph:
                existed = database.has_graph(graph)
            else:
                existed = bool(database.query("ASK { ?s ?p ?o }", infer=False))
            if graph and not existed:
                database.update(f"CREATE {_graph_clause(graph)}")
            elif existed and replace:
                database.update(f"CLEAR {_graph_clause(graph)}")
            reports = [
                database.load(stream, graph=graph, format=format, base=base)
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


def _addressed_graph(request: Request) -> tuple[str | None, bool]:
    """The graph that a request is about, and whether its name was made up just now."""
    parameters = Parameters(request.scope["query_string"])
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
