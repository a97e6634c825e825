"""One writer at a time. The lock of a dead writer clears itself."""

import fcntl
import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

import psutil

from raystudy_storage.errors import CubeError
from raystudy_storage.files import LocalFiles, RemoteFiles

LOCK = ".lock"
RESERVE_BYTES = 1 << 20
LEASE_SECONDS = 60.0


def _in_use(place: object, holder: str = "") -> CubeError:
    return CubeError(f"{place} is in use by another run{holder}. Wait for it to end, or choose another output.")


class FileLock:
    """The kernel's lock, which ends with its process. Its file also holds disk space back for a last write."""

    def __init__(self, files: LocalFiles, place: object) -> None:
        self._file = (files.path / LOCK).open("ab", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise _in_use(place) from None
        self.free_space()

    def reserve_space(self) -> None:
        try:
            if self._file.write(os.urandom(RESERVE_BYTES)) < RESERVE_BYTES:  # random, or a file system may compress it
                self.free_space()
        except OSError:
            self.free_space()

    def free_space(self) -> None:
        self._file.truncate(0)

    def confirm(self) -> None:
        """The kernel never takes a lock away."""

    def release(self) -> None:
        with self._file:
            self.free_space()


class Lease:
    """An object that its holder keeps renewing, since an object store has no locks."""

    def __init__(self, files: RemoteFiles) -> None:
        self._files = files
        self._holder = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
        if other := self._read():
            if _lives(other):
                wait = f"process {other['pid']} on {other['host']}; if that died, try again in {LEASE_SECONDS:.0f} s"
                raise _in_use(files, f" ({wait})")
            files.remove([LOCK])
        try:
            self._write("create")
        except FileExistsError:
            raise _in_use(files) from None
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)
        self._renewer.start()

    def reserve_space(self) -> None:
        """An object store has no space to hold back."""

    def free_space(self) -> None:
        """Nothing was held back."""

    def confirm(self) -> None:
        """A writer that slept through its lease may have lost it."""
        if self._read().get("token") != self._holder["token"]:
            raise CubeError(f"Another run has taken over {self._files}, so this one stops.")

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError, CubeError):  # it will lapse
            self.confirm()
            self._files.remove([LOCK])

    def _read(self) -> dict[str, Any]:
        return dict(json.loads(self._files.read([LOCK]).get(LOCK) or b"{}"))

    def _write(self, mode: str) -> None:
        self._files.write({LOCK: json.dumps({**self._holder, "renewed": time.time()}).encode()}, mode)

    def _renew(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(OSError, CubeError):  # the next write of results reports it
                self.confirm()
                self._write("overwrite")


def _lives(holder: dict[str, Any]) -> bool:
    if time.time() - holder["renewed"] > LEASE_SECONDS:
        return False
    return holder["host"] != socket.gethostname() or bool(psutil.pid_exists(holder["pid"]))
