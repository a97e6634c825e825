"""The cases of a stored cube, one result at a time."""

from math import prod
from typing import Any

from numpy.typing import NDArray

from raystudy_storage.errors import CubeError
from raystudy_storage.fields import FIELDS, stored_name
from raystudy_storage.files import Files
from raystudy_storage.layout import Layout
from raystudy_storage.root import Root


class StoredCases:
    def __init__(self, files: Files, root: Root) -> None:
        root.require_version(files)
        if "case_hash" not in root.arrays:
            raise CubeError(f"{files} holds the results of another command. Choose another output, or overwrite it.")
        self._files, self._root = files, root
        self.fields, names = root.fields, root.attributes["axes"]
        axes = {name: self._read(name).tolist() for name in names}
        dimensions = dict.fromkeys(filter(None, (FIELDS[name].labels for name in self.fields)))
        labels = {name: self._read(stored_name(name, names)).tolist() for name in dimensions}
        self.layout = Layout(axes, labels, root.attributes, "profile" in self.fields)

    def column(self, field: str) -> NDArray[Any]:
        """One row for each case, in C order."""
        values = self._read(self._root.field(field).name)
        return values.reshape(prod(self.layout.shape), *values.shape[len(self.layout.axes) :])

    def _read(self, name: str) -> NDArray[Any]:
        try:
            return self._root.arrays[name].read(self._files)
        except OSError as error:
            raise CubeError(f"Cannot read {self._files}: {error.strerror or error}.") from error
