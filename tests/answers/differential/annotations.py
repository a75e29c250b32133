"""Seeded datasets with reifiers, and queries with annotations, triple terms and LATERAL."""

from tests.answers.differential.datasets import LINKS, LITERALS, NODES, Store, dataset
from tests.answers.differential.queries import QueryMaker
from tests.answers.differential.syntax import Select, in_scope, is_variable
from tests.answers.differential.triple_terms import REIFIES, is_triple_term, parts_of, term_of

REIFIERS = [":r1", ":r2", ":r3", ":r4", ":r5", ":r6", ":a", "_:x"]


def annotated_store(chance):
    quads = sorted(dataset(chance), key=repr)
    data = [quad for quad in quads if quad[1] in (*LINKS, ":age", ":name") and quad[2] != "099"]
    degrees = dict.fromkeys(quads, "1")
    if chance.random() < 0.4:
        degrees |= {quad: chance.choice(["0.5", "0.8"]) for quad in chance.sample(data, 8)}
    earlier = []
    for s, p, o, graph in chance.choices(data, k=12):
        if chance.random() < 0.3:  # one that is not asserted
            o = chance.choice(chance.choice([NODES, LITERALS, earlier or NODES]))
        earlier.append(term_of(s, p, o))
        reifier = chance.choice(REIFIERS)
        degrees[reifier, REIFIES, earlier[-1], graph] = "1"
        degrees[reifier, chance.choice([":source", ":q"]), chance.choice(NODES), graph] = "1"
    return Store(degrees, chance.random() < 0.5)


def assigned(group):
    """The variables that BIND, AS or VALUES may give a value, and some more."""
    for element in group:
        match element:
            case ("BIND", _, variable):
                yield variable
            case ("VALUES", variables, _):
                yield from variables
            case ("OPTIONAL" | "LATERAL", inner) | ("GRAPH", _, inner):
                yield from assigned(inner)
            case ("UNION", *branches):
                yield from (variable for branch in branches for variable in assigned(branch))
            case Select():
                yield from {*element.aggregates, *assigned(element.where)} & {*element.variables}


class AnnotationMaker(QueryMaker):
    def __init__(self, chance, quads):
        super().__init__(chance, quads)
        self.terms = [term for term in self.terms if "_:" not in term]

    def node(self, term):
        return self.variable_for(term) if "_:" in term else super().node(term)

    def term_for(self, variable):
        term = super().term_for(variable)
        return self.term() if "_:" in term else term

    def element(self, scope, depth):
        if depth > 0 and scope and self.sometimes(0.35):
            inner = [self.top(scope, depth - 1)] if self.sometimes(0.5) else self.group(depth - 1)
            if self.sometimes(0.2):
                inner = [*inner, ("MINUS", [self.triple()])]
            if set(scope).isdisjoint(assigned(inner)):
                return "LATERAL", inner
        return super().element(scope, depth)

    def top(self, outer, depth):
        """A subquery that sees some of the outer variables, and takes a few rows or counts."""
        where = [*self.group(depth)[: self.chance.randint(0, 2)], self.triple()]
        scope = in_scope(where) or ["?a"]
        seen = [name for name in outer if self.sometimes(0.8 if name in scope else 0.2)]
        if self.sometimes(0.3):
            aggregates = {next(self.fresh): self.aggregate(scope)}
            return Select(where, [*seen, *aggregates], False, seen, aggregates)
        shown = list(dict.fromkeys([*seen, *self.some(scope, 1, 3)]))
        order = [(name, self.sometimes(0.4)) for name in self.chance.sample(shown, len(shown))]
        offset, limit = self.chance.choice([0, 0, 0, 1]), self.chance.randint(1, 3)
        return Select(where, shown, self.sometimes(0.2), order=order, offset=offset, limit=limit)

    def triple(self):
        quads = [quad for quad in self.quads if quad[1] == REIFIES and quad[3] in self.active]
        if not quads or self.sometimes(0.6):
            return super().triple()
        known = set(self.witness.values())
        linked = [quad for quad in quads if known.intersection(parts_of(quad[2]))]
        reifier, _, term, _ = self.chance.choice(linked or quads)
        said = [quad[1:3] for quad in self.quads if quad[0] == reifier]
        prop, value = self.chance.choice(said)
        spelling = self.chance.choice(["{|", "{|", "<<", "<<("])
        name = self.node(reifier) if spelling == "<<(" or self.sometimes(0.4) else None
        name = name if name is None or name[0] in "?:" else self.variable_for(reifier)
        prop = self.variable_for(prop) if self.sometimes(0.15) else prop
        degree = next(self.fresh) if spelling == "{|" and self.sometimes(0.3) else None
        return "ANNOTATED", spelling, self.parts(term), name, prop, self.node(value), degree

    def parts(self, term):
        s, p, o = parts_of(term)
        subject = self.node(s)
        return (
            subject if is_variable(subject) or subject[0] == ":" else self.variable_for(s),
            self.variable_for(p) if self.sometimes(0.25) else p,
            self.parts(o) if is_triple_term(o) and self.sometimes(0.7) else self.node(o),
        )
