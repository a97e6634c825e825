"""BLAS, LAPACK and raw pointers inside Numba kernels.

Numba does not cache a kernel that holds a function's address, so SciPy's routines are bound by symbol name instead.
Pointers stand in for array views, whose bookkeeping would outweigh the arithmetic of a small block. A pointer does
not keep its array alive: take it inside a loop that the array was made before, or from an argument.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias, TypeVar, cast

from llvmlite import binding, ir
from numba import config, njit, types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic, register_jitable

from raystudy.caches import spare_cache

Pointer: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

# Fortran's character arguments.
N, T, L, R, V = (ord(letter) for letter in "NTLRV")

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}
_config: Any = config  # its settings are made when it is imported


@cache
def _digest_of_sources(package: str) -> str:
    sources = sorted((file.name, file.read_bytes()) for file in files(package).iterdir() if file.name[-3:] == ".py")
    return hashlib.blake2b(repr(sources).encode(), digest_size=8).hexdigest()


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It may take code and constants only from its own folder and this one."""
    # Numba's cache watches only the kernel's own file, and not what it calls. But its files go by this name.
    for package in sorted({__package__, function.__module__.rpartition(".")[0]}):
        function.__qualname__ += f"_{_digest_of_sources(package)}"
    for folder in _cache_folders():
        # Numba reads this when a function is decorated, so the program's own functions are not affected.
        usual, _config.CACHE_DIR = _config.CACHE_DIR, folder
        try:
            with suppress(RuntimeError):  # it is not writable
                return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
        finally:
            _config.CACHE_DIR = usual
    return cast(Function, njit(nogil=True, **_OPTIONS)(function))  # each process compiles for itself


def _cache_folders() -> Iterator[str]:
    """First Numba's own choice: NUMBA_CACHE_DIR, the install or the home."""
    yield _config.CACHE_DIR
    if spare := spare_cache("numba"):
        yield spare


def inner(function: Function) -> Function:
    """Compiles a function that only kernels call."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def _at(typing_context: Any, base: Any, offset: Any) -> Any:
    """The pointer `offset` items into a contiguous array, or past another pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(base, types.Array):
            start = context.make_array(base)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    return types.CPointer(base.dtype)(base, types.intp), generate


at: Any = intrinsic(_at)


def _routine(library: str, name: str) -> Any:
    """A Fortran routine that takes one tuple of its arguments. LAPACK's last one, `info`, is returned instead."""
    symbol = f"raystudy_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    integer, address = ir.IntType(32), ir.IntType(8).as_pointer()

    def call(typing_context: Any, packed: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            references = []
            for kind, value in zip(packed, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
                if isinstance(kind, types.Integer):
                    value = builder.trunc(value, integer)
                if not isinstance(kind, types.CPointer):
                    value = cgutils.alloca_once_value(builder, value)
                references.append(builder.bitcast(value, address))
            info = cgutils.alloca_once_value(builder, integer(0))
            if library == "lapack":
                references.append(builder.bitcast(info, address))
            prototype = ir.FunctionType(ir.VoidType(), [address] * len(references))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), references)
            return builder.load(info)

        return types.int32(packed), generate

    return intrinsic(call)


dgemm = _routine("blas", "dgemm")
dgemv = _routine("blas", "dgemv")
dsyrk = _routine("blas", "dsyrk")
dtrmm = _routine("blas", "dtrmm")
dtrsm = _routine("blas", "dtrsm")
dtrsv = _routine("blas", "dtrsv")
dpotrf = _routine("lapack", "dpotrf")
dsyevd = _routine("lapack", "dsyevd")
