"""Zarr 3 arrays, chunk by chunk.

The writer encodes chunks itself because it must decide which file changes when: Zarr's own writer changes an array's
metadata before its chunks, and a crash between the two would relabel results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import isnan, prod
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from raystudy_storage.files import Files

Position = tuple[int, ...]
# Two spellings of chunk keys, `c.0.1` and `0.1`, let an array's next version lie beside the present one.
KEY_ENCODINGS = ("default", "v2")
_ZSTD = {"level": 1, "checksum": True}
_COMPRESSOR = Zstd(**_ZSTD)
_TYPES = {"string": "O", "float64": "<f8", "int64": "<i8", "bool": "?"}
_CHUNKS_AT_ONCE = 64


@dataclass(frozen=True)
class Array:
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    fill: float | int | bool | str
    key_encoding: str
    attributes: dict[str, Any] = field(default_factory=dict)

    @property
    def data_type(self) -> str:
        return {str: "string", float: "float64", int: "int64", bool: "bool"}[type(self.fill)]

    def metadata(self) -> dict[str, Any]:
        text = isinstance(self.fill, str)
        serializer = {"name": "vlen-utf8" if text else "bytes", "configuration": {} if text else {"endian": "little"}}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": self.key_encoding, "configuration": {"separator": "."}},
            "fill_value": "NaN" if isinstance(self.fill, float) and isnan(self.fill) else self.fill,
            "codecs": [serializer, {"name": "zstd", "configuration": _ZSTD}],
            "dimension_names": list(self.dimensions),
            "attributes": self.attributes,
        }

    @classmethod
    def from_metadata(cls, name: str, metadata: dict[str, Any]) -> "Array":
        fill = metadata["fill_value"]
        return cls(
            name,
            tuple(metadata.get("dimension_names") or ()),
            tuple(metadata["shape"]),
            tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
            float(fill) if metadata["data_type"] == "float64" else fill,
            metadata["chunk_key_encoding"]["name"],
            metadata.get("attributes", {}),
        )

    def key(self, chunk: Position) -> str:
        parts = [str(index) for index in chunk]
        return f"{self.name}/" + ".".join(["c", *parts] if self.key_encoding == "default" else parts or ["0"])

    def blank(self, shape: Sequence[int]) -> NDArray[Any]:
        return np.full(shape, self.fill, dtype=_TYPES[self.data_type])

    def encode(self, values: NDArray[Any]) -> bytes:
        raw = VLenUTF8().encode(values.ravel()) if isinstance(self.fill, str) else values.tobytes()
        return bytes(_COMPRESSOR.encode(raw))

    def decode(self, content: bytes | None) -> NDArray[Any]:
        """A chunk that was never written holds the fill value."""
        if content is None:
            return self.blank(self.chunks)
        try:
            raw = _COMPRESSOR.decode(content)
            flat = VLenUTF8().decode(raw) if isinstance(self.fill, str) else np.frombuffer(raw, _TYPES[self.data_type])
            return np.array(flat).reshape(self.chunks)
        except (RuntimeError, ValueError) as error:
            raise OSError(f"a chunk of {self.name!r} is damaged") from error

    def read(self, files: Files) -> NDArray[Any]:
        values = self.blank(self.shape)
        for batch in self._batches():
            found = files.read([key for key, _, _ in batch])
            for key, outer, inner in batch:
                if key in found:
                    values[outer] = self.decode(found[key])[inner]
        return values

    def write(self, files: Files, values: NDArray[Any]) -> None:
        """Writes an array that has no chunks yet."""
        nothing = self.encode(self.blank(self.chunks))
        for batch in self._batches():
            contents = {}
            for key, outer, inner in batch:
                chunk = self.blank(self.chunks)
                chunk[inner] = values[outer]
                if (content := self.encode(chunk)) != nothing:
                    contents[key] = content
            files.write(contents)

    def _batches(self) -> Iterator[list[tuple[str, Any, Any]]]:
        """Each chunk's key, its place in the array, and the part of it that lies inside."""
        batch = []
        for chunk in product(*(range(-(-n // size)) for n, size in zip(self.shape, self.chunks, strict=True))):
            spans = [
                (i * size, min(n, (i + 1) * size)) for i, size, n in zip(chunk, self.chunks, self.shape, strict=True)
            ]
            outer, inner = [slice(*span) for span in spans], [slice(stop - start) for start, stop in spans]
            batch.append((self.key(chunk), (*outer, ...), (*inner, ...)))
            if len(batch) == _CHUNKS_AT_ONCE:
                yield batch
                batch = []
        yield batch


def chunk_shape(shape: Sequence[int], capacity: int) -> tuple[int, ...]:
    """At most `capacity` entries that follow each other in C order."""
    chunks: list[int] = []
    for size in reversed(shape):
        chunks.insert(0, max(1, min(size, capacity // prod(chunks))))
    return tuple(chunks)


def storable(values: Any) -> tuple[NDArray[Any], float | int | bool | str]:
    """Values in one of the four stored types, with that type's fill value."""
    array = np.asarray(values)
    fill: float | int | bool | str = {"f": np.nan, "i": 0, "u": 0, "b": False}.get(array.dtype.kind, "")
    if isinstance(fill, str):
        return np.array([str(item) for item in array.ravel().tolist()], dtype=object).reshape(array.shape), fill
    return array.astype(type(fill)), fill
