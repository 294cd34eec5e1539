"""How far a tax table's figures may lie from those of the population that the survey stands for.

Each figure v measures the population's V. With x = log(v / v at P90), and xi the slope of log income there,

    log v = log V + a + b x + c max(x - x at P95, 0) + d min(x, 0) + n xi + e.

The errors a, b, c, d and n are shared by all figures, and e is each one's own. All are normal, so together they give
the figures one covariance. docs/tax-tables.md has the evidence for their sizes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.tables.tax_table import TaxFigure, TaxTable

_USUAL_XI = 0.5  # the slope of log income in -log(1 - rank), past the ends of a table
_P90, _P95 = -math.log(0.1), -math.log(0.05)

# The ranks at which two waves' tables are compared, and how far in -log(1 - rank) a table speaks past its own ends.
COMPARED_RANKS = (0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9996, 0.9999)
_REACH = 0.2

# The variance of the change in a difference of concept, as a share of its own. So its correlation is 0.99 between
# neighbouring years, and 0.97 after five. Spain's gap at P90 moves by less than that in its register waves.
_CHANGE_AT_ONCE, _CHANGE_A_YEAR = 0.01, 0.01


class SharedErrors(NamedTuple):
    """Their standard deviations."""

    level: float = 0.0  # a: all amounts differ by one factor, as between two years' prices
    slope: float = 0.0  # b: the difference grows with income, as between gross and net
    top_slope: float = 0.0  # c: it grows further in the top, as with capital gains
    low_slope: float = 0.0  # d: it takes another course below the top, as where many do not file
    people: float = 0.0  # n: the table counts more or fewer people


_SHARED = {
    "same": SharedErrors(),
    "level": SharedErrors(level=0.10, people=0.05),
    "near": SharedErrors(level=0.10, slope=0.05, top_slope=0.05, low_slope=0.07, people=0.05),
}
_FURTHER_OWN = {"same": 0.0, "level": 0.0, "near": 0.028}  # with the default `error`, a figure's own comes to 3%


def depth_of(figure: TaxFigure) -> float:
    """-log(1 - rank), which for a bracket's mean is the average over its people."""
    if figure.figure == "threshold":
        return -math.log1p(-figure.rank)
    first, last = (above * math.log(above) if above > 0 else 0.0 for above in (1 - figure.rank, 1 - figure.to))
    return 1 + (last - first) / (figure.to - figure.rank)


def _patterns(figures: Sequence[TaxFigure]) -> Floats:
    """By figure and shared error: how far a unit of that error moves the figure's logarithm."""
    depths, logs = np.array([depth_of(one) for one in figures]), np.log([one.value for one in figures])
    order = np.argsort(depths)

    def log_income(depth: Floats | float) -> Floats:
        beyond = depth - np.clip(depth, depths.min(), depths.max())
        return np.asarray(np.interp(depth, depths[order], logs[order]) + _USUAL_XI * beyond)

    x, xi = logs - log_income(_P90), log_income(depths + 0.5) - log_income(depths - 0.5)
    return np.column_stack([np.ones(x.size), x, np.maximum(logs - log_income(_P95), 0), np.minimum(x, 0), xi])


def shared_errors(table: TaxTable) -> SharedErrors:
    """Those of the table's concept. A table that is seen to differ from the survey gets larger ones."""
    errors = usual = _SHARED[table.concept]
    if usual.level:
        widening = math.hypot(1, table.seen_gap / usual.level)
        errors = SharedErrors(*(widening * size for size in usual))
        errors = errors._replace(people=max(usual.people, table.seen_count_gap))
    return errors._replace(level=math.hypot(errors.level, table.level_error))


def own_error(table: TaxTable) -> float:
    """The standard deviation of e."""
    return math.hypot(table.error, _FURTHER_OWN[table.concept])


def loadings(table: TaxTable) -> Floats:
    """By figure and shared error: how far one standard deviation of that error moves the figure's logarithm."""
    return np.asarray(_patterns(table.figures) * shared_errors(table))


def covariance(table: TaxTable) -> Floats:
    """Of the errors of the figures' logarithms."""
    shared = loadings(table)
    return np.asarray(shared @ shared.T + own_error(table) ** 2 * np.eye(len(shared)))


def own_parts(table: TaxTable, gaps: Floats) -> Floats:
    """What is left of the `gaps` between the figures' logarithms and a population's, once the likeliest shared errors
    are taken out. Those of figures that the population lacks are NaN."""
    known, parts = np.isfinite(gaps), np.full(gaps.size, np.nan)
    parts[known] = own_error(table) ** 2 * np.linalg.solve(covariance(table)[np.ix_(known, known)], gaps[known])
    return parts


def at_usual_ranks(table: TaxTable, gaps: Floats) -> dict[float, Floats]:
    """From draws of the `gaps` between its figures' logarithms and a population's, those at the `COMPARED_RANKS`.

    Ranks that the table does not reach are left out, and so are figures that the population lacks in some draw.
    """
    known = np.flatnonzero(np.isfinite(gaps).all(axis=0))
    depths = np.array([depth_of(table.figures[place]) for place in known])
    order, found = np.argsort(depths), {}
    for rank in COMPARED_RANKS if known.size else ():
        if depths.min() - _REACH < (depth := -math.log1p(-rank)) < depths.max() + _REACH:
            shares = [np.interp(depth, depths[order], row) for row in np.eye(known.size)]
            found[rank] = gaps[:, known[order]] @ shares
    return found


def change_covariance(ranks: Sequence[float], concept: str, error: float, years: float) -> Floats:
    """Of the change in a table's errors at these ranks, between two waves that lie so many years apart."""
    figures = [TaxFigure("threshold", rank, rank, (1 - rank) ** -_USUAL_XI) for rank in ranks]
    lasting = covariance(TaxTable(figures, error, None, [], [], concept=concept)) - error**2 * np.eye(len(ranks))
    return np.asarray(min(_CHANGE_AT_ONCE + _CHANGE_A_YEAR * years, 2) * lasting + 2 * error**2 * np.eye(len(ranks)))


def whitening(errors: Floats) -> Floats:
    """The lower triangular matrix that turns errors with this covariance into independent standard normal ones."""
    return np.ascontiguousarray(np.tril(np.linalg.inv(np.linalg.cholesky(errors))))
