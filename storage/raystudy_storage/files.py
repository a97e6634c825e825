"""A cube's files, in a local folder or behind an fsspec URL. Each file is replaced whole or not at all."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from raystudy_storage.errors import CubeError

Location: TypeAlias = str | os.PathLike[str]
PARTIAL = ".partial"
# Python then refuses to name a folder with an accent. It gets the bytes that it has under UTF-8.
_ASCII_LOCALE = sys.getfilesystemencoding() == "ascii"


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

    def write(self, contents: Mapping[str, bytes]) -> None:
        partial = self.path / PARTIAL  # one name will do: there is one writer
        for key, content in contents.items():
            target = self._at(key)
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
            return os.listdir(self.path)
        return [self.path.name] if os.path.lexists(self.path) else []

    def nested_keys(self) -> list[str]:
        """The files that lie one folder down."""
        folders = [entry for entry in os.scandir(self.path) if entry.is_dir(follow_symlinks=False)]
        keys = [f"{folder.name}/{entry.name}" for folder in folders for entry in os.scandir(folder) if entry.is_file()]
        return [os.fsencode(key).decode(errors="surrogateescape") for key in keys] if _ASCII_LOCALE else keys

    def _at(self, key: str) -> Path:
        return self.path / (os.fsdecode(key.encode(errors="surrogateescape")) if _ASCII_LOCALE else key)


class RemoteFiles:
    """The same on an object store, where a put is atomic. Its clients' many kinds of error become OSError."""

    def __init__(self, url: str) -> None:
        import fsspec

        self.url = url
        try:
            self.system, root = fsspec.url_to_fs(url, use_listings_cache=False, skip_instance_cache=True)
        except (ImportError, ValueError) as error:
            raise CubeError(f"{url}: {error}") from error
        self.root: str = root.rstrip("/")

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

    def write(self, contents: Mapping[str, bytes], mode: str = "overwrite") -> None:
        try:
            self.system.pipe({f"{self.root}/{key}": content for key, content in contents.items()}, mode=mode)
        except OSError:
            raise
        except Exception as error:
            raise OSError(str(error)) from error

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            with suppress(FileNotFoundError):
                self.system.rm_file(f"{self.root}/{key}")

    def names(self) -> list[str]:
        try:
            return [path.rstrip("/").rpartition("/")[2] for path in self.system.ls(self.root, detail=False)]
        except FileNotFoundError:
            return []

    def nested_keys(self) -> list[str]:
        keys = (path.removeprefix(self.root + "/") for path in self.system.find(self.root))
        return [key for key in keys if key.count("/") == 1]


Files: TypeAlias = LocalFiles | RemoteFiles


def files_at(location: Location) -> Files:
    text = os.fspath(location).removeprefix("file://")
    return RemoteFiles(text) if "://" in text else LocalFiles(Path(text).expanduser())
