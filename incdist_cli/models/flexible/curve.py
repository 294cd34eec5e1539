"""The top of a population, and what a survey sees of it.

With t = -log(1 - rank), log income rises with the slope xi(t), the inverse of the local Pareto index. It is linear
between knots. The curve starts at a fixed income, the anchor, whose rank is a parameter. It is worked out at nodes,
which include the knots and the ranks where a fault starts. Between nodes, log true income, log reported income and the
log chance to respond are linear in t, and past the last they go straight on. Incomes here are multiples of the anchor.

Where the survey is rough, a `Stretch` of its own reported incomes lies between the anchor and the smooth curve. Faults
act there too, but in reverse: they turn the survey's incomes and shares into the population's.

A point holds the normal scores of the faults' parameters, then t where the smooth curve starts, then a level for each
knot, and then the scores of the stretch's sampling error.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.class_table import LOWER, MEAN, SHARE, UPPER
from incdist_cli.distributions.table_curve import MOST_FAR_XI
from incdist_cli.numerics.jit import kernel

NONE, LPU, PIECEWISE, REPLACING, TRUNCATION, PROPORTIONAL, LOGISTIC = range(7)
TRUE, REWEIGHTED, OBSERVED = range(3)  # the population; the same with its reported incomes; and the survey

_REACH, _SPACING = 5.5, 0.025
SCORES = np.linspace(-_REACH, _REACH, round(2 * _REACH / _SPACING) + 1)

# The rows of the nodes' work space: t, exp(-t), true income, reported income, their logarithms, the log chance to
# respond, and exp(-t) times that chance. Then those who respond, in the piece that starts there and in all from it up.
_T, _ABOVE, _TRUE, _REPORTED, _LOG_TRUE, _LOG_REPORTED, _LOG_CHANCE, _DENSITY, _MASS, _TAIL = range(10)
# Three more hold the faults' parameters, each knot's xi, and t at each bound of the stretch.
_VALUES, _XI, _STRETCH, WORK_ROWS = range(10, 14)
MOST_PIECES = 36  # of the stretch
MOST_NODES = 80 + MOST_PIECES

_KNOT_RANKS = (0.5, 0.65, 0.75, 0.85, 0.9, 0.93, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9997, 0.9999)
_LEAST_SLOPE = 1e-6  # of log reported income, so that it rises whatever the parameters


class Faults(NamedTuple):
    forms: Integers  # by model: of under-reporting, of non-response, and the number of the first one's parameters
    rows: Integers  # by model and outer coordinate: its row of `quantiles`, or -1
    quantiles: Floats  # at SCORES
    second: int  # the first coordinate of non-response


class Stretch(NamedTuple):
    """The body, and then the pieces of the survey that keep their own shape."""

    logs: Floats  # the log reported income at which each ends
    shares: Floats  # in the survey
    loadings: Floats  # by each: how its log share moves with a point's scores of sampling error


NO_STRETCH = Stretch(np.zeros(1), np.ones(1), np.zeros((1, 0)))


class Curve(NamedTuple):
    knots: Floats  # in t
    caps: Floats  # what each knot's xi stays under
    grid: Floats  # the fixed nodes, and in a second row their exp(-t)
    kinks: int  # nodes that move with the faults' ranks
    anchor: float  # in money
    log_median: float
    faults: Faults
    stretch: Stretch = NO_STRETCH


def make_curve(anchor: float, rank: float, median: float, faults: Faults, stretch: Stretch = NO_STRETCH) -> Curve:
    """`rank` is the sample's where the smooth curve starts, which is at the anchor unless there is a `stretch`."""
    first = -math.log1p(-rank)
    knots = np.array([first, *(t for t in -np.log1p(-np.array(_KNOT_RANKS)) if t > first + 0.2)])
    parts = [
        np.linspace(a, b, math.ceil((b - a) / (0.27 if a < 6 else 0.6)), endpoint=False)
        for a, b in itertools.pairwise(knots)
    ]
    grid = np.concatenate([[first - 0.5, first - 0.25], *parts, knots[-1:]])
    kinks = int(np.max(faults.forms[:, 2] + 1) // 2 + 1) if faults.rows.size else 0
    caps = np.interp(knots, [2.3, 4.6, 7], [2.5, 1.3, 1.1])
    caps[-1] = math.inf  # a soft ceiling there would bend the ridge that a top mean leaves, and chains would stick
    log_median = math.log(median / anchor)
    return Curve(knots, caps, np.array([grid, np.exp(-grid)]), kinks, anchor, log_median, faults, stretch)


@kernel
def node_count(curve: Curve) -> int:
    return int(curve.stretch.logs.size + curve.grid.shape[1] + curve.kinks)


@kernel
def _read_values(faults: Faults, model: int, x: Floats, values: Floats) -> None:
    for slot in range(faults.rows.shape[1]):
        row = faults.rows[model, slot]
        if row >= 0:
            place = (min(max(x[slot], -_REACH), _REACH - 1e-9) + _REACH) / _SPACING
            low, high = faults.quantiles[row, int(place)], faults.quantiles[row, int(place) + 1]
            values[slot] = low + (place - int(place)) * (high - low)


@kernel
def _t_of(rank: float, first: float, last: float) -> float:
    """A fault cannot start below the anchor, nor past the last node."""
    return min(max(-math.log1p(-min(rank, 1.0)), first), last)


@kernel
def _place_stretch(curve: Curve, model: int, x: Floats, work: Floats, with_chances: bool) -> None:
    """Share out all who are below the smooth curve between the body and the pieces.

    with_chances: whether each piece counts for more by its chance to respond, as the nodes now have it.
    """
    stretch, ends, outer = curve.stretch, work[_STRETCH], curve.faults.rows.shape[1]
    pieces, scores = stretch.logs.size - 1, x[outer + 1 + curve.knots.size :]
    total, node, log_chance = 0.0, 0, 0.0
    for k in range(pieces + 1 if pieces else 0):
        shift = 0.0
        for j in range(stretch.loadings.shape[1]):
            shift += stretch.loadings[k, j] * scores[j]
        if with_chances:
            while work[_T, node] < ends[k]:
                node += 1
            before, log_chance = log_chance, work[_LOG_CHANCE, node]
            shift -= 0.5 * (before + log_chance) if k else math.log(body_chance(curve, model, work, curve.log_median))
        total += stretch.shares[k] * math.exp(shift)
        ends[k] = total
    for k in range(pieces):
        ends[k] = -math.log1p(math.expm1(-x[outer]) * ends[k] / total)
    ends[pieces] = x[outer]


@kernel
def _place_nodes(curve: Curve, model: int, work: Floats) -> None:
    t, above, values, forms = work[_T], work[_ABOVE], work[_VALUES], curve.faults.forms[model]
    pieces = curve.stretch.logs.size - 1
    for i in range(pieces + 1):
        t[i], above[i] = work[_STRETCH, i], math.exp(-work[_STRETCH, i])
    first, count = t[0], pieces + 1 + curve.grid.shape[1]
    for j in range(curve.grid.shape[1]):
        i = pieces + 1 + j
        t[i], above[i] = (
            (curve.grid[0, j], curve.grid[1, j]) if curve.grid[0, j] > t[pieces] else (t[pieces], above[pieces])
        )
    for k in range(curve.kinks):
        rank, is_last = 0.0, k == curve.kinks - 1
        if is_last and forms[1] != NONE and forms[1] != LOGISTIC:
            rank = values[curve.faults.second]
        elif not is_last and (2 * k < forms[2] if forms[0] == PIECEWISE else k == 0 and forms[0] != NONE):
            rank = values[2 * k]
        own, i = _t_of(rank, first, curve.knots[-1]) if rank else first, count + k
        while t[i - 1] > own:
            t[i], above[i] = t[i - 1], above[i - 1]
            i -= 1
        t[i], above[i] = own, above[i - 1] if own == t[i - 1] else 1.0 - rank


@kernel
def _follow_curve(curve: Curve, levels: Floats, work: Floats) -> None:
    """xi = e / (1 + (e / cap)^4)^(1/4), with e the exponential of the knot's level."""
    t, logs, incomes, xi, knots = work[_T], work[_LOG_TRUE], work[_TRUE], work[_XI], curve.knots
    for j in range(knots.size):
        own = math.exp(levels[j])
        xi[j] = own / math.sqrt(math.sqrt(1.0 + (own / curve.caps[j]) ** 4))
    ends, reported = work[_STRETCH], curve.stretch.logs
    logs[0], incomes[0], j, piece = 0.0, 1.0, 0, 1
    for i in range(1, node_count(curve)):
        middle = 0.5 * (t[i] + t[i - 1])
        while j < knots.size - 2 and middle > knots[j + 1]:
            j += 1
        slope = xi[j] + (xi[j + 1] - xi[j]) * max(middle - knots[j], 0.0) / (knots[j + 1] - knots[j])
        while piece < reported.size and middle > ends[piece]:
            piece += 1
        if piece < reported.size:
            slope = (reported[piece] - reported[piece - 1]) / (ends[piece] - ends[piece - 1])
        logs[i] = logs[i - 1] + slope * (t[i] - t[i - 1])
        incomes[i] = math.exp(logs[i]) if t[i] > t[i - 1] else incomes[i - 1]


@kernel
def _node_at(t: Floats, count: int, rank: float) -> int:
    own, i = _t_of(rank, t[0], t[count - 1]), 0
    while t[i] < own:
        i += 1
    return i


@kernel
def _piecewise_ratio(segments: Floats, lowest: float, rank: float) -> float:
    """True over reported income. `segments` has each one's start and slope, and none starts below the rank `lowest`."""
    ratio, reached = 1.0, lowest
    for k in range(0, segments.size, 2):
        reached = max(reached, segments[k])
        end = segments[k + 2] if k + 2 < segments.size else 1.0
        ratio += segments[k + 1] * max(min(rank, end) - reached, 0.0)
    return ratio


@kernel
def _report(curve: Curve, model: int, work: Floats) -> None:
    """The formulas are those of the parametric blocks. Under replacing, the curve is of reported incomes, and a true
    income is the generalized Pareto's where that is more. In the stretch the curve is of reported incomes too, and the
    smooth curve is lifted to go on from its last true one."""
    t, above, true, logs = work[_T], work[_ABOVE], work[_TRUE], work[_LOG_TRUE]
    reported, log_reported, values, count = work[_REPORTED], work[_LOG_REPORTED], work[_VALUES], node_count(curve)
    form, size = curve.faults.forms[model, 0], curve.faults.forms[model, 2]
    for i in range(count):
        reported[i], log_reported[i] = true[i], logs[i]
    if form == NONE:
        return
    start, smooth_from, lift = _node_at(t, count, values[0]), work[_STRETCH, curve.stretch.logs.size - 1], 1.0
    for i in range(0 if form == PIECEWISE else start + 1, count):
        if form == REPLACING:
            excess = values[2] / curve.anchor * math.expm1(values[1] * (t[i] - t[start])) / values[1]
            if true[start] + excess > true[i]:
                true[i] = true[start] + excess
                logs[i] = math.log(true[i])
            continue
        ratio = 1.0 if form == LPU else _piecewise_ratio(values[:size], 1.0 - above[0], 1.0 - above[i])
        if t[i] <= smooth_from:
            lift = (true[start] + (true[i] - true[start]) / (1.0 - values[1])) / true[i] if form == LPU else ratio
        if lift != 1.0:
            true[i] *= lift
            logs[i] = math.log(true[i])
        if t[i] <= smooth_from or (form == PIECEWISE and ratio == 1.0):
            continue
        if form == LPU:
            reported[i] = true[start] + (1.0 - values[1]) * (true[i] - true[start])
        else:
            reported[i] = max(true[i] / ratio, reported[i - 1] * (1.0 + _LEAST_SLOPE * (t[i] - t[i - 1])))
        log_reported[i] = math.log(reported[i])


@kernel
def _logistic(curve: Curve, work: Floats, log_income: float) -> float:
    values = work[_VALUES, curve.faults.second :]
    return 1.0 / (1.0 + math.exp(-values[0] - values[1] * (log_income - curve.log_median)))


@kernel
def body_chance(curve: Curve, model: int, work: Floats, log_income: float) -> float:
    """The relative chance to respond of an income below the anchor."""
    return _logistic(curve, work, log_income) if curve.faults.forms[model, 1] == LOGISTIC else 1.0


@kernel
def _slope_past(work: Floats, row: int, count: int) -> float:
    t, values, i = work[_T], work[row], count - 2
    while t[count - 1] - t[i] < 0.1:
        i -= 1
    return float((values[count - 1] - values[i]) / (t[count - 1] - t[i]))


@kernel
def _integral(first: float, last: float, fall: float, length: float) -> float:
    """Of an exponential function from `first` to `last`, whose logarithm falls by `fall` over this length."""
    return length * ((first - last) / fall if abs(fall) > 1e-4 else 0.5 * (first + last))


@kernel
def _respond(curve: Curve, model: int, work: Floats) -> None:
    t, above, logs, chance = work[_T], work[_ABOVE], work[_LOG_TRUE], work[_LOG_CHANCE]
    density, mass, tail, values = work[_DENSITY], work[_MASS], work[_TAIL], work[_VALUES, curve.faults.second :]
    form, count = curve.faults.forms[model, 1], node_count(curve)
    start = count if form in (NONE, LOGISTIC) or values[0] >= 1.0 else _node_at(t, count, values[0])
    for i in range(count):
        chance[i], density[i] = 0.0, above[i]
        if form == LOGISTIC:
            own = _logistic(curve, work, logs[i])
            chance[i], density[i] = math.log(own), above[i] * own
        elif form == PROPORTIONAL and i > start:
            chance[i] = values[1] * (logs[start] - logs[i])
            density[i] *= math.exp(chance[i])
    total, end = 0.0, start if form == TRUNCATION else count
    for i in range(count - 1, -1, -1):
        if i >= end:
            mass[i] = 0.0
        elif i == count - 1:
            mass[i] = density[i] / (1.0 - min(_slope_past(work, _LOG_CHANCE, count), 0.0))
        else:
            length = t[i + 1] - t[i]
            mass[i] = _integral(density[i], density[i + 1], length + chance[i] - chance[i + 1], length)
        total += mass[i]
        tail[i] = total


@kernel
def work_out(curve: Curve, model: int, x: Floats, work: Floats) -> bool:
    """Fill in the nodes. False if the point is impossible."""
    outer = curve.faults.rows.shape[1]
    if not 0.02 < x[outer] < curve.knots[0] + 2.0 or x[outer + curve.knots.size] > math.log(MOST_FAR_XI):
        return False
    _read_values(curve.faults, model, x, work[_VALUES])
    # A stretch's ranks depend on its chances to respond, which hardly depend on its ranks. So two rounds are enough.
    has_chances = curve.stretch.logs.size > 1 and curve.faults.forms[model, 1] in (PROPORTIONAL, LOGISTIC)
    for turn in range(2 if has_chances else 1):
        _place_stretch(curve, model, x, work, turn > 0)
        _place_nodes(curve, model, work)
        _follow_curve(curve, x[outer + 1 :], work)
        _report(curve, model, work)
        _respond(curve, model, work)
    return True


@kernel
def share_below(work: Floats) -> float:
    """Of the population, below the anchor."""
    return float(1.0 - work[_ABOVE][0])


@kernel
def responding(work: Floats) -> float:
    """The share of the population that is above the anchor and responds."""
    return float(work[_TAIL][0])


@kernel
def responding_above(curve: Curve, work: Floats, bounds: Floats, out: Floats) -> None:
    """The share of the population that responds and reports more than each of these rising log incomes."""
    t, logs, chance, density = work[_T], work[_LOG_REPORTED], work[_LOG_CHANCE], work[_DENSITY]
    mass, tail, count, i = work[_MASS], work[_TAIL], node_count(curve), 0
    for k in range(bounds.size):
        while i < count - 1 and logs[i + 1] <= bounds[k]:
            i += 1
        if not mass[i] > 0.0:
            out[k] = tail[i]
        elif i == count - 1:
            out[k] = mass[i] * math.exp(
                (logs[i] - bounds[k]) / _slope_past(work, _LOG_REPORTED, count) * density[i] / mass[i]
            )
        else:
            rest, length = (logs[i + 1] - bounds[k]) / (logs[i + 1] - logs[i]), t[i + 1] - t[i]
            fall = rest * (length + chance[i] - chance[i + 1])
            out[k] = tail[i + 1] + _integral(density[i + 1] * math.exp(fall), density[i + 1], fall, rest * length)


@kernel
def fill_top(curve: Curve, work: Floats, version: int, table: Floats, first: int) -> None:
    """A class for each piece, in the columns from `first` on. The survey's shares are of the whole population."""
    t, count, seen = work[_T], node_count(curve), version == OBSERVED
    row = _LOG_TRUE if version == TRUE else _LOG_REPORTED
    incomes, logs = work[_TRUE if version == TRUE else _REPORTED], work[row]
    density, chance, mass = work[_DENSITY if seen else _ABOVE], work[_LOG_CHANCE], work[_MASS]
    for i in range(count):
        lower = mean = upper = incomes[i]
        if i == count - 1:
            share = mass[i] if seen else density[i]
            if share > 0.0:
                upper, mean = (
                    math.inf,
                    lower / (1.0 - min(max(_slope_past(work, row, count) * share / density[i], 1e-6), 0.95)),
                )
        else:
            share, upper, length = mass[i] if seen else density[i] - density[i + 1], incomes[i + 1], t[i + 1] - t[i]
            if share > 0.0 and length > 1e-6:
                fall = length + seen * (chance[i] - chance[i + 1]) + logs[i] - logs[i + 1]
                mean = min(
                    max(_integral(density[i] * lower, density[i + 1] * upper, fall, length) / share, lower), upper
                )
        table[SHARE, first + i], table[MEAN, first + i] = share, mean * curve.anchor
        table[LOWER, first + i], table[UPPER, first + i] = lower * curve.anchor, upper * curve.anchor
