"""A cube's files, in a local folder or behind an fsspec URL. Each file is replaced whole or not at all."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from raystudy_storage.errors import CubeError

Location: TypeAlias = str | os.PathLike[str]
PARTIAL = ".partial"
# Python then refuses to name a folder with an accent. It gets the bytes that it has under UTF-8.
_ASCII_LOCALE = sys.getfilesystemencoding() == "ascii"
# A fresh disk has this folder, which only root may open.
_FOUND_BY_FSCK = "lost+found"


class LocalFiles:
    def __init__(self, path: Path) -> None:
        self.path = path

    def __str__(self) -> str:
        return str(self.path)

    def read(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The contents of those that exist."""
        found = {}
        for key in keys:
            with suppress(FileNotFoundError, NotADirectoryError):
                found[key] = self._at(key).read_bytes()
        return found

    def create(self, key: str, content: bytes) -> None:
        """Raises FileExistsError if it exists. A reader may see it half written."""
        with self._at(key).open("xb") as file:
            file.write(content)

    def write(self, contents: Mapping[str, bytes], through: str = PARTIAL) -> None:
        """Each is first written under the name `through`. One name will do for one thread: there is one writer."""
        partial = self.path / through
        for key, content in contents.items():
            target = self._at(key)
            if "/" in key:
                target.parent.mkdir(exist_ok=True)
            try:
                with partial.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(target)
            except OSError:
                partial.unlink(missing_ok=True)
                raise

    def remove(self, keys: Iterable[str]) -> None:
        folders = set()
        for key in keys:
            self._at(key).unlink(missing_ok=True)
            folders.add(self._at(key).parent)
        for folder in folders - {self.path}:
            with suppress(OSError):  # not empty
                folder.rmdir()

    def names(self) -> list[str]:
        """What lies at the top level. A plain file stands for itself."""
        if self.path.is_dir():
            return [name for name in os.listdir(self.path) if name != _FOUND_BY_FSCK]
        return [self.path.name] if os.path.lexists(self.path) else []

    def nested_keys(self) -> list[str]:
        """The files that lie one folder down."""
        folders = [entry for entry in os.scandir(self.path) if _is_open_folder(entry)]
        keys = [f"{folder.name}/{entry.name}" for folder in folders for entry in os.scandir(folder) if entry.is_file()]
        return [os.fsencode(key).decode(errors="surrogateescape") for key in keys] if _ASCII_LOCALE else keys

    def _at(self, key: str) -> Path:
        return self.path / (os.fsdecode(key.encode(errors="surrogateescape")) if _ASCII_LOCALE else key)


def _is_open_folder(entry: os.DirEntry[str]) -> bool:
    return entry.is_dir(follow_symlinks=False) and os.access(entry, os.R_OK | os.X_OK)


class RemoteFiles:
    """The same behind a URL: on an object store, where a put is atomic, or on a file system with real folders."""

    def __init__(self, url: str) -> None:
        import fsspec

        self.url = url
        try:
            self.system, root = fsspec.url_to_fs(url, use_listings_cache=False, skip_instance_cache=True)
        except (ImportError, ValueError) as error:
            raise CubeError(f"{url}: {error}") from error
        self.root: str = root.rstrip("/")
        # One with real folders has a rename of its own. For object stores fsspec copies, and a folder is a bucket.
        self._has_folders = type(self.system).mv is not fsspec.AbstractFileSystem.mv and not self.system.async_impl

    def __str__(self) -> str:
        return self.url

    def read(self, keys: Sequence[str]) -> dict[str, bytes]:
        # Unlike cat, cat_ranges does not take a name with * or [ for a pattern.
        paths, whole = [f"{self.root}/{key}" for key in keys], [None] * len(keys)
        found = {}
        for key, reply in zip(keys, self.system.cat_ranges(paths, whole, whole, on_error="return"), strict=True):
            if not isinstance(reply, Exception):
                found[key] = bytes(reply)
            elif not isinstance(reply, FileNotFoundError):
                raise OSError(str(reply)) from reply
        return found

    def create(self, key: str, content: bytes) -> None:
        with _as_os_error():
            if self._has_folders:
                self.system.makedirs(self.root, exist_ok=True)
            self.system.pipe_file(f"{self.root}/{key}", content, mode="create")

    def write(self, contents: Mapping[str, bytes], through: str = PARTIAL) -> None:
        paths = {f"{self.root}/{key}": content for key, content in contents.items()}
        with _as_os_error():
            if not self._has_folders:
                self.system.pipe(paths)
                return
            for folder in {path.rpartition("/")[0] for path in paths}:
                self.system.makedirs(folder, exist_ok=True)
            for path, content in paths.items():
                self.system.pipe_file(f"{self.root}/{through}", content)
                self.system.mv(f"{self.root}/{through}", path)

    def remove(self, keys: Iterable[str]) -> None:
        folders = set()
        for key in keys:
            folders.add(key.rpartition("/")[0])
            with suppress(FileNotFoundError):
                self.system.rm_file(f"{self.root}/{key}")
        for folder in folders - {""} if self._has_folders else ():
            with suppress(OSError):  # not empty
                self.system.rmdir(f"{self.root}/{folder}")

    def names(self) -> list[str]:
        try:
            return [path.rstrip("/").rpartition("/")[2] for path in self.system.ls(self.root, detail=False)]
        except FileNotFoundError:
            return []

    def nested_keys(self) -> list[str]:
        keys = (path.removeprefix(self.root + "/") for path in self.system.find(self.root))
        return [key for key in keys if key.count("/") == 1]


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The clients of file systems have many kinds of error."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(str(error)) from error


Files: TypeAlias = LocalFiles | RemoteFiles


def files_at(location: Location) -> Files:
    text = os.fspath(location).removeprefix("file://")
    return RemoteFiles(text) if "://" in text else LocalFiles(Path(text).expanduser())
