"""What can be wrong with a cube."""


class CubeError(ValueError):
    """A cube that cannot be read or written. The message names the place and says what to do."""


class WriteError(CubeError):
    """The storage refused a write, as a full disk does. What was stored before is intact."""
