"""A triple term is a string, as any term is. A pattern for one is a tuple of three."""

REIFIES = "rdf:reifies"


def is_triple_term(term):
    return term.startswith("<<(")


def term_of(*parts):
    return f"<<( {' '.join(parts)} )>>"


def parts_of(term):
    return tuple(term[4:-4].split(" ", 2))


def pattern_text(node):
    return node if isinstance(node, str) else term_of(*map(pattern_text, node))


def leaves(node):
    return [node] if isinstance(node, str) else [leaf for part in node for leaf in leaves(part)]


def taken_apart(term, pattern):
    """The term's part for each of the pattern's leaves; None if it is not nested that deep."""
    if isinstance(pattern, str):
        return [term]
    if not is_triple_term(term):
        return None
    s, p, o = parts_of(term)
    rest = taken_apart(o, pattern[2])
    return rest and [s, p, *rest]
