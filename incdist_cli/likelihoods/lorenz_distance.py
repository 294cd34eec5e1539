"""The simulation and the distance of Silva's ABC, without simulating each row.

A sample is summarised by its generalized Lorenz increments: each class's income, over n. Given some order
statistics, which are cheap to draw as gamma spacings, the rows between two of them are independent draws from a
short stretch of the distribution. Their sum is taken as normal, with its exact mean and a uniform's variance. The
stretches narrow toward both ends, down to single rows at the top, where the distribution is far from uniform.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.missing_rich.table import at_ranks, has_mean, scratch_table, tabulate
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.lanes import WIDTH, load, store
from incdist_cli.numerics.pointers import scratch
from incdist_cli.spec.sections import MOST_GROUPS

_SINGLE_ROWS, _TOP_GROWTH, _BOTTOM_GROWTH = 8, 1.6, 4.0
_MOST_STRETCHES = MOST_GROUPS + 100 + WIDTH


class Summary(NamedTuple):
    increments: Floats  # of the data, for each class
    last_stretch: Integers  # of each class
    counts: Floats  # rows in each stretch, whose last is an order statistic that is drawn
    size: float


def _widening(first: int, growth: float, ends: Integers) -> list[int]:
    """Row numbers that grow geometrically up to the middle, but for those that a class's end makes needless."""
    marks, row = [], first
    while (further := math.ceil(row * growth)) < ends.max() / 2:
        if not np.any((row < ends) & (ends <= further)):
            marks.append(further)
        row = further
    return marks


def summarise_classes(ends: Integers, increments: Floats) -> Summary:
    """`ends` counts the rows up to and including each class."""
    size = int(ends[-1])
    from_top = [
        *range(1, min(_SINGLE_ROWS + 1, size)),
        *_widening(_SINGLE_ROWS, _TOP_GROWTH, np.append(size - ends, size)),
    ]
    marks = {*ends.tolist(), *_widening(1, _BOTTOM_GROWTH, ends), *(size - depth for depth in from_top)}
    ordered = np.array(sorted(marks))
    return Summary(increments, np.searchsorted(ordered, ends), np.diff(ordered, prepend=0).astype(float), float(size))


@kernel
def simulate_increments(model: Record, summary: Summary, rng: np.random.Generator, out: Floats) -> None:
    """Fill `out` with the generalized Lorenz increments of one simulated sample.

    The order statistics have ranks (G_1 + ... + G_j) / (G_1 + ... + G_J + E), with G_j ~ Gamma(counts_j) and E
    exponential. A row between two of them, of ranks p and p' and incomes x and x', has mean (GL(p') - GL(p)) / (p' - p)
    and is given the variance (x' - x)^2 / 12. The model's ceiling must be set, and its observed mean finite.
    """
    count, table = summary.counts.size, scratch_table()
    ranks, incomes, below = scratch(_MOST_STRETCHES), scratch(_MOST_STRETCHES), scratch(_MOST_STRETCHES)
    reached = 0.0
    for j in range(count):
        reached += rng.standard_gamma(summary.counts[j])
        ranks[j] = reached
    shrink = 1.0 / (reached + rng.standard_exponential())
    for j in range(count + WIDTH):
        ranks[j] = ranks[j] * shrink if j < count else 1.0
    at_ranks(table[: tabulate(model, True, table)], ranks, count, incomes, below)
    for j in range(0, count, WIDTH):
        store(incomes[j:], exp(load(incomes[j:])))
    unit, j = math.exp(model.family.centre) / summary.size, 0
    rank = income = lorenz = 0.0
    for k in range(summary.increments.size):
        mean = variance = 0.0
        while j <= summary.last_stretch[k]:
            inner = summary.counts[j] - 1.0
            mean += incomes[j] + inner * min(incomes[j], max(income, (below[j] - lorenz) / (ranks[j] - rank)))
            variance += inner * (incomes[j] - income) ** 2 / 12.0
            rank, income, lorenz = ranks[j], incomes[j], below[j]
            j += 1
        out[k] = unit * (mean + math.sqrt(variance) * rng.standard_normal())


@kernel
def simulate_distance(model: Record, summary: Summary, rng: np.random.Generator) -> float:
    """The sum of absolute differences between the data's increments and a simulated sample's."""
    if not has_mean(model, True):
        return math.inf
    simulated, distance = scratch(_MOST_STRETCHES), 0.0
    simulate_increments(model, summary, rng, simulated)
    for k in range(summary.increments.size):
        distance += abs(simulated[k] - summary.increments[k])
    return distance if distance >= 0.0 else math.inf
