"""A published table as a row for each class, from the poorest up, however its file lays it out."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.table_rows.class_columns import Columns, decumulated, own_figures
from incdist_cli.data.table_rows.groups import cover_everyone
from incdist_cli.data.table_rows.labelled import NOT_CLASSES, LabelledClasses, read_labelled
from incdist_cli.data.table_rows.overlaps import nobody_below
from incdist_cli.data.table_rows.partition import quoted
from incdist_cli.data.table_rows.ranks import about_points, are_numbers, at_points, by_groups, checked_ranks
from incdist_cli.data.table_rows.stacked import about_flags, first_table
from incdist_cli.errors import InputError, SpecError
from incdist_cli.findings import Finding, material, note
from incdist_cli.io.class_labels import is_open_end, is_total, parse_labels
from incdist_cli.io.layout import distinct_parts
from incdist_cli.io.rank_labels import point_ranks, rank_labels
from incdist_cli.io.table import Table, source_of
from incdist_cli.spec.data import ClassesSpec

TIED_BOUNDS = note("tied_bounds", "{count} row(s) have the bound of the row before, and are joined to it.")
NOBODY_ABOVE = material(
    "nobody_counted_above",
    "Nobody is counted above {bound:,.10g}. If some have more, the results are wrong: add a top row.",
)


class ClassRows(NamedTuple):
    table: Table
    columns: Columns
    labelled: LabelledClasses | None
    account: list[str]


def _ranks_in_names(row: Table, spec: ClassesSpec) -> Floats | None:
    """The ranks of a lone list of bounds, if its columns have names such as P10, P50 and P90."""
    bounds = spec.across.get("upper") or spec.across.get("lower") or []
    if spec.count or spec.rank or (spec.lower and spec.upper) or not all(isinstance(one, str) for one in bounds):
        return None
    ranks = point_ranks(distinct_parts([row.heading_of(name) for name in bounds])) if bounds else None
    if ranks is None or not np.all(np.diff(ranks, prepend=0, append=1) > 0):
        return None
    return ranks if ranks[-1] >= 0.5 else None  # c1, c2 and c3 are no centiles


def _from_across(row: Table, spec: ClassesSpec, columns: Columns, notices: list[Finding]) -> tuple[Table, Columns]:
    """Each list becomes a column with the name of its key."""
    if len(row) != 1:
        raise InputError(
            f"{row.path}: the classes run across the columns, so each of these {len(row):,} rows is a table. Pick one "
            f"with {row.section}.where, or fit each with {row.section}.by."
        )
    size, derived = max(map(len, spec.across.values())), dict[str, Any]()
    for key, entries in spec.across.items():
        own = [row.numbers(one, key == "upper")[0] if isinstance(one, str) else one for one in entries]
        lacking = [np.nan] * (size - len(own))
        derived[f"<{key}>"] = np.array([*lacking, *own] if key == "lower" else [*own, *lacking], float)
        names = [one if isinstance(one, str) else f"{row.section}.{key}" for one in entries]
        derived[source_of(f"<{key}>")] = (
            [*names[:1] * len(lacking), *names] if key == "lower" else [*names, *names[-1:] * len(lacking)]
        )
    columns = replace(columns, **{key: f"<{key}>" for key in spec.across})  # type: ignore[arg-type]
    if (ranks := _ranks_in_names(row, spec)) is not None:
        notices.append(about_points(ranks))
        if size > ranks.size:  # another list has the classes on both sides of each bound
            derived["<size>"], columns = (
                np.diff(ranks, prepend=0, append=1),
                replace(columns, count="<size>", ranked=True),
            )
        elif spec.lower or not spec.incomes:
            derived["<rank>"] = ranks
            columns = replace(columns, rank="<rank>", lower=columns.lower or columns.upper, upper=None)
        else:
            raise SpecError(
                f"{row.section}.upper", "the class above the last of these bounds is lacking. Add its figure."
            )
    if not (spec.lower or spec.upper or spec.rank):
        derived[source_of("<class>")] = names = next(iter(spec.across.values()))
        labels = distinct_parts([row.heading_of(name) for name in names])
        are_brackets = spec.has_bounds or (spec.count and rank_labels(tuple(labels)).basis == "incomes")
        derived["<class>"], columns = labels, replace(columns, label="<class>" if are_brackets else None)
    return row.select(np.zeros(size, np.int64)).with_columns(derived), columns


def _refuse_labels(table: Table, columns: Columns) -> None:
    for name in filter(None, (columns.lower, columns.upper)):
        words = table.words(name)
        if (
            not are_numbers(words)
            and 2 * sum(0 < one.lower < one.upper < np.inf for one in parse_labels(words)) >= len(words) - 2 > 0
        ):
            key = "lower" if name == columns.lower else "upper"
            raise SpecError(
                f"{table.section}.{key}", f"'{name}' holds whole brackets as text. Name it in `label` instead."
            )


def _with_open_ends(table: Table, columns: Columns, notices: list[Finding]) -> Table:
    """Columns of bounds may hold words: "and over" at an open end, or "Total" in a row that is no class."""
    names = [name for name in (columns.lower, columns.upper, columns.rank) if name and name[0] != "<"]
    words = {name: np.where(table.lacks_figure(name), table.words(name), "").tolist() for name in names}
    totals = np.any([list(map(is_total, own)) for own in words.values()], axis=0) & np.ones(len(table), bool)
    if totals.any():
        named = [word for own in words.values() for word in np.array(own)[totals] if is_total(word)]
        notices.append(NOT_CLASSES(labels=quoted(named)))
    for name, own in words.items():
        if (is_open := np.array(list(map(is_open_end, own)), bool) & ~totals).any() and name != columns.rank:
            values = np.full(len(table), np.nan)
            values[~is_open & ~totals] = table.select(~is_open & ~totals).numbers(name, True)
            table = table.with_columns({name: values})
    return table.select(~totals)


def _first_of_several(table: Table, name: str | None, columns: Columns, notices: list[Finding]) -> Table:
    """`name` is the column of groups, if there is one."""
    key = name or columns.figures[0]
    headings, labels = np.all([table.lacks_figure(own) for own in columns.figures], axis=0), table.words(key)
    if name:  # a group with no figures is still one
        headings &= np.array([not any(map(str.isdecimal, label)) or len(label) > 30 for label in labels])
    else:  # and so is an open top
        headings[-1] &= len(columns.figures) > 1

    def clashes(above: Integers, row: int) -> bool:
        own = [labels[other] for other in above]
        return labels[row] in own or bool(name and cover_everyone(own))

    return first_table(table, key, headings, clashes, notices) if headings.any() else table


def _are_points(table: Table, name: str, columns: Columns) -> bool:
    """Whether labels such as P10 and P50 have just one bound beside them, which is then the income at that rank."""
    if columns.count or columns.incomes or (columns.lower and columns.upper):
        return False
    if are_numbers(labels := table.words(name)) and rank_labels(tuple(labels)).basis == "file":  # sizes
        return False
    return (ranks := point_ranks(labels)) is not None and bool(0 < np.nanmin(ranks) <= np.nanmax(ranks) < 1)


def _poorest_first(table: Table, columns: Columns) -> Table:
    values = table.numbers(str(columns.lower or columns.upper or columns.incomes), infinite=True)
    if columns.rank and not (columns.lower or columns.upper or columns.mean):  # amounts may rise or fall
        ranks = table.numbers(columns.rank) if are_numbers(table.words(columns.rank)) else np.zeros(1)
        values = ranks if np.nanmax(ranks, initial=0) >= 0.5 else np.zeros(1)  # 0.1 and 0.01 are sizes
    elif columns.total and not (columns.lower or columns.upper):
        values = values / np.where((counts := table.numbers(str(columns.count))) > 0, counts, np.nan)
    steps = np.diff(values[np.isfinite(values)])
    falls = np.all(steps <= 0) and np.any(steps < 0) and (steps.size > 1 or len(table) == 2)
    return table.select(np.arange(len(table))[::-1]) if falls else table


def _without_ties(table: Table, columns: Columns, notices: list[Finding]) -> Table:
    """Where many have the same income, as at a minimum wage, several quantiles share one bound."""
    if columns.rank and columns.lower:
        bounds, sizes = table.numbers(columns.lower), np.diff(table.numbers(columns.rank), append=1)
    elif columns.upper and columns.count and not columns.lower:
        bounds, sizes = table.numbers(columns.upper, True), None
    else:
        return table
    if (
        not (tied := np.append(False, bounds[1:] == bounds[:-1]) & (bounds > 0)).any()
        or 2 * tied.sum() >= tied.size - 1
    ):
        return table
    mixing = (np.cumsum(~tied) == np.arange(1, np.sum(~tied) + 1)[:, None]).astype(float)
    notices.append(TIED_BOUNDS(count=int(tied.sum())))
    return table.select(~tied).with_columns(own_figures(table, columns, mixing, sizes))


def _about_the_rest(table: Table, columns: Columns) -> Iterator[Finding]:
    """Cumulative counts that stop short of an end do not say how many lie beyond it."""
    if columns.rank or not columns.count or table.section != "data":
        return
    if columns.cumulative == "above" and columns.lower and (first := table.numbers(columns.lower)[0]) > 1:
        yield nobody_below(first)
    if columns.cumulative == "below" and columns.upper and table.numbers(columns.count)[-1] not in (1, 100):
        last = table.numbers(columns.upper, True)[-1]
        if np.isfinite(last):
            yield NOBODY_ABOVE(bound=last)


def class_rows(whole: Table, spec: ClassesSpec, notices: list[Finding], warnings: list[Finding]) -> ClassRows:
    table, account, groups = whole, list[str](), spec.class_
    columns = Columns(**{own.name: getattr(spec, own.name) for own in fields(Columns) if own.name != "ranked"})
    notices += about_flags(whole)
    if spec.across:
        table, columns = _from_across(whole, spec, columns, notices)
        groups = "<class>" if "<class>" in table and not columns.label else None
    if columns.label:
        labelled = read_labelled(table, columns.label, str(columns.count), notices, warnings, columns)
        if unit := columns.amount_unit:
            labelled = labelled._replace(lower=unit * labelled.lower, upper=unit * labelled.upper)
        return ClassRows(labelled.table, columns, labelled, account)
    if not spec.across:
        _refuse_labels(table, columns)
        table = _first_of_several(table, groups or columns.rank, columns, notices)
        table = _with_open_ends(table, columns, notices)
    if not len(table):
        raise InputError(f"{table.path}: these rows have no figures in {quoted(columns.figures)}.")
    if has_points := bool(groups and _are_points(table, groups, columns)):
        columns, groups = replace(columns, rank=groups, lower=columns.lower or columns.upper, upper=None), None
    if columns.rank and (has_points or not are_numbers(table.words(columns.rank))):
        points = at_points(table, columns.rank, notices)
        if points is not None and columns.upper and not columns.lower and points.numbers(columns.rank)[0] > 0:
            raise SpecError(
                f"{table.section}.upper", "the income at each of these ranks is a threshold. Name it in `lower`."
            )
        table, groups = (table, columns.rank) if points is None else (points, None)
    if not groups or rank_labels(tuple(table.words(groups)), bool(columns.count)).basis == "file":
        table = _poorest_first(table, columns)
    if groups:
        table, columns = by_groups(table, groups, columns, account, notices, warnings)
    if columns.rank:
        table = checked_ranks(table, columns.rank, notices)
    if columns.cumulative in ("above", "below"):
        warnings += _about_the_rest(table, columns)
        table = decumulated(table, columns, columns.cumulative)
    return ClassRows(_without_ties(table, columns, notices), columns, None, account)
