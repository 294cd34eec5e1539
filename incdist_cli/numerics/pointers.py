"""Calls through addresses, and memory on the stack.

A model is a record that holds the addresses of its family's and blocks' kernels. So each kernel is compiled
and cached once, whatever it is combined with, and only when a spec asks for it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from incdist_cli.arrays import Record
from incdist_cli.numerics.cache import KernelCache
from incdist_cli.numerics.jit import OPTIONS

ADDRESS = np.int64
VECTOR = types.float64[::1]
PAIR = types.UniTuple(types.float64, 2)


def new_record(layout: np.dtype[np.void]) -> Record:
    """A zeroed record whose fields are attributes, in Python as in kernels."""
    return np.zeros(1, layout).view(np.recarray)[0]


def record_type(layout: np.dtype[np.void]) -> Any:
    """The numba type of such a record."""
    return numba.from_dtype(layout)


@functools.cache
def _compiled(function: Callable[..., Any], signature: Any) -> Any:
    compiled: Any = CFunc(function, (signature.args, signature.return_type), locals={}, options=dict(OPTIONS))
    compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Compile a plain function as a kernel. The address holds for the life of the process."""
    return int(_compiled(function, signature).address)


def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Code for an intrinsic whose first argument is an address and whose others are passed on to it."""
    address, *passed = arguments
    result = context.get_value_type(signature.return_type)
    prototype = ir.FunctionType(result, [context.get_value_type(kind) for kind in signature.args[1:]])
    return builder.call(builder.inttoptr(address, prototype.as_pointer()), passed)


def caller(signature: Any) -> Callable[..., Any]:
    """`call(address, (arguments...))` for kernels, checked against `signature` when they are compiled."""
    direct = signature.return_type(types.int64, *signature.args)

    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return emit_call(context, builder, direct, [values[0], *cgutils.unpack_tuple(builder, values[1])])

        return signature.return_type(types.int64, types.Tuple(signature.args)), emit

    return intrinsic(call)  # type: ignore[no-any-return]


def _scratch(typing_context: Any, size: Any) -> Any:
    """An uninitialised vector of constant size. It lives until the kernel that asked for it returns."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        array = context.make_array(VECTOR)(context, builder)
        item = context.get_constant(types.intp, 8)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, ir.DoubleType(), size=size.literal_value),
            shape=[context.get_constant(types.intp, size.literal_value)],
            strides=[item],
            itemsize=item,
            meminfo=None,
        )
        return array._getvalue()

    return VECTOR(size), emit


def _local_copy(typing_context: Any, record: Any) -> Any:
    """A copy of a record that this call alone can change, so threads may share the original."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = cgutils.alloca_once(builder, ir.DoubleType(), size=-(-record.size // 8))
        copy = builder.bitcast(words, context.get_value_type(record))
        cgutils.raw_memcpy(builder, copy, values[0], context.get_constant(types.intp, record.size), 1)
        return copy

    return record(record), emit


scratch: Callable[[int], Any] = intrinsic(prefer_literal=True)(_scratch)
local_copy: Callable[[Record], Record] = intrinsic(_local_copy)
