"""The integrals and quantiles of tabulated distributions, from which every indicator of a model is made."""

import math
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers, Record
from incdist_cli.distributions.missing_rich import quadrature
from incdist_cli.distributions.missing_rich.model import assign
from incdist_cli.distributions.missing_rich.quadrature import MOST_EDGES
from incdist_cli.distributions.missing_rich.table import MOST_PIECES, at_rank, at_ranks, has_mean, rank_of, tabulate
from incdist_cli.numerics import chebyshev
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import fill, load, sqrt, where
from incdist_cli.numerics.pointers import local_copy, scratch

# What can be asked of a table. Log incomes, and the total below a rank, are in the table's own unit.
MEAN, LOG_QUANTILE, TOTAL_BELOW, RANK_OF_LOG, GINI, MEAN_LOG, MEAN_X_LOG, POWER_MEAN, EXP = range(9)

# A table resolves the power means of these orders. Any other takes an integral of its own.
TABULATED_ORDERS = (-1.0, 0.0, 0.5)

_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-13  # of a moment so far: for a piece's interpolation error, and for a tail's piece
_MOST_HALVINGS, _MOST_DOUBLINGS = 40, 60


class Tabulated(NamedTuple):
    """One distribution."""

    pieces: Record
    unit: float  # of the pieces' incomes
    relative_mean: float  # in that unit; NaN if it is infinite
    lower_index: float  # the moment of order -r exists for r below this


class Tables(NamedTuple):
    """Many distributions, one after the other. One whose values are impossible has no pieces."""

    pieces: Record
    starts: Integers  # of each one's pieces, and then the end of the last
    units: Floats
    relative_means: Floats
    lower_indices: Floats


@kernel
def scales_of(model: Record, as_observed: bool, pieces: Record) -> tuple[float, float, float]:
    """The last three fields of a `Tabulated`."""
    mean = pieces[-1].income_end if has_mean(model, as_observed) else math.nan
    return math.exp(model.family.centre), mean, quadrature.tail_indices(model, as_observed)[0]


@kernel
def _expectation(pieces: Record, question: int, order: float) -> float:
    """E[x F(x)] for the Gini, E[x log x], or else E[x^order], with E[log x] at order 0."""
    total = 0.0
    for piece in pieces:
        density, income, log_income = load(piece.density), load(piece.income_density), load(piece.log_income)
        if question == GINI:
            total += chebyshev.integral(income * load(piece.rank))
        elif question == MEAN_X_LOG:
            total += chebyshev.integral(income * log_income)
        elif order == 0.0:
            total += chebyshev.integral(density * log_income)
        elif order == 0.5:
            total += chebyshev.integral(sqrt(density * income))
        else:
            total += chebyshev.integral(exp(load(piece.log_density) - log_income))
    return total


@kernel
def ask(table: Tabulated, question: int, argument: float) -> float:
    """`argument` is a rank, a log income or one of the `TABULATED_ORDERS`, where the question takes one."""
    pieces, mean = table.pieces, table.relative_mean
    if question == EXP:
        return math.exp(argument)
    if question == MEAN:
        return mean * table.unit if mean == mean else math.inf
    if question == RANK_OF_LOG:
        return rank_of(pieces, argument)
    if question == TOTAL_BELOW and not 0.0 < argument < 1.0:
        return argument * mean
    if question in (LOG_QUANTILE, TOTAL_BELOW):
        log_income, below = at_rank(pieces, argument)
        return log_income if question == LOG_QUANTILE else below
    found = _expectation(pieces, question, argument)
    if question == GINI:
        return 2.0 * found / mean - 1.0
    if question == MEAN_X_LOG:
        return found / mean - math.log(mean)
    if question == MEAN_LOG:
        return found - math.log(mean)
    if argument == -1.0:
        return (1.0 / found if table.lower_index > 1.0 else 0.0) / mean
    return (math.exp(found) if argument == 0.0 else found**2) / mean


@routine
def tabulate_rows(template: Record, places: Record, rows: Floats, as_observed: bool, out: Tables) -> int:
    """Tabulate rows of values for as long as `out` has room, and count them."""
    model = local_copy(template)
    out.starts[0] = 0
    for i in range(len(rows)):
        start = out.starts[i + 1] = out.starts[i]
        if start + MOST_PIECES > out.pieces.size:
            return i
        if assign(model, places, rows[i]):
            end = out.starts[i + 1] = start + tabulate(model, as_observed, out.pieces[start:])
            out.units[i], out.relative_means[i], out.lower_indices[i] = scales_of(model, as_observed, out.pieces[:end])
    return len(rows)


@routine
def ask_each(fields: tuple[Any, ...], question: int, arguments: Floats) -> Floats:
    """With an argument for each distribution. `fields` are those of `Tables`: a named tuple is slow to pass in."""
    tables, out = Tables(*fields), np.empty(arguments.size)
    for i in range(out.size):
        pieces = tables.pieces[tables.starts[i] : tables.starts[i + 1]]
        table = Tabulated(pieces, tables.units[i], tables.relative_means[i], tables.lower_indices[i])
        out[i] = ask(table, question, arguments[i]) if pieces.size and arguments[i] == arguments[i] else math.nan
    return out


@routine
def read_curves(fields: tuple[Any, ...], ranks: Floats, count: int) -> Floats:
    """Log quantiles, then totals below, by distribution and rank. `count` ascending ranks are followed by padding."""
    tables = Tables(*fields)
    out = np.empty((2, tables.units.size, ranks.size))
    for i in range(tables.units.size):
        at_ranks(tables.pieces[tables.starts[i] : tables.starts[i + 1]], ranks, count, out[0, i], out[1, i])
    return out


@kernel
def shortfall(pieces: Record, log_line: float, alpha: float) -> float:
    """E[(1 - x / line)^alpha] below the line, or E[log(line / x)] there if `alpha` is 0.

    In the piece that the line cuts, x runs back from it as a square, which smooths a fractional power's corner.
    """
    poor, found, start = rank_of(pieces, log_line), 0.0, 0.0
    for piece in pieces:
        if not poor > start:
            break
        density, gap = load(piece.density), log_line - load(piece.log_income)
        if poor < piece.rank_end:
            end, t = chebyshev.solve(piece.log_income, fill(log_line)), chebyshev.nodes(0.0, 1.0)
            x = end - (end + 1.0) * t * t
            density = (end + 1.0) * t * chebyshev.evaluate(chebyshev.transform(chebyshev.TO_SERIES, density), x)
            gap = chebyshev.evaluate(chebyshev.transform(chebyshev.TO_SERIES, gap), x)
        found += chebyshev.integral(
            density * where(gap > 0.0, exp(alpha * log(1.0 - exp(-gap))) if alpha else gap, 0.0)
        )
        start = piece.rank_end
    return found


@routine
def shortfalls(fields: tuple[Any, ...], log_lines: Floats, alpha: float) -> Floats:
    tables, out = Tables(*fields), np.empty(log_lines.size)
    for i in range(out.size):
        pieces = tables.pieces[tables.starts[i] : tables.starts[i + 1]]
        out[i] = shortfall(pieces, log_lines[i], alpha) if pieces.size and math.isfinite(log_lines[i]) else math.nan
    return out


@kernel
def _moment_between(model: Record, as_observed: bool, order: float, low: float, high: float, so_far: float) -> float:
    """The integral of x^order times the density between two of the family's log incomes, by halving."""
    ends, waiting, found = scratch(_MOST_HALVINGS), 1, 0.0
    ends[0] = high
    while waiting:
        s, half = chebyshev.nodes(low, ends[waiting - 1]), 0.5 * (ends[waiting - 1] - low)
        logs = quadrature.log_weight(model, as_observed, s) + order * quadrature.log_income(model, as_observed, s)
        values = half * exp(logs)
        part = chebyshev.integral(values)
        if chebyshev.interpolation_error(values) > _TOLERANCE * (so_far + found + part) and waiting < _MOST_HALVINGS:
            ends[waiting] = low + half
            waiting += 1
        else:
            found, low, waiting = found + part, ends[waiting - 1], waiting - 1
    return found


@kernel
def power_mean_of(model: Record, as_observed: bool, order: float) -> float:
    """E[x^order]^(1 / order) in the table's unit, for any order but 0. The tails are followed until they are spent."""
    lower, upper = quadrature.tail_indices(model, as_observed)
    if not -lower < order < upper:
        return 0.0 if order < 0.0 else math.inf
    edges, total = scratch(MOST_EDGES), 1e-30  # so that a first, empty piece need not be resolved
    count = quadrature.first_edges(model, as_observed, False, edges)
    for k in range(count - 1):
        if edges[k] > edges[k + 1]:
            total += _moment_between(model, as_observed, order, edges[k + 1], edges[k], total)
    top = model.ceiling if as_observed else math.inf
    edge, step = (edges[0], model.family.spread) if order > 0.0 else (edges[count - 1], -model.family.spread)
    for _ in range(_MOST_DOUBLINGS):
        far = min(edge + step, top)
        part = _moment_between(model, as_observed, order, min(edge, far), max(edge, far), total)
        total, edge, step = total + part, far, 2.0 * step
        if not part > _NEGLIGIBLE * total:
            break
    return math.exp((math.log(total) - (model.log_responding if as_observed else 0.0)) / order)


@routine
def power_means(template: Record, places: Record, rows: Floats, as_observed: bool, order: float) -> Floats:
    model, out = local_copy(template), np.empty(len(rows))
    for i in range(len(rows)):
        out[i] = power_mean_of(model, as_observed, order) if assign(model, places, rows[i]) else math.nan
    return out
