"""Resolution of relative IRIs, by section 5.2 of RFC 3986. `urljoin` knows only some schemes."""

import re

_SCHEME = re.compile("[A-Za-z][A-Za-z0-9+.-]*:")
# Each part keeps its delimiter, so that an empty part differs from an absent one.
_PARTS = re.compile(rf"({_SCHEME.pattern})?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)


def is_absolute(reference: str) -> bool:
    return _SCHEME.match(reference) is not None


def resolve(reference: str, base: str) -> str:
    """The absolute form of a reference. One that is absolute already is not normalised."""
    if is_absolute(reference):
        return reference
    _, authority, path, query, fragment = _split(reference)
    scheme, base_authority, base_path, base_query, _ = _split(base)
    if not authority and not path:
        return scheme + base_authority + base_path + (query or base_query) + fragment
    if not authority and not path.startswith("/"):
        folder = base_path[: base_path.rfind("/") + 1]
        path = (folder or ("/" if base_authority else "")) + path
    return scheme + (authority or base_authority) + _without_dot_segments(path) + query + fragment


def _split(reference: str) -> tuple[str, ...]:
    match = _PARTS.fullmatch(reference)
    assert match is not None
    return match.groups("")


def _without_dot_segments(path: str) -> str:
    kept: list[str] = []
    segments = re.findall("/[^/]*|[^/]+", re.sub(r"^(?:\.\.?(?:/|$))+", "", path))
    for segment in segments:
        if segment == "/..":
            del kept[-1:]
        elif segment != "/.":
            kept.append(segment)
    if segments and segments[-1] in ("/.", "/.."):
        kept.append("/")
    return "".join(kept)
