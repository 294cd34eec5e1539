"""`kind: grouped`: a row a class, from the poorest to the richest."""

import contextlib
import math
import re
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.bottom import split_bottom
from incdist_cli.data.class_means import Means, at_level_of_bounds, one_number
from incdist_cli.data.classes import Classes, Tabulation, build_classes, printed_of
from incdist_cli.data.labelled import LabelledClasses, read_labelled
from incdist_cli.distributions.table_curve import Printed
from incdist_cli.errors import InputError, SpecError
from incdist_cli.io.numbers import rounding_step
from incdist_cli.io.table import Table, chosen_rows, open_data
from incdist_cli.spec.data import ClassesSpec, GroupedSpec
from incdist_cli.spec.sections import MOST_GROUPS

_LARGEST_SURVEY = 1e6
_NOMINAL_SIZE = 100_000  # for a family's likelihood, where the counts are of a population
_IN_THOUSANDS = re.compile(
    r"(?i)\b(numbers?|counts?|households|persons|people)\W+(are\W+)?(in\W+)?(thousands|millions|000s?)\b"
)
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


def _read_counts(table: Table, spec: GroupedSpec, labelled: LabelledClasses | None) -> Floats:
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
    return counts


def _sample_size(table: Table, spec: GroupedSpec, counts: Floats, exact: bool, notices: list[str]) -> float:
    """Infinite for a population. A table of shares counts as one if the model is `exact`, and so needs no size."""
    if spec.sample_size is not None:
        if not (size := one_number(table, spec.sample_size)) >= _FEWEST_HOUSEHOLDS:
            raise SpecError("data.sample_size", f"must be at least {_FEWEST_HOUSEHOLDS} (got {size:g}).")
        return size
    total = float(counts.sum())
    if not spec.count or total < _FEWEST_HOUSEHOLDS or abs(total - 100) <= 0.5:
        if not exact:
            raise SpecError(
                "data.sample_size",
                "the table has shares, not counts. Give the number of households behind it, which sets the intervals.",
            )
        cause = "The table has shares, not counts"
    elif _IN_THOUSANDS.search(f"{table.heading} {spec.count}".replace("_", " ")):
        cause = "The counts are in thousands or millions"
    elif total > _LARGEST_SURVEY:
        cause = f"The counts add up to {total:,.0f}"
    else:
        if np.any(counts % 1):
            notices.append(
                f"The counts add up to {total:,.0f}, taken as the sample's size. If they are weighted or population "
                "totals, give data.sample_size, or the intervals will be wrong."
            )
        return total
    effect = "leave out any sampling error" if exact else f"are those of a nominal sample of {_NOMINAL_SIZE:,}"
    notices.append(
        f"{cause}, so it is taken to describe a population, and the intervals {effect}. If it comes from a survey, "
        "give that survey's size in data.sample_size."
    )
    return math.inf


def _usable_overall_mean(table: Printed, overall: float, warnings: list[str]) -> float:
    """It speaks for the classes that have no mean of their own. NaN if there are none."""
    unknown, shares = np.isnan(table.means), table.shares
    known = float(np.nansum(shares * table.means))
    least, most = (known + float(shares[unknown] @ ends[unknown]) for ends in (np.nan_to_num(table.lower), table.upper))
    if unknown.any() and least < overall < most:
        return overall
    allowed = f"{least:,.6g}" + (" or more" if most == math.inf else f" to {most:,.6g}" if unknown.any() else "")
    if not least / _WRONG_UNITS < overall < most * _WRONG_UNITS:
        raise SpecError("data.overall_mean", f"is {overall:,.6g}, but the classes imply {allowed}. Check its units.")
    if unknown.any() or abs(overall / known - 1) > _SLACK:
        warnings.append(f"The overall mean {overall:,.6g} is not used: the classes imply {allowed}.")
    return math.nan


def _tabulate(
    table: Table,
    spec: GroupedSpec,
    edges: tuple[Floats, Floats] | None,
    counts: Floats,
    stated: Means,
    notices: list[str],
) -> Tabulation:
    """`counts` starts with those below the first row."""
    below, counts = counts[0], counts[1:]
    means, name = np.where(counts > 0, stated.values, np.nan), str(spec.incomes)
    rounding = rounding_step(means) if spec.mean else float(np.median(stated.rounding))
    if edges is None:
        table.refuse(~(means > 0), name, "is no positive mean of a class with members. Merge it with the next.")
        table.refuse(np.diff(means, prepend=0) <= 0, name, "is not above the mean before. Sort the classes.")
        return Tabulation(counts, None, means, True, rounding=rounding)

    lower, upper = edges
    if spec.incomes:
        slack = np.maximum(stated.rounding, rounding) / 2 + 0.01 * means * bool(spec.share)
        outside = (means <= 0) | (means < lower - slack) | (means > upper + slack)
        outside |= np.isinf(upper) & (means <= lower)
        table.refuse(outside, name, "is a mean outside its class. Check the row, and that both are in the same units.")
    equal = np.ptp(counts) <= 1 + 1e-9 * counts.max() and (not spec.count or counts.min() > 5)
    at_quantiles = spec.boundaries == "quantile" if spec.boundaries else bool(spec.rank or equal)
    if below and not lower[0] > 0:
        table.refuse(lower <= 0, str(spec.lower), "is no positive threshold. Start the table at a higher rank.")
    bounds = upper[np.isfinite(upper)]
    if below:
        counts, means, bounds = np.append(below, counts), np.append(np.nan, means), np.append(lower[0], bounds)
    elif lower[0] > 1:
        notices.append(f"The first class starts at {lower[0]:,.6g}, and is taken to hold all incomes below that too.")
    if (
        not (spec.count or spec.rank or spec.lower or spec.incomes)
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
    values = table.numbers(str(spec.lower or spec.upper or spec.incomes), infinite=True)
    values = values[np.isfinite(values)]
    return table.select(np.arange(len(table))[::-1]) if values.size > 2 and np.all(np.diff(values) < 0) else table


def read_grouped(spec: GroupedSpec, exact: bool = False) -> Classes:
    """An `exact` model takes the table as it is printed. The others need a sample of positive incomes."""
    whole = chosen_rows(open_data(spec), spec)
    if not 1 <= len(whole) < MOST_GROUPS - 1:
        raise InputError(
            f"{whole.path}: {len(whole):,} rows are no single table of classes. Pick one with data.where, or fit each "
            "with data.by."
        )
    notices, warnings = whole.notices, list[str]()
    labelled = read_labelled(whole, spec.label, str(spec.count), notices, warnings) if spec.label else None
    table = labelled.table if labelled else poorest_first(whole, spec)
    given, rows = _read_counts(table, spec, labelled), len(table)
    size = _sample_size(whole, spec, given, exact, notices)
    total = size if size < math.inf else _NOMINAL_SIZE
    bottom, table, counts, means = split_bottom(table, spec, labelled, given, contradictions := list[str]())
    warnings += contradictions
    factor = total / float(given.sum())
    bottom, counts = bottom._replace(counts=bottom.counts * factor), counts * factor
    edges = labelled[1:3] if labelled else read_edges(table, spec) if spec.upper or spec.lower else None
    if spec.share and spec.overall_mean is None and edges:
        means, level = at_level_of_bounds(means, *edges, counts[1:] / total)
        bottom = bottom._replace(means=level * bottom.means)
        notices.append(f"With no data.overall_mean, the shares and bounds together put it at about {level:,.4g}.")
    tabulation = _tabulate(table, spec, edges, counts, means, notices)
    if edges and tabulation.at_quantiles and not exact and counts[1:].min() < 1:
        column = str(spec.count or spec.rank or spec.upper or spec.lower)
        table.refuse(
            counts[1:] < 1, column, "leaves this class empty, which quantiles cannot. Use `boundaries: fixed`."
        )
    rounding = np.append(means.rounding[:1] * (counts[0] > 0), means.rounding)[int(counts[0] == 0) :]
    printed = bottom.under(tabulation, np.resize(rounding, tabulation.counts.size), size)
    if spec.count and not tabulation.at_quantiles and size != given.sum():
        printed = printed._replace(share_rounding=min(rounding_step(given), 1.0) / given.sum())
    if bottom.counts.sum() and not exact:
        tabulation = bottom.merged_into(tabulation)
        notices.insert(0, "Those with no income, or a loss, are counted in the first class, whose mean is not used.")
    if spec.count:
        warnings += _about_counts(given, spec.sample_size is not None)
    elif not spec.rank:
        notices.append(f"With no data.count, each class is taken to hold 1/{printed.shares.size} of the sample.")
    overall = math.nan if spec.overall_mean is None or contradictions else one_number(whole, spec.overall_mean)
    if not math.isnan(overall):
        printed = printed._replace(overall_mean=_usable_overall_mean(printed, overall, warnings))
        if bottom.counts.sum() and not exact:  # it then speaks for the first class, if a family can meet it
            with contextlib.suppress(SpecError):
                tabulation = tabulation._replace(overall_mean=_usable_overall_mean(printed_of(tabulation), overall, []))
        else:
            tabulation = tabulation._replace(overall_mean=printed.overall_mean)
    if spec.count and size != given.sum() and np.any((counts[1:] == 0) & (means.values > 0)):
        warnings.append(
            "A class has a mean but a count of 0, so it is left out. If that is rounding, give more digits."
        )
    if spec.incomes and np.isnan(printed.means).any() and not spec.rank:
        notices.append("Some classes have no mean; the others' means are used.")
    return build_classes(tabulation, [f"Read {rows} classes of {table.path.name}."], notices, warnings, printed)
