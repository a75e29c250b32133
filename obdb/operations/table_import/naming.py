"""The IRIs of an import: those of its rows and columns, and those that its options name."""

import re
import unicodedata
from collections.abc import Mapping
from urllib.parse import quote

from pyoxigraph import NamedNode

from obdb.arguments import name_of
from obdb.operations.vocabularies import OBO
from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES
from obdb.schema.errors import UsageError

_FULL_IRI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://|urn:|mailto:|tag:")
_OBO_ID = re.compile(r"([A-Za-z]+):([0-9]+)")
# All but letters, digits and the few signs that mean nothing in an IRI.
_ESCAPED = re.compile(
    "[^A-Za-z0-9_.~\xa1-\u1fff\u2070-\u2fff\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\uffef"
    "\U00010000-\U0001fffd\U00020000-\U0002fffd-]|^\\.\\.?$"
)


class Naming:
    def __init__(self, base: str, prefixes: Mapping[str, str]) -> None:
        self.base = name_of("base", _without_brackets(str(base))).lex
        if re.fullmatch(r"[^/]*//[^/#?]*", self.base):
            self.base += "/"
        self.prefixes = {**WELL_KNOWN_PREFIXES, **prefixes}

    def of_row(self, key: str) -> str:
        if key.isascii() and key.isalnum():
            return self.base + key
        if _FULL_IRI.match(key) and _is_iri(key):
            return key
        return self.base + _ESCAPED.sub(_percent_encoded, key)

    def of_header(self, header: str) -> str | None:
        """None if the header has no letter or digit."""
        prefix, colon, _ = header.partition(":")
        is_iri = _FULL_IRI.match(header) or (prefix and colon and prefix in self.prefixes)
        if is_iri and (meant := self.meanings(header)):
            return meant[0]
        first, *others = words_of(header) or [""]
        name = first + "".join(word.capitalize() for word in others)
        return self.of_row(name) if name else None

    def of_option(self, option: str, name: str) -> str:
        """What the import makes is under the base, whatever a loaded file meant by `:`."""
        text = str(name).strip()
        if text.strip(":") and (text.startswith(":") or ":" not in text):
            return self.of_row(text.removeprefix(":"))
        if meant := self.meanings(text):
            return meant[0]
        raise UsageError(
            f"{option}: {text!r} is not an IRI, or its prefix is not known",
            hint="Give a full IRI, a prefixed name such as dct:title, or :name under --base.",
        )

    def meanings(self, name: str) -> list[str]:
        """The IRIs that an IRI, a prefixed name or an OBO id may stand for, the likeliest first."""
        text = _without_brackets(name)
        prefix, colon, local = text.partition(":")
        if not colon:
            return []
        meant = []
        if text != name or _FULL_IRI.match(text):
            meant.append(text)
        elif prefix in self.prefixes:
            meant.append(self.prefixes[prefix] + local)
        if not prefix:
            meant.append(self.base + local)
        elif _OBO_ID.fullmatch(text):
            meant.append(f"{OBO}{prefix}_{local}")
        return [each for each in meant if _is_iri(each)]


def words_of(header: str) -> list[str]:
    """In lower case. "pubDate", "PUB_DATE" and "Pub. date" all have the same two."""
    text = ""
    for at, each in enumerate(header):
        before, after = header[at - 1 : at], header[at + 1 : at + 3]
        ends_acronym = before.isupper() and len(after) == 2 and after.isalpha() and after.islower()
        if each.isupper() and (before.islower() or ends_acronym):
            text += " "
        if each not in "'\u2019" or after.strip() != "s":  # as in "Author's name"
            text += each if unicodedata.category(each)[0] in "LMN" else " "
    return text.lower().split()


def _without_brackets(name: str) -> str:
    return name[1:-1] if name.startswith("<") and name.endswith(">") else name


def _percent_encoded(match: re.Match[str]) -> str:
    return quote(match[0], safe="", errors="surrogatepass").replace(".", "%2E")


def _is_iri(text: str) -> bool:
    try:
        NamedNode(text)
    except ValueError:
        return False
    return True
