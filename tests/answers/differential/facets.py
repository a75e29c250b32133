"""Seeded queries of a faceted search: narrow by a few conditions, then count, group or list."""

from tests.answers.differential import catalogues
from tests.answers.differential.catalogues import FILED, LINK, ORDER, SUBCLASS, TYPE
from tests.answers.differential.datasets import STRINGS
from tests.answers.differential.questions import QuestionMaker, legal
from tests.answers.differential.syntax import Select, substituted

FACETS = {FILED: ORDER, TYPE: SUBCLASS, LINK: SUBCLASS, ":age": None, ":name": None}


class FacetMaker(QuestionMaker):
    def about(self, s, count, depth):
        if depth < 2:
            return super().about(s, count, depth)
        group = self.narrowing(s) if count else []
        for _ in range(count - 1):
            one, other = self.narrowing(s), self.narrowing(s)
            group += self.pick(
                *[one] * 6,
                [("MINUS", one)],
                [("FILTER", ("NOT EXISTS", one))],
                [("FILTER", ("EXISTS", one))],
                [("UNION", one, other)],
            )
        return legal(group) or self.narrowing(s)

    def head(self, where, s, *, is_outermost=False):
        if not is_outermost or self.sometimes(0.15):
            return super().head(where, s, is_outermost=is_outermost)
        total = {
            next(self.fresh): self.pick(
                *[("COUNT", is_set, s) for is_set in (False, True, True)], ("COUNT", False, "*")
            )
        }
        if self.sometimes(0.2):
            return Select(where, [s], self.sometimes(0.7))
        if self.sometimes(0.3):
            return Select(where, [*total], False, [], total)
        prop, node = self.facet(s)
        counted = self.linked(s, prop, node) + where * self.sometimes(0.85)
        parent, name = self.new_variable(self.witness[node]), next(self.fresh)
        edge = "TRIPLE", node, FACETS[prop] or ":name", self.pick(parent, self.constant_for(parent))
        nodes = self.pick([], [], [edge], [("GRAPH", "obdb:asserted", [edge])], [self.values(node)])
        where = [*nodes, ("OPTIONAL", legal(counted))] if self.sometimes(0.25) else nodes + counted
        where += self.pick(
            *[[]] * 4,
            [("OPTIONAL", [("TRIPLE", node, ":name", name)])],
            [("TRIPLE", node, ":name", name)],
            [("FILTER", ("NOT EXISTS", [("TRIPLE", node, ORDER, name)]))],
            [("FILTER", self.restriction(node))],
        )
        keys = self.pick(*[[node]] * 5, [node, name], [name], [parent], [])
        return Select(legal(where), [*keys, *total], False, keys, total)

    def facet(self, s):
        """A property, and a new variable for its object."""
        quads = [quad for quad in self.quads if quad[1] in FACETS]
        own = [quad for quad in quads if quad[0] == self.witness[s] and quad[3] in self.active]
        _, prop, end, _ = self.chance.choice(own or quads)
        return prop, self.new_variable(end)

    def linked(self, s, prop, o):
        order = FACETS[prop]
        if order and self.sometimes(0.4):
            return [("TRIPLE", s, ("/", prop, ("*", order)), o)]
        return (
            self.under(s, prop, order, o)
            if order and self.sometimes(0.15)
            else [("TRIPLE", s, prop, o)]
        )

    def narrowing(self, s):
        prop, node = self.facet(s)
        group, constant = self.linked(s, prop, node), self.constant_for(node)
        if self.sometimes(self.degree_share / 2):
            return self.graded(s, prop, constant)
        bound = self.chance.choice(catalogues.INTEGERS + catalogues.LOOKALIKES)
        test = (
            (self.pick("<", ">=", "!="), node, bound) if prop == ":age" else self.restriction(node)
        )
        return self.pick(
            *[substituted(group, {node: constant})] * 5,
            group,
            [*group, ("FILTER", test)],
            [*group, ("FILTER", test)],
            [self.values(node), *group],
            [*group, ("TRIPLE", node, ":name", self.chance.choice(STRINGS))],
        )
