"""Sorted incomes, summarised once so that any smooth function can be summed over them in a few evaluations.

Log incomes are halved by position into a binary tree of panels. Each panel holds 16 points and 16 weights
whose weighted sum equals the sum over the panel's rows for every polynomial of degree 15. In a leaf they are
the rows themselves; elsewhere they are Chebyshev nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.chebyshev import ORDER, TO_SERIES
from incdist_cli.numerics.jit import inlined, kernel, routine
from incdist_cli.numerics.lanes import Lanes, fill, load, store, total, where
from incdist_cli.numerics.pointers import scratch

PANEL = np.dtype(
    [
        ("low", np.float64),  # the first and last rows' log incomes
        ("high", np.float64),
        ("weight", np.float64),
        ("child", np.int64),  # the lower of two adjacent children, or LEAF
        ("points", np.float64, ORDER),
        ("weights", np.float64, ORDER),
    ]
)
LEAF = -1
_WEIGHTS_OF_MOMENT = np.ascontiguousarray(TO_SERIES.T)

# Each level at least halves a width, and distinct log incomes differ by 2^-53 or more out of at most 2^11.
MOST_LEVELS = 72

# How far the log likelihood may be off for one panel, by an estimate that errs on the high side.
TOLERANCE = 4e-6


class RowTree(NamedTuple):
    panels: Record  # the root first
    starts: Integers  # panels that cover all rows, and are likely to be narrow enough as they are


@routine
def _split(u: Floats) -> tuple[Integers, Integers, Integers]:
    """Each panel's first row, the row after its last, and its lower child."""
    first, end, child = (
        np.empty(2 * u.size, np.int64),
        np.empty(2 * u.size, np.int64),
        np.empty(2 * u.size, np.int64),
    )
    first[0], end[0] = 0, u.size
    index, count = 0, 1
    while index < count:
        child[index] = LEAF
        if end[index] - first[index] > ORDER:
            below, above = first[index], end[index] - 1
            middle = 0.5 * (u[below] + u[above])
            while above - below > 1:
                probe = (below + above) // 2
                below, above = (probe, above) if u[probe] <= middle else (below, probe)
            child[index] = count
            first[count], end[count] = first[index], above
            first[count + 1], end[count + 1] = above, end[index]
            count += 2
        index += 1
    return first[:count], end[:count], child[:count]


@kernel
def _gather(parent: Record, child: Record) -> None:
    """Add a child's rows to its parent's weights, keeping the weighted sum of every polynomial of degree 15.

    The child gives the moments m_k = sum_i w_i T_k(x_i) of the Chebyshev polynomials on the parent's interval. The
    parent's node j gains sum_k C_jk m_k, where C turns values at the nodes into a series.
    """
    points, weights = load(child.points), load(parent.weights)
    x = ((points - parent.low) - (parent.high - points)) / (parent.high - parent.low)
    current, previous = fill(1.0), x
    for k in range(ORDER):
        weights += load(_WEIGHTS_OF_MOMENT[k]) * total(load(child.weights) * current)
        current, previous = 2.0 * x * current - previous, current
    store(parent.weights, weights)


@routine
def _fill(panels: Record, first: Integers, end: Integers, u: Floats, weight: Floats) -> None:
    for index in range(panels.size - 1, -1, -1):
        panel = panels[index]
        if panel.child == LEAF:
            for j in range(ORDER):
                row = first[index] + j
                panel.points[j] = u[min(row, end[index] - 1)]
                panel.weights[j] = weight[row] if row < end[index] else 0.0
                panel.weight += panel.weights[j]
        else:
            store(panel.points, chebyshev.nodes(panel.low, panel.high))
            for child in range(panel.child, panel.child + 2):
                _gather(panel, panels[child])
                panel.weight += panels[child].weight


def _choose_starts(panels: Record, u: Floats, weight: Floats) -> Integers:
    """A guess that only saves time: the likelihood checks each panel and halves it if need be.

    An income density's logarithm has its nearest complex singularity about one interquartile range off the
    median. Interpolation gains a factor of about 4 (distance / width) a degree.
    """
    running = np.cumsum(weight)
    lower, median, upper = u[np.searchsorted(running, running[-1] * np.array([0.25, 0.5, 0.75]))]
    starts, waiting = [], [0]
    while waiting:
        low, high, total, child, *_ = panels[index := waiting.pop()]
        distance = math.hypot(1.2 * (upper - lower), 0.5 * (low + high) - median)
        gain = (1.0 + 0.1 * total / TOLERANCE) ** (1.0 / (ORDER - 2))
        if child == LEAF or (high - low) * gain <= 4.0 * distance:
            starts.append(index)
        else:
            waiting += [child + 1, child]
    return np.array(starts, np.int64)


def build_tree(log_income: Floats, weight: Floats) -> RowTree:
    """Rows may come in any order. Ties are merged."""
    u, position = np.unique(log_income, return_inverse=True)
    merged = np.bincount(position, weight).astype(float)
    first, end, child = _split(u)
    panels = np.zeros(child.size, PANEL)
    panels["low"], panels["high"], panels["child"] = u[first], u[end - 1], child
    _fill(panels, first, end, u, merged)
    return RowTree(panels, _choose_starts(panels, u, merged))


@inlined
def weigh_between(panel: Record, values: Lanes, low: float, high: float) -> Lanes:
    """`values` times the weights, for a panel's points in (low, high], and zero for the others."""
    points = load(panel.points)
    return load(panel.weights) * where((points > low) & (points <= high), values, 0.0)


@kernel
def sum_series(panels: Record, top: int, series: Lanes, low: float, high: float) -> float:
    """The exact sum of a polynomial over a panel's rows in (low, high].

    The series spans what that range and the panel have in common.
    """
    start, stop = max(low, panels[top].low), min(high, panels[top].high)
    middle, stretch = 0.5 * (start + stop), 2.0 / (stop - start)
    waiting, count, sums = scratch(MOST_LEVELS), 1, fill(0.0)
    waiting[0] = top
    while count:
        count -= 1
        panel = panels[int(waiting[count])]
        if panel.high <= low or panel.low > high:
            continue
        whole = low < panel.low and panel.high <= high
        if whole or panel.child == LEAF:
            values = chebyshev.evaluate(series, stretch * (load(panel.points) - middle))
            sums += load(panel.weights) * values if whole else weigh_between(panel, values, low, high)
        else:
            waiting[count], waiting[count + 1] = panel.child, panel.child + 1
            count += 2
    return total(sums)
