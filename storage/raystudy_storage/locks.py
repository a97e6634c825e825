"""One writer at a time. The lock of a dead writer clears itself."""

import errno
import fcntl
import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from raystudy_storage.errors import CubeError
from raystudy_storage.files import PARTIAL, Files, LocalFiles

LOCK = ".lock"
# Beside a lock that other machines do not see. Behind a URL there is no lock, and the lease has its name.
LEASE = ".lease"
RESERVE_BYTES = 1 << 20
LEASE_SECONDS = 60.0
_WRITING_SECONDS = 1.0
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
# A flock holds on one machine only with these options of Lustre, NFS and SMB, and may do so on these file systems.
_LOCAL_FLOCK_OPTIONS = {"localflock", "nolock", "local_lock=flock", "local_lock=all", "nobrl"}
_LOCAL_FLOCK_SYSTEMS = {"9p", "beegfs", "fuse", "gpfs", "virtiofs"}


def _in_use(place: object, holder: str = "") -> CubeError:
    return CubeError(f"{place} is in use by another run{holder}. Wait for it to end, or choose another output.")


def _flock_is_local(folder: Path) -> bool:
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    # The deepest, and of those the last, hides the others.
    return any(
        mount.fstype.partition(".")[0] in _LOCAL_FLOCK_SYSTEMS
        or not _LOCAL_FLOCK_OPTIONS.isdisjoint(mount.opts.split(","))
        for mount in sorted(mounts, key=lambda mount: len(mount.mountpoint))[-1:]
    )


class FileLock:
    """The kernel's lock, which ends with its process, and a lease where that lock cannot keep other machines out.

    Its file also holds disk space back for a last write.
    """

    def __init__(self, files: LocalFiles, place: object) -> None:
        self._file = (files.path / LOCK).open("ab", buffering=0)
        try:
            reaches_all = self._flock(place) and not _flock_is_local(files.path)
            # A lease that is there may be from a machine that mounts the folder in another way.
            self._lease = None if reaches_all and not files.read([LEASE]) else Lease(files, LEASE, place)
        except BaseException:
            self._file.close()
            raise
        self.free_space()

    def _flock(self, place: object) -> bool:
        """False where the file system has none."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _in_use(place) from None
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
            return False
        return True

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
        if self._lease:
            self._lease.confirm()

    def release(self) -> None:
        with self._file:
            try:
                self.free_space()
            finally:
                if self._lease:
                    self._lease.release()


class Lease:
    """A file that its holder keeps renewing, for want of a lock."""

    def __init__(self, files: Files, key: str, place: object) -> None:
        self._files, self._key, self._place = files, key, place
        self._holder = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
        if (other := self._read()) == {}:  # being written, or else cut short by a crash
            time.sleep(_WRITING_SECONDS)
            other = self._read()
        if other and _lives(other):
            wait = f"process {other['pid']} on {other['host']}; if that died, try again in {LEASE_SECONDS:.0f} s"
            raise _in_use(place, f" ({wait})")
        if other is not None:
            files.remove([key])
        try:
            files.create(key, self._content())
        except FileExistsError:
            raise _in_use(place) from None
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)
        self._renewer.start()

    def reserve_space(self) -> None:
        """An object store has no space to hold back."""

    def free_space(self) -> None:
        """Nothing was held back."""

    def confirm(self) -> None:
        """A writer that slept through its lease may have lost it."""
        if (self._read() or {}).get("token") != self._holder["token"]:
            raise CubeError(f"Another run has taken over {self._place}, so this one stops.")

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError, CubeError):  # it will lapse
            self.confirm()
            self._files.remove([self._key])

    def _read(self) -> dict[str, Any] | None:
        """None if there is no lease, and empty if it is not whole."""
        try:
            return dict(json.loads(self._files.read([self._key])[self._key]))
        except KeyError:
            return None
        except ValueError:
            return {}

    def _content(self) -> bytes:
        return json.dumps({**self._holder, "renewed": time.time()}).encode()

    def _renew(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(OSError, CubeError):  # the next write of results reports it
                self.confirm()
                self._files.write({self._key: self._content()}, through=self._key + PARTIAL)


def _lives(holder: dict[str, Any]) -> bool:
    if time.time() - holder["renewed"] > LEASE_SECONDS:
        return False
    return holder["host"] != socket.gethostname() or bool(psutil.pid_exists(holder["pid"]))
