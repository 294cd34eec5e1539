"""The compiler's settings, in one place.

Every kernel releases the GIL, so chains run on threads, and follows NumPy on division by zero, so a bad
proposal gives an infinity and is rejected.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from incdist_cli.numerics.bounds import CHECKED
from incdist_cli.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime (`_nrt`) a kernel cannot allocate, and pays nothing for reference counts.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "forceinline": False, "boundscheck": CHECKED}


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **(OPTIONS | options))(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """For other kernels to call, not Python. It allocates nothing, and must not return an array."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small `kernel` of `Lanes`, which would otherwise pass through memory at each call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def routine(function: Function) -> Function:
    """Callable from Python, and free to allocate arrays."""
    return _compile(function, _nrt=True)
