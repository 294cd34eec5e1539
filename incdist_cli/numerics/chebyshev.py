"""Polynomials of degree 15 on an interval, as values at Chebyshev nodes or as a Chebyshev series."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, any_lane, fill, lane, load, total, where

ORDER = WIDTH

# Ascending, and all inside (-1, 1), so a function is never evaluated on a kink at an interval's end.
NODES = chebyshev.chebpts1(ORDER)

# Each matrix is indexed [input, output].
_BASIS = chebyshev.chebvander(NODES, ORDER - 1)
TO_SERIES = np.ascontiguousarray(np.linalg.inv(_BASIS).T)
_INTEGRALS = chebyshev.chebint(TO_SERIES, lbnd=-1, axis=1)
TO_RUNNING_INTEGRAL: Any = np.ascontiguousarray(chebyshev.chebval(NODES, _INTEGRALS.T))
QUADRATURE = np.ascontiguousarray(chebyshev.chebval(1.0, _INTEGRALS.T))  # Fejer's first rule
_TO_SLOPE_SERIES: Any = np.pad(chebyshev.chebder(TO_SERIES, axis=1), ((0, 0), (0, 1))).copy()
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
    """Clenshaw's recurrence, for x in [-1, 1]."""
    twice = x + x
    current = previous = fill(0.0)
    for k in range(ORDER - 1, 0, -1):
        current, previous = twice * current + (lane(series, k) - previous), current
    return x * current + (lane(series, 0) - previous)


@kernel
def solve(values: Floats, target: Lanes) -> Lanes:
    """Where in [-1, 1] the polynomial through increasing `values` at the nodes reaches each `target`.

    Newton's method, from a straight line between the two nodes on either side, and kept between them.
    """
    series, slopes = transform(TO_SERIES, load(values)), transform(_TO_SLOPE_SERIES, load(values))
    low, high, under, over = fill(-1.0), fill(NODES[0]), fill(values[0]), fill(math.inf)
    for j in range(ORDER):
        past, last = target >= values[j], j == ORDER - 1
        low, high = where(past, NODES[j], low), where(past, 1.0 if last else NODES[j + 1], high)
        under, over = where(past, values[j], under), where(past, math.inf if last else values[j + 1], over)
    x = low + (high - low) * (target - under) / (over - under)
    for _ in range(12):
        moved = x - (evaluate(series, x) - target) / evaluate(slopes, x)
        before, x = x, where(moved > high, high, where(moved >= low, moved, low))
        if not any_lane(abs(x - before) > 1e-5):  # the next step would be its square
            break
    return x
