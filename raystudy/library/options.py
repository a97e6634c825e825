"""The keyword arguments of `minimize`, checked."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from raystudy.errors import InputError
from raystudy.polynomial.monomials import BasisName
from raystudy.relaxation.blocks import Interface
from raystudy.sdp.backends import SOLVERS, require_solver
from raystudy.sdp.solution import SolverSettings

MAX_ORDER = 32


@dataclass(frozen=True)
class Options:
    order: int | None
    basis: BasisName
    decomposition: str
    interface: Interface
    solver: SolverSettings
    time_limit: float | None


def read_options(
    order: Any, basis: Any, decomposition: Any, interface: Any, solver: Any, tolerance: Any, time_limit: Any
) -> Options:
    if order is not None and not (isinstance(order, Integral) and 1 <= int(order) <= MAX_ORDER):
        raise InputError(f"order must be a whole number from 1 to {MAX_ORDER}, not {order!r}. Leave it out to climb")
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    name = _keyword("solver", solver, SOLVERS)
    require_solver(name)
    return Options(
        None if order is None else int(order),
        _keyword("basis", basis, ("standard", "nmt")),
        _keyword("decomposition", decomposition, ("posterior", "prior", "none")),
        _keyword("interface", interface, ("hankel", "symmetric", "full")),
        SolverSettings(name, float(tolerance)),
        None if time_limit is None else float(time_limit),
    )


def _keyword(name: str, value: Any, choices: tuple[str, ...]) -> Any:
    if not (isinstance(value, str) and value.lower() in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value.lower()
