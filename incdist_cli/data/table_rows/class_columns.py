"""The columns that state a table of classes, and each class's own figures where rows overlap."""

from dataclasses import dataclass

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.io.table import Table


@dataclass(frozen=True)
class Columns:
    """As the spec's keys, once the classes run down the rows."""

    label: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    rank: str | None = None
    mean: str | None = None
    total: str | None = None
    share: str | None = None
    total_unit: float | None = None
    count_unit: float | None = None
    amount_unit: float | None = None  # of bounds and means
    overall_mean: float | str | None = None
    cumulative: str | None = None
    ranked: bool = False  # whether labels name the classes by their ranks

    @property
    def incomes(self) -> str | None:
        """The column that says how much income each class has."""
        return self.mean or self.total or self.share

    @property
    def figures(self) -> list[str]:
        return [name for name in (self.lower, self.upper, self.count, self.incomes) if name]


def _mixed(mixing: Floats, figures: Floats) -> Floats:
    """A missing figure spoils only the classes that need it."""
    found = np.round(mixing @ np.nan_to_num(figures), 10)
    return np.where(np.abs(mixing) @ np.isnan(figures) > 0, np.nan, found)


@np.errstate(divide="ignore", invalid="ignore")
def own_figures(rows: Table, columns: Columns, mixing: Floats, sizes: Floats | None = None) -> dict[str, Floats]:
    """Counts and incomes of classes that are each a row of `mixing` times the `rows`, which have these `sizes`."""
    added = [name for name in (columns.count, columns.total, columns.share) if name]
    found = {name: _mixed(mixing, rows.numbers(name)) for name in added}
    if columns.mean:
        sizes = rows.numbers(columns.count) if columns.count else sizes
        assert sizes is not None
        found[columns.mean] = _mixed(mixing, sizes * rows.numbers(columns.mean)) / _mixed(mixing, sizes)
    return found


def decumulated(rows: Table, columns: Columns, side: str, first: int = 0, last: int | None = None) -> Table:
    """For rows from the poorest up, of which `first` to `last` each take in all those on this `side` of them."""
    mixing, inner = np.eye(len(rows)), np.arange(first, len(rows) if last is None else last)[:-1]
    mixing[(inner, inner + 1) if side == "above" else (inner + 1, inner)] = -1
    ranks = rows.numbers(columns.rank) if columns.rank else np.arange(len(rows)) / len(rows)
    found = own_figures(rows, columns, mixing, 1 - ranks if side == "above" else np.append(ranks[1:], 1))
    if columns.count:
        rows.refuse(
            found[columns.count] < 0,
            columns.count,
            f"cannot count all those {side} it too, since the row next to it has more. See {rows.section}.cumulative.",
        )
    return rows.with_columns(found)
