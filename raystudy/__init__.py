"""Plane frames optimised with a proof of global optimality, and the polynomial optimisation behind it."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"
__all__ = ["InputError", "arrow", "minimize", "plot", "psd", "run", "variables"]

# Imported on first use, so that `raystudy --help` does not wait for NumPy, Numba or Ray.
_HOMES = {
    "InputError": "raystudy.errors",
    "arrow": "raystudy.library",
    "minimize": "raystudy.library",
    "psd": "raystudy.library",
    "run": "raystudy.sweep.driver",
    "variables": "raystudy.library",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("raystudy.plot")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'raystudy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
