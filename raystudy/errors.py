"""The error that users can mend."""


class InputError(ValueError):
    """Input that is refused. The message names the cause and the place, and commands print it without a traceback."""
