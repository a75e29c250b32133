"""Rules for terms and variables, and for the prologue that gives IRIs their meaning."""

import re
from difflib import get_close_matches

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.parser.context import (
    Token,
    current,
    excerpt,
    invalid,
    rule,
    too_much,
)
from obdb.rewriter.parser.escapes import NOT_IN_IRI, unescape
from obdb.rewriter.parser.iris import is_absolute, resolve
from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES
from obdb.schema.limits import LITERAL_BYTES
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import RDF, XSD, Term, blank, iri

_TYPE = iri(RDF + "type")


@rule
def base_declaration(reference: Token) -> None:
    current.get().base = iri_reference(reference).lex


@rule
def prefix_declaration(name: Token, reference: Token) -> None:
    current.get().prefixes[name.text[:-1]] = iri_reference(reference).lex


@rule
def version_declaration(version: Token) -> None:
    """Any version will do, and none turns a feature off."""
    current.get().is_strict = string(version) in ("1.2", "1.2-basic")


@rule
def iri_reference(token: Token) -> Term:
    text = token.text[1:-1]
    if "\\" in text:
        text = unescape(text, token.start + 1)
        if forbidden := re.search(f"[{NOT_IN_IRI}]", text):
            hint = f"Write it as %{ord(forbidden[0]):02X}."
            raise invalid(token, f"an IRI cannot contain {forbidden[0]!r}", hint)
    if is_absolute(text):
        return iri(text)
    context = current.get()
    if context.base is None or not is_absolute(context.base):
        problem = "there is no base" if context.base is None else "so is the base"
        raise invalid(
            token,
            f"the IRI {excerpt(token.text)} is relative, and {problem}",
            "Write the whole IRI, or start with a line such as BASE <http://example.org/>.",
        )
    context.base_used_at = token.start
    context.spend(len(context.base), token.start)
    return iri(resolve(text, context.base))


@rule
def prefixed_name(token: Token) -> Term:
    context = current.get()
    prefix, _, local = token.text.partition(":")
    namespace = context.prefixes.get(prefix)
    if namespace is None:
        cause = f"the prefix '{excerpt(prefix)}:' is not declared"
        raise invalid(token, cause, _prefix_hint(prefix, local))
    context.prefix_used_at[prefix] = token.start
    context.spend(len(namespace), token.start)
    return iri(namespace + local.replace("\\", ""))


def _prefix_hint(prefix: str, local: str) -> str:
    if prefix in WELL_KNOWN_PREFIXES:
        return f"Add the line: PREFIX {prefix}: <{WELL_KNOWN_PREFIXES[prefix]}>"
    if prefix in ("http", "https", "file", "mailto", "urn"):
        return f"A whole IRI goes between angle brackets: <{prefix}:{excerpt(local)}...>"
    declared, obo = current.get().prefixes, "http://purl.obolibrary.org/obo/"
    # OWL files of OBO's ontologies spell ids such as GO:0005634 in full, and declare no GO:.
    if declared.get("obo") == obo and prefix[:1].isupper() and len(local) > 4 and local.isdigit():
        name = excerpt(prefix)
        return f"For OBO's ids, add the line: PREFIX {name}: <{obo}{name}_>"
    if similar := get_close_matches(excerpt(prefix), declared, 1):
        return f"Did you mean '{similar[0]}:'?"
    return f"Add a line such as: PREFIX {excerpt(prefix)}: <http://example.org/>"


@rule
def rdf_type() -> Term:
    return _TYPE


@rule
def variable(token: Token) -> Variable:
    template = current.get().template
    if template and not template.variables:
        verb = template.name.split()[0]
        hint = f"To use variables, write {verb} {{ ... }} WHERE {{ ... }}."
        raise invalid(token, f"{template.name} cannot contain the variable {token.text}", hint)
    return Variable(token.text[1:])


@rule
def labelled_blank(token: Token) -> Node:
    current.get().blank_labels.append(token)
    return _blank_node(token, token.text[2:])


@rule
def anonymous_blank(token: Token) -> Node:
    # No label that a user can write starts with a hyphen.
    return _blank_node(token, f"-{next(current.get().numbers)}")


def _blank_node(token: Token, label: str) -> Node:
    template = current.get().template
    if template is None:
        return Variable(f".blank_{label}")
    if not template.blank_nodes:
        hint = "Match the node with a variable: DELETE { ?node ... } WHERE { ?node ... }."
        raise invalid(token, f"{template.name} cannot contain a blank node", hint)
    return blank(label)


@rule
def string(token: Token) -> str:
    quotes = 3 if token.type == "LONG_STRING" else 1
    text = unescape(token.text[quotes:-quotes], token.start + quotes)
    longest = current.get().longest_literal
    if 4 * len(text) > longest and len(text.encode()) > longest:
        raise too_much(token.start, LITERAL_BYTES, "this literal")
    return text


@rule
def typed_literal(text: str, datatype: Term | None = None) -> Term:
    return literal(text, datatype.lex if datatype else None)


@rule
def tagged_literal(text: str, tag: Token) -> Term:
    direction = tag.text.partition("--")[2]
    if direction not in ("", "ltr", "rtl"):
        raise invalid(tag, f"'{excerpt(direction)}' is not a text direction", "Use ltr or rtl.")
    return literal(text, language=tag.text[1:])


@rule
def number(token: Token) -> Term:
    text = token.text
    datatype = "double" if "e" in text.lower() else "decimal" if "." in text else "integer"
    return literal(text, XSD + datatype)


@rule
def true() -> Term:
    return literal("true", XSD + "boolean")


@rule
def false() -> Term:
    return literal("false", XSD + "boolean")
