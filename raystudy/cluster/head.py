"""Calls to Ray's head. If it is silent they cannot be interrupted, and Ray ends the process after a minute."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from raystudy.errors import InputError

Answer = TypeVar("Answer")
_SILENCE_SECONDS = 30.0


def within(seconds: float, call: Callable[[], Answer]) -> Answer:
    """Makes the call in a thread, so that signals are heard. Raises TimeoutError."""
    answer: Future[Answer] = Future()

    def make() -> None:
        try:
            answer.set_result(call())
        except Exception as error:
            answer.set_exception(error)

    thread = threading.Thread(target=make, daemon=True)
    thread.start()
    thread.join(seconds)
    if not answer.done():
        raise TimeoutError(f"no answer within {seconds:.0f} s")
    return answer.result()


def ask_head(call: Callable[[], Answer]) -> Answer:
    try:
        return within(_SILENCE_SECONDS, call)
    except TimeoutError as error:
        raise InputError(
            f"The head of the Ray cluster gave {error}. Finished cases are kept: run again when it is back."
        ) from None
