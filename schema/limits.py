"""How much one request or file may ask for. An environment variable sets each limit."""

import os
from dataclasses import dataclass

from obdb.schema.errors import LimitError, Place, UsageError

_PREFIX = "OBDB_MAX_"
_HIGHEST = 10**18


@dataclass(frozen=True)
class Limit:
    name: str
    default: int
    unit: str
    lowest: int = 1
    highest: int = _HIGHEST

    @property
    def variable(self) -> str:
        return _PREFIX + self.name

    @property
    def value(self) -> int:
        """Read anew each time, in about a microsecond: so once for a request or a chunk."""
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        is_number = text.isascii() and text.isdigit() and len(text) < 30
        if is_number and self.lowest <= int(text) <= self.highest:
            return int(text)
        span = f"from {self.lowest} to {self.highest:,}"
        raise UsageError(
            f"{self.variable} must be a whole number of {self.unit} {span}, not {text!r}",
            hint=f"Without it, the limit is {self.default}.",
        )

    def refusal(self, what: str, *, place: Place | None = None, hint: str = "") -> LimitError:
        """`what` is past the limit, as in "the request's body". `hint` is a way around it."""
        error = LimitError(
            f"{what} is over the limit of {self.value:,} {self.unit} ({self.variable})",
            place=place,
            hint=f"{hint} The environment variable {self.variable} sets the limit.".lstrip(),
        )
        error.limit = self.variable
        return error

    def check(
        self, amount: float, what: str, *, place: Place | None = None, hint: str = ""
    ) -> None:
        if amount > self.value:
            raise self.refusal(what, place=place, hint=hint)


# The server's.
REQUEST_BYTES = Limit("REQUEST_BYTES", 2**26, "bytes")
UPLOAD_BYTES = Limit("UPLOAD_BYTES", 2**35, "bytes")
QUERY_SECONDS = Limit("QUERY_SECONDS", 3600, "seconds", highest=2_000_000)
WAITING_REQUESTS = Limit("WAITING_REQUESTS", 1000, "requests", lowest=0)

LIMITS = tuple(limit for limit in list(globals().values()) if isinstance(limit, Limit))


def check_variables() -> None:
    """Refuse a bad value or a misspelt name now, and not when a request first needs it."""
    known = {limit.variable: limit for limit in LIMITS}
    for variable in sorted(name for name in os.environ if name.startswith(_PREFIX)):
        if variable not in known:
            raise UsageError(
                f"{variable} is not a limit", hint=f"The limits are {', '.join(known)}."
            )
        _ = known[variable].value
