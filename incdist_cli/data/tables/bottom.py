"""A table's classes of zero and negative income, which a family merges into its first class and `flexible` keeps."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.table_rows.class_columns import Columns
from incdist_cli.data.table_rows.class_means import Means, read_means
from incdist_cli.data.table_rows.labelled import LabelledClasses
from incdist_cli.data.tables.classes import Tabulation, printed_of
from incdist_cli.distributions.table_curve import Printed
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, material
from incdist_cli.io.table import Table

MEAN_WITHOUT_INCOME = material(
    "mean_in_class_without_income",
    "{place}: this class ends at 0, but its mean is {mean:,.6g}. That may be a balancing item. The class is taken to "
    "have no income, and any overall mean is not used, so check the table.",
)


def _upper_ends(table: Table, columns: Columns) -> Floats:
    """NaN for a table of means alone."""
    unit = columns.amount_unit or 1
    if columns.upper:
        return unit * table.numbers(columns.upper, True)
    return unit * np.append(table.numbers(columns.lower)[1:], np.inf) if columns.lower else np.full(len(table), np.nan)


def _without_income(ends: Floats, means: Floats) -> int:
    """How many of the first rows are classes with no positive income."""
    dust = 1e-15 * np.max(ends, initial=0, where=np.isfinite(ends))  # what another program left of a zero
    are_empty = np.where(np.isnan(ends), means <= 0, (ends <= dust) | (means == 0))
    return max(min(int(np.argmin(np.append(are_empty, False))), ends.size - 2), 0)


class Bottom(NamedTuple):
    """The classes of those with no positive income."""

    counts: Floats
    means: Floats  # NaN where the table gives none

    def under(self, table: Tabulation, rounding: Floats, size: float) -> Printed:
        """Losses are taken to be spread evenly from 0 down to twice their mean, as far as the next class allows."""
        means, held = np.fmin(self.means, 0)[self.counts > 0], self.counts[self.counts > 0]
        own, total = printed_of(table), table.counts.sum() + held.sum()
        room = np.diff(np.concatenate([[-np.inf], means, [0]]))
        half = np.minimum(
            np.minimum(room[:-1] / 2, room[1:] / np.where(np.arange(means.size) < means.size - 1, 2, 1)), -means
        )
        parts = (held / total, means - half, means + half, means), (own.shares * table.counts.sum() / total, *own[1:4])
        shares, lower, upper, means = map(np.concatenate, zip(*parts))
        return Printed(shares, lower, upper, means, math.nan, np.append(0 * held, rounding[table.counts > 0]), size)

    def merged_into(self, table: Tabulation) -> Tabulation:
        if not self.counts.sum():
            return table
        first = np.arange(table.counts.size) == 0
        if table.bounds is None:  # the first class then has the mean of them all
            count = table.counts[0] + self.counts.sum()
            mean = (table.counts[0] * table.means[0] + self.counts @ np.nan_to_num(self.means)) / count
            if not mean > 0:
                raise SpecError(
                    "data.mean", "a family needs positive means. Merge the first classes, or use `flexible`."
                )
            return table._replace(counts=np.where(first, count, table.counts), means=np.where(first, mean, table.means))
        return table._replace(
            counts=table.counts + first * self.counts.sum(), means=np.where(first, np.nan, table.means)
        )


def _with_losses(without: Table, table: Table, columns: Columns, sizes: Floats) -> tuple[Floats, Means]:
    """The means of the rows `without` income, and those of the others. Their shares of income add up together."""
    if not columns.share:
        return read_means(without, columns).values, read_means(table, columns)
    shares, first = np.append(without.numbers(columns.share), table.numbers(columns.share)), len(without)
    both = table.select(np.arange(-first, len(table)).clip(0)).with_columns({columns.share: shares})
    values, rounding = read_means(both, columns, sizes)
    return values[:first], Means(values[first:], rounding[first:])


def split_bottom(
    table: Table, columns: Columns, labelled: LabelledClasses | None, counts: Floats, warnings: list[Finding]
) -> tuple[Bottom, Table, Floats, Means]:
    """The bottom; and the other rows, with their counts after that of any below them, and their means."""
    counts = counts.copy() if columns.rank else np.append(0, counts)
    if labelled and labelled.merged and labelled.without_income:
        own = np.nan_to_num(labelled.without_income.numbers(str(columns.count)))
        counts[1] -= own.sum()
        sizes = np.append(own, counts[1:]) / (counts.sum() + own.sum())
        losses, means = _with_losses(labelled.without_income, table, columns, sizes)
        order = np.argsort(np.fmin(losses, 0))
        return Bottom(own[order], losses[order]), table, counts, means
    means = read_means(table, columns, counts[1:] / counts.sum())
    ends = labelled.upper if labelled else _upper_ends(table, columns)
    first = _without_income(ends, means.values)
    straddles = bool(means.values[first] < 0 < ends[first] < np.inf and counts[first + 1] > 0)
    starts_at_zero = bool(counts[0] and columns.lower and table.numbers(columns.lower)[0] <= 0)
    if not (first or straddles or starts_at_zero):
        return Bottom(np.empty(0), np.empty(0)), table, counts, means
    if (stray := means.values[:first] > 1e-9 * np.nanmax(means.values, initial=0)).any():
        row = int(stray.argmax())
        warnings.append(MEAN_WITHOUT_INCOME(place=table.place(row), mean=means.values[row]))
    held, losses = counts[: first + 1], np.append(np.nan, means.values[:first])
    counts, values = np.append(0, counts[first + 1 :]), means.values[first:].copy()
    if straddles:  # half of it is taken to lie evenly above 0, and the other half to have the losses
        counts[1], values[0] = counts[1] / 2, ends[first] / 2
        held, losses = np.append(held, counts[1]), np.append(losses, 2 * means.values[first] - values[0])
    bottom = Bottom(held, np.fmin.accumulate(losses[::-1])[::-1])
    return bottom, table.select(np.arange(first, len(table))), counts, Means(values, means.rounding[first:])
