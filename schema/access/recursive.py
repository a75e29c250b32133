"""Reachability by recursive SQL, for steps that have no labels."""

from collections.abc import Callable

from obdb.schema.access.scan import End, Scan, id_sql
from obdb.schema.sql import Aliases, Body, nested


class RecursiveReach:
    """Pairs of a node (`s`) and a node that steps lead to from it (`o`), each pair once."""

    def __init__(self, step: Callable[[End, End], Scan], aliases: Aliases) -> None:
        self._step = step
        self._aliases = aliases

    def pairs(self, start: End, goal: End, *, reflexive: bool) -> Scan:
        """With `reflexive`, any term is paired with itself too; one end must then be known."""
        # A search from a constant runs once, and one from a column once for each row.
        if goal is not None and (
            start is None or (isinstance(goal, int) and isinstance(start, str))
        ):
            return self._search(
                lambda s, o: self._step(o, s).flipped(), goal, start, reflexive
            ).flipped()
        return self._search(self._step, start, goal, reflexive)

    def _search(
        self, step: Callable[[End, End], Scan], start: End, goal: End, reflexive: bool
    ) -> Scan:
        name, alias = self._aliases("reached"), self._aliases("n")
        carried = [f"{name}.origin"] if start is None else []
        if start is not None and reflexive:
            seed = f"SELECT {id_sql(start)}"
        else:
            first = step(start, None)
            seed = first.body.select([first.s, first.o] if carried else [first.o])
        further = step(f"{name}.node", None)
        growth = Body([(name, None)])
        growth.absorb(further.body)
        search = nested(f"{seed}\nUNION\n{growth.select([*carried, further.o])}")
        columns = "origin, node" if carried else "node"
        body = Body()
        body.join_query(f"WITH RECURSIVE {name}({columns}) AS {search}\nTABLE {name}", alias)
        origin = f"{alias}.origin" if start is None else id_sql(start)
        return Scan(body, origin, f"{alias}.node", distinct=True).pin(None, goal)
