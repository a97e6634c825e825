"""What a command shows on standard error while it works for long: a live bar on a terminal, and lines elsewhere."""

import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Self

SILENT_SECONDS, LINE_SECONDS = 2.0, 5.0
_FRAME_SECONDS = 0.25


class Progress:
    """A thread shows it, so that one long step is not silent either. Print nothing else to a terminal meanwhile."""

    def __init__(self, doing: str, quiet: bool = False) -> None:
        self._state, self._quiet, self._started = (doing, 0, 0), quiet, time.monotonic()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def stage(self, doing: str) -> Callable[[int, int], None]:
        """Starts a stage, and gives the function that takes how much of it is done, out of how much."""
        self._state = doing, 0, 0

        def advance(done: int, total: int) -> None:
            self._state = doing, done, total

        return advance

    def _text(self) -> str:
        doing, done, total = self._state
        return f"{doing}{f': {done:,} of {total:,}' * bool(total)} ({time.monotonic() - self._started:.0f} s)"

    def _show(self) -> None:
        if self._ended.wait(SILENT_SECONDS) or self._quiet:
            return
        if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            print(self._text(), file=sys.stderr)
            while not self._ended.wait(LINE_SECONDS):
                print(self._text(), file=sys.stderr)
            return
        from rich import console, progress

        columns = progress.BarColumn(20), progress.TextColumn("{task.description}", markup=False)
        errors = console.Console(stderr=True)
        with progress.Progress(
            *columns, console=errors, transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            bar = live.add_task("", total=None)
            while True:
                _, done, total = self._state
                live.update(bar, description=self._text(), completed=done, total=total or None, refresh=True)
                if self._ended.wait(_FRAME_SECONDS):
                    return


def printing() -> Progress:
    """For long output. Nothing is shown on a terminal that the output, or a pager with it, may be using."""
    return Progress("Printing", quiet=sys.stdout.isatty() or (sys.stderr.isatty() and not sys.stdout.seekable()))
