"""Finds the class edges to store: the fewest from which the properties' shapes give the rest.

First, each axiom that no shape covers adds arcs to the graph. Then the anonymous classes are
bypassed, so that every stored edge links two named ones.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import cache, partial
from typing import TypeVar

from obdb.labeling.degrees import ONE
from obdb.schema.ontology.class_edges import NAMED_SUBCLASS, Place, stand_in
from obdb.schema.ontology.model import Inclusion
from obdb.schema.ontology.role_box import Properties, Shape
from obdb.storage.class_edges.expressions import SUBCLASS, Arc, Expressions

Key = tuple[int, int, int, int]  # subject, graph, stand-in and object
Degrees = dict[int, Decimal]
Arcs = Callable[[int], Sequence[Arc]]
State = TypeVar("State")
K = TypeVar("K")

_SEVERAL = -1  # in place of a path's one property


class _At(IntEnum):
    """How far a path has got in a shape."""

    START = 0  # from here, no subclass edge may come first
    LEFT = 1
    END = 2
    ABOVE_END = 3


class Derivation:
    def __init__(self, graph: Expressions, restricted: Collection[int]) -> None:
        """`restricted` are all the properties that have restrictions."""
        self._graph = graph
        self._roles = roles = graph.roles
        self._combine = graph.tnorm.combine
        used = roles.in_use(restricted)
        self._axioms = roles.uncovered(used)
        shapes = map(roles.own_shape, sorted(used))
        self._shapes = [shape for shape in shapes if (shape.left | shape.right) & used]
        self._added: defaultdict[int, dict[tuple[int, int], Decimal]] = defaultdict(dict)
        self._is_anonymous = cache(graph.is_anonymous)
        # The arcs along which a class's edges depend on other named classes.
        self.reach = Properties().union(
            *(self._read_by((*each.members, each.property)) | {SUBCLASS} for each in self._axioms)
        )

    def edges(self, classes: Collection[int] | None) -> dict[Key, Decimal]:
        """The edges of these classes, or of all."""
        graph = self._graph
        nodes = graph.read_all() if classes is None else graph.read_from(classes, self.reach)
        self._apply_axioms(nodes)
        edges: dict[Key, Decimal] = {}
        for node in nodes if classes is None else classes:
            if self._is_anonymous(node):
                continue
            firsts: defaultdict[int, dict[int, Decimal]] = defaultdict(dict)
            for arc in self._graph.arcs(node):
                _raise(firsts[arc.statements[0].graph], arc.target, arc.degree)
            for held_in, starts in firsts.items():
                for prop, target, degree in self._to_named(starts):
                    if (prop, target) != (NAMED_SUBCLASS, node):
                        _raise(edges, (node, held_in, prop, target), degree)
        return edges

    def _arcs(self, node: int) -> Sequence[Arc]:
        arcs = self._graph.arcs(node)
        if added := self._added.get(node):
            return [*arcs, *(Arc(*key, degree) for key, degree in added.items())]
        return arcs

    def _read_by(self, properties: Iterable[int]) -> Properties:
        shapes = (shape for prop in properties for shape in self._roles.shapes(prop))
        return Properties().union(*(shape.properties for shape in shapes))

    def _apply_axioms(self, nodes: Collection[int]) -> None:
        restrictions: defaultdict[int, set[int]] = defaultdict(set)
        for node in nodes if self._axioms else ():
            for arc in self._graph.arcs(node):
                restrictions[arc.property].add(node)
        waiting = dict.fromkeys(self._axioms)
        while waiting:
            del waiting[axiom := next(iter(waiting))]
            starts = set[int]().union(*(restrictions[p] for p in self._read_by(axiom.members[:1])))
            if changed := self._apply(axiom, starts):
                restrictions[axiom.property] |= changed
                waiting |= dict.fromkeys(
                    each for each in self._axioms if axiom.property in self._read_by(each.members)
                )

    def _apply(self, axiom: Inclusion, restrictions: Iterable[int]) -> set[int]:
        """Adds the arcs that the axiom gives these restrictions. Returns those that got one."""
        wholes = self._roles.shapes(axiom.property)
        members = [self._roles.shapes(member) for member in axiom.members]
        # What the property's own shape will follow need not be followed here.
        none, own = Properties(), wholes[0]
        members[0] = [s._replace(left=none) if s.left <= own.left else s for s in members[0]]
        members[-1] = [s._replace(right=none) if s.right <= own.right else s for s in members[-1]]
        later = [cache(partial(self._ends, shapes, self._arcs, _At.LEFT)) for shapes in members[1:]]
        changed = set()
        for start in restrictions:
            ends = self._ends(members[0], self._arcs, _At.START, start)
            for ends_from in later:
                middles, ends = ends, {}
                for middle, degree in middles.items():
                    for end, more in ends_from(middle).items():
                        _raise(ends, end, self._combine(degree, more))
            # Without the added arcs, so that the result is the same in any order.
            known = self._ends(wholes, self._graph.arcs, _At.START, start) if ends else {}
            for end, degree in ends.items():
                degree = self._combine(degree, axiom.degree)
                is_new = degree > known.get(end, 0)
                if is_new and _raise(self._added[start], (axiom.property, end), degree):
                    changed.add(start)
        return changed

    def _ends(self, shapes: Sequence[Shape], arcs: Arcs, at: _At, start: int) -> Degrees:
        """The fillers of the last restrictions on the paths that fit a shape."""
        ends: Degrees = {}
        for shape in shapes:
            reached = self._search({(start, at): ONE}, partial(_step, shape), arcs)
            for (node, state), degree in reached.items():
                if state is _At.END:
                    _raise(ends, node, degree)
        return ends

    def _to_named(self, starts: Degrees) -> Iterator[tuple[int, int, Decimal]]:
        """The stand-in, end and degree of the paths from the starts to the first named classes."""
        is_nested = False
        for (node, prop), degree in self._within(starts, SUBCLASS, _spell).items():
            if prop == _SEVERAL:
                is_nested = True
            else:
                yield stand_in(prop), node, degree
        for shape in self._shapes if is_nested else ():
            start = (frozenset({Place.LEFT, Place.RIGHT}), 0)
            found: dict[tuple[Place, int], Decimal] = {}
            paths = self._within(starts, start, partial(_fit, shape))
            for (node, (places, length)), degree in paths.items():
                for place in places if length > 1 else ():
                    _raise(found, (place, node), degree)
            for (place, node), degree in found.items():
                by_closure = shape.is_transitive and found.get((Place.CORE, node), 0) >= degree
                if place is Place.CORE or not by_closure:
                    yield stand_in(shape.owner, place), node, degree

    def _within(
        self, starts: Degrees, state: State, step: Callable[[State, int], Iterable[State]]
    ) -> dict[tuple[int, State], Decimal]:
        """A search through anonymous classes, which gives the named ones that it stops at."""
        reached = self._search(
            {(node, state): degree for node, degree in starts.items()},
            step,
            lambda node: self._arcs(node) if self._is_anonymous(node) else (),
        )
        return {key: degree for key, degree in reached.items() if not self._is_anonymous(key[0])}

    def _search(
        self,
        starts: Mapping[tuple[int, State], Decimal],
        step: Callable[[State, int], Iterable[State]],
        arcs: Arcs,
    ) -> dict[tuple[int, State], Decimal]:
        """The highest degree with which each node is reached in each state of an automaton."""
        best = dict(starts)
        waiting = list(best)
        for node, state in waiting:
            degree = best[node, state]
            for prop, target, more, _ in arcs(node):
                for following in step(state, prop):
                    combined = degree if more is ONE else self._combine(degree, more)
                    if combined > best.get((target, following), 0):
                        best[target, following] = combined
                        waiting.append((target, following))
        return best


def _step(shape: Shape, at: _At, prop: int) -> Sequence[_At]:
    if prop == SUBCLASS:
        return () if at is _At.START else (at if at is _At.LEFT else _At.ABOVE_END,)
    if at >= _At.END:
        return (_At.END,) if prop in shape.right else ()
    return (_At.LEFT,) * (prop in shape.left) + (_At.END,) * (prop in shape.core)


def _spell(so_far: int, prop: int) -> tuple[int]:
    """The state is the path's one property, or SUBCLASS while it has none."""
    return (so_far if prop == SUBCLASS else prop if so_far == SUBCLASS else _SEVERAL,)


_Fit = tuple[frozenset[Place], int]


def _fit(shape: Shape, state: _Fit, prop: int) -> Sequence[_Fit]:
    """The state is the places that the path can take in the shape, and its length up to 2."""
    if prop == SUBCLASS:
        return (state,)
    before, length = state
    tests = {
        Place.LEFT: Place.LEFT in before and prop in shape.left,
        Place.CORE: (Place.LEFT in before and prop in shape.core)
        or (Place.CORE in before and prop in shape.right),
        Place.RIGHT: Place.RIGHT in before and prop in shape.right,
    }
    places = frozenset(place for place, holds in tests.items() if holds)
    return ((places, min(length + 1, 2)),) if places else ()


def _raise(degrees: dict[K, Decimal], key: K, degree: Decimal) -> bool:
    """Records the degree if it is higher than the one so far. Returns whether it was."""
    if is_higher := degree > degrees.get(key, 0):
        degrees[key] = degree
    return is_higher
