"""A model's population or observed distribution as piecewise polynomials, from its density alone.

Ranks, income shares and every indicator are read off this table, so no family or block needs formulas of its
own for them. It runs along the family's log income in pieces that widen into the tails, split at every kink, and
halved until both the density and income times the density are resolved.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.missing_rich import quadrature
from incdist_cli.distributions.missing_rich.quadrature import MOST_EDGES
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.chebyshev import ORDER, TO_RUNNING_INTEGRAL, TO_SERIES
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import Lanes, fill, lane, load, store, total, where
from incdist_cli.numerics.pointers import scratch, stack_array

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


_TOLERANCE = 2e-8  # for a piece's interpolation error, which is some hundred times its integral's

MOST_PIECES = 256
scratch_table = stack_array(PIECE, MOST_PIECES)


@kernel
def has_mean(model: Record, as_observed: bool) -> bool:
    return quadrature.tail_indices(model, as_observed)[1] > 1.0


@kernel
def _fill_piece(model: Record, as_observed: bool, low: float, high: float, offset: float, piece: Record) -> bool:
    """Evaluate the densities, and return whether the piece resolves them."""
    s = chebyshev.nodes(low, high)
    log_density = quadrature.log_weight(model, as_observed, s) + (offset + math.log(0.5 * (high - low)))
    log_income = quadrature.log_income(model, as_observed, s)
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
    edges = scratch(MOST_EDGES)
    waiting = quadrature.first_edges(model, as_observed, True, edges) - 1
    offset = -model.log_responding if as_observed else 0.0
    low, count, rank, income = edges[waiting], 0, 0.0, 0.0
    while waiting:
        high, piece = edges[waiting - 1], table[count]
        if high > low:
            room = waiting < MOST_EDGES and count + waiting < MOST_PIECES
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


@inlined
def _read(values: Floats, x: Lanes) -> Lanes:
    return chebyshev.evaluate(chebyshev.transform(TO_SERIES, load(values)), x)


@kernel
def at_ranks(table: Record, ranks: Floats, count: int, log_incomes: Floats, below: Floats) -> None:
    """The log income and the generalized Lorenz curve at `count` ascending ranks. Arrays need ORDER more places."""
    index = first = 0
    while first < count:
        while index < table.size - 1 and table[index].rank_end < ranks[first]:
            index += 1
        piece, wanted = table[index], load(ranks[first:])
        x = chebyshev.solve(piece.rank, where(wanted <= piece.rank_end, wanted, min(ranks[first], piece.rank_end)))
        store(log_incomes[first:], _read(piece.log_income, x))
        store(below[first:], _read(piece.income_below, x))
        first += max(1, int(total(where(wanted <= piece.rank_end, 1.0, 0.0))))


@kernel
def at_rank(table: Record, rank: float) -> tuple[float, float]:
    ranks, log_incomes, below = scratch(ORDER), scratch(ORDER), scratch(ORDER)
    store(ranks, fill(rank))
    at_ranks(table, ranks, 1, log_incomes, below)
    return log_incomes[0], below[0]


@kernel
def rank_of(table: Record, log_income: float) -> float:
    """The distribution function."""
    index = 0
    while index < table.size - 1 and table[index].log_income[ORDER - 1] < log_income:
        if (
            table[index + 1].log_income[0] > log_income
            and lane(_read(table[index].log_income, fill(1.0)), 0) >= log_income
        ):
            break
        index += 1
    piece = table[index]
    return max(0.0, lane(_read(piece.rank, chebyshev.solve(piece.log_income, fill(log_income))), 0))
