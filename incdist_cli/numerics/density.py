"""The seam between models and samplers: a compiled log density, and the data that it closes over."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.pointers import PAIR, VECTOR, address_of, emit_call


class Density(NamedTuple):
    """A function of (data, x) that returns the log prior and the log likelihood, and changes nothing."""

    address: int
    data: Any

    @staticmethod
    def of(function: Callable[[Any, Floats], tuple[float, float]], data: Any) -> "Density":
        return Density(address_of(function, PAIR(numba.typeof(data), VECTOR)), data)


def _call(typing_context: Any, address: Any, data: Any, x: Any) -> Any:
    return PAIR(types.int64, data, VECTOR), emit_call


# In kernels: `call_density(density.address, density.data, x)`.
call_density: Callable[[int, Any, Floats], tuple[float, float]] = intrinsic(_call)


@routine
def evaluate_all(density: Density, points: Floats) -> Floats:
    """The log prior and the log likelihood of each row, as two columns."""
    out = np.empty((points.shape[0], 2))
    for i in range(points.shape[0]):
        out[i, 0], out[i, 1] = call_density(density.address, density.data, points[i])
    return out
