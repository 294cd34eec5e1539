"""A compiled function together with the data that it reads, as two addresses.

Callers see neither's type, so a sampler is compiled once for all models, and a posterior once for all kinds of data.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, models, register_model

from incdist_cli.arrays import Integers
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.pointers import address_of

_MOST_WORDS = 256


class _Packed(types.Type):  # type: ignore[misc]
    """The address of a value, as the function that will `unpack` it sees it."""

    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Packed({content})")


@register_model(_Packed)
class _PackedModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(types.int64).get_value_type())


def _write(typing_context: Any, address: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        assert context.get_abi_sizeof(values[1].type) <= 8 * _MOST_WORDS
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, value), emit


def _read(typing_context: Any, packed: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        content = context.get_value_type(packed.content)
        return builder.load(builder.inttoptr(values[0], content.as_pointer()), typ=content)

    return packed.content(packed), emit


_write_at: Callable[[int, Any], None] = intrinsic(_write)
unpack: Callable[[Any], Any] = intrinsic(_read)


@routine
def _pack(address: int, value: Any) -> None:
    _write_at(address, value)


class Closure(NamedTuple):
    function: int
    data: int
    memory: Integers  # keeps the data alive


def _outline(data: Any) -> object:
    """All that decides a value's numba type. numba itself takes a millisecond over a model's record."""
    if isinstance(data, tuple):
        return type(data), *map(_outline, data)
    if isinstance(data, np.ndarray | np.generic):
        return type(data), data.dtype, data.ndim, data.flags.num
    return type(data)


_compiled: dict[object, tuple[int, Callable[[int, Any], None]]] = {}


def close_over(function: Callable[..., Any], signature: Any, data: Any, keep: object = None) -> Closure:
    """`signature` has int64 as its first argument; there `function` gets what `unpack` turns into `data`.

    `data` is a tuple of numbers, arrays and records. It and `keep` live as long as the closure.
    """
    if (key := (function, _outline(data))) not in _compiled:
        kind, packer = numba.typeof(data), cast(Any, _pack)
        own = signature.return_type(_Packed(kind), *signature.args[1:])
        _compiled[key] = address_of(function, own), packer.compile((types.int64, kind))
    address, pack = _compiled[key]
    words: Any = (ctypes.c_int64 * _MOST_WORDS)()
    words.owners = data, keep
    pack(ctypes.addressof(words), data)
    return Closure(address, ctypes.addressof(words), np.frombuffer(words, np.int64))
