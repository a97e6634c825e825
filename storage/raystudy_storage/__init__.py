"""The cube of results: a Zarr store that survives crashes and grows with its study. README.md defines the format."""

from raystudy_storage.errors import CubeError
from raystudy_storage.fields import FORMAT_VERSION
from raystudy_storage.reader import open_cube

__all__ = ["FORMAT_VERSION", "CubeError", "open_cube"]
