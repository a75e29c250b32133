"""Section 18 of the specification, to the letter, on the generator's own trees.

Where the specification leaves substitution undefined (in BIND, VALUES, MINUS and subqueries), a
given variable stays a variable that can take only its given value. Every expression sees it, and
a subquery sees it if it projects it.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from tests.answers.differential import operators, paths
from tests.answers.differential.graphs import View
from tests.answers.differential.operators import BLANK, IRI, NUMBER, TRIPLE, kind_of, sort_key
from tests.answers.differential.syntax import Select, in_scope, is_variable
from tests.answers.differential.triple_terms import REIFIES, leaves, parts_of, taken_apart

MOST_ROWS = 1500
MOST_GROUPS = 1000  # evaluated for one query; EXISTS takes one for each row


class UnsettledError(Exception):
    """The query has several right answers, or too large a one."""


@dataclass(frozen=True)
class Place:
    view: View
    merged: frozenset  # the graphs that make up the active one
    given: dict
    in_any_graph: bool = False
    lateral: frozenset = frozenset()  # the variables that the row of a LATERAL binds
    in_exists: bool = False

    @property
    def graph(self):
        return self.view.graph(self.merged)


def compatible(one, other):
    return all(other.get(name, term) == term for name, term in one.items())


def bounded(rows):
    if len(rows) > MOST_ROWS:
        raise UnsettledError
    return rows


def partners(left, right):
    """For each row on the left, its unions with the compatible rows on the right."""
    shared = [name for row in right[:1] for name in row]
    shared = [name for name in shared if all(name in row for row in (*left, *right))]
    by_key, count = defaultdict(list), 0
    for row in right:
        by_key[tuple(map(row.get, shared))].append(row)
    for one in left:
        candidates = by_key[tuple(map(one.get, shared))]
        count += len(candidates)
        bounded(range(count // 10))
        yield [one | other for other in candidates if compatible(one, other)]


def join(left, right):
    if left == [{}]:
        return bounded(right)
    return bounded([row for found in partners(left, right) for row in found])


def solution(names, terms):
    """None if a repeated variable would have two values."""
    row = {}
    for name, term in zip(names, terms, strict=True):
        if is_variable(name) and term and row.setdefault(name, term) != term:
            return None
    return row


def scan(nodes, tuples, given):
    for index, node in enumerate(nodes):
        if term := given.get(node) if is_variable(node) else node:
            tuples = [each for each in tuples if each[index] == term]
    return [row for each in tuples if (row := solution(nodes, each)) is not None]


def project(row, names):
    return {name: row[name] for name in names if name in row}


def sliced(ties, offset, limit):
    end = MOST_ROWS if limit is None else offset + limit
    for tie in ties:
        if count := len(tie[max(offset, 0) : max(end, 0)]):
            yield tie, count
        offset, end = offset - len(tie), end - len(tie)


class Evaluator:
    """`departures` collects the reasons why Oxigraph may answer otherwise."""

    def __init__(self, query, views):
        self.query = query
        self.asserted = views.view(False, query.threshold)
        self.departures = set()
        self.groups = 0
        graphs = views.graphs
        default, named = query.dataset or (graphs if query.union_default_graph else {None}, graphs)
        self.named = sorted(graphs.intersection(named) - {None})
        visible = views.view(query.infer, query.threshold)
        self.top = Place(visible, frozenset(default), query.bindings)

    def ranked_rows(self):
        """Lists of the rows that tie in the query's order, each with how many of them to give."""
        select = self.query.select
        return list(sliced(self.unsliced(select, self.top), select.offset, select.limit))

    def triples(self):
        triples = set()
        for row in self.select(self.query.select, self.top):
            row = self.query.bindings | row
            for triple in self.query.template:
                s, p, o = (row.get(node) if is_variable(node) else node for node in triple)
                if s and p and o and kind_of(s) in (IRI, BLANK) and kind_of(p) == IRI:
                    triples.add((s, p, o))
        return triples

    def select(self, select, place):
        rows = []
        for tie, count in sliced(self.unsliced(select, place), select.offset, select.limit):
            if count < len(tie) and any(row != tie[0] for row in tie):
                raise UnsettledError
            rows += tie[:count]
        return rows

    def unsliced(self, select, place):
        rows = [place.given | row for row in self.group(select.where, place)]
        if select.aggregates:
            rows = self.aggregated(select, rows, place)
        ties = self.ranked(rows, select.order, place)
        ties = [[project(row, select.variables) for row in tie] for tie in ties]
        if select.distinct:
            seen = {}
            ties = [
                [row for row in tie if seen.setdefault(frozenset(row.items()), row) is row]
                for tie in ties
            ]
        return ties

    def ranked(self, rows, order, place):
        if not order:
            yield rows
            return
        expression, descending = order[0]
        terms = [self.value(expression, row, place) for row in rows]
        self.note_ordering(terms)
        ties = defaultdict(list)
        for term, row in zip(terms, rows, strict=True):
            ties[sort_key(term)].append((term, row))
        for key, tie in sorted(ties.items(), reverse=descending):
            # Different blank nodes come in some order, which later conditions do not change.
            later = () if key == (BLANK,) and len({term for term, _ in tie}) > 1 else order[1:]
            yield from self.ranked([row for _, row in tie], later, place)

    def note_ordering(self, terms):
        if len({term for term in terms if term and kind_of(term) == TRIPLE}) > 1:
            raise UnsettledError  # they may have blank nodes, whose order is open
        if len({(kind_of(t), "@" in t) for t in terms if t and kind_of(t) >= NUMBER}) > 1:
            self.departures.add("the order of literals of different types")

    def aggregated(self, select, rows, place):
        groups = defaultdict(list, {} if select.keys else {(): []})
        for row in rows:
            groups[tuple(map(row.get, select.keys))].append(row)
        found = []
        for key, members in groups.items():
            if select.having:
                total = self.aggregate(*select.having, members, place)
                if operators.apply(">", total, "1") != "true":
                    continue
            totals = [self.aggregate(*each, members, place) for each in select.aggregates.values()]
            found.append(solution([*select.keys, *select.aggregates], [*key, *totals]))
        return [row for row in found if compatible(row, place.given)]

    def aggregate(self, name, distinct, argument, rows, place):
        if argument == "*":
            terms = [frozenset(row.items()) for row in rows]
        else:
            terms = [self.value(argument, row, place) for row in rows]
        if None in terms:
            self.departures.add("an error in an aggregate")
        terms = list(dict.fromkeys(terms)) if distinct else terms
        if name == "COUNT":
            return str(len(terms) - terms.count(None))
        if name == "SUM":
            numeric = all(term and kind_of(term) == NUMBER for term in terms)
            if numeric and sum(map(float, terms)) >= 2**63:
                self.departures.add("an integer of more than 64 bits")
            return operators.total(terms) if numeric else None
        self.note_ordering(terms)
        best = (min if name == "MIN" else max)(terms, key=sort_key, default=None)
        if any(sort_key(term) == sort_key(best) and term != best for term in terms):
            raise UnsettledError
        return best

    def group(self, group, place):
        return self.filtered(self.unfiltered(group, place), group, place)

    def filtered(self, rows, group, place):
        for element in group:
            match element:
                case ("FILTER", condition):
                    rows = [row for row in rows if self.value(condition, row, place) == "true"]
        return rows

    def unfiltered(self, group, place):
        self.groups += 1
        if self.groups > MOST_GROUPS:
            raise UnsettledError
        rows = [{}]
        for at, element in enumerate(group):
            self.note_scoping(element, place)
            match element:
                case ("FILTER", _):
                    pass
                case ("OPTIONAL", inner):
                    right = self.unfiltered(inner, place)
                    matches = (self.filtered(each, inner, place) for each in partners(rows, right))
                    found = zip(rows, matches, strict=True)
                    rows = bounded([each for row, matched in found for each in matched or [row]])
                case ("MINUS", inner):
                    right = self.group(inner, place)
                    rows = [
                        row
                        for row in rows
                        if not any(
                            (place.lateral or row.keys() & other) and compatible(row, other)
                            for other in right
                        )
                    ]
                case ("LATERAL", inner):
                    scope = place.lateral.union(in_scope(group[:at]))
                    givens = (place.given | row for row in rows)
                    places = (replace(place, given=g, lateral=scope & set(g)) for g in givens)
                    found = zip(rows, (self.group(inner, each) for each in places), strict=True)
                    rows = bounded([row | other for row, others in found for other in others])
                case ("BIND", expression, name):
                    rows = [r | solution([name], [self.value(expression, r, place)]) for r in rows]
                case _:
                    rows = join(rows, self.operand(element, place))
            if place.given:
                rows = [row for row in rows if compatible(row, place.given)]
        return rows

    def note_scoping(self, element, place):
        kind = "SELECT" if isinstance(element, Select) else element[0]
        agreed = ["TRIPLE", "ANNOTATED", "UNION", "FILTER"]
        agreed += [] if place.in_exists else ["SELECT", "BIND", "OPTIONAL", "LATERAL", "MINUS"]
        if place.given and kind not in agreed:
            self.departures.add("substitution in more than triples and filters")
        if place.in_any_graph and kind not in ("TRIPLE", "UNION"):
            self.departures.add("GRAPH ?g around more than triples")

    def operand(self, element, place):
        match element:
            case ("TRIPLE", *nodes):
                return [row for row in self.matches(*nodes, place) if row is not None]
            case ("GRADED", *nodes):
                self.departures.add("a degree")
                graded = ((*triple, degree) for triple, degree in place.graph.degrees.items())
                return scan(nodes, graded, place.given)
            case ("ANNOTATED", *rest):
                return self.annotated(*rest, place)
            case ("UNION", *branches):
                return [row for branch in branches for row in self.group(branch, place)]
            case ("VALUES", names, rows):
                return [solution(names, row) for row in rows]
            case ("GRAPH", "obdb:asserted", inner):
                self.departures.add("obdb:asserted")
                return self.group(inner, replace(place, view=self.asserted))
            case ("GRAPH", name, inner):
                return self.in_graphs(name, inner, place)
        given = project(place.given, element.variables)
        return self.select(element, replace(place, given=given, lateral=place.lateral & set(given)))

    def annotated(self, spelling, triple, reifier, prop, value, degree, place):
        if degree:
            self.departures.add("a degree")
        degrees, found = place.graph.degrees, []
        for node, _, term in (each for each in degrees if each[1] == REIFIES):
            parts = taken_apart(term, triple)
            if parts and (spelling != "{|" or parts_of(term) in degrees):
                said = (each for each in degrees if each[0] == node)
                found += ((*parts, *each, degrees.get(parts_of(term))) for each in said)
        return scan((*leaves(triple), reifier, prop, value, degree), found, place.given)

    def in_graphs(self, name, group, place):
        rows = []
        if not is_variable(name) and name not in self.named:
            self.departures.add("a graph that is not in the dataset")
        if not self.named:
            self.departures.add("no named graph")
        for graph in self.named:
            if is_variable(name) or name == graph:
                inner = replace(place, merged=frozenset({graph}), in_any_graph=is_variable(name))
                rows += join(self.group(group, inner), [solution([name], [graph])])
        return rows

    def matches(self, s, path, o, place):
        graph = place.graph
        if is_variable(path):
            return scan((s, path, o), graph.degrees, place.given)
        ends = [place.given.get(node) if is_variable(node) else node for node in (s, o)]
        found = paths.pairs(path, *ends, graph)
        if isinstance(path, tuple):
            if set(ends) - {None} - graph.nodes:
                self.departures.add("a path from a term that is not in the graph")
            if len(set(found)) < len(found):
                self.departures.add("the duplicates of a path")
        return [solution((s, o), pair) for pair in bounded(found)]

    def value(self, expression, row, place):
        row = place.given | row
        match expression:
            case ("IN" | "NOT IN" as keyword, _):
                self.departures.add("an empty list")
                return operators.boolean(keyword == "NOT IN")
            case ("EXISTS" | "NOT EXISTS" as keyword, group):
                found = self.group(group, replace(place, given=row, in_exists=True))
                return operators.boolean(bool(found) == (keyword == "EXISTS"))
            case (name, *arguments):
                return operators.apply(name, *(self.value(each, row, place) for each in arguments))
        return row.get(expression) if is_variable(expression) else expression
