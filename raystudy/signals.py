"""Ctrl-C and SIGTERM, which both stop a run by a KeyboardInterrupt."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

# `timeout` and some schedulers signal a process and then its group. The echo must not interrupt the cleaning up.
_ECHO_SECONDS = 2.0


class Termination:
    """A handler of SIGTERM. It remembers the signal, since Ray replaces an exception by a plain KeyboardInterrupt."""

    def __init__(self) -> None:
        self._last = -inf

    @property
    def received(self) -> bool:
        return self._last > -inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() > self._last + _ECHO_SECONDS:
            self._last = time.monotonic()
            raise KeyboardInterrupt


@contextmanager
def sigterm_interrupts() -> Iterator[Termination]:
    """Unless the program has a handler of its own."""
    termination = Termination()
    if _on_main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, termination)
    try:
        yield termination
    finally:
        if signal.getsignal(signal.SIGTERM) is termination:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def sigterm_after_cleanup() -> Iterator[None]:
    """SIGTERM still ends the program, but only when the block has cleaned up."""
    termination = Termination()
    try:
        with sigterm_interrupts() as termination:
            yield
    finally:
        if termination.received:
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def sigterm_handler_kept() -> Iterator[None]:
    """For a call that installs a handler of its own, which exits with the signal's number, as `ray.init` does."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        try:
            yield
        finally:
            if _on_main_thread() and handler is not None:
                signal.signal(signal.SIGTERM, handler)
    except SystemExit as exit_:
        if exit_.code == signal.SIGTERM and callable(handler):
            handler(signal.SIGTERM, None)
        raise


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """An interrupt waits for a call of the function that this gives, or for the end of the block."""
    arrived: list[int] = []
    handlers = {
        number: handler
        for number in (signal.SIGINT, signal.SIGTERM)
        if _on_main_thread()
        and ((handler := signal.getsignal(number)) is signal.default_int_handler or isinstance(handler, Termination))
    }

    def deliver() -> None:
        while arrived:
            handlers[number := signal.Signals(arrived.pop())](number, None)

    for number in handlers:
        signal.signal(number, lambda number, _: arrived.append(number))
    try:
        yield deliver
    finally:
        for number, earlier in handlers.items():
            signal.signal(number, earlier)
    deliver()


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
