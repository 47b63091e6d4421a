"""Progress on standard error, and tables on standard output."""

import sys
import time
from collections.abc import Iterable, Sequence
from typing import Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table
from rich.text import Text

from simstudy.engine.runner import Observer

_SECONDS_BETWEEN_LINES = 10


def counted(number: int, noun: str) -> str:
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class ProgressBar(Observer):
    """Shows a bar with the time left or, without a terminal, prints a line now and then."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._console = Console(stderr=True)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
        )
        self._bar = Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        )
        self._task = self._bar.add_task(title, total=None, left="")
        self._total = self._done = self._reused = 0.0
        self._started = self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def expect(self, work: float) -> None:
        self._total += work
        self._bar.update(self._task, total=self._total)

    def advance(self, work: float, *, reused: bool = False) -> None:
        self._done += work
        if reused:
            self._reused += work
            return
        now = time.monotonic()
        seconds = (now - self._started) * (self._total - self._done) / (self._done - self._reused)
        if self._done < self._total * (1 - 1e-9):
            left = f"about {duration(seconds)} left"
        else:
            left = "finishing"
        self._bar.update(self._task, completed=self._done, left=left)
        if not self._console.is_terminal and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            print(f"{self._title}: {self._done / self._total:.0%}, {left}", file=sys.stderr)

    def tell(self, message: str) -> None:
        print(f"warning: {message}", file=sys.stderr)

    def resumed(self, blocks: int) -> None:
        print(f"Reused {counted(blocks, 'saved block')}.", file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, name in enumerate(header):
        table.add_column(
            Text(name), justify="left" if number < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console = Console(width=200)
    console.print(table)
