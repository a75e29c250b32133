"""The operators that the generator uses, on terms as Turtle writes them. None is an error.

A decimal that has no point in its lexical form is written with one at its end.
"""

import operator
from decimal import Decimal
from functools import cache

from tests.helpers import NAMESPACES

BLANK, IRI, NUMBER, BOOLEAN, STRING, TRIPLE = range(1, 7)
COMPARISONS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}


@cache
def kind_of(term):
    if term.startswith("<<("):
        return TRIPLE
    if term.startswith('"'):
        return STRING
    if ":" in term:
        return BLANK if term.startswith("_:") else IRI
    return NUMBER if term[0].isdigit() else BOOLEAN


def lexical_form(term):
    if kind_of(term) == IRI:
        prefix, _, name = term.partition(":")
        return NAMESPACES[prefix] + name
    return term.split('"')[1] if kind_of(term) == STRING else term.removesuffix(".")


@cache
def sort_key(term):
    """Blank nodes tie. How literals of different types compare is obdb's choice."""
    if term is None:
        return (0,)
    kind = kind_of(term)
    if kind == BLANK:
        return (kind,)
    return (kind, Decimal(term)) if kind == NUMBER else (kind, lexical_form(term), term)


def boolean(truth):
    return None if truth is None else "true" if truth else "false"


def decimal(value):
    text = f"{value.normalize():f}"
    return text if "." in text else f"{text}."


def total(terms):
    value = sum(map(Decimal, terms))
    return decimal(value) if any("." in term for term in terms) else str(value)


def apply(name, *terms):
    match name, *terms:
        case "BOUND", term:
            return boolean(term is not None)
        case "COALESCE", one, other:
            return one or other
        case "IF", condition, one, other:
            return condition and (one if condition == "true" else other)
        case "IN", term, *listed:
            return apply("||", "false", *(apply("=", term, each) for each in listed))
        case "NOT IN", *_:
            return apply("!", apply("IN", *terms))
        case "&&" | "||", *_:
            decisive = boolean(name == "||")
            return decisive if decisive in terms else None if None in terms else terms[0]
    if None in terms:
        return None
    kinds = set(map(kind_of, terms))
    match name, *terms:
        case "!", term:
            return boolean(term == "false")
        case "isIRI" | "isBlank" | "isLiteral", term:
            tests = {IRI: "isIRI", BLANK: "isBlank", TRIPLE: "isTRIPLE"}
            return boolean(name == tests.get(kind_of(term), "isLiteral"))
        case "STR", term:
            return None if kinds & {BLANK, TRIPLE} else f'"{lexical_form(term)}"'
        case "sameTerm", one, other:
            return boolean(one == other)
        case "=" | "!=", one, other:
            equal = Decimal(one) == Decimal(other) if kinds == {NUMBER} else one == other
            return boolean(equal == (name == "="))
    if kinds != {NUMBER}:
        return None
    return total(terms) if name == "+" else boolean(COMPARISONS[name](*map(Decimal, terms)))
