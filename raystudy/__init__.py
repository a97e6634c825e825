"""Frames optimised with a proof of global optimality, and the polynomial optimisation behind it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raystudy.api import analyse, check, run, write_report
from raystudy.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "analyse", "arrow", "check", "minimize", "plot", "psd", "run", "variables", "write_report"]

# These are imported on first use, so that `raystudy --help` does not wait for NumPy or matplotlib.
if TYPE_CHECKING:
    from raystudy import plot
    from raystudy.library import arrow, minimize, psd, variables
else:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return import_module("raystudy.plot")
        if name in __all__:
            return getattr(import_module("raystudy.library"), name)
        raise AttributeError(f"module 'raystudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
