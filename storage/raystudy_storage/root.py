"""The root `zarr.json`. It holds every array's metadata, so replacing this one file commits any change of shape."""

import json
from dataclasses import dataclass
from typing import Any

from raystudy_storage.arrays import Array
from raystudy_storage.errors import CubeError
from raystudy_storage.fields import FIELDS, FORMAT_KEY, FORMAT_VERSION, stored_name
from raystudy_storage.files import Files

METADATA = "zarr.json"


@dataclass(frozen=True)
class Root:
    attributes: dict[str, Any]
    arrays: dict[str, Array]

    def field(self, name: str) -> Array:
        return self.arrays[stored_name(name, self.attributes["axes"])]

    @property
    def fields(self) -> list[str]:
        """Those that it has."""
        return [name for name in FIELDS if stored_name(name, self.attributes["axes"]) in self.arrays]

    def encode(self) -> bytes:
        members = {name: array.metadata() for name, array in self.arrays.items()}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        group = {"zarr_format": 3, "node_type": "group", "attributes": self.attributes}
        return json.dumps({**group, "consolidated_metadata": consolidated}).encode()

    def require_version(self, place: object) -> None:
        if (version := self.attributes[FORMAT_KEY]) != FORMAT_VERSION:
            raise CubeError(
                f"{place} has cube format {version}, and this version of raystudy reads format {FORMAT_VERSION}. "
                "Upgrade raystudy."
            )


def read_root(files: Files) -> Root | None:
    """None where there is no cube of ours."""
    try:
        group = json.loads(files.read([METADATA])[METADATA])
        attributes = group["attributes"]
        if attributes[FORMAT_KEY] != FORMAT_VERSION:
            return Root(attributes, {})
        members = group["consolidated_metadata"]["metadata"]
        return Root(attributes, {name: Array.from_metadata(name, metadata) for name, metadata in members.items()})
    except (KeyError, TypeError, ValueError):
        return None
