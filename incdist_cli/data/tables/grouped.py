"""`kind: grouped`: a row a class, from the poorest to the richest."""

import contextlib
import math
import re
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.table_rows.class_columns import Columns
from incdist_cli.data.table_rows.class_means import Means, at_level_of_bounds, one_number
from incdist_cli.data.table_rows.class_rows import class_rows
from incdist_cli.data.table_rows.labelled import LabelledClasses
from incdist_cli.data.tables.bottom import split_bottom
from incdist_cli.data.tables.classes import Classes, Tabulation, build_classes, printed_of
from incdist_cli.data.tables.sampling_error import COUNTS_OF_A_POPULATION
from incdist_cli.distributions.table_curve import Printed
from incdist_cli.errors import InputError, SpecError
from incdist_cli.findings import Finding, material, note
from incdist_cli.io.numbers import rounding_step
from incdist_cli.io.table import Table, chosen_rows, open_data
from incdist_cli.spec.data import GroupedSpec
from incdist_cli.spec.sections import MOST_GROUPS

_LARGEST_SURVEY = 1e6
_NOMINAL_SIZE = 100_000  # for a family's likelihood, where the counts are of a population
_IN_THOUSANDS = re.compile(
    r"(?i)\b(numbers?|counts?|households|persons|people)\W+(are\W+)?(in\W+)?(thousands|millions|000s?)\b"
)
_THOUSANDS = re.compile(  # in the name of the one column of counts
    r"(?i)\b(thousands?|millions?|(1[ ,.]?)?000s?|milliers|miles|millones|milhares|tausend|tsd|migliaia|duizend|tys)\b"
)
_FEWEST_HOUSEHOLDS = 10
_FEWEST_IN_A_JOINED_CLASS = 5
_SLACK = 0.02  # between an overall mean and the classes', for rounding
_NEGLIGIBLE = 1e-4  # of all income
_FEWEST_FOR_A_PATTERN = 5  # classes
_USUAL_QUANTILES = (4, 5, 10, 20, 100)
_WRONG_UNITS = 1.5  # an overall mean this many times beyond what the classes allow

_SO_A_POPULATION = (
    ", so it is taken to describe a population, and the intervals {effect}. If it comes from a survey, give that "
    "survey's size in data.sample_size."
)
SHARES_FOR_COUNTS = note(COUNTS_OF_A_POPULATION, "The table has shares, not counts" + _SO_A_POPULATION)
COUNTS_IN_THOUSANDS = note(COUNTS_OF_A_POPULATION, "The counts are in thousands or millions" + _SO_A_POPULATION)
COUNTS_BEYOND_A_SURVEY = note(COUNTS_OF_A_POPULATION, "The counts add up to {total:,.0f}" + _SO_A_POPULATION)
FRACTIONAL_COUNTS = note(
    "fractional_counts",
    "The counts add up to {total:,.0f}, taken as the sample's size. If they are weighted or population totals, give "
    "data.sample_size, or the intervals will be wrong.",
)
FIRST_CLASS_EXTENDED = note(
    "first_class_extended", "The first class starts at {bound:,.6g}, and is taken to hold all incomes below that too."
)
OPEN_TOP_ADDED = note(
    "open_top_class_added", "The {bounds} bounds are taken to divide {classes} classes, the last of them open."
)
CLOSED_TOP = note(
    "closed_top_class", "The top class is closed: nobody in the sample is taken to lie above {bound:,.6g}."
)
FINE_CLASSES_JOINED = note(
    "fine_classes_joined",
    "A sample of {size:,.0f} cannot fill the finest classes, so the {classes} classes are joined into {joined}.",
)
OVERALL_MEAN_INFERRED = note(
    "overall_mean_inferred", "With no data.overall_mean, the shares and bounds together put it at about {mean:,.10g}."
)
NO_INCOME_MERGED = note(
    "no_income_in_first_class", "Those with no income, or a loss, are counted in the first class{mean_unused}."
)
EQUAL_CLASSES = note(
    "classes_taken_as_equal", "With no data.count, each class is taken to hold 1/{classes} of the sample."
)
SOME_MEANS_MISSING = note("some_class_means_missing", "Some classes have no mean; the others' means are used.")

OVERALL_MEAN_UNUSED = material(
    "overall_mean_unused", "The overall mean {mean:,.6g} is not used: the classes imply {implied}."
)
COUNTS_SEEM_PERCENTAGES = material(
    "counts_seem_percentages", "The counts add up to {total:g}. If they are rounded percentages, give data.sample_size."
)
COUNTS_RISE = material(
    "counts_seem_cumulative_below",
    "Each count is above the one before. If they are cumulative, set data.cumulative to `below`.",
)
COUNTS_FALL = material(
    "counts_seem_cumulative_above",
    "Each count is below the one before. If they are cumulative, as in '5,000 and over', the results are wrong: set "
    "data.cumulative to `above`. If they are not, set it to `none`.",
)
LAST_COUNT_SEEMS_TOTAL = material(
    "last_count_seems_total", "The last count equals the sum of the others. If that row is a total, take it out."
)
MEAN_WITHOUT_COUNT = material(
    "class_mean_without_count",
    "A class has a mean but a count of 0, so it is left out. If that is rounding, give more digits.",
)


def _out_of_order(table: Table, figure: str = "bound") -> str:
    return (
        f"is not above the {figure} before. If the file holds several tables, pick one with {table.section}.where. "
        f"Otherwise sort the classes, or name their groups in {table.section}.class."
    )


def read_edges(table: Table, columns: Columns) -> tuple[Floats, Floats]:
    """Each row's lower and upper bound. Gaps of one last digit, as from 9,999 to 10,000, are closed."""
    (lower, upper), unit = _printed_edges(table, columns), columns.amount_unit or 1
    return unit * lower, unit * upper


def _printed_edges(table: Table, columns: Columns) -> tuple[Floats, Floats]:
    last, first = np.arange(len(table)) == len(table) - 1, np.arange(len(table)) == 0
    if columns.lower:
        lower = table.numbers(columns.lower)
        table.refuse(np.isnan(lower) & ~first, columns.lower, "is no lower bound. Only the first class may lack one.")
        lower = np.where(first, np.fmax(lower, 0), lower)
        table.refuse(np.diff(lower, prepend=-1) <= 0, columns.lower, _out_of_order(table))
        if not columns.upper:
            return lower, np.append(lower[1:], np.inf)
    name = str(columns.upper)
    upper = table.numbers(name, infinite=True)
    table.refuse(~np.isfinite(upper) & ~last, name, "is no upper bound. Only the last class may be open.")
    upper = np.where(np.isnan(upper), np.inf, upper)
    table.refuse(upper <= 0, name, "is no positive bound. Merge this class with the next.")
    table.refuse(np.diff(upper, prepend=0) <= 0, name, _out_of_order(table))
    if not columns.lower:
        upper = upper + np.all(upper[np.isfinite(upper)] % 100 == 99)
        return np.append(0, upper[:-1]), upper
    gap = np.append(lower[1:] - upper[:-1], 0)
    table.refuse(gap < -1e-9 * upper, name, "is above the next class's lower bound, so the two overlap.")
    table.refuse(upper < lower, name, "is below the class's own lower bound.")
    table.refuse(
        gap > np.maximum(1 + 1e-9, 1e-3 * upper), name, "leaves a gap before the next class. Add a row for it."
    )
    return lower, upper + gap


def _read_counts(table: Table, columns: Columns, labelled: LabelledClasses | None) -> Floats:
    """One for each row; for a tax tabulation, first the share below its lowest rank."""
    if columns.rank:
        counts = np.diff(table.numbers(columns.rank), prepend=0, append=1)
        if counts[0] and not columns.lower:
            table.refuse_row(
                columns.rank, 0, "is above 0. Add a row for those below it, or give thresholds in `lower`."
            )
    elif columns.count:
        counts = labelled.counts if labelled else table.numbers(columns.count)
        table.refuse(counts < 0, columns.count, "is a negative count.")
        table.refuse(np.isnan(counts), columns.count, "is no count. Write 0 for an empty class.")
        if amounts := columns.total or columns.share:
            held = np.nan_to_num(table.numbers(amounts)).clip(0)
            table.refuse(
                (counts == 0) & (held > _NEGLIGIBLE * held.sum()),
                columns.count,
                "is the count of a class that has income. If it is rounded, give more digits, or merge the class with "
                "the next.",
            )
    else:
        counts = np.ones(len(table))
    if np.count_nonzero(counts) < 2:
        raise InputError(f"{table.path}: too few rows: a fit needs at least two classes with members.")
    return counts


def _are_in_thousands(table: Table, spec: GroupedSpec) -> bool:
    names = " ".join(spec.counted).replace("_", " ")
    is_named = isinstance(spec.count, str) and _THOUSANDS.search(names)
    return bool(is_named or _IN_THOUSANDS.search(f"{table.heading.replace('_', ' ')} {names}"))


def _sample_size(
    table: Table, spec: GroupedSpec, columns: Columns, counts: Floats, exact: bool, notices: list[Finding]
) -> float:
    """Infinite for a population. A table of shares counts as one if the model is `exact`, and so needs no size."""
    if spec.sample_size is not None:
        if not (size := one_number(table, spec.sample_size)) >= _FEWEST_HOUSEHOLDS:
            raise SpecError("data.sample_size", f"must be at least {_FEWEST_HOUSEHOLDS} (got {size:g}).")
        return size
    total = float(counts.sum()) * (spec.count_unit or 1)
    if spec.count_unit and spec.count_unit > 1:
        cause = COUNTS_BEYOND_A_SURVEY
    elif not columns.count or total < _FEWEST_HOUSEHOLDS or abs(total - 100) <= 0.5:
        if not exact:
            raise SpecError(
                "data.sample_size",
                "the table has shares, not counts. Give the number of households behind it, which sets the intervals.",
            )
        cause = SHARES_FOR_COUNTS
    elif not spec.count_unit and _are_in_thousands(table, spec):
        cause = COUNTS_IN_THOUSANDS
    elif total > _LARGEST_SURVEY:
        cause = COUNTS_BEYOND_A_SURVEY
    else:
        if np.any(counts % 1):
            notices.append(FRACTIONAL_COUNTS(total=total))
        return total
    effect = "leave out any sampling error" if exact else f"are those of a nominal sample of {_NOMINAL_SIZE:,}"
    notices.append(cause(total=total, effect=effect))
    return math.inf


def _usable_overall_mean(table: Printed, overall: float, warnings: list[Finding]) -> float:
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
        warnings.append(OVERALL_MEAN_UNUSED(mean=overall, implied=allowed))
    return math.nan


def _tabulate(
    table: Table,
    columns: Columns,
    boundaries: str | None,
    edges: tuple[Floats, Floats] | None,
    counts: Floats,
    stated: Means,
    notices: list[Finding],
) -> Tabulation:
    """`counts` starts with those below the first row."""
    below, counts = counts[0], counts[1:]
    means, name = np.where(counts > 0, stated.values, np.nan), str(columns.incomes)
    unit = columns.amount_unit or 1
    rounding = unit * rounding_step(means / unit) if columns.mean else float(np.median(stated.rounding))
    if edges is None:
        table.refuse(~(means > 0), name, "is no positive mean of a class with members. Merge it with the next.")
        table.refuse(np.diff(means, prepend=0) <= 0, name, _out_of_order(table, "mean"))
        return Tabulation(counts, None, means, True, rounding=rounding)

    lower, upper = edges
    if columns.incomes:
        slack = np.maximum(stated.rounding, rounding) / 2 + 0.01 * means * bool(columns.share)
        outside = (means <= 0) | (means < lower - slack) | (means > upper + slack)
        outside |= np.isinf(upper) & (means <= lower)
        problem = "is a mean outside its class. Check the row, and that both are in the same units."
        if columns.total:
            problem = "gives a mean outside its class. " + (
                "If its count is rounded, give more digits, or merge it with the next class."
                if 0 < 2 * outside.sum() < outside.size
                else "If totals, counts or bounds are in thousands, set data.total_unit, count_unit or amount_unit."
            )
        table.refuse(outside, name, problem)
    equal = np.ptp(counts) <= 1 + 1e-9 * counts.max() and (not columns.count or counts.min() > 5)
    at_quantiles = boundaries == "quantile" if boundaries else bool(columns.rank or columns.ranked or equal)
    bounds = upper[np.isfinite(upper)]
    if below:
        counts, means, bounds = np.append(below, counts), np.append(np.nan, means), np.append(lower[0], bounds)
    elif lower[0] > 1:
        notices.append(FIRST_CLASS_EXTENDED(bound=lower[0]))
    if (
        not (columns.count or columns.rank or columns.lower or columns.incomes)
        and bounds.size + 1 in _USUAL_QUANTILES
        and np.isfinite(upper[-1])
    ):
        notices.append(OPEN_TOP_ADDED(bounds=bounds.size, classes=bounds.size + 1))
        return Tabulation(
            np.full(bounds.size + 1, counts.sum() / (bounds.size + 1)), bounds, np.append(means, np.nan), at_quantiles
        )
    if np.isfinite(upper[-1]):
        notices.append(CLOSED_TOP(bound=upper[-1]))
        counts, means = np.append(counts, 0), np.append(means, np.nan)
    return Tabulation(counts, bounds, means, at_quantiles, rounding=rounding)


def _about_counts(counts: Floats, size_stated: bool, columns: Columns, from_zero: bool) -> Iterator[Finding]:
    if counts.size < _FEWEST_FOR_A_PATTERN:
        return
    if not size_stated and abs(counts.sum() - 100) <= 3:
        yield COUNTS_SEEM_PERCENTAGES(total=counts.sum())
    if columns.cumulative:
        return
    is_bare = not (columns.label or columns.mean or columns.upper)
    starts_level = counts[1] > 0.9 * counts[0]  # as when few lie in the first class, and each row counts all above
    if np.all(np.diff(counts) > 0) and counts[-1] > 2 * counts[0]:
        yield COUNTS_RISE()
    elif math.isclose(counts[-1], counts[:-1].sum(), rel_tol=1e-3):
        yield LAST_COUNT_SEEMS_TOTAL()
    elif np.all(np.diff(counts) < 0) and from_zero and (is_bare or starts_level):
        yield COUNTS_FALL()


def _with_members(table: Tabulation, notices: list[Finding]) -> Tabulation:
    """Quantiles need a household or more in each class. Classes that lack one are joined, from the top down."""
    if table.counts.min() >= 1 or table.bounds is None:
        return table
    starts, held = [table.counts.size], 0.0
    for k in range(table.counts.size - 1, 0, -1):
        if (held := held + table.counts[k]) >= _FEWEST_IN_A_JOINED_CLASS * (1 - 1e-6):
            starts, held = [k, *starts], 0.0
    starts = [0, *starts[int(held + table.counts[0] < 1) : -1]]
    if len(starts) < 2:
        raise SpecError("data.sample_size", "so few households cannot fill two of these classes. Check it.")
    counts = np.add.reduceat(table.counts, starts)
    means = np.add.reduceat(np.where(table.counts > 0, table.counts * table.means, 0), starts) / counts
    notices.append(FINE_CLASSES_JOINED(size=table.counts.sum(), classes=table.counts.size, joined=len(starts)))
    return table._replace(counts=counts, bounds=table.bounds[np.array(starts[1:]) - 1], means=means)


def _with_overall_mean(
    tabulation: Tabulation, printed: Printed, overall: float, has_merged: bool, warnings: list[Finding]
) -> tuple[Tabulation, Printed]:
    """If the family's table `has_merged` classes without income, the mean speaks for its first class where it can."""
    printed = printed._replace(overall_mean=_usable_overall_mean(printed, overall, warnings))
    if not has_merged:
        return tabulation._replace(overall_mean=printed.overall_mean), printed
    with contextlib.suppress(SpecError):
        tabulation = tabulation._replace(overall_mean=_usable_overall_mean(printed_of(tabulation), overall, []))
    return tabulation, printed


def _one_table(spec: GroupedSpec) -> Table:
    whole = chosen_rows(open_data(spec), spec)
    if not 1 <= len(whole) < MOST_GROUPS - 1:
        raise InputError(
            f"{whole.path}: {len(whole):,} rows are no single table of classes. Pick one with data.where, or fit each "
            "with data.by."
        )
    return whole


def read_grouped(spec: GroupedSpec, exact: bool = False) -> Classes:
    """An `exact` model takes the table as it is printed. The others need a sample of positive incomes."""
    whole = _one_table(spec)
    notices = whole.notices
    warnings: list[Finding] = []
    table, columns, labelled, account = class_rows(whole, spec, notices, warnings)
    given, rows = _read_counts(table, columns, labelled), len(table)
    size = _sample_size(whole, spec, columns, given, exact, notices)
    total = size if size < math.inf else _NOMINAL_SIZE
    bottom, table, counts, means = split_bottom(table, columns, labelled, given, contradictions := list[Finding]())
    warnings += contradictions
    factor = total / float(given.sum())
    bottom, counts = bottom._replace(counts=bottom.counts * factor), counts * factor
    edges = labelled[1:3] if labelled else read_edges(table, columns) if columns.upper or columns.lower else None
    if columns.share and columns.overall_mean is None and edges:
        means, level = at_level_of_bounds(means, *edges, counts[1:] / total)
        bottom = bottom._replace(means=level * bottom.means)
        notices.append(OVERALL_MEAN_INFERRED(mean=float(f"{level:.4g}")))
    tabulation = _tabulate(table, columns, spec.boundaries, edges, counts, means, notices)
    rounding = np.append(means.rounding[:1] * (counts[0] > 0), means.rounding)[int(counts[0] == 0) :]
    printed = bottom.under(tabulation, np.resize(rounding, tabulation.counts.size), size)
    if columns.count and not tabulation.at_quantiles and size != given.sum():
        printed = printed._replace(share_rounding=min(rounding_step(given), 1.0) / given.sum())
    if has_merged := bool(bottom.counts.sum() and not exact):
        tabulation = bottom.merged_into(tabulation)
        notices.insert(0, NO_INCOME_MERGED(mean_unused=", whose mean is not used" if edges else ""))
    if edges and tabulation.at_quantiles and not exact and counts[1:].min() < 1:
        empty = "leaves this class empty, which quantiles cannot. Use `boundaries: fixed`."
        table.refuse(counts[1:] == 0, str(columns.count), empty)
        tabulation = _with_members(tabulation, notices)
    if columns.count and not columns.ranked:
        warnings += _about_counts(
            given, bool(spec.sample_size or spec.count_unit), columns, bool(edges and edges[0][0] <= 1)
        )
    elif not (columns.rank or account):
        notices.append(EQUAL_CLASSES(classes=printed.shares.size))
    overall = (
        math.nan
        if spec.overall_mean is None or contradictions
        else one_number(whole, spec.overall_mean, spec.amount_unit)
    )
    if not math.isnan(overall):
        tabulation, printed = _with_overall_mean(tabulation, printed, overall, has_merged, warnings)
    if columns.count and size != given.sum() and np.any((counts[1:] == 0) & (means.values > 0)):
        warnings.append(MEAN_WITHOUT_COUNT())
    if columns.incomes and np.isnan(printed.means).any() and not columns.rank:
        notices.append(SOME_MEANS_MISSING())
    account = [f"Read {rows} classes of {table.path.name}.", *account]
    return build_classes(tabulation, account, notices, warnings, printed)
