"""Values packed for the way between two workers."""

import pickle
from typing import Any

import numpy as np

from raystudy.arrays import Ints

# Ray passes bare bytes on as they are, which takes a quarter off a small call.
Parcel = bytes | tuple[bytes, list[Ints]]
_SHARED_BYTES = 1 << 20


def pack(value: Any, share: bool = False) -> Parcel:
    """Ray would hand over every array read-only, and Numba compiles its kernels anew for such arrays. So arrays are
    copied, except with `share` the large ones, which are read in place from the object store."""
    shared = []

    def copied(buffer: pickle.PickleBuffer) -> bool:
        if large := share and buffer.raw().nbytes > _SHARED_BYTES:
            shared.append(np.frombuffer(buffer.raw(), np.uint8))
        return not large

    data = pickle.dumps(value, protocol=5, buffer_callback=copied)
    return (data, shared) if shared else data


def unpack(parcel: Parcel) -> Any:
    return pickle.loads(parcel) if isinstance(parcel, bytes) else pickle.loads(parcel[0], buffers=parcel[1])


def bytes_in(parcel: Parcel) -> int:
    return len(parcel) if isinstance(parcel, bytes) else len(parcel[0]) + sum(buffer.nbytes for buffer in parcel[1])
