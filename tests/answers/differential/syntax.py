"""The generator's query trees, and their text.

A term or a variable is a string, as SPARQL writes it. A group is a list of elements. Elements,
paths and expressions are tuples whose first item names the construct.
"""

from dataclasses import dataclass, field

from tests.answers.differential.triple_terms import leaves, pattern_text


@dataclass
class Select:
    where: list
    variables: list
    distinct: bool = False
    keys: list = field(default_factory=list)
    aggregates: dict = field(default_factory=dict)  # variable: (name, distinct, argument)
    having: tuple | None = None  # an aggregate that must be above 1
    order: list = field(default_factory=list)  # (expression, descending)
    offset: int = 0
    limit: int | None = None


@dataclass
class Query:
    form: str
    select: Select  # only its pattern and its modifiers, unless the form is SELECT
    template: list = field(default_factory=list)
    dataset: tuple | None = None  # the graphs of FROM, and of FROM NAMED
    union_default_graph: bool = False
    bindings: dict = field(default_factory=dict)
    infer: bool = True
    threshold: str | None = None


def is_variable(node):
    return isinstance(node, str) and node.startswith("?")


def in_scope(group):
    found = []
    for element in group:
        match element:
            case ("TRIPLE" | "GRADED", *nodes):
                found += filter(is_variable, nodes)
            case ("ANNOTATED", _, triple, *nodes):
                found += filter(is_variable, [*leaves(triple), *nodes])
            case ("OPTIONAL" | "LATERAL", inner):
                found += in_scope(inner)
            case ("UNION", *branches):
                found += (variable for branch in branches for variable in in_scope(branch))
            case ("GRAPH", name, inner):
                found += [name] * is_variable(name) + in_scope(inner)
            case ("BIND", _, variable):
                found.append(variable)
            case ("VALUES", variables, _):
                found += variables
            case Select():
                found += element.variables
    return list(dict.fromkeys(found))


def query_text(query):
    default, named = query.dataset or ((), ())
    dataset = "".join([*(f"FROM {g} " for g in default), *(f"FROM NAMED {g} " for g in named)])
    if query.form == "SELECT":
        return select_text(query.select, dataset)
    template = " . ".join(" ".join(triple) for triple in query.template)
    head = "ASK" if query.form == "ASK" else f"CONSTRUCT {{ {template} }}"
    return f"{head} {dataset}{body_text(query.select)}"


def select_text(select, dataset=""):
    items = (
        f"({aggregate_text(*select.aggregates[name])} AS {name})"
        if name in select.aggregates
        else name
        for name in select.variables
    )
    return f"SELECT {'DISTINCT ' * select.distinct}{' '.join(items)} {dataset}{body_text(select)}"


def body_text(select):
    parts = [group_text(select.where)]
    if select.keys:
        parts += ["GROUP BY", *select.keys]
    if select.having:
        parts.append(f"HAVING ({aggregate_text(*select.having)} > 1)")
    if select.order:
        parts.append("ORDER BY")
        parts += (f"{'DESC' if down else 'ASC'}({expression_text(e)})" for e, down in select.order)
    if select.offset:
        parts.append(f"OFFSET {select.offset}")
    if select.limit is not None:
        parts.append(f"LIMIT {select.limit}")
    return " ".join(parts)


def aggregate_text(name, distinct, argument):
    return f"{name}({'DISTINCT ' * distinct}{expression_text(argument)})"


def group_text(group):
    return f"{{ {' '.join(map(element_text, group))} }}"


def element_text(element):
    match element:
        case ("TRIPLE", s, path, o):
            return f"{s} {path_text(path)} {o} ."
        case ("GRADED", s, p, o, degree):
            return f"{s} {p} {o} {{| obdb:degree {degree} |}} ."
        case ("ANNOTATED", *rest):
            return annotated_text(*rest)
        case ("OPTIONAL" | "MINUS" | "LATERAL" as keyword, inner):
            return f"{keyword} {group_text(inner)}"
        case ("UNION", *branches):
            return " UNION ".join(map(group_text, branches))
        case ("GRAPH", name, inner):
            return f"GRAPH {name} {group_text(inner)}"
        case ("FILTER", condition):
            return f"FILTER({expression_text(condition)})"
        case ("BIND", expression, variable):
            return f"BIND({expression_text(expression)} AS {variable})"
        case ("VALUES", variables, rows):
            listed = (f"({' '.join(term or 'UNDEF' for term in row)})" for row in rows)
            return f"VALUES ({' '.join(variables)}) {{ {' '.join(listed)} }}"
    return f"{{ {select_text(element)} }}"


def annotated_text(spelling, triple, reifier, prop, value, degree):
    parts, named = " ".join(map(pattern_text, triple)), f" ~ {reifier}" if reifier else ""
    if spelling == "<<(":
        return f"{reifier} rdf:reifies <<( {parts} )>> ; {prop} {value} ."
    if spelling == "<<":
        return f"<< {parts}{named} >> {prop} {value} ."
    graded = f" ; obdb:degree {degree}" if degree else ""
    return f"{parts}{named} {{| {prop} {value}{graded} |}} ."


def path_text(path):
    match path:
        case ("^", inner):
            return f"(^{path_text(inner)})"
        case ("*" | "+" | "?" as modifier, inner):
            return f"({path_text(inner)}{modifier})"
        case ("/" | "|" as operator, first, second):
            return f"({path_text(first)}{operator}{path_text(second)})"
        case ("!", forward, backward):
            return f"(!({'|'.join([*forward, *(f'^{prop}' for prop in backward)])}))"
    return path


def expression_text(expression):
    match expression:
        case ("EXISTS" | "NOT EXISTS" as keyword, group):
            return f"{keyword} {group_text(group)}"
        case ("IN" | "NOT IN" as keyword, left, *listed):
            return (
                f"({expression_text(left)} {keyword} ({', '.join(map(expression_text, listed))}))"
            )
        case ("&&" | "||" | "=" | "!=" | "<" | ">" | "<=" | ">=" | "+" as operator, left, right):
            return f"({expression_text(left)} {operator} {expression_text(right)})"
        case (name, *arguments):
            return f"({name}({', '.join(map(expression_text, arguments))}))"
    return expression


def substituted(tree, terms):
    """A copy of a query or of any part of one, with other terms for some."""
    match tree:
        case str():
            return terms.get(tree, tree)
        case ("BOUND", str(name)) if not terms.get(name, name).startswith("?"):
            return "=", "1", "1"  # BOUND takes only a variable
        case list() | tuple():
            return type(tree)(substituted(each, terms) for each in tree)
        case dict():
            return {key: substituted(each, terms) for key, each in tree.items()}
        case Select() | Query():
            return type(tree)(**substituted(vars(tree), terms))
    return tree
