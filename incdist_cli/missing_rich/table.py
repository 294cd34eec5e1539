"""A model's population or observed distribution as piecewise polynomials, from its density alone.

Ranks, income shares and every indicator are read off this table, so no family or block needs formulas of its
own for them. It runs along log true income in pieces that widen into the tails, split at every kink, and
halved until both the density and income times the density are resolved.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.families import base as families
from incdist_cli.missing_rich import base as blocks
from incdist_cli.missing_rich import observed
from incdist_cli.missing_rich.observed import MOST_KINKS
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.chebyshev import ORDER, TO_RUNNING_INTEGRAL, TO_SERIES
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.lanes import fill, load, store
from incdist_cli.numerics.pointers import scratch

MOST_PIECES = 256

# Incomes are in units of exp(family.centre). The densities are with respect to a piece's own [-1, 1].
PIECE = np.dtype(
    [
        ("rank_end", np.float64),
        ("income_end", np.float64),
        ("log_income", np.float64, ORDER),
        ("log_density", np.float64, ORDER),
        ("density", np.float64, ORDER),
        ("income_density", np.float64, ORDER),  # zero if the mean is infinite
        ("rank", np.float64, ORDER),
        ("income_below", np.float64, ORDER),  # the generalized Lorenz curve
    ]
)

_TOLERANCE = 2e-8  # of an estimate that is some hundred times the real error
_LOG_NEGLIGIBLE = -30.0
_MOST_DOUBLINGS = 50  # reaches tail indices within 1e-13 of a moment's limit
_MOST_EDGES = 2 * _MOST_DOUBLINGS + MOST_KINKS + 64


@kernel
def has_mean(model: Record, as_observed: bool) -> bool:
    return bool(model.family.upper_index > 1.0 or (as_observed and model.ceiling < math.inf))


@kernel
def _push_side(model: Record, start: float, direction: float, top: float, edges: Floats, count: int) -> int:
    """Add edges ever further from `start`, until the tail, weighted by income or its inverse, is spent."""
    family = model.family
    index = family.upper_index if direction > 0.0 else family.lower_index
    width, edge = family.spread if index == math.inf else min(family.spread, 4.0 / index), start
    weighted = index > 1.0 or (direction > 0.0 and top < math.inf)
    for _ in range(_MOST_DOUBLINGS):
        edge += direction * width
        edges[count] = min(edge, top)
        count += 1
        left = families.log_density_at(family, edge) + math.log(width) + (abs(edge - start) if weighted else 0.0)
        if edge >= top or not left > _LOG_NEGLIGIBLE:
            break
        width *= 2.0
    return count


@kernel
def _first_edges(model: Record, as_observed: bool, edges: Floats) -> int:
    """Write the edges in descending order, and count them."""
    top = model.ceiling if as_observed else math.inf
    start = min(model.family.centre, top - model.family.spread)
    edges[0] = start
    count = _push_side(model, start, 1.0, top, edges, _push_side(model, start, -1.0, top, edges, 1))
    kinks = scratch(MOST_KINKS)
    for k in range(observed.find_kinks(model, kinks) if as_observed else 0):
        edges[count] = min(kinks[k], top)
        count += 1
    for i in range(1, count):
        while i > 0 and edges[i - 1] < edges[i]:
            edges[i - 1], edges[i] = edges[i], edges[i - 1]
            i -= 1
    return count


@kernel
def _fill_piece(model: Record, as_observed: bool, low: float, high: float, offset: float, piece: Record) -> bool:
    """Evaluate the densities, and return whether the piece resolves them."""
    s = chebyshev.nodes(low, high)
    log_density = families.log_density(model.family, s) + (offset + math.log(0.5 * (high - low)))
    if as_observed:
        log_density, s = log_density + blocks.log_response(model, s), blocks.report(model, s)
    log_income = s - model.family.centre
    density = exp(log_density)
    income_density = exp(log_density + log_income) if has_mean(model, as_observed) else fill(0.0)
    store(piece.log_income, log_income)
    store(piece.log_density, log_density)
    store(piece.density, density)
    store(piece.income_density, income_density)
    income_error = chebyshev.interpolation_error(income_density) / max(1.0, chebyshev.integral(income_density))
    return not chebyshev.interpolation_error(density) + income_error > _TOLERANCE


@kernel
def tabulate(model: Record, as_observed: bool, table: Record) -> int:
    """Fill the first pieces of `table`, in ascending order, and count them."""
    edges = scratch(_MOST_EDGES)
    waiting = _first_edges(model, as_observed, edges) - 1
    offset = -blocks.log_responding(model) if as_observed else 0.0
    low, count, rank, income = edges[waiting], 0, 0.0, 0.0
    while waiting:
        high, piece = edges[waiting - 1], table[count]
        if high > low:
            room = waiting < _MOST_EDGES and count + waiting < MOST_PIECES
            if not _fill_piece(model, as_observed, low, high, offset, piece) and room:
                edges[waiting] = 0.5 * (low + high)
                waiting += 1
                continue
            density, income_density = load(piece.density), load(piece.income_density)
            store(piece.rank, rank + chebyshev.transform(TO_RUNNING_INTEGRAL, density))
            store(piece.income_below, income + chebyshev.transform(TO_RUNNING_INTEGRAL, income_density))
            piece.rank_end = rank = rank + chebyshev.integral(density)
            piece.income_end = income = income + chebyshev.integral(income_density)
            count += 1
        low, waiting = high, waiting - 1
    return count


@kernel
def _read(values: Floats, x: float) -> float:
    return float(chebyshev.evaluate(chebyshev.transform(TO_SERIES, load(values)), x))


@kernel
def _find(values: Floats, value: float) -> float:
    return chebyshev.solve(chebyshev.transform(TO_SERIES, load(values)), value)


@kernel
def at_rank(table: Record, rank: float) -> tuple[float, float]:
    """The log income at a rank, and the generalized Lorenz curve there."""
    index = 0
    while index < table.size - 1 and table[index].rank_end < rank:
        index += 1
    piece = table[index]
    x = _find(piece.rank, rank)
    return _read(piece.log_income, x), _read(piece.income_below, x)


@kernel
def rank_of(table: Record, log_income: float) -> float:
    """The distribution function."""
    index = 0
    while index < table.size - 1 and table[index].log_income[ORDER - 1] < log_income:
        if table[index + 1].log_income[0] > log_income and _read(table[index].log_income, 1.0) >= log_income:
            break
        index += 1
    piece = table[index]
    return max(0.0, _read(piece.rank, _find(piece.log_income, log_income)))
