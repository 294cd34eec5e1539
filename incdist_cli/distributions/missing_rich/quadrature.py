"""Integrals along the family's log income: where to cut them into pieces, and the masses of respondents."""

import math

import numpy as np
from numpy.polynomial import legendre

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich import base as blocks
from incdist_cli.distributions.missing_rich.base import MOST_VALUES
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import WIDTH, Lanes, lane, load, total, where
from incdist_cli.numerics.pointers import scratch

MOST_KINKS = MOST_VALUES + families.MOST_MARKS

_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(WIDTH)
_TERM_14, _TERM_15 = np.linalg.inv(legendre.legvander(_GAUSS_NODES, WIDTH - 1))[-2:].copy()
_GAUSS_REACH = 2.5  # how much wider a piece can be if it is only integrated, not interpolated
_MASS_TOLERANCE = 1e-10  # for an estimate that errs on the high side

_LOG_NEGLIGIBLE = -30.0
_MOST_DOUBLINGS = 3 * WIDTH  # reaches tail indices within 1e-12 of a moment's limit
_STEPS = np.arange(WIDTH, dtype=float)
_DOUBLINGS = 2.0**_STEPS
_MOST_HALVINGS = 48
MOST_EDGES = 2 * _MOST_DOUBLINGS + MOST_KINKS + _MOST_HALVINGS


@kernel
def _insert(ascending: Floats, count: int, value: float) -> int:
    place = count
    while place and ascending[place - 1] > value:
        ascending[place] = ascending[place - 1]
        place -= 1
    ascending[place] = value
    return count + 1


@kernel
def find_kinks(model: Record, out: Floats) -> int:
    """Write the family's log incomes at which a block changes its formula, and its marks, ascending, and count them."""
    count = 0
    for k in range(model.family.mark_count):
        count = _insert(out, count, model.family.marks[k])
    for block in (model.reporting, model.response):
        for slot in range(block.size):
            if math.isfinite(block.cuts[slot]):
                count = _insert(out, count, block.cuts[slot])
    return count


@kernel
def tail_indices(model: Record, as_observed: bool) -> tuple[float, float]:
    """The moment of order r exists for -lower < r < upper."""
    family = model.family
    if not as_observed:
        return family.lower_index, model.upper_index
    upper = math.inf
    if model.missing == 0.0 and family.upper_index < math.inf:
        upper = family.upper_index * (1.0 + model.upper_decay / model.upper_index)
    return family.lower_index + model.lower_decay, upper


@inlined
def log_weight(model: Record, as_observed: bool, s: Lanes) -> Lanes:
    """The log density of s among all, or among respondents before `log_responding` is taken off."""
    log_density = families.log_density(model.family, s)
    return log_density + blocks.log_response(model, s) if as_observed else log_density


@inlined
def log_income(model: Record, as_observed: bool, s: Lanes) -> Lanes:
    """Reported or true, in units of exp(family.centre)."""
    return (blocks.report(model, s) if as_observed else blocks.true_income(model, s)) - model.family.centre


@kernel
def _add_side(
    model: Record, as_observed: bool, start: float, top: float, upward: bool, by_income: bool, edges: Floats, count: int
) -> int:
    """Add edges ever further from `start`, until the tail, weighted by income or its inverse if asked, is spent."""
    family, sign = model.family, 1.0 if upward else -1.0
    index = family.upper_index if upward else family.lower_index
    width, edge = family.spread if index == math.inf else min(family.spread, 4.0 / index), start
    width *= 1.0 if by_income else _GAUSS_REACH
    for _ in range(_MOST_DOUBLINGS // WIDTH):
        s = edge + sign * width * (2.0 * load(_DOUBLINGS) - 1.0)
        left = log_weight(model, as_observed, s) + math.log(width) + math.log(2.0) * load(_STEPS)
        if by_income:  # reported income is below the family's, and cheaper to bound than to compute
            left += sign * (s - family.centre if as_observed else log_income(model, False, s))
        for j in range(WIDTH):
            edge = lane(s, j)
            count = _insert(edges, count, min(edge, top))
            if edge >= top or not lane(left, j) > _LOG_NEGLIGIBLE:
                return count
        width *= 2.0**WIDTH
    return count


@kernel
def first_edges(model: Record, as_observed: bool, by_income: bool, edges: Floats) -> int:
    """Edges that widen into the tails and include every kink, descending. Return their number."""
    top = model.ceiling if as_observed else math.inf
    lower, upper = tail_indices(model, as_observed)
    start = min(model.family.centre, top - model.family.spread)
    count = find_kinks(model, edges) if as_observed or model.reporting.replace or model.family.mark_count else 0
    count = _insert(edges, count, start)
    count = _add_side(model, as_observed, start, top, False, by_income and lower > 1.0, edges, count)
    count = _add_side(model, as_observed, start, top, True, by_income and upper > 1.0, edges, count)
    for i in range(count // 2):
        edges[i], edges[count - 1 - i] = edges[count - 1 - i], edges[i]
    return count


@kernel
def integrate_response(model: Record, bounds: Floats, masses: Floats) -> None:
    """The integral of density times response between ascending `bounds`, and beyond the first and the last."""
    integrate_moments(model, bounds, math.inf, masses, masses[:0], masses[:0])


@kernel
def integrate_moments(
    model: Record, bounds: Floats, cap: float, masses: Floats, firsts: Floats, seconds: Floats
) -> None:
    """Integrate f phi, f phi y and f phi y^2 over each class, by adaptive 16-point Gauss-Legendre quadrature.

    Here f is the family's density, phi the response and y reported income. The classes are those of
    `integrate_response`. If `firsts` is empty, only `masses` is filled. Above the family's log income `cap`, incomes
    count as if they were there.
    """
    edges = scratch(MOST_EDGES)
    waiting = first_edges(model, True, False, edges) - 1
    for k in range(bounds.size + 1):
        masses[k] = 0.0
        if firsts.size:
            firsts[k] = seconds[k] = 0.0
    low, k = edges[waiting], 0
    while waiting:
        while k < bounds.size and bounds[k] <= low:
            k += 1
        high = min(edges[waiting - 1], bounds[k]) if k < bounds.size else edges[waiting - 1]
        high = min(high, cap) if low < cap else high
        if high > low:
            s = 0.5 * (low + high) + 0.5 * (high - low) * load(_GAUSS_NODES)
            values = exp(log_weight(model, True, s))
            mass = 0.5 * (high - low) * total(load(_GAUSS_WEIGHTS) * values)
            # The rule is exact to degree 31, and terms fall geometrically: from the mass, to these at 15, to that.
            last = abs(total(load(_TERM_14) * values)) + abs(total(load(_TERM_15) * values))
            if (0.5 * (high - low) * last) ** 2 > _MASS_TOLERANCE * mass and waiting < MOST_EDGES:
                edges[waiting] = 0.5 * (low + high)
                waiting += 1
                continue
            masses[k] += mass
            if firsts.size:
                income = exp(blocks.report(model, where(s < cap, s, cap)))
                weighted = 0.5 * (high - low) * load(_GAUSS_WEIGHTS) * values * income
                firsts[k] += total(weighted)
                seconds[k] += total(weighted * income)
        if not high < edges[waiting - 1]:
            waiting -= 1
        low = high
