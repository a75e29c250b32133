"""The SPARQL 1.1 Graph Store HTTP Protocol, at /store.

Here a graph is its IRI, or None for the default graph.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pyoxigraph
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from obdb.database import session_of
from obdb.operations.dump import dataset_result, graph_result
from obdb.postgres.request_context import current_request
from obdb.results import Result
from obdb.schema.errors import UsageError
from obdb.server.access import Access
from obdb.server.admission import Admission
from obdb.server.requests import Parameters, read_parameters
from obdb.server.responses import ResultResponse, report_response, run_write
from obdb.server.uploads import Document, has_dataset_type, refuse_named_graphs, uploaded_documents

if TYPE_CHECKING:
    from obdb.database import Database

_NAME_A_GRAPH = "name one graph, with ?default or with ?graph=IRI"


@dataclass(frozen=True)
class GraphStore:
    database: "Database"
    access: Access
    admission: Admission

    async def handle(self, request: Request) -> Response:
        parameters = await read_parameters(request.scope["query_string"])
        graphs = _addressed_graphs(request, parameters)
        timeout = parameters.timeout()
        if request.method in ("GET", "HEAD"):
            read = (
                partial(self._read, *graphs)
                if graphs
                else partial(dataset_result, session_of(self.database))
            )
            return ResultResponse(self.admission, timeout, read)
        self.access.require_write(request)
        if request.method == "DELETE":
            if not graphs:
                raise UsageError(_NAME_A_GRAPH, hint="To delete all, send the update DROP ALL.")
            return await self._write(request, timeout, partial(self._delete, *graphs))
        async with uploaded_documents(self.admission, request) as documents:
            write = self._choose_write(request, graphs, documents)
            if request.method == "POST" and not documents:
                return Response(status_code=204)
            return await self._write(request, timeout, write)

    def _choose_write(
        self, request: Request, graphs: list[str | None], documents: list[Document]
    ) -> Callable[[], Response]:
        """The write that a PUT or a POST means. If it names no graph, the format decides."""
        store, replace = f"{request.base_url}store", request.method == "PUT"
        if has_dataset_type(request) or any(document.is_dataset for document in documents):
            if graphs or not all(document.is_dataset for document in documents):
                raise HTTPException(
                    415,
                    "TriG and N-Quads name their own graphs. "
                    "Send them to plain /store, and with no file of another format.",
                )
            return partial(self._write_dataset, documents, store, replace)
        if graphs:
            return partial(self._write_graph, graphs[0], documents, graphs[0] or store, replace)
        if replace:
            raise UsageError(_NAME_A_GRAPH, hint="To replace all graphs, send TriG or N-Quads.")
        return partial(self._write_new_graph, f"{store}/{uuid.uuid4()}", documents)

    async def _write(
        self, request: Request, timeout: float | None, write: Callable[[], Response]
    ) -> Response:
        in_transaction = partial(session_of(self.database).write, lambda _: write())
        return await run_write(self.admission, request, timeout, in_transaction)

    def _read(self, graph: str | None) -> Result:
        self._require(graph)
        return graph_result(session_of(self.database), graph or "default")

    def _delete(self, graph: str | None) -> Response:
        self._require(graph)
        report = self.database.update(f"DROP {_graph_clause(graph)}")
        return report_response(200, report.warnings, removed=report.removed)

    def _write_dataset(self, documents: list[Document], base: str, replace: bool) -> Response:
        if replace:
            self.database.update("DROP ALL")
        return self._load(documents, None, base, 204 if replace else 200)

    def _write_new_graph(self, graph: str, documents: list[Document]) -> Response:
        response = self._write_graph(graph, documents, graph, replace=False)
        response.headers["Location"] = graph
        return response

    def _write_graph(
        self, graph: str | None, documents: list[Document], base: str, replace: bool
    ) -> Response:
        database = self.database
        for document in documents:
            refuse_named_graphs(document, base)
        if graph:
            existed = database.has_graph(graph)
        else:
            existed = bool(
                database.query("ASK { ?s ?p ?o }", infer=False, union_default_graph=False)
            )
        if graph and not existed:
            database.update(f"CREATE {_graph_clause(graph)}")
        elif existed and replace:
            database.update(f"CLEAR {_graph_clause(graph)}")
        return self._load(documents, graph, base, 201 if not existed else 204 if replace else 200)

    def _load(
        self, documents: list[Document], graph: str | None, base: str, status: int
    ) -> Response:
        request_context = current_request.get()
        load = partial(
            self.database.load,
            graph=graph,
            base=base,
            progress=request_context.check if request_context else None,
        )
        reports = [load(document.rewound(), format=document.format) for document in documents]
        if status == 204:
            return Response(status_code=204)
        return report_response(
            status,
            [warning for report in reports for warning in report.warnings],
            added=sum(report.added for report in reports),
        )

    def _require(self, graph: str | None) -> None:
        if graph and not self.database.has_graph(graph):
            raise HTTPException(404, f"There is no graph <{graph}>.")


def _graph_clause(graph: str | None) -> str:
    return f"GRAPH <{graph}>" if graph else "DEFAULT"


def _addressed_graphs(request: Request, parameters: Parameters) -> list[str | None]:
    """The one graph that a request is about, or none for plain /store."""
    graphs: list[str | None] = [*parameters.all("graph")]
    if "default" in parameters:
        graphs.append(None)
    if request.path_params.get("name"):
        # The raw path: decoding it would name another graph.
        graphs.append(f"{request.base_url}{request.scope['raw_path'].decode('latin-1')[1:]}")
    # A script's empty $NAME makes /store/ of /store/$NAME, and that must not replace all graphs.
    lacks_name = not graphs and request.method == "PUT" and "name" in request.path_params
    if len(graphs) > 1 or lacks_name:
        raise UsageError(_NAME_A_GRAPH)
    if graphs and (graph := graphs[0]) is not None:
        try:
            pyoxigraph.NamedNode(graph)  # a valid IRI is also safe between < and > in SPARQL
        except ValueError as error:
            raise UsageError(f"the graph {graph!r} is not an absolute IRI: {error}") from error
    return graphs
