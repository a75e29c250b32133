"""Stages: what SQL cannot compute is worked out from candidate rows while a statement is built.

The candidates come from the FROM items that precede the place where the result is needed.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from obdb.schema.sql import Body

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Staging:
    used: bool = False  # the statement then holds for the present data alone
    memo: dict[Hashable, Any] = field(default_factory=dict)  # what its stages have read
    # The rows whose columns the SQL at hand may refer to, outermost first. None: unknown ones.
    _outer: list[Body | None] = field(default_factory=list)

    @contextmanager
    def after(self, body: Body | None, *, is_correlated: bool = False) -> Iterator[None]:
        """A body that `is_correlated` refers to outer rows, and is of no use without them."""
        self._outer.append(None if is_correlated and not self._outer else body)
        try:
            yield
        finally:
            self._outer.pop()

    def blind(self, build: Callable[P, T]) -> Callable[P, T]:
        """Wraps the step of a recursion, whose rows cannot be fetched as candidates."""

        def blindly(*arguments: P.args, **options: P.kwargs) -> T:
            with self.after(None):
                return build(*arguments, **options)

        return blindly

    def candidates(self, columns: Sequence[str], rows: Body | None = None) -> str | None:
        """A query for every value that the columns can take; None if that cannot be known."""
        bodies = {id(body): body for body in (*self._outer, *([rows] if rows else []))}
        if not bodies or not all(body and body.is_repeatable for body in bodies.values()):
            return None
        joined = Body()
        for body in filter(None, bodies.values()):
            joined.absorb(body)
        return joined.select(columns, distinct=True)
