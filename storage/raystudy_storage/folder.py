"""A locked cube, and the one way in which its arrays change shape: side by side, then by one commit."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from raystudy_storage.arrays import KEY_ENCODINGS, Array
from raystudy_storage.errors import CubeError, WriteError
from raystudy_storage.fields import FORMAT_KEY, FORMAT_VERSION
from raystudy_storage.files import PARTIAL, Files, LocalFiles, Location, files_at
from raystudy_storage.layout import folder_of, name_fault
from raystudy_storage.locks import LOCK, FileLock, Lease
from raystudy_storage.root import METADATA, Root, read_root

# Marks a folder that was empty when a cube was begun in it.
_UNFINISHED = ".unfinished-cube"
_CHUNK_KEYS = {"default": re.compile(r"c(\.\d+)*"), "v2": re.compile(r"\d+(\.\d+)*")}


def inspect(files: Files) -> Root | None:
    """The cube that is there, or None where one may be made. Anything else is refused, and never touched."""
    try:
        root = read_root(files)
        names = files.names() if root is None else []
    except OSError as error:
        raise CubeError(f"Cannot read {files}: {error.strerror or error}.") from error
    # A crash may have left a cube half made. Its mark was written first, and behind a URL that is its lease.
    mark = _UNFINISHED if isinstance(files, LocalFiles) else LOCK
    if names and (mark not in names or METADATA in names):
        raise CubeError(f"{files} exists and is not a cube of results, so it is left alone. Choose another output.")
    return root


def _namesake(name: str, arrays: dict[str, Array]) -> Array | None:
    return next((array for other, array in arrays.items() if folder_of(other) == folder_of(name)), None)


class Folder:
    """`root` is None until the first commit. Until then a local cube lies in a hidden folder beside its place, unless
    its place is an empty folder: that may be a mount point, or have a parent that cannot be written."""

    def __init__(self, location: Location) -> None:
        self.place = self.files = files_at(location)
        self.lock: FileLock | Lease
        self._destination: Path | None = None
        new = inspect(self.place) is None
        with self.writing():
            if isinstance(self.place, LocalFiles):
                target = self.place.path.resolve()
                self._destination = None if target.exists() else target
                self.files = LocalFiles(target.with_name(f".{target.name}{PARTIAL}") if self._destination else target)
                self.files.path.mkdir(parents=True, exist_ok=True)
                if new and not self._destination:
                    (target / _UNFINISHED).touch()
                self.lock = FileLock(self.files, self.place)
            else:
                self.lock = Lease(self.place, LOCK, self.place)
            self.root = None if self._destination else read_root(self.files)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with suppress(OSError, CubeError):
                self._abandon()
        finally:
            self.lock.release()
        if self._destination and isinstance(self.files, LocalFiles):
            with suppress(OSError):
                self.files.path.rmdir()

    def _abandon(self) -> None:
        """Removes a cube that was never committed. The stored root decides: an interrupt may have come just after."""
        if self._destination or (self.root is None and not self.files.read([METADATA])):
            self.lock.confirm()
            self.root = None
            self.tidy()
            self.files.remove([METADATA, PARTIAL, *((LOCK, _UNFINISHED) if isinstance(self.files, LocalFiles) else ())])

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WriteError(
                f"Cannot write to {self.place}: {error.strerror or error}. Stored results are safe. "
                "Mend that, and run the same command again to go on."
            ) from error

    def free_encoding(self, name: str) -> str:
        """The spelling of chunk keys that the array `name` does not use now, nor one that may have its folder."""
        arrays = self.root.arrays if self.root else {}
        present = arrays.get(name) or _namesake(name, arrays)
        return KEY_ENCODINGS[bool(present and present.key_encoding == KEY_ENCODINGS[0])]

    def commit(self, attributes: dict[str, Any], new: Iterable[tuple[Array, NDArray[Any]]], keep: bool = False) -> None:
        """Replaces all arrays by `new`, or with `keep` only those of the same name. Each needs a free encoding."""
        arrays = dict(self.root.arrays) if keep and self.root else {}
        with self.writing():
            self.tidy()
            try:
                for array, values in new:
                    if fault := name_fault(array.name):
                        raise CubeError(f"The name {array.name!r} cannot be stored in a cube: {fault}.")
                    array.write(self.files, values)
                    arrays[array.name] = array
                root = Root({**attributes, FORMAT_KEY: FORMAT_VERSION}, arrays)
                self.lock.confirm()
                self.files.write({METADATA: root.encode()})
            except OSError:
                if isinstance(self.files, LocalFiles):  # give a full disk its space back
                    self.tidy()
                raise
            self.root = root
            self.tidy()
            if self._destination and isinstance(self.files, LocalFiles):
                self.files.path, self._destination = self.files.path.rename(self._destination), None  # a lease follows
            elif isinstance(self.files, LocalFiles):
                self.files.remove([_UNFINISHED])

    def tidy(self) -> None:
        """Makes the arrays' folders agree with the root, after a commit or a crash."""
        arrays = self.root.arrays if self.root else {}
        wanted = {f"{name}/{METADATA}": json.dumps(array.metadata()).encode() for name, array in arrays.items()}
        found = self.files.read(list(wanted))
        self.files.write({key: content for key, content in wanted.items() if found.get(key) != content})
        keys, stale = self.files.nested_keys(), []
        # A disk that ignores case still lists a renamed array's folder under its old name.
        renamed = {}
        for name in {key.partition("/")[0] for key in keys} - arrays.keys():
            copy, array = f"{name}/{METADATA}", _namesake(name, arrays)
            if array and self.files.read([copy]).get(copy) == wanted[f"{array.name}/{METADATA}"]:
                renamed[name] = array
        arrays = arrays | renamed
        for key in keys:
            name, _, leaf = key.partition("/")
            encoding = next((encoding for encoding, keys in _CHUNK_KEYS.items() if keys.fullmatch(leaf)), None)
            if name not in arrays:
                if encoding or leaf == METADATA:
                    stale.append(key)
            elif encoding and encoding != arrays[name].key_encoding:
                stale.append(key)
        self.files.remove(stale)
