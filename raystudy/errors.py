"""The errors that users can mend."""


class InputError(ValueError):
    """Input that is refused. The message names the cause and the place, and commands print it without a traceback."""


class MachineFault(InputError):
    """The machine lacks something, such as a licence. That says nothing of a case, which fails and is tried again."""


class DoesNotFit(MemoryError):
    """Work that is not begun, since it is predicted to need more memory than there is."""


def describe_failure(error: Exception) -> str:
    """The message of a case that `error` has ended."""
    if isinstance(error, MachineFault):
        return str(error)
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"the memory ran out{detail}. Free some, or run again with fewer --workers or a lower relaxation.order"
    return f"{type(error).__name__}: {error}"
