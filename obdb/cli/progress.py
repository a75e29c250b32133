"""The progress bar of a write."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_Show = Callable[[str, int, int | None], None]

NOTICEABLE = 0.5  # seconds; a write that is usually over by then need not flash a bar


@contextmanager
def progress_bar(after: float = 0) -> Iterator[_Show | None]:
    """A callback that draws on standard error, or None if that is not a terminal.

    It draws nothing for the first `after` seconds.
    """
    if not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    draw: _Show | None = None

    def show(step: str, done: int, total: int | None) -> None:
        nonlocal draw
        if time.monotonic() >= start + after:
            draw = draw or stack.enter_context(_display())
            draw(step, done, total)

    with ExitStack() as stack:
        yield show


@contextmanager
def _display() -> Iterator[_Show]:
    from rich import progress
    from rich.console import Console

    from obdb.formats.writers.terminal_table import harmless

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(text_format_no_percentage="{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}

    def draw(step: str, done: int, total: int | None) -> None:
        if step not in tasks:
            while tasks:
                display.remove_task(tasks.popitem()[1])
            tasks[step] = display.add_task(harmless(step), total=total, count="")
        display.update(tasks[step], completed=done, total=total, count=f"{done:,}" if done else "")

    with display:
        yield draw
