"""Seeded, numbered writes, and what a database must hold and answer after each, worked out here.

Each write also stores its number. So an answer tells which state it claims to be of.
"""

import os
import random
from dataclasses import dataclass, field
from decimal import Decimal
from operator import mul

from tests.helpers import load, rows, update

KINDS = ("load", "update", "relabel", "optimize", "declare", "tnorm")
NODES = [f"n{number}" for number in range(24)]
ONE = Decimal(1)
_DEGREES = (ONE, ONE, Decimal("0.8"), Decimal("0.5"))
_SCHEMES = [("kindOf", "obdb:labelingScheme", name) for name in ("obdb:Interval", "obdb:BitVector")]
_SPREADS = [("about", name, "in") for name in ("obdb:propagatedBy", "obdb:reversePropagatedBy")]
_DECLARATIONS = [
    ("in", "rdf:type", "obdb:OrderProperty"),
    ("kindOf", "rdf:type", "obdb:OrderProperty"),
    ("is", "obdb:propagatedBy", "kindOf"),
    ("title", "rdfs:domain", "Titled"),
    _SCHEMES[0],
    _SPREADS[0],
]
_QUESTION = """SELECT ?what ?x ?d {
    { :ledger :wrote ?x BIND(:wrote AS ?what) }
    UNION { ?x :about :NODE {| obdb:degree ?d |} BIND(:about AS ?what) }
    UNION { ?x :is :NODE ; a :Titled, :Doc BIND(:is AS ?what) } }"""


def seeds(count):
    """OBDB_TEST_SEEDS=100:200 tries others."""
    return range(*map(int, os.environ.get("OBDB_TEST_SEEDS", f"0:{count}").split(":")))


@dataclass(frozen=True)
class Write:
    kind: str
    remove: list
    add: dict
    tnorm: str

    @property
    def turtle(self):
        return "".join(
            f"{_text(triple)}{f' {{| obdb:degree {degree} |}}' * (degree < 1)} .\n"
            for triple, degree in self.add.items()
        )

    @property
    def sparql(self):
        removed = " . ".join(map(_text, self.remove))
        return f"DELETE DATA {{ {removed} }} ; INSERT DATA {{ {self.turtle} }}"

    def apply(self, db):
        with db.transaction():
            if self.kind == "load":
                load(db, self.turtle)
            else:
                update(db, self.sparql)
            if self.kind == "optimize":
                db.optimize()
            if self.kind == "tnorm":
                db.config("tnorm", self.tnorm)


@dataclass(frozen=True)
class State:
    number: int = 0
    triples: dict = field(default_factory=dict)  # with their degrees
    tnorm: str = "min"

    def next_write(self, kind, chance, documents=110):
        remove, add, tnorm = [], {}, self.tnorm
        if not self.number:
            kind = "load"
            add = dict.fromkeys(_DECLARATIONS, ONE) | _edges(chance, NODES[1:])
        if kind == "load":
            add |= _documents(chance, self.number, documents)
        elif kind == "update":
            every = sorted(s for s, p, _ in self.triples if p == "title")
            gone = set(chance.sample(every, max(5, len(every) - documents)))
            remove = [triple for triple in self.triples if triple[0] in gone]
            add = _documents(chance, self.number, 5)
        elif kind == "relabel":
            moved = chance.sample(NODES[1:], 6)
            remove = [triple for triple in self.triples if triple[0] in moved]
            add = _edges(chance, moved)
        elif kind == "tnorm":
            tnorm = "product" if tnorm == "min" else "min"
        for choice in {"relabel": _SCHEMES, "declare": _SPREADS}.get(kind, ()):
            if choice in self.triples:
                remove.append(choice)
            else:
                add[choice] = ONE
        add["ledger", "wrote", str(self.number + 1)] = ONE
        return Write(kind, remove, add, tnorm)

    def after(self, write):
        gone = set(write.remove)
        kept = {triple: degree for triple, degree in self.triples.items() if triple not in gone}
        return State(self.number + 1, kept | write.add, write.tnorm)

    def answer(self, node):
        """What `ask` must give."""
        combine = min if self.tnorm == "min" else mul
        about = self._reach("in", node, combine, downward=_SPREADS[0] in self.triples)
        kinds = self._reach("kindOf", node, min, downward=True)
        found = []
        for (s, p, o), degree in self.triples.items():
            if p == "wrote":
                found.append(("wrote", o, None))
            elif p == "about" and o in about:
                found.append(("about", s, combine(degree, about[o])))
            elif p == "is" and o in kinds:
                found.append(("is", s, None))
        return sorted(found)

    def _reach(self, order, node, combine, downward):
        """The orders are trees, so one path leads to each node."""
        edges = [
            (o, s, degree) if downward else (s, o, degree)
            for (s, p, o), degree in self.triples.items()
            if p == order
        ]
        reached = [(node, ONE)]
        for start, so_far in reached:
            reached += [(to, combine(so_far, degree)) for at, to, degree in edges if at == start]
        return dict(reached)


def history(seed, length):
    """The writes of a run, each kind in its turn, and the states before, between and after them."""
    chance = random.Random(seed)
    writes, states = [], [State()]
    while len(writes) < length:
        for kind in chance.sample(KINDS, len(KINDS)):
            writes.append(states[-1].next_write(kind, chance))
            states.append(states[-1].after(writes[-1]))
    return writes[:length], states[: length + 1]


def question(node):
    return _QUESTION.replace("NODE", node)


def as_answer(found):
    """The number of the state that the rows claim to be of, and the rows."""
    answer = sorted((what, x, d and Decimal(d)) for what, x, d in found)
    return sum(what == "wrote" for what, _, _ in answer), answer


def ask(db, node):
    return as_answer(rows(db, question(node)))


def stored_state(db):
    found = rows(db, "SELECT ?s ?p ?o ?d { ?s ?p ?o {| obdb:degree ?d |} }", infer=False)
    triples = {tuple(triple): Decimal(degree) for *triple, degree in found}
    assert len(triples) == len(found)
    return State(sum(p == "wrote" for _, p, _ in triples), triples, db.config()["tnorm"])


def _text(triple):
    return " ".join(name if ":" in name or name.isdigit() else f":{name}" for name in triple)


def _edges(chance, children):
    return {
        (child, order, chance.choice(NODES[: NODES.index(child)])): degree
        for child in children
        for order, degree in (("in", chance.choice(_DEGREES)), ("kindOf", ONE))
    }


def _documents(chance, batch, count):
    triples = {}
    for name in (f"d{batch}_{number}" for number in range(count)):
        triples[name, "rdf:type", "Doc"] = triples[name, "title", f"t{name}"] = ONE
        triples[name, "is", chance.choice(NODES)] = ONE
        triples[name, "about", chance.choice(NODES)] = chance.choice(_DEGREES)
    return triples
