"""A table's class means, however it states them: as such, as totals, or as shares of all income."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.table_rows.class_columns import Columns
from incdist_cli.errors import SpecError
from incdist_cli.io.numbers import rounding_step, whole_percentages
from incdist_cli.io.table import Table


class Means(NamedTuple):
    values: Floats  # NaN where there is none
    rounding: Floats  # the unit that each was rounded to


def one_number(table: Table, stated: float | str, unit: float | None = None) -> float:
    """A number from the spec, or from a column that holds it on one row or on all. A column's is in this `unit`."""
    if not isinstance(stated, str):
        return stated
    values = table.numbers(stated)
    value = float(next(iter(values[~np.isnan(values)]), math.nan))
    table.refuse(
        ~np.isnan(values) & (values != value), stated, "differs from the rows above. Pick one table with where."
    )
    return value * (unit or 1)


def share_unit(share: float, low: float, high: float) -> int:
    """100 if the income share of those between these ranks is a percentage, and 1 if it is a fraction.

    A small top group's is under 1 either way. Its logarithm is about half that of the group's size, as for a Pareto
    index of 2, and the two readings are far apart on that scale.
    """
    if share > 1.5 or not (high == 1 and 0.99 - 1e-9 <= low < 1 and share > 0):
        return 100 if share > 1.5 else 1
    return 100 if share > 1 or math.log(share / 10) > 0.55 * math.log(1 - low) else 1


@np.errstate(divide="ignore", invalid="ignore")
def read_means(table: Table, columns: Columns, sizes: Floats | None = None) -> Means:
    """`sizes` are the rows' shares of the population. Shares of income give means in units of the overall mean, unless
    the spec states that."""
    if not columns.incomes:
        return Means(np.full(len(table), np.nan), np.zeros(len(table)))
    figures, factors = table.numbers(columns.incomes), np.full(len(table), float(columns.amount_unit or 1))
    step = rounding_step(figures)
    if columns.total:
        factors = (columns.total_unit or 1) / (columns.count_unit or 1) / table.numbers(str(columns.count))
    elif columns.share:
        assert sizes is not None
        total, is_whole = float(np.nansum(figures)), sizes.sum() > 0.999 and not np.isnan(figures).any()
        unit = share_unit(total, 1 - float(sizes[~np.isnan(figures)].sum()), 1)
        step = max(step, unit / 100 * whole_percentages(figures, unit))
        slack = step * len(table) / 2
        if total > 1.002 * unit + slack or (is_whole and total < 0.998 * unit - slack):
            problem = f"these add up to {total:g}, not {unit}. " + (
                "If each takes in other classes too, set `cumulative`." if total > unit else "A class may be lacking."
            )
            raise SpecError(f"{table.section}.share", problem)
        level = 1 if columns.overall_mean is None else one_number(table, columns.overall_mean, columns.amount_unit)
        factors = level / (total if is_whole else unit) / sizes
    factors = np.where(np.isfinite(factors), factors, np.nan)
    return Means(figures * factors, np.nan_to_num(step * factors))


def at_level_of_bounds(means: Means, lower: Floats, upper: Floats, sizes: Floats) -> tuple[Means, float]:
    """From means in units of the overall one. In the middle of a distribution, a class's mean is near its midpoint."""
    ranks = np.cumsum(sizes) - sizes / 2
    middle = (ranks > 0.1) & (ranks < 0.7) & (lower > 0) & np.isfinite(upper + means.values)
    if not middle.any():
        raise SpecError("data.overall_mean", "these bounds cannot give the shares a level of income. State it here.")
    level = float(sizes[middle] @ (lower + upper)[middle] / 2 / (sizes[middle] @ means.values[middle]))
    return Means(level * means.values, level * means.rounding), level
