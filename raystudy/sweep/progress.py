"""What a run shows on standard error: a live display on a terminal, and plain lines elsewhere."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from raystudy.study.keys import printable
from raystudy_storage.fields import STATUSES

SILENT_SECONDS, LINE_SECONDS = 2.0, 5.0
_FRAME_SECONDS = 0.25
_CASES_SHOWN = 8
LOADING = "loading the solver, which the first run compiles"


@dataclass(frozen=True)
class Snapshot:
    """`left` is in seconds. `running` has a line for each case with bounds. `wait` says why none is running."""

    counts: Counter[str]
    total: int
    workers: int
    left: float | None
    running: Sequence[str]
    wait: str = ""

    @property
    def summary(self) -> str:
        parts = [f"{self.counts.total()}/{self.total} cases"]
        parts += [tally(self.counts)] if self.counts.total() else []
        if self.counts.total() < self.total:
            parts.append(self.wait or f"{self.workers} worker{'s' * (self.workers != 1)}")
            parts += [] if self.left is None else [f"about {clock(self.left)} left"]
        return "; ".join(parts)


def tally(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])


def clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))) if seconds < 1e10 else "centuries"


def describe_bounds(lower: float, upper: float) -> str:
    gap = f"{max(upper / lower - 1, 0):.1e}" if lower > 0 else "open"
    return f"{lower:.7g} <= optimum <= {upper:.7g}, gap {gap}"


class Display:
    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, emoji=False, highlight=False)
        self._quiet = quiet
        self._live = None
        if self._console.is_terminal and not self._console.is_dumb_terminal and not quiet:
            self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._period = _FRAME_SECONDS if self._live else LINE_SECONDS
        self._due = time.monotonic() + min(self._period, SILENT_SECONDS)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def say(self, message: str) -> None:
        self._console.print(printable(message), soft_wrap=True)

    def surveyed(self, done: int, total: int) -> None:
        if self._is_due():
            self._draw(f"{done}/{total} cases read", done, total, ())

    def reviewed(self, done: int, total: int) -> None:
        if self._is_due():
            self._draw(f"{done}/{total} designs checked", done, total, ())

    def update(self, snapshot: Callable[[], Snapshot]) -> None:
        if self._is_due():
            now = snapshot()
            self._draw(now.summary, now.counts.total(), now.total, now.running[:_CASES_SHOWN])

    def _is_due(self) -> bool:
        if self._quiet or time.monotonic() < self._due:
            return False
        self._due = time.monotonic() + self._period
        return True

    def _draw(self, summary: str, done: int, total: int, running: Sequence[str]) -> None:
        if self._live is None:
            for line in (summary, *(f"  {line}" for line in running)):
                self.say(line)
            return
        head = Table.grid(padding=(0, 1))
        head.add_row(ProgressBar(total, done, width=20), Text(summary))
        lines: list[RenderableType] = [Text(f"  {printable(line)}", style="dim") for line in running]
        self._live.update(Group(head, *lines), refresh=True)
