"""Polynomials of degree 15 on an interval, as values at Chebyshev nodes or as a Chebyshev series."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import kernel, vector_kernel

# Two AVX-512 vectors, and enough to reach 1e-10 over one unit of log income.
ORDER = 16

# Ascending, and all inside (-1, 1), so a function is never evaluated on a kink at an interval's end.
NODES = chebyshev.chebpts1(ORDER)

# Each matrix is indexed [input, output].
_BASIS = chebyshev.chebvander(NODES, ORDER - 1)
TO_SERIES = np.ascontiguousarray(np.linalg.inv(_BASIS).T)
FROM_SERIES = np.ascontiguousarray(_BASIS.T)
_INTEGRALS = chebyshev.chebint(TO_SERIES, lbnd=-1, axis=1)
TO_RUNNING_INTEGRAL: Any = np.ascontiguousarray(chebyshev.chebval(NODES, _INTEGRALS.T))
QUADRATURE = np.ascontiguousarray(chebyshev.chebval(1.0, _INTEGRALS.T))  # Fejer's first rule
_LAST, _LAST_BUT_ONE = TO_SERIES[:, -1].copy(), TO_SERIES[:, -2].copy()


@vector_kernel
def place_nodes(low: float, high: float, out: Floats) -> None:
    middle, half = 0.5 * (low + high), 0.5 * (high - low)
    for j in range(ORDER):
        out[j] = middle + half * NODES[j]


@vector_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(ORDER):
        total += left[j] * right[j]
    return total


@vector_kernel
def transform(matrix: Floats, values: Floats, out: Floats) -> None:
    """Apply one of this module's matrices."""
    for k in range(ORDER):
        total = 0.0
        for j in range(ORDER):
            total += matrix[j, k] * values[j]
        out[k] = total


@vector_kernel
def interpolation_error(values: Floats) -> float:
    """The size of the last two terms, less what rounding alone explains.

    The terms of a smooth function fall geometrically, so those left out are smaller still. Two are taken
    because a symmetric function has every other term zero.
    """
    last = last_but_one = size = 0.0
    for j in range(ORDER):
        last += _LAST[j] * values[j]
        last_but_one += _LAST_BUT_ONE[j] * values[j]
        size += abs(values[j])
    return abs(last) + abs(last_but_one) - 1e-15 * size


@vector_kernel
def evaluate(series: Floats, x: float) -> float:
    """Clenshaw's recurrence, for x in [-1, 1]."""
    current = previous = 0.0
    for k in range(ORDER - 1):
        current, previous = 2.0 * x * current + (series[ORDER - 1 - k] - previous), current
    return float(x * current - previous + series[0])


@kernel
def solve(series: Floats, value: float) -> float:
    """Where in [-1, 1] an increasing series reaches `value`, by Newton's method inside a bracket."""
    low, high, x = -1.0, 1.0, 0.0
    for _ in range(60):
        current = previous = slope = previous_slope = 0.0
        for k in range(ORDER - 1, 0, -1):
            slope, previous_slope = 2.0 * (current + x * slope) - previous_slope, slope
            current, previous = 2.0 * x * current - previous + series[k], current
        gap = x * current - previous + series[0] - value
        step = gap / (current + x * slope - previous_slope)
        if abs(step) < 1e-7:  # the next step would be its square
            return float(x - step)
        if gap > 0.0:
            high = x
        else:
            low = x
        x = x - step if low < x - step < high else 0.5 * (low + high)
    return x
