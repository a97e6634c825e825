"""What a run waits for while none of its cases is running, and when it gives up."""

import os
import time
from dataclasses import dataclass
from math import nan

from raystudy.cluster.hosts import Hosts
from raystudy.errors import InputError
from raystudy.machine import gibibytes

_SETTING = "RAYSTUDY_WAIT_SECONDS"
_DEFAULT_SECONDS = 600.0


@dataclass(frozen=True)
class Lack:
    what: str
    advice: str


UNREPORTED = Lack("a worker to report on its case", "Check that the nodes can reach this machine and each other.")


def lack_of(hosts: Hosts, memory: float) -> Lack:
    """Why no worker is there for a case that needs `memory`."""
    if any(size.memory >= memory for size in hosts.sizes.values()):
        return Lack("a worker to start on a free CPU", "`ray status` shows whether other jobs hold the CPUs.")
    if hosts.unheard:
        return Lack(f"the node {hosts.unheard[0].address} to answer", "Check that its ports are open, and its logs.")
    what = f"a node with {gibibytes(memory)} of memory" if hosts.sizes else "a node with CPUs"
    return Lack(what, "Start one with `ray start`, or see in `ray status` why the autoscaler adds none.")


class Patience:
    """It is renewed by any sign of work."""

    def __init__(self) -> None:
        text = os.environ.get(_SETTING) or _DEFAULT_SECONDS
        try:
            self._seconds = float(text)
        except ValueError:
            self._seconds = nan
        if not self._seconds > 0:
            raise InputError(f"{_SETTING} must be a positive number of seconds, not {text!r}")
        self.renew()

    def renew(self) -> None:
        self._since = time.monotonic()

    @property
    def waited(self) -> float:
        return time.monotonic() - self._since

    @property
    def is_over(self) -> bool:
        return self.waited > self._seconds

    def give_up(self, lack: Lack) -> InputError:
        return InputError(
            f"Waited {self._seconds:g} s in vain for {lack.what}. {lack.advice} To wait longer, set {_SETTING}. "
            "Finished cases are kept, and the same command goes on."
        )
