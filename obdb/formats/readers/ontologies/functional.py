"""Reading OWL's functional syntax, an axiom at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

from pyoxigraph import Literal, NamedNode, Quad

from obdb.formats.readers.decoding import place_after
from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.axiom_terms import AxiomTerms
from obdb.formats.readers.ontologies.owl_names import OwlNames
from obdb.formats.readers.ontologies.rdf_mapping import RdfMapping
from obdb.formats.readers.unchecked import blank_node
from obdb.schema.errors import Place
from obdb.schema.limits import LITERAL_BYTES

_TOKEN = re.compile(
    r"""[\s\ufeff]*+(?:
        (?P<comment>\#[^\n]*+) | (?P<open>\() | (?P<close>\)) | <(?P<iri>[^<>\n]*+)>
        | "(?P<string>(?:[^"\\]++|\\.)*+)" | @(?P<language>[\w-]++) | (?P<typed>\^\^) | (?P<is>=)
        | (?P<word>(?:[^\s()<>"=@^\\]++|\\.)++) | (?P<stray>.) | (?P<end>\Z)
    )""",
    re.X | re.S,
)
_STRING_ESCAPE = re.compile(r'\\(["\\])')
_NAME_ESCAPE = re.compile(r"\\(.)")
_CUT_OFF = "Look for a missing closing bracket or quote. The file may be cut off."

_Position = tuple[Place, str, int]  # where a buffer starts, the buffer, and an offset in it


class _Open(NamedTuple):
    name: str
    position: _Position
    arguments: list[Any]


def read_functional(document: Document) -> Iterator[list[Quad]]:
    tokens = Tokens((chunk.decode() for chunk in document.chunks), document.name)
    terms = AxiomTerms(tokens.place, lenient=document.lenient)
    names = OwlNames(terms, document.prefixes)
    return FunctionalParser(tokens, terms, names, RdfMapping(terms), document.base).steps()


class Tokens:
    """The kind and the text of each token. `position` is that of the last one given."""

    def __init__(self, pieces: Iterable[str], name: str) -> None:
        self._pieces = filter(None, pieces)
        self.position: _Position = Place(name, 1, 1), "", 0

    def place(self) -> Place:
        start, text, offset = self.position
        return place_after(start, text[:offset])

    def __iter__(self) -> Iterator[tuple[str, str]]:
        start, text, is_whole = self.position[0], "", False
        longest = 2 * max(LITERAL_BYTES.value, LITERAL_BYTES.default)
        while True:
            safe_end = len(text) if is_whole else len(text) - 2
            for match in _TOKEN.finditer(text):
                kind = match.lastgroup or ""
                offset = match.start(kind) - (kind in ("iri", "string", "language"))
                self.position = start, text, offset
                if match.end() > safe_end or (
                    kind == "stray" and not is_whole and _may_go_on(text, offset)
                ):
                    break
                if kind != "comment":
                    yield kind, match[kind]
            else:
                return
            start, text = self.place(), text[offset:]
            if len(text) > longest:
                hint = "Look for a missing closing quote."
                raise LITERAL_BYTES.refusal("the text that starts here", place=start, hint=hint)
            wanted = 2 * len(text)  # doubling keeps the retries of a long token linear
            while len(text) <= wanted and not is_whole:
                piece = next(self._pieces, "")
                text, is_whole = text + piece, not piece


def _may_go_on(text: str, offset: int) -> bool:
    """Whether a string or an IRI starts here whose end may be in the next piece."""
    return text[offset] == '"' or (text[offset] == "<" and text.find("\n", offset) < 0)


class FunctionalParser:
    """With `ontology`, the text adds to that node, and its axioms need no Ontology around them."""

    def __init__(
        self,
        tokens: Tokens,
        terms: AxiomTerms,
        names: OwlNames,
        mapping: RdfMapping,
        base: str | None,
        ontology: Any = None,
    ) -> None:
        self._tokens, self._next = tokens, iter(tokens).__next__
        self._terms, self._names, self._mapping = terms, names, mapping
        self._base = base
        self._host = ontology

    def steps(self) -> Iterator[list[Quad]]:
        kind, text = self._next()
        needs_ontology = False
        while kind != "end" or needs_ontology:
            if (kind, text) == ("word", "Prefix"):
                self._prefix()
                needs_ontology = not self._host
            elif (kind, text) == ("word", "Ontology"):
                needs_ontology = False
                yield from self._ontology()
            elif self._host and kind == "word":
                self._axiom(text, self._host)
            else:
                self._unexpected(kind, text, "Prefix or Ontology")
            yield from self._mapping.steps()
            kind, text = self._next()

    def _prefix(self) -> None:
        self._expect("open", "(")
        prefix = self._expect("word", "the name of a prefix")
        if not prefix.endswith(":"):
            self._unexpected("word", prefix, "a name that ends in a colon")
        self._expect("is", "=")
        namespace = self._terms.iri(self._expect("iri", "an IRI in <>"), self._base)
        self._names.declare(prefix[:-1], namespace.value)
        self._expect("close", ")")

    def _ontology(self) -> Iterator[list[Quad]]:
        self._expect("open", "(")
        iris: list[NamedNode | None] = []
        kind, text = self._next()
        while len(iris) < 2 and (kind == "iri" or (kind == "word" and ":" in text)):
            iris.append(self._iri(kind, text))
            kind, text = self._next()
        ontology = self._host or self._mapping.ontology(*iris or [None])
        while kind != "close":
            if kind != "word" or ":" in text:
                self._unexpected(kind, text, "an axiom, or the ) that ends the ontology")
            self._axiom(text, ontology)
            yield from self._mapping.steps()
            kind, text = self._next()

    def _axiom(self, name: str, ontology: Any) -> None:
        """Read a construct of the ontology, whose name is the last token."""
        stack = [self._opened(name)]
        while stack:
            kind, text = self._next()
            arguments = stack[-1].arguments
            if kind == "close":
                closed = stack.pop()
                if not closed.name:  # one of HasKey's two lists
                    stack[-1].arguments.extend(arguments)
                    continue
                self._tokens.position = closed.position
                part = self._mapping.build(closed.name, *arguments)
                if stack:
                    stack[-1].arguments.append(part)
                else:
                    self._mapping.add_to_ontology(ontology, name, part)
            elif kind == "word" and ":" not in text and not text[0].isdigit():
                stack.append(self._opened(text))
                self._names.check_depth(len(stack))
            elif kind == "open" and stack[-1].name == "HasKey":
                stack.append(_Open("", self._tokens.position, []))
            elif kind in ("language", "typed") and arguments and type(arguments[-1]) is Literal:
                arguments[-1] = self._with_suffix(arguments[-1].value, kind, text)
            elif kind == "end":
                self._tokens.position = stack[0].position
                self._terms.refuse(f"the file ends before this {name} is closed", _CUT_OFF)
            else:
                arguments.append(self._argument(kind, text))
        self._terms.release()

    def _opened(self, name: str) -> _Open:
        opened = _Open(name, self._tokens.position, [])
        self._terms.hold(len(name))
        self._mapping.check_name(name)
        self._expect("open", "(")
        return opened

    def _argument(self, kind: str, text: str) -> Any:
        self._terms.hold(len(text) + 1)
        if kind == "string":
            return self._terms.plain(_STRING_ESCAPE.sub(r"\1", text) if "\\" in text else text)
        if kind == "word" and ":" not in text:
            return self._mapping.number(text)
        if kind == "word" and text.startswith("_:"):
            return blank_node(text[2:])
        return self._iri(kind, text)

    def _with_suffix(self, string: str, kind: str, text: str) -> Literal:
        if kind == "language":
            return self._terms.tagged(string, text)
        return self._mapping.literal(string, self._iri(*self._next()))

    def _iri(self, kind: str, text: str) -> NamedNode:
        if kind == "iri":
            return self._terms.iri(text, self._base)
        if kind != "word" or ":" not in text:
            self._unexpected(kind, text, "an IRI")
        return self._names.abbreviated(_NAME_ESCAPE.sub(r"\1", text) if "\\" in text else text)

    def _expect(self, wanted: str, words: str) -> str:
        kind, text = self._next()
        if kind != wanted:
            self._unexpected(kind, text, words)
        return text

    def _unexpected(self, kind: str, text: str, wanted: str) -> NoReturn:
        if kind == "end":
            self._terms.refuse(f"the file ends where {wanted} should be", _CUT_OFF)
        if kind == "stray" and text in '"<':
            what = "string" if text == '"' else "IRI"
            self._terms.refuse(f"the {what} that starts here is never closed", _CUT_OFF)
        hint = 'Look for a missing or extra bracket. Within a string, write " as \\".'
        self._terms.refuse(f"expecting {wanted}, not '{shortened(text, 80)}'", hint)
