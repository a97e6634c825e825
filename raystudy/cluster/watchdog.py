"""Ends a private Ray's processes if the driver is killed. Its agents would otherwise linger for a minute."""

import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress

import psutil


def family_of(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    family = set(processes)
    for process in list(family):
        with suppress(psutil.Error):
            family.update(process.children(recursive=True))
    return family


def kill_all(processes: Iterable[psutil.Process]) -> None:
    """psutil checks that each id still belongs to the same process."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def watch(processes: Iterable[psutil.Process]) -> "subprocess.Popen[bytes]":
    """The watchdog acts when its standard input closes, as it does when this process ends."""
    command = [sys.executable, "-P", __file__, *(str(process.pid) for process in family_of(processes))]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)


if __name__ == "__main__":
    watched = []
    for pid in sys.argv[1:]:
        with suppress(psutil.Error):
            watched.append(psutil.Process(int(pid)))
    sys.stdin.read()
    kill_all(watched)
