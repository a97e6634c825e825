"""Writing cases to a cube so that a crash at any moment leaves each of them whole or pending."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from raystudy_storage.arrays import Array, chunk_shape, storable
from raystudy_storage.errors import CubeError
from raystudy_storage.fields import ANSWERS, FIELDS, PENDING, stored_name
from raystudy_storage.files import Location
from raystudy_storage.folder import Folder
from raystudy_storage.layout import Layout, shared_folders
from raystudy_storage.stored import StoredCases

if TYPE_CHECKING:
    import xarray as xr

# A case's results by field. Those with labels map each to its value. What is missing is left blank.
Record = Mapping[str, Any]
CASES_IN_CHUNK = 256
_VALUES_IN_CHUNK = 1 << 17
_JOURNAL = ".journal"


class CubeWriter(Folder):
    """Cases are numbered in C order."""

    _places: dict[str, dict[str, int]] | None = None

    def stored(self) -> StoredCases | None:
        """What is there, once the traces of a crash are mended."""
        if self.root is None:
            return None
        cases = StoredCases(self.files, self.root)
        with self.writing():
            self.tidy()
            if journal := self.files.read([_JOURNAL]).get(_JOURNAL):
                self._write({int(case): record for case, record in json.loads(journal).items()})
                self.files.remove([_JOURNAL])
        return cases

    def arrange(self, layout: Layout, sources: NDArray[Any] | None = None, hashes: Sequence[str] = ()) -> None:
        """Gives the cube a layout. Case i takes the results of stored case `sources[i]`, if that is not −1, and the
        hash `hashes[i]`. Without `sources` every case is pending."""
        with self.writing():
            self.files.remove([_JOURNAL])
        self._places = None
        self.commit({**layout.attributes, "axes": list(layout.axes)}, self._arranged(layout, sources, hashes))

    def store(self, records: Mapping[int, Record]) -> None:
        with self.writing():
            self.lock.confirm()
            try:
                self._write(records)
            except OSError:
                # The space that was held back takes these results. The run still has to stop.
                self.lock.free_space()
                self._write(records)
                raise

    def renew(self, columns: Mapping[str, NDArray[Any]]) -> None:
        """Replaces whole results that follow from the others, if they differ."""
        assert self.root is not None
        arrays = [(self.root.field(name), values) for name, values in columns.items()]
        if any(not np.array_equal(array.read(self.files), values, equal_nan=True) for array, values in arrays):
            renewed = (
                (replace(array, key_encoding=self.free_encoding(array.name)), values) for array, values in arrays
            )
            self.commit(self.root.attributes, renewed, keep=True)

    def _write(self, records: Mapping[int, Record]) -> None:
        assert self.root is not None
        status = self.root.field("status")
        chunks: dict[tuple[int, ...], list[tuple[tuple[int, ...], Record]]] = {}
        for case, record in records.items():
            index = [
                divmod(int(i), size)
                for i, size in zip(np.unravel_index(case, status.shape), status.chunks, strict=True)
            ]
            chunks.setdefault(tuple(i for i, _ in index), []).append((tuple(i for _, i in index), record))
        arrays = {name: self.root.field(name) for name in self.root.fields}
        keys = {
            (name, chunk): array.key(chunk + (0,) * bool(FIELDS[name].labels))
            for name, array in arrays.items()
            for chunk in chunks
        }
        found = self.files.read(list(keys.values()))

        withdrawn, results, statuses, answered = {}, {}, {}, False
        for (name, chunk), key in keys.items():
            array = arrays[name]
            values = array.decode(found.get(key))
            if name == "status" and (earlier := {values[place] for place, _ in chunks[chunk]} - {PENDING}):
                answered |= not earlier.isdisjoint(ANSWERS)
                for place, _ in chunks[chunk]:
                    values[place] = PENDING
                withdrawn[key] = array.encode(values)
            for place, record in chunks[chunk]:
                self._fill(values, place, name, record)
            content = array.encode(values)
            if name == "status":
                statuses[key] = content
            elif content != found.get(key):
                results[key] = content

        # An answer that is replaced is pending for a moment. The journal lets the next run finish the job.
        if answered:
            self.files.write({_JOURNAL: json.dumps(records).encode()})
        for contents in (withdrawn, results, statuses):
            self.files.write(contents)
        if answered:
            self.files.remove([_JOURNAL])

    def _fill(self, values: NDArray[Any], place: tuple[int, ...], name: str, record: Record) -> None:
        assert self.root is not None
        field = FIELDS[name]
        if field.labels is None:
            values[place] = record.get(name, field.fill)
            return
        if self._places is None:
            labels = StoredCases(self.files, self.root).layout.labels
            self._places = {key: {label: i for i, label in enumerate(names)} for key, names in labels.items()}
        values[place] = field.fill
        for label, value in record.get(name, {}).items():
            values[(*place, self._places[field.labels][label])] = value

    def _arranged(
        self, layout: Layout, sources: NDArray[Any] | None, hashes: Sequence[str]
    ) -> Iterator[tuple[Array, NDArray[Any]]]:
        for name, coordinates in layout.axes.items():
            yield _whole_array(self, name, (name,), coordinates)
        for name, labels in layout.labels.items():
            yield _whole_array(
                self, stored_name(name, layout.axes), (stored_name(name, layout.axes),), np.array(labels, dtype=object)
            )
        old = StoredCases(self.files, self.root) if self.root and sources is not None else None
        for name, field in ((name, FIELDS[name]) for name in layout.fields):
            dimensions, shape, chunks = tuple(layout.axes), layout.shape, chunk_shape(layout.shape, CASES_IN_CHUNK)
            if field.labels:
                count = len(layout.labels[field.labels])
                dimensions = (*dimensions, stored_name(field.labels, layout.axes))
                shape, chunks = (*shape, count), (*chunks, max(count, 1))
            target = stored_name(name, layout.axes)
            array = Array(target, dimensions, shape, chunks, field.fill, self.free_encoding(target))
            values = array.blank((prod(layout.shape), *shape[len(layout.axes) :]))
            if old and sources is not None and name in old.fields:
                kept = np.flatnonzero(sources >= 0)
                rows = np.array(hashes, dtype=object)[kept] if name == "case_hash" else old.column(name)[sources[kept]]
                if field.labels:
                    before = {label: i for i, label in enumerate(old.layout.labels[field.labels])}
                    for i, label in enumerate(layout.labels[field.labels]):
                        if label in before:
                            values[kept, i] = rows[:, before[label]]
                else:
                    values[kept] = rows
            yield array, values.reshape(shape)


def add_variables(location: Location, extra: xr.Dataset) -> None:
    """Adds what is derived from a cube's cases, with its coordinates and attributes. A change of study drops it."""
    with Folder(location) as folder:
        if folder.root is None:
            raise CubeError(f"{folder.place} does not exist.")
        folder.root.require_version(folder.place)
        for name, other in shared_folders([*folder.root.arrays, *map(str, extra.variables)]).items():
            if name not in folder.root.arrays:
                raise CubeError(
                    f"On a disk that ignores letter case, the result {name!r} and the axis {other!r} would overwrite "
                    "each other. Rename the axis and run again: the solved cases are kept."
                )
        folder.commit({**folder.root.attributes, **extra.attrs}, _dataset_arrays(folder, extra), keep=True)


def save_cube(location: Location, cube: xr.Dataset, overwrite: bool = False) -> None:
    """Stores a whole Dataset."""
    with Folder(location) as folder:
        if folder.root and not overwrite:
            raise CubeError(f"{folder.place} holds results already. Choose another output, or give --overwrite.")
        with folder.writing():
            folder.files.remove([_JOURNAL])
        folder.commit({"axes": [], **cube.attrs}, _dataset_arrays(folder, cube))


def _dataset_arrays(folder: Folder, dataset: xr.Dataset) -> Iterator[tuple[Array, NDArray[Any]]]:
    for name, variable in dataset.variables.items():
        dimensions = tuple(map(str, variable.dims))
        yield _whole_array(folder, str(name), dimensions, variable.values, dict(variable.attrs))


def _whole_array(
    folder: Folder, name: str, dimensions: tuple[str, ...], data: Any, attributes: dict[str, Any] | None = None
) -> tuple[Array, NDArray[Any]]:
    values, fill = storable(data)
    chunks = chunk_shape(values.shape, _VALUES_IN_CHUNK)
    return Array(name, dimensions, values.shape, chunks, fill, folder.free_encoding(name), attributes or {}), values
