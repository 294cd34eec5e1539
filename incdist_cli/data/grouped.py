"""`kind: grouped`: a row a class, from the poorest to the richest."""

import math
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.classes import Classes, Tabulation, build_classes
from incdist_cli.data.labelled import LabelledClasses, read_labelled
from incdist_cli.errors import InputError, SpecError
from incdist_cli.io.numbers import rounding_step
from incdist_cli.io.table import Table, chosen_rows, open_data
from incdist_cli.spec.data import ClassesSpec, GroupedSpec
from incdist_cli.spec.sections import MOST_GROUPS

_LARGEST_SURVEY = 1e6
_FEWEST_HOUSEHOLDS = 10
_SLACK = 0.02  # between an overall mean and the classes', for rounding
_FEWEST_FOR_A_PATTERN = 5  # classes
_USUAL_QUANTILES = (4, 5, 10, 20, 100)
_WRONG_UNITS = 1.5  # an overall mean this many times beyond what the classes allow


def read_edges(table: Table, spec: ClassesSpec) -> tuple[Floats, Floats]:
    """Each row's lower and upper bound. Gaps of one last digit, as from 9,999 to 10,000, are closed."""
    last, first = np.arange(len(table)) == len(table) - 1, np.arange(len(table)) == 0
    if spec.lower:
        lower = table.numbers(spec.lower)
        table.refuse(np.isnan(lower) & ~first, spec.lower, "is no lower bound. Only the first class may lack one.")
        lower = np.where(first, np.fmax(lower, 0), lower)
        table.refuse(np.diff(lower, prepend=-1) <= 0, spec.lower, "is not above the bound before. Sort the classes.")
        if not spec.upper:
            return lower, np.append(lower[1:], np.inf)
    name = str(spec.upper)
    upper = table.numbers(name, infinite=True)
    table.refuse(~np.isfinite(upper) & ~last, name, "is no upper bound. Only the last class may be open.")
    upper = np.where(np.isnan(upper), np.inf, upper)
    table.refuse(upper <= 0, name, "is no positive bound. Merge this class with the next.")
    table.refuse(np.diff(upper, prepend=0) <= 0, name, "is not above the bound before. Sort the classes.")
    if not spec.lower:
        upper = upper + np.all(upper[np.isfinite(upper)] % 100 == 99)
        return np.append(0, upper[:-1]), upper
    gap = np.append(lower[1:] - upper[:-1], 0)
    table.refuse(gap < -1e-9 * upper, name, "is above the next class's lower bound, so the two overlap.")
    table.refuse(upper < lower, name, "is below the class's own lower bound.")
    table.refuse(
        gap > np.maximum(1 + 1e-9, 1e-3 * upper), name, "leaves a gap before the next class. Add a row for it."
    )
    return lower, upper + gap


def _read_counts(
    table: Table, spec: GroupedSpec, labelled: LabelledClasses | None, size: float | None, notices: list[str]
) -> Floats:
    """One for each row; for a tax tabulation, first the share below its lowest rank."""
    if spec.rank:
        ranks = table.numbers(spec.rank)
        table.refuse(~((ranks >= 0) & (ranks < 1)), spec.rank, "is no rank. Write ranks as fractions, such as 0.99.")
        table.refuse(np.diff(ranks, prepend=-1) <= 0, spec.rank, "is not above the rank before. Sort the rows.")
        counts = np.diff(ranks, prepend=0, append=1)
    elif spec.count:
        counts = labelled.counts if labelled else table.numbers(spec.count)
        table.refuse(counts < 0, spec.count, "is a negative count.")
        table.refuse(np.isnan(counts), spec.count, "is no count. Write 0 for an empty class.")
    else:
        counts = np.ones(len(table))
    if np.count_nonzero(counts) < 2:
        raise InputError(f"{table.path}: too few rows: a fit needs at least two classes with members.")
    if size is not None:
        if not size >= _FEWEST_HOUSEHOLDS:
            raise SpecError("data.sample_size", f"must be at least {_FEWEST_HOUSEHOLDS} (got {size:g}).")
        return counts * (size / float(counts.sum()))
    if not spec.count or counts.sum() < _FEWEST_HOUSEHOLDS or abs(counts.sum() - 100) <= 0.5:
        raise SpecError(
            "data.sample_size",
            "the table has shares, not counts. Give the number of households behind it, which sets the intervals.",
        )
    if counts.sum() > _LARGEST_SURVEY or np.any(counts % 1):
        notices.append(
            f"The counts add up to {counts.sum():,.0f}, taken as the sample's size. If they are weighted or population "
            "totals, give data.sample_size, or the intervals will be wrong."
        )
    return counts


def one_number(table: Table, stated: float | str) -> float:
    """A number from the spec, or from a column that holds it on one row or on all."""
    if not isinstance(stated, str):
        return stated
    values = table.numbers(stated)
    value = float(next(iter(values[~np.isnan(values)]), math.nan))
    table.refuse(
        ~np.isnan(values) & (values != value), stated, "differs from the rows above. Pick one table with where."
    )
    return value


def _with_overall_mean(table: Tabulation, overall: float, warnings: list[str]) -> Tabulation:
    """It speaks for the classes that have no mean of their own."""
    unknown, shares = np.isnan(table.means) & (table.counts > 0), table.counts / table.counts.sum()
    known = float(np.nansum(shares * table.means))
    least, most = (known + float(shares[unknown] @ ends[unknown]) for ends in (table.lowers, table.uppers))
    if unknown.any() and least < overall < most:
        return table._replace(overall_mean=overall)
    allowed = f"{least:,.6g}" + (" or more" if most == math.inf else f" to {most:,.6g}" if unknown.any() else "")
    if not least / _WRONG_UNITS < overall < most * _WRONG_UNITS:
        raise SpecError("data.overall_mean", f"is {overall:,.6g}, but the classes imply {allowed}. Check its units.")
    if unknown.any() or abs(overall / known - 1) > _SLACK:
        warnings.append(f"The overall mean {overall:,.6g} is not used: the classes imply {allowed}.")
    return table


def _tabulate(
    table: Table, spec: GroupedSpec, labelled: LabelledClasses | None, counts: Floats, notices: list[str]
) -> Tabulation:
    below, counts = (counts[0], counts[1:]) if spec.rank else (0.0, counts)
    means = np.where(counts > 0, table.numbers(spec.mean), np.nan) if spec.mean else np.full(len(table), np.nan)
    if labelled and labelled.merged:
        means[0] = np.nan
    name, rounding = str(spec.mean), rounding_step(means)
    if not (labelled or spec.upper or spec.lower):
        table.refuse(~(means > 0), name, "is no positive mean of a class with members. Merge it with the next.")
        table.refuse(np.diff(means, prepend=0) <= 0, name, "is not above the mean before. Sort the classes.")
        return Tabulation(counts, None, means, True, rounding=rounding)

    lower, upper = (labelled.lower, labelled.upper) if labelled else read_edges(table, spec)
    if spec.mean:
        outside = (means <= 0) | (means < lower - rounding / 2) | (means > upper + rounding / 2)
        outside |= np.isinf(upper) & (means <= lower)
        table.refuse(outside, name, "is a mean outside its class. Check the row, and that both are in the same units.")
    equal = np.ptp(counts) <= 1 + 1e-9 * counts.max() and (not spec.count or counts.min() > 5)
    at_quantiles = spec.boundaries == "quantile" if spec.boundaries else bool(spec.rank or equal)
    if at_quantiles and counts.min() < 1:
        column = str(spec.count or spec.rank or spec.upper or spec.lower)
        table.refuse(counts < 1, column, "leaves this class empty, which quantiles cannot. Use `boundaries: fixed`.")
    if below and not lower[0] > 0:
        table.refuse(lower <= 0, str(spec.lower), "is no positive threshold. Start the table at a higher rank.")
    bounds = upper[np.isfinite(upper)]
    if below:
        counts, means, bounds = np.append(below, counts), np.append(np.nan, means), np.append(lower[0], bounds)
    elif lower[0] > 1:
        notices.append(f"The first class starts at {lower[0]:,.6g}, and is taken to hold all incomes below that too.")
    if (
        not (spec.count or spec.rank or spec.lower or spec.mean)
        and bounds.size + 1 in _USUAL_QUANTILES
        and np.isfinite(upper[-1])
    ):
        notices.append(
            f"The {bounds.size} bounds are taken to divide {bounds.size + 1} classes, the last of them open."
        )
        return Tabulation(
            np.full(bounds.size + 1, counts.sum() / (bounds.size + 1)), bounds, np.append(means, np.nan), at_quantiles
        )
    if np.isfinite(upper[-1]):
        notices.append(f"The top class is closed: nobody in the sample is taken to lie above {upper[-1]:,.6g}.")
        counts, means = np.append(counts, 0), np.append(means, np.nan)
    return Tabulation(counts, bounds, means, at_quantiles, rounding=rounding)


def _about_counts(counts: Floats, size_stated: bool) -> Iterator[str]:
    if not size_stated and counts.size >= _FEWEST_FOR_A_PATTERN and abs(counts.sum() - 100) <= 3:
        yield f"The counts add up to {counts.sum():g}. If they are rounded percentages, give data.sample_size."
    if counts.size >= _FEWEST_FOR_A_PATTERN and np.all(np.diff(counts) > 0) and counts[-1] > 2 * counts[0]:
        yield "Each count is above the one before. If they are cumulative, give each class's own."
    elif counts.size >= _FEWEST_FOR_A_PATTERN and math.isclose(counts[-1], counts[:-1].sum(), rel_tol=1e-3):
        yield "The last count equals the sum of the others. If that row is a total, take it out."


def poorest_first(table: Table, spec: ClassesSpec) -> Table:
    values = table.numbers(str(spec.lower or spec.upper or spec.mean), infinite=True)
    values = values[np.isfinite(values)]
    return table.select(np.arange(len(table))[::-1]) if values.size > 2 and np.all(np.diff(values) < 0) else table


def read_grouped(spec: GroupedSpec) -> Classes:
    whole = chosen_rows(open_data(spec), spec)
    if not 1 <= len(whole) < MOST_GROUPS - 1:
        raise InputError(
            f"{whole.path}: {len(whole):,} rows are no single table of classes. Pick one with data.where, or fit each "
            "with data.by."
        )
    notices, warnings = whole.notices, list[str]()
    labelled = read_labelled(whole, spec.label, str(spec.count), notices, warnings) if spec.label else None
    table = labelled.table if labelled else poorest_first(whole, spec)
    size = None if spec.sample_size is None else one_number(whole, spec.sample_size)
    tabulation = _tabulate(table, spec, labelled, _read_counts(table, spec, labelled, size, notices), notices)
    if spec.count:
        warnings += _about_counts(labelled.counts if labelled else table.numbers(spec.count), size is not None)
    elif not spec.rank:
        notices.append(
            f"With no data.count, each class is taken to hold 1/{np.count_nonzero(tabulation.counts)} of the sample."
        )
    if spec.overall_mean is not None and not math.isnan(overall := one_number(whole, spec.overall_mean)):
        tabulation = _with_overall_mean(tabulation, overall, warnings)
    if spec.mean and not tabulation.all_means and not spec.rank:
        notices.append("Some classes have no mean; the others' means are used.")
    return build_classes(tabulation, [f"Read {len(table)} classes of {table.path.name}."], notices, warnings)
