"""Polynomials of degree 15 on an interval, as values at Chebyshev nodes or as a Chebyshev series."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, fill, lane, load, total

ORDER = WIDTH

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


@inlined
def nodes(low: float, high: float) -> Lanes:
    return 0.5 * (low + high) + 0.5 * (high - low) * load(NODES)


@inlined
def integral(values: Lanes) -> float:
    """Over [-1, 1]."""
    return total(load(QUADRATURE) * values)


@inlined
def transform(matrix: Floats, values: Lanes) -> Lanes:
    """Apply one of this module's matrices."""
    even, odd = fill(0.0), fill(0.0)
    for j in range(0, ORDER, 2):
        even += load(matrix[j]) * lane(values, j)
        odd += load(matrix[j + 1]) * lane(values, j + 1)
    return even + odd


@inlined
def interpolation_error(values: Lanes) -> float:
    """The size of the last two terms, less what rounding alone explains.

    The terms of a smooth function fall geometrically, so those left out are smaller still. Two are taken
    because a symmetric function has every other term zero.
    """
    last, last_but_one = total(load(_LAST) * values), total(load(_LAST_BUT_ONE) * values)
    return abs(last) + abs(last_but_one) - 1e-15 * total(abs(values))


@inlined
def evaluate(series: Lanes, x: Lanes) -> Lanes:
    """Clenshaw's recurrence, for x in [-1, 1]. `x` may also be one number."""
    twice = x + x
    current = previous = 0.0 * x
    for k in range(ORDER - 1, 0, -1):
        current, previous = twice * current + (lane(series, k) - previous), current
    return x * current + (lane(series, 0) - previous)


@kernel
def solve(series: Lanes, value: float) -> float:
    """Where in [-1, 1] an increasing series reaches `value`, by Newton's method inside a bracket."""
    low, high, x = -1.0, 1.0, 0.0
    for _ in range(60):
        current = previous = slope = previous_slope = 0.0
        for k in range(ORDER - 1, 0, -1):
            slope, previous_slope = 2.0 * (current + x * slope) - previous_slope, slope
            current, previous = 2.0 * x * current - previous + lane(series, k), current
        gap = x * current - previous + lane(series, 0) - value
        step = gap / (current + x * slope - previous_slope)
        if abs(step) < 1e-7:  # the next step would be its square
            return float(x - step)
        if gap > 0.0:
            high = x
        else:
            low = x
        x = x - step if low < x - step < high else 0.5 * (low + high)
    return x
