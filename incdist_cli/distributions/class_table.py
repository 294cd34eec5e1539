"""A population as a table of classes, each with its share, its bounds and its mean. Incomes may be of any sign.

Within a class, with f the share of it that lies below, income is lower + (upper - lower) g(f). The shape g rises from 0
to 1 and gives the class its mean: a parabola where one can, and otherwise a power. A class whose bounds are equal is a
heap. One with no upper bound is a Pareto tail. Classes may be empty.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import kernel, routine

# A table's rows. The last two follow from the others: the rank at which a class starts, and all income below it.
SHARE, LOWER, UPPER, MEAN, START, BELOW = range(ROWS := 6)

# What a table can be asked. Each takes up to two numbers.
QUANTILE, RANK_OF, TOTAL_BELOW, GINI, SHORTFALL, POWER, LOG, X_LOG = range(8)

_GAUSS = 0.5 - 0.5 / math.sqrt(3)  # and 1 less this: the two points that integrate a cubic over (0, 1)


@kernel
def add_up(table: Floats) -> None:
    """Fill in START and BELOW."""
    rank = total = 0.0
    for i in range(table.shape[1]):
        table[START, i], table[BELOW, i] = rank, total
        rank, total = rank + table[SHARE, i], total + table[SHARE, i] * table[MEAN, i]


@kernel
def _place_of_mean(table: Floats, i: int) -> float:
    return float(min(max((table[MEAN, i] - table[LOWER, i]) / (table[UPPER, i] - table[LOWER, i]), 1e-9), 1 - 1e-9))


@kernel
def _within(table: Floats, i: int, f: float) -> tuple[float, float]:
    """The income at f, and the integral of income from 0 to f."""
    lower, upper, mean = table[LOWER, i], table[UPPER, i], table[MEAN, i]
    if not upper > lower:
        return mean, mean * f
    if upper == math.inf:
        rise = (1.0 - f) ** (lower / mean - 1.0)
        return lower * rise, mean * (1.0 - (1.0 - f) * rise) if f < 1.0 else mean
    place = _place_of_mean(table, i)
    if place < 1 / 3:
        g = f ** (1.0 / place - 1.0)
        area = place * f * g
    elif place > 2 / 3:
        g = 1.0 - (1.0 - f) ** (place / (1.0 - place))
        area = f - (1.0 - place) * (1.0 - (1.0 - f) * (1.0 - g))
    else:
        bend = 3.0 - 6.0 * place
        g, area = f + bend * f * (f - 1.0), f * f * (0.5 + bend * (f / 3.0 - 0.5))
    return lower + (upper - lower) * g, lower * f + (upper - lower) * area


@kernel
def _share_under(table: Floats, i: int, income: float) -> float:
    """Of a class that starts below this income."""
    lower, upper = table[LOWER, i], table[UPPER, i]
    if income >= upper:
        return 1.0
    if upper == math.inf:
        return float(1.0 - (income / lower) ** (1.0 / (lower / table[MEAN, i] - 1.0)))
    g, place = (income - lower) / (upper - lower), _place_of_mean(table, i)
    if place < 1 / 3:
        return float(g ** (place / (1.0 - place)))
    if place > 2 / 3:
        return float(1.0 - (1.0 - g) ** (1.0 / place - 1.0))
    bend = 3.0 - 6.0 * place
    return float(2.0 * g / (1.0 - bend + math.sqrt((1.0 - bend) ** 2 + 4.0 * bend * g)))


@kernel
def _last_under(values: Floats, limit: float) -> int:
    """Of rising values; -1 if none is."""
    low, high = -1, values.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if values[middle] < limit else (low, middle)
    return low


@kernel
def _at_rank(table: Floats, rank: float) -> tuple[float, float]:
    """The quantile, and all income below it."""
    i = max(_last_under(table[START], rank), 0)
    while i > 0 and not table[SHARE, i] > 0.0:
        i -= 1
    f = 1.0 if rank >= 1.0 else min((rank - table[START, i]) / table[SHARE, i], 1.0) if rank > 0.0 else 0.0
    income, area = _within(table, i, f)
    return income, table[BELOW, i] + table[SHARE, i] * area


@kernel
def _mean(table: Floats) -> float:
    return float(table[BELOW, -1] + table[SHARE, -1] * table[MEAN, -1])


@kernel
def _gini(table: Floats) -> float:
    """1 - 2 (the area under the Lorenz curve)."""
    area = 0.0
    for i in range(table.shape[1]):
        lower, upper, mean = table[LOWER, i], table[UPPER, i], table[MEAN, i]
        if not upper > lower:
            own = 0.5 * mean
        elif upper == math.inf:
            own = mean * lower / (mean + lower)
        else:
            place = _place_of_mean(table, i)
            if place < 1 / 3:
                shape = place * place / (1.0 + place)
            else:
                shape = 0.5 - (1.0 - place) / (2.0 - place) if place > 2 / 3 else 0.5 * place - 1 / 12
            own = 0.5 * lower + (upper - lower) * shape
        area += table[SHARE, i] * (table[BELOW, i] + table[SHARE, i] * own)
    return 1.0 - 2.0 * area / _mean(table) if _mean(table) > 0.0 else math.nan


@kernel
def _shortfall(table: Floats, line: float, alpha: float) -> float:
    """E[(1 - x / line)^alpha] over incomes below the line; at alpha 0, E[log(line / x)]."""
    found = 0.0
    for i in range(_last_under(table[LOWER], line) + 1):
        if table[SHARE, i] > 0.0:
            part = _share_under(table, i, line)
            for f in (_GAUSS * part, (1.0 - _GAUSS) * part):
                relative = min(_within(table, i, f)[0] / line, 1.0)
                found += 0.5 * part * table[SHARE, i] * ((1.0 - relative) ** alpha if alpha else -math.log(relative))
    return found if line > 0.0 and math.isfinite(found) else math.nan


@kernel
def _function(question: int, x: float, order: float) -> float:
    if question == POWER:
        return float(x**order)
    return math.log(x) if question == LOG else x * math.log(x) if x != 0.0 else 0.0


@kernel
def _class_moment(table: Floats, i: int, question: int, unit: float, order: float) -> float:
    """The class's mean of x^order, log x or x log x, with x an income over `unit`."""
    if table[LOWER, i] < 0.0 and not (question == POWER and order > 0.0 and order % 1.0 == 0.0):
        return math.nan
    if table[UPPER, i] < math.inf:
        low, high = _within(table, i, _GAUSS)[0], _within(table, i, 1.0 - _GAUSS)[0]
        return 0.5 * (_function(question, low / unit, order) + _function(question, high / unit, order))
    lower, xi = table[LOWER, i] / unit, 1.0 - table[LOWER, i] / table[MEAN, i]
    if question == POWER:
        return float(lower**order / (1.0 - order * xi)) if order * xi < 1.0 else math.inf
    return float(math.log(lower) + xi if question == LOG else lower / (1.0 - xi) * (math.log(lower) + xi / (1.0 - xi)))


@kernel
def ask(table: Floats, question: int, first: float, second: float) -> float:
    """SHORTFALL takes a line and a power, and the moments a unit and an order."""
    if math.isnan(first):
        return math.nan
    if question == QUANTILE:
        return _at_rank(table, first)[0]
    if question == TOTAL_BELOW:
        return _at_rank(table, first)[1] if first < 1.0 else _mean(table)
    if question == RANK_OF:
        i = _last_under(table[LOWER], first)
        return float(table[START, i] + table[SHARE, i] * _share_under(table, i, first)) if i >= 0 else 0.0
    if question == GINI:
        return _gini(table)
    if question == SHORTFALL:
        return _shortfall(table, first, second)
    found = 0.0
    for i in range(table.shape[1]):
        if table[SHARE, i] > 0.0:
            found += table[SHARE, i] * _class_moment(table, i, question, first, second)
    return found


@routine
def ask_each(tables: Floats, question: int, firsts: Floats, second: float) -> Floats:
    """`firsts` has a row for each table."""
    out = np.empty(firsts.shape)
    for k in range(len(tables)):
        for j in range(firsts.shape[1]):
            out[k, j] = ask(tables[k], question, firsts[k, j], second)
    return out


@routine
def class_moments(tables: Floats, question: int, unit: float, order: float) -> Floats:
    """By table and class. Tables often differ in their shares alone, so what is the same is not worked out again."""
    out = np.empty((len(tables), tables.shape[2]))
    for k in range(len(tables)):
        for i in range(tables.shape[2]):
            same = k > 0
            for row in (LOWER, UPPER, MEAN):
                same = same and tables[k, row, i] == tables[k - 1, row, i]
            out[k, i] = out[k - 1, i] if same else _class_moment(tables[k], i, question, unit, order)
    return out


def tables_of(shares: Floats, lower: Floats, upper: Floats, means: Floats) -> Floats:
    """From arrays with a row for each table, or one row for all."""
    tables = np.zeros((len(shares), ROWS, shares.shape[1]))
    tables[:, SHARE], tables[:, LOWER], tables[:, UPPER], tables[:, MEAN] = shares, lower, upper, means
    tables[:, START, 1:], tables[:, BELOW, 1:] = (
        np.cumsum(shares, axis=1)[:, :-1],
        np.cumsum(shares * means, axis=1)[:, :-1],
    )
    return tables
