"""Walking the lists of OBO Graph JSON, an item at a time."""

from collections.abc import Collection, Iterator
from typing import IO, Any

from obdb.formats.readers.decoding import place_after
from obdb.formats.readers.json_parts import JsonScanner, Piece
from obdb.formats.readers.json_values import DECODER, past_separators
from obdb.schema.errors import ParseError, Place

_OF_THE_GRAPH = ("id", "lbl", "meta")


class GraphItems:
    """`place` is where the item last given starts."""

    GRAPH = "graphs"

    def __init__(self, text: IO[str], name: str) -> None:
        self._text = text
        self._name = name
        self._piece, self._offset = Piece("", Place(name, 1)), 0

    def place(self) -> Place:
        return place_after(self._piece.place or Place(), self._piece.text[: self._offset])

    def read(self, keys: Collection[str] | None) -> Iterator[tuple[str, Any]]:
        """From the start, each item of the lists with these keys, or of all, with its list's key.

        After a graph's lists comes `GRAPH`, with an object of its id, its name and its "meta".
        """
        self._text.seek(0)
        scanner = JsonScanner(self._text, self._name)
        has_graphs = False
        for key in scanner.keys():  # noqa: SIM118
            if key != self.GRAPH:
                scanner.value()
                continue
            has_graphs = True
            scanner.expect("[")
            if scanner.peek() == "]":
                scanner.expect("]")
                continue
            yield from self._graph(scanner, keys)
            while scanner.expect(",", "]") == ",":
                yield from self._graph(scanner, keys)
        scanner.expect("")
        if not has_graphs:
            hint = 'OBO Graph JSON is like {"graphs": [{"nodes": [...], "edges": [...]}]}.'
            raise ParseError('there is no array "graphs"', place=Place(self._name, 1), hint=hint)

    def _graph(
        self, scanner: JsonScanner, keys: Collection[str] | None
    ) -> Iterator[tuple[str, Any]]:
        own: dict[str, Piece] = {}
        for key in scanner.keys():  # noqa: SIM118
            if key in _OF_THE_GRAPH:
                own[key] = scanner.value()
                continue
            for run in scanner.runs_of_items() if scanner.peek() == "[" else [scanner.value()]:
                if key != self.GRAPH and (keys is None or key in keys):
                    yield from ((key, item) for item in self._items_of(run) if item is not None)
        if own:
            self._piece, self._offset = own.get("meta") or next(iter(own.values())), 0
            yield self.GRAPH, {key: DECODER.decode(piece.text) for key, piece in own.items()}

    def _items_of(self, run: Piece) -> Iterator[Any]:
        self._piece, end = run, 0
        while (start := past_separators(run.text, end)) < len(run.text):
            self._offset = start
            item, end = DECODER.raw_decode(run.text, start)
            yield item
