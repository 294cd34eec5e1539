"""`tax_table`: a tax office's brackets, as figures of the population that the survey stands for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.dataset import digest_of
from incdist_cli.data.table_rows.class_columns import Columns
from incdist_cli.data.table_rows.class_means import one_number, read_means
from incdist_cli.data.table_rows.class_rows import ClassRows, class_rows
from incdist_cli.data.tables.grouped import read_edges
from incdist_cli.data.tables.tax_readings import about_cumulation, about_rising_density
from incdist_cli.errors import InputError, SpecError
from incdist_cli.files import is_pattern
from incdist_cli.findings import Finding, note
from incdist_cli.indicators.definitions import Indicator, band_mean, quantile
from incdist_cli.io.table import Table, chosen_rows, open_data
from incdist_cli.spec.sections import MOST_GROUPS
from incdist_cli.spec.tax import CarriedSpec, TaxTableSpec

SECTION = "tax_table"

# The errors of close brackets are alike, so they must not count as independent measurements. Brackets are joined
# until each spans this much in the log odds of its ranks.
_NARROWEST = 0.55
_HIGHEST_RANK = 0.99999  # a bracket above this joins the one below
_MOST_OVER_SURVEY = 1.15  # a table may count a few more than a survey's weights do, as of those in institutions
_CARRIED_ERROR = 0.015  # a carried figure's own
# A carried table's level is the survey's own, so it must add next to nothing to what the survey says of that. Its
# error is therefore this many times the survey's standard error, which also covers that of the surveys it borrows from.
_LEVEL_ERRORS = 2.0
_UPRATING = 0.2, 5.0  # a factor outside this range is a percentage, or an index
_PLACEHOLDER = 20  # times its lower bound: the upper one of a top bracket that is in truth open

ROWS_TAKEN_AS_BRACKETS = note(
    "tax_rows_taken_as_brackets",
    "Each of the tax table's rows is taken to hold only those up to the next rank. If it takes in all above, set "
    "tax_table.cumulative to `above`.",
)


class TaxFigure(NamedTuple):
    figure: str  # threshold or mean
    rank: float
    to: float  # the rank at which a mean's bracket ends
    value: float

    @property
    def indicator(self) -> Indicator:
        if self.figure == "threshold":
            return Indicator(f"threshold at P{100 * self.rank:.6g}", "money", quantile, {"rank": self.rank})
        label = f"mean from P{100 * self.rank:.6g} to P{100 * self.to:.6g}"
        return Indicator(label, "money", band_mean, {"first": self.rank, "last": self.to})


@dataclass(frozen=True)
class TaxTable:
    figures: list[TaxFigure]  # by rising rank
    error: float
    population: float | None
    account: list[str]
    notices: list[Finding]
    warnings: Sequence[Finding] = ()
    concept: str = "same"
    # In logarithms, how far it is seen to differ from the survey: in its amounts, and in the number whom it counts.
    seen_gap: float = 0.0
    seen_count_gap: float = 0.0
    carried: CarriedSpec | None = None  # if its figures are borrowed from other waves
    level_error: float = 0.0  # in logarithms, an error that all those figures share, whatever the concept

    @property
    def values(self) -> Floats:
        return np.array([one.value for one in self.figures])

    def above(self, share: float) -> list[TaxFigure | None]:
        """Each figure, in the ranks of a population that lacks this share at its bottom. None if it starts there."""
        return [
            one._replace(rank=(one.rank - share) / (1 - share), to=(one.to - share) / (1 - share))
            if one.rank >= share + 1e-9 * (one.figure == "threshold")
            else None
            for one in self.figures
        ]

    @property
    def digest(self) -> str:
        concept = [] if self.concept == "same" else [np.frombuffer(self.concept.encode(), np.uint8)]
        return digest_of(np.array([one[1:] for one in self.figures]), np.array([self.error]), *concept)


class _Brackets(NamedTuple):
    """NaN for what the table does not give. The last bracket is open."""

    ranks: Floats
    thresholds: Floats
    means: Floats


class _Coverage(NamedTuple):
    """Whom a table's ranks are to be of. NaN for what is not known."""

    population: float
    ranked: float  # the number whom its own ranks are of
    is_surveyed: bool  # whether the population is the sum of the survey's weights


def _coverage(table: Table, spec: TaxTableSpec, surveyed: float | None) -> _Coverage:
    population, ranked = (
        math.nan if stated is None else one_number(table, stated, spec.count_unit)
        for stated in (spec.population, spec.ranked)
    )
    for key, value in {"population": population, "ranked": ranked}.items():
        if getattr(spec, key) is not None and not value > 0:
            raise SpecError(f"{SECTION}.{key}", f"the column '{getattr(spec, key)}' has no positive number in it.")
    if ranked > 1.001 * population:
        problem = f"is {ranked:,.10g}, but `population`, of which it is a part, is only {population:,.10g}."
        raise SpecError(f"{SECTION}.ranked", problem)
    if spec.population is not None or not (spec.count or spec.ranked):
        return _Coverage(population, ranked, False)
    if surveyed is None:
        raise SpecError(
            f"{SECTION}.population",
            "this is needed, since the survey's weights do not add up to a population. It is the number of all the "
            "units that the survey stands for, taxed or not.",
        )
    return _Coverage(surveyed, ranked, True)


def _counted_ranks(table: Table, name: str, counts: Floats, coverage: _Coverage) -> Floats:
    """The table holds the richest. Whomever it leaves out is taken to have less than they."""
    table.refuse(
        ~(counts >= 0), name, "is no count. Write 0 for an empty bracket, and merge a suppressed one with the next."
    )
    population = coverage.population
    if not counts.sum() <= population * (_MOST_OVER_SURVEY if coverage.is_surveyed else 1.001):
        stated = f"is {population:,.0f} by the survey's weights" if coverage.is_surveyed else f"is {population:,.10g}"
        problem = f"{stated}, but the counts add up to {counts.sum():,.10g}. Check the units of both."
        raise SpecError(f"{SECTION}.population", problem)
    return np.maximum(1 - np.cumsum(counts[::-1])[::-1] / population, 0)


def _thresholds(stated: ClassRows) -> Floats:
    table, columns, labelled, _ = stated
    if labelled:
        return labelled.lower
    if not columns.lower:
        return np.append(
            np.nan, read_edges(table, columns)[0][1:] if columns.upper else np.full(len(table) - 1, np.nan)
        )
    lower = table.numbers(columns.lower) * (columns.amount_unit or 1)
    if columns.count:
        problem = "is no threshold. If the row is a total, end the table above it with tax_table.last_row."
        table.refuse(np.isnan(lower) & (np.arange(lower.size) > 0), columns.lower, problem)
    return lower


def _require_open_top(stated: ClassRows, lower: float) -> None:
    """Counted from a bracket that is not the top one, every rank would be too high."""
    table, columns, labelled, _ = stated
    if not (name := columns.label or columns.upper) or columns.ranked:
        return
    upper = labelled.upper[-1] if labelled else table.numbers(name, True)[-1] * (columns.amount_unit or 1)
    if upper < math.inf and not upper > _PLACEHOLDER * lower > 0:
        advice = (
            "If each is the income at its rank, name this column in `lower`. Otherwise add" if columns.rank else "Add"
        )
        problem = f"ends the last bracket, but a tax table must reach the top. {advice} the brackets above it."
        table.refuse_row(name, len(table) - 1, problem)


def _check_means(table: Table, columns: Columns, lower: Floats, means: Floats, rounding: Floats) -> None:
    slack = rounding / (1 if columns.share else 2) + 1e-3 * np.abs(means)  # a share may be a difference of two
    outside = (means < lower - slack) | (means > np.append(lower[1:], np.inf) + slack)
    outside |= np.diff(means, prepend=-np.inf) < -slack - np.append(0, slack[:-1])
    units = "Check its units"
    if columns.total:
        units = "If totals, counts or bounds are in thousands, set tax_table.total_unit, count_unit or amount_unit"
    if columns.share:
        units = "If rounding has spoilt the shares of fine groups, give their means or wider groups"
    table.refuse(
        outside,
        str(columns.incomes),
        f"{'is' if columns.mean else 'gives'} a mean outside its bracket. {units}; and if it is of all above the "
        "threshold, set tax_table.cumulative to `above`.",
    )


def _read(stated: ClassRows, trust_from: float, coverage: _Coverage) -> _Brackets:
    table, columns, labelled, _ = stated
    if columns.rank:
        ranks = table.numbers(columns.rank)
        sizes = np.diff(ranks, append=1)  # of those whom it ranks, whose income its shares are of
        if not math.isnan(coverage.ranked):
            ranks = np.maximum(1 - (1 - ranks) * coverage.ranked / coverage.population, 0)
    else:
        counts = labelled.counts if labelled else table.numbers(str(columns.count))
        ranks = _counted_ranks(table, str(columns.count), counts * (columns.count_unit or 1), coverage)
        sizes = np.diff(ranks, append=1)
    rows = np.flatnonzero((ranks >= trust_from - 1e-9) & (np.diff(ranks, append=1) > 0))
    if not rows.size:
        raise SpecError(f"{SECTION}.trust_from", f"no bracket starts at this rank or above (the last: {ranks[-1]:g}).")
    lower = _thresholds(stated)
    if rows[-1] == len(table) - 1:  # and not an empty bracket above it
        _require_open_top(stated, lower[-1])
    means, rounding = read_means(table, columns, sizes)
    table, ranks, lower, means = table.select(rows), ranks[rows], lower[rows], means[rows]
    if columns.lower:
        falling = np.append(False, lower[1:] < np.fmax.accumulate(lower)[:-1])
        table.refuse(falling, columns.lower, "is below the threshold before. Pick one table with tax_table.where.")
    if columns.incomes:
        _check_means(table, columns, lower, means, rounding[rows])
    return _Brackets(ranks, lower, means)


def _joined(brackets: _Brackets) -> _Brackets:
    """From the top down, so that round ranks near the top are kept. So is the first."""
    ranks, thresholds, means = brackets
    odds, kept = np.log(ranks.clip(1e-9) / (1 - ranks)), list[int]()
    for row in range(ranks.size - 1, 0, -1):
        is_apart = odds[row] - odds[0] >= _NARROWEST / 2 and (not kept or odds[kept[0]] - odds[row] >= _NARROWEST)
        if is_apart and ranks[row] <= _HIGHEST_RANK + 1e-12:
            kept.insert(0, row)
    shares, starts = np.diff(ranks, append=1), [0, *kept]
    return _Brackets(
        ranks[starts], thresholds[starts], np.add.reduceat(shares * means, starts) / np.add.reduceat(shares, starts)
    )


def _uprating(table: Table, spec: TaxTableSpec) -> float:
    factor = 1.0 if spec.uprate is None else one_number(table, spec.uprate)
    if not _UPRATING[0] <= factor <= _UPRATING[1] or (factor > 2 and factor % 1 == 0):
        raise SpecError(
            f"{SECTION}.uprate",
            f"is {factor:g}, but it must be the factor by which incomes have grown: 1.04 for 4%. For another unit of "
            "money, or for incomes that have grown manyfold, use tax_table.amount_unit.",
        )
    return factor


def _how_moved(spec: TaxTableSpec, coverage: _Coverage, uprating: float) -> Iterator[str]:
    whose = f"the survey's {coverage.population:,.0f}" if coverage.is_surveyed else f"{coverage.population:,.0f}"
    if spec.ranked is not None:
        yield f"Its ranks are among {coverage.ranked:,.0f}, who are taken to be the richest of {whose}."
    elif coverage.is_surveyed:
        yield f"Those whom it counts are taken to be the richest of {whose}."
    if uprating != 1:
        yield f"Its amounts are multiplied by {uprating:g}, to bring them to the survey's year."


def read_tax_table(spec: TaxTableSpec, surveyed: float | None = None) -> TaxTable:
    """`surveyed` is the number of the table's units that the survey's weights add up to, if they are grossed up."""
    if spec.by:
        raise SpecError(f"{SECTION}.by", "this is for a batch. For one fit, pick the rows with tax_table.where.")
    if is_pattern(Path(spec.path)):
        raise SpecError(f"{SECTION}.path", "a pattern is for a batch. For one fit, name one file.")
    whole = chosen_rows(open_data(spec, section=SECTION), spec)
    if not len(whole):
        raise InputError(f"{whole.path}: the tax table has no rows.")
    if len(whole) >= MOST_GROUPS:
        raise InputError(f"{whole.path}: {len(whole):,} rows are no single tax table. Pick one with tax_table.where.")
    notices, coverage, uprating = whole.notices, _coverage(whole, spec, surveyed), _uprating(whole, spec)
    stated = class_rows(whole, spec, notices, warnings := list[Finding]())
    given = _read(stated, spec.trust_from, coverage)
    if not (spec.cumulative or stated.labelled or stated.columns.ranked):
        warnings += about_cumulation(spec, *given)
        if spec.incomes and not spec.has_bounds:  # nothing could show it
            notices.append(ROWS_TAKEN_AS_BRACKETS())
    if not warnings:  # those of cumulation give a better cause
        warnings += about_rising_density(*given)
    given = given._replace(thresholds=uprating * given.thresholds, means=uprating * given.means)
    ranks, thresholds, means = (own.tolist() for own in _joined(given))
    figures = [
        one
        for rank, to, threshold, mean in zip(ranks, [*ranks[1:], 1.0], thresholds, means)
        for one in (
            TaxFigure("threshold", rank, rank, threshold if rank else math.nan),
            TaxFigure("mean", rank, to, mean),
        )
        if one.value > 0  # a relative error has no meaning for the others
    ]
    if not figures:
        raise InputError(f"{whole.path}: the tax table has no positive threshold or mean. Check the columns named.")
    kinds = " and ".join(dict.fromkeys(f"{one.figure}s" for one in figures))
    account = (
        f"Tax table: {given.ranks.size} bracket(s) of {whole.path.name} from P{100 * ranks[0]:.4g} up"
        + f", joined into {len(ranks)} since some lie close together" * (len(ranks) < given.ranks.size)
        + f", with {kinds}, each with an error of {100 * spec.error:g}%."
    )
    return TaxTable(
        figures,
        spec.error,
        None if math.isnan(coverage.population) else coverage.population,
        [account, *_how_moved(spec, coverage, uprating), *stated.account],
        notices,
        warnings,
        spec.concept or "near",
    )


def carried_table(spec: TaxTableSpec, survey_level: float, level_se: float) -> TaxTable:
    """The table that a wave borrows from others, at its own survey's level of high incomes. No file is read.

    level_se: the standard error of that level's logarithm.
    """
    carried = spec.carried
    assert carried
    figures = [TaxFigure(kind, rank, to, survey_level * height) for kind, rank, to, height in carried.figures]
    if not (figures := [one for one in figures if one.rank >= spec.trust_from - 1e-9 and one.value > 0]):
        raise SpecError(
            f"{SECTION}.carried", "the survey has no positive high incomes, or no figure is above trust_from."
        )
    account = f"Tax table: none for this wave. Its gap to the survey is carried from {', '.join(carried.waves)}."
    error = math.hypot(spec.error, _CARRIED_ERROR)
    concept, level_error = spec.concept or "near", _LEVEL_ERRORS * level_se
    return TaxTable(figures, error, None, [account], [], concept=concept, carried=carried, level_error=level_error)
