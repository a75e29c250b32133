"""Many clients that read and write generated data at once, and check each answer.

Every write keeps some invariant, so an answer that mixes two moments, or misses a write, shows.
"""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode

PREFIXES = "PREFIX : <urn:example:> PREFIX obdb: <urn:obdb:> "
ACCOUNTS, BALANCE, TOWNS, DOCUMENTS, SHELF = 20, 100, 30, 3000, 5


def starting_data() -> str:
    lines = [
        PREFIXES,
        ":in a obdb:OrderProperty . :about obdb:propagatedBy :in .",
        ":east :in :world . :west :in :world . :clock :transfers 0 .",
        *(f":account{n} :balance {BALANCE} ." for n in range(ACCOUNTS)),
        *(f":town{n} :in :east ." for n in range(TOWNS)),
        *(f':doc{n} :about :town{n % TOWNS} ; :title "Title {n}" .' for n in range(DOCUMENTS)),
    ]
    return "\n".join(lines)


class WrongAnswerError(Exception):
    pass


def _expect(found: object, expected: object) -> None:
    if found != expected:
        raise WrongAnswerError(f"{found!r} is not {expected!r}"[:500])


class Client:
    """It sends back the position of its last write, so it must see that on a replica too."""

    def __init__(self, address: str, number: int) -> None:
        self.connection = HTTPConnection(address, timeout=120)
        self.done: Counter[str] = Counter()
        self._number = number
        self._random = random.Random(number)
        self._position = ""
        self._notes = 0

    def work(self, until: float) -> Counter[str]:
        reads = [self.look_up] * 6 + [self.add_up, self.count_by_side, self.read_all, self.ask_why]
        writes = [self.transfer, self.move_town, self.leave_note, self.replace_shelf]
        with closing(self.connection):
            while time.monotonic() < until or self.done.total() < 3:
                step = self._random.choice(writes if self._random.random() < 0.2 else reads)
                step()
                self.done[step.__name__] += 1
        return self.done

    def look_up(self) -> None:
        n = self._random.randrange(DOCUMENTS)
        _expect(self.select(f"SELECT ?t {{ :doc{n} :title ?t }}"), [[f"Title {n}"]])

    def add_up(self) -> None:
        found = self.select("SELECT (SUM(?b) AS ?sum) (COUNT(*) AS ?n) { ?a :balance ?b }")
        _expect(found, [[str(ACCOUNTS * BALANCE), str(ACCOUNTS)]])

    def count_by_side(self) -> None:
        sides = "{ ?d :about :east } UNION { ?d :about :west }"
        found = self.select(f"SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT ?d) AS ?m) {{ {sides} }}")
        _expect(found, [[str(DOCUMENTS)] * 2])

    def read_all(self) -> None:
        found = sorted(name for (name,) in self.select("SELECT ?d { ?d :about :world }"))
        _expect(found, sorted(f"urn:example:doc{n}" for n in range(DOCUMENTS)))

    def ask_why(self) -> None:
        names = (f"doc{self._random.randrange(DOCUMENTS)}", "about", "world")
        triple = {key: f"<urn:example:{name}>" for key, name in zip("spo", names, strict=True)}
        proof = self._send("GET", f"/why?{urlencode(triple)}")
        _expect(("urn:example:east" in proof) + ("urn:example:west" in proof), 1)

    def transfer(self) -> None:
        giver, taker = (f":account{n}" for n in self._random.sample(range(ACCOUNTS), 2))
        old = f"{giver} :balance ?a . {taker} :balance ?b . :clock :transfers ?n"
        self._update(
            f"DELETE {{ {old} }} INSERT {{ {old.replace('?', '?new_')} }} WHERE {{ {old} "
            "BIND(?a - 1 AS ?new_a) BIND(?b + 1 AS ?new_b) BIND(?n + 1 AS ?new_n) }"
        )

    def move_town(self) -> None:
        town, side = f":town{self._random.randrange(TOWNS)}", self._random.choice(["east", "west"])
        self._update(f"DELETE WHERE {{ {town} :in ?side }}; INSERT DATA {{ {town} :in :{side} }}")

    def leave_note(self) -> None:
        self._notes += 1
        note = f"note{self._number}-{self._notes}"
        self._update(f'INSERT DATA {{ :{note} :says "{note}" }}')
        _expect(self.select(f"SELECT ?t {{ :{note} :says ?t }}", own_writes=True), [[note]])
        # Another's note may not be there yet, but its name comes back whole.
        other = f"urn:example:note{self._number // 2}-{self._notes}"
        _expect(self.select(f"SELECT ?x {{ <{other}> :in* ?x }}"), [[other]])

    def replace_shelf(self) -> None:
        mark, target = self._random.randrange(10**6), "/store?graph=urn:example:shelf"
        body = "".join(f'<urn:example:b{n}> <urn:example:mark> "{mark}" .\n' for n in range(SHELF))
        self._send("PUT", target, body, {"Content-Type": "text/turtle"})
        lines = self._send("GET", target, None, {"Accept": "application/n-triples"}).splitlines()
        _expect((len(lines), len({line.split()[2] for line in lines})), (SHELF, 1))

    def select(self, query: str, *, own_writes: bool = False) -> list[list[str]]:
        headers = {"Obdb-Position": self._position} if own_writes else {}
        target = f"/sparql?{urlencode({'query': PREFIXES + query})}"
        answer = json.loads(self._send("GET", target, None, headers))
        names, rows = answer["head"]["vars"], answer["results"]["bindings"]
        return [[row[name]["value"] if name in row else "" for name in names] for row in rows]

    def _update(self, text: str) -> None:
        headers = {"Content-Type": "application/sparql-update"}
        self._send("POST", "/sparql", PREFIXES + text, headers)

    def _send(
        self, method: str, target: str, body: str | None = None, headers: dict | None = None
    ) -> str:
        self.connection.request(method, target, body, headers or {})
        response = self.connection.getresponse()
        text = response.read().decode()
        if response.status >= 300:
            raise WrongAnswerError(f"{method} {target}: {response.status} {text}")
        self._position = response.getheader("Obdb-Position", self._position)
        return text


def run_traffic(address: str, clients: int, seconds: float) -> Counter[str]:
    """How often each step was done. A failed request or a wrong answer is raised."""
    until = time.monotonic() + seconds
    with ThreadPoolExecutor(clients) as threads:
        done = sum(threads.map(lambda n: Client(address, n).work(until), range(clients)), Counter())
    auditor = Client(address, clients)
    with closing(auditor.connection):
        auditor.transfer()
        transfers = auditor.select("SELECT ?n { :clock :transfers ?n }", own_writes=True)
        notes = auditor.select("SELECT (COUNT(*) AS ?n) { ?x :says ?t }", own_writes=True)
    _expect([transfers, notes], [[[str(done["transfer"] + 1)]], [[str(done["leave_note"])]]])
    return done
