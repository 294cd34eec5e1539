"""`kind: shares`: each class's share of income, for one period or many."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.dataset import Dataset, as_json, digest_of
from incdist_cli.data.periods import Calendar, last_seen, place_periods, unreadable, without_footnotes, year_first
from incdist_cli.errors import InputError, SpecError
from incdist_cli.indicators.definitions import NAMES, Indicators
from incdist_cli.io.codes import group_numbers, repeats
from incdist_cli.io.numbers import rounding_step
from incdist_cli.io.table import Table, chosen_rows, open_data
from incdist_cli.spec.data import MOST_SHARES, SharesSpec
from incdist_cli.store.record import DataRecord, SampleRecord

MOST_PERIODS = 20_000
_SLACK = 1e-3  # of a total, beyond what rounding explains
_FAR_OUT_OF_ORDER = 0.8  # a class's mean income over that of the class before


@dataclass(frozen=True)
class Shares(Dataset):
    """Arrays have a row for each period from the first to the last. A missing one holds a neighbour's figures."""

    labels: list[str | None]
    calendar: Calendar | None
    seen: Flags
    shares: Floats
    population: Floats  # each class's share of it
    sizes: Floats  # NaN if unknown
    rounding: Floats  # the covariance that rounding gives the shares

    @property
    def identity(self) -> list[Any]:
        return [*super().identity, self.labels, digest_of(self.rounding)]

    @property
    def trapezoid_gini(self) -> Floats:
        return np.where(
            self.seen,
            ((2 * np.cumsum(self.population, axis=1) - self.population - 1) * self.shares).sum(axis=1),
            np.nan,
        )


class _Rows:
    """A file's figures with a row a period, whether the file is wide or long."""

    def __init__(self, table: Table, spec: SharesSpec) -> None:
        self.table, self._cells = table, np.arange(len(table))[:, None]
        if len(spec.shares) == 1:
            groups = group_numbers(table.labels(spec.period)) if spec.period else np.zeros(len(table), np.int64)
            order = np.lexsort((self._class_order(spec.class_), groups) if spec.class_ else (groups,))
            counts = np.bincount(groups)
            problem = f"has another number of rows than the first period, which has {counts[0]}. Give each class once."
            table.refuse(counts[groups] != counts[0], spec.period or spec.shares[0], problem)
            self._cells = order.reshape(counts.size, -1)
            if spec.class_:
                table.refuse(
                    repeats(groups * len(table) + self._class_order(spec.class_)),
                    spec.class_,
                    "is repeated in its period.",
                )
        self.first = table.select(self._cells[:, 0])
        self._period = spec.period

    def _class_order(self, name: str) -> Integers:
        """By the first number in each label, as in Q1 or decile 10."""
        found = [re.search(r"\d+", label) for label in self.table.labels(name).to_pylist()]
        self.table.refuse(np.array([match is None for match in found]), name, "has no number to order the classes by.")
        return np.unique([int(match[0]) for match in found if match], return_inverse=True)[1]

    def figures(self, names: list[str]) -> Floats:
        return np.hstack([self.table.numbers(name)[self._cells] for name in names])

    def name(self, row: int) -> str:
        return self.first.place(row) + (f": period {self.first.labels(self._period)[row]}" if self._period else "")

    def refuse(self, faulty: Flags, problem: str) -> None:
        if faulty.any():
            more = f" The same goes for {faulty.sum() - 1} more." if faulty.sum() > 1 else ""
            raise InputError(f"{self.name(int(faulty.argmax()))}: {problem}{more}")


def _population(rows: _Rows, spec: SharesSpec, shape: tuple[int, ...], seen: Flags) -> Floats:
    stated = spec.population_shares
    if stated is None:
        return np.full(shape, 1 / shape[1])
    named = [value for value in stated if isinstance(value, str)]
    population = rows.figures(named) if named else np.tile(np.array(stated, float), (shape[0], 1))
    if population.shape != shape:
        raise SpecError("data.population_shares", f"must give the size of each of the {shape[1]} classes.")
    rows.refuse(seen & ~np.all(population > 0, axis=1), "a population share is missing or not positive.")
    totals = population.sum(axis=1, keepdims=True)
    if not named and not np.isclose(totals[0], [1, 100], rtol=0.01).any():
        raise SpecError(
            "data.population_shares", f"these add up to {totals[0, 0]:g}, not 1 or 100. Give each class's own."
        )
    return np.asarray(population / totals)


def _as_shares(rows: _Rows, spec: SharesSpec, figures: Floats, seen: Flags) -> tuple[str, Floats, Floats, Floats]:
    """What the figures are; then the shares, the population's, and the covariance of rounding."""
    step, kind, last = rounding_step(figures[seen]), spec.values, float(np.median(figures[seen, -1]))
    ends_whole = bool(np.isclose(last, [1, 100], rtol=_SLACK).any())
    kind = kind or ("cumulative" if ends_whole else "shares")
    total = 100 if np.median(figures[seen].sum(axis=1) if kind == "shares" else last) > 10 else 1
    if kind == "cumulative":
        figures = figures if ends_whole else np.column_stack([figures, np.full(len(figures), total)])
        figures = np.diff(figures, prepend=0)
    classes = figures.shape[1]
    if not 2 <= classes <= MOST_SHARES:
        raise SpecError("data.shares", f"a period has {classes} classes, and must have 2 to {MOST_SHARES}.")
    population = _population(rows, spec, figures.shape, seen)
    rows.refuse(seen & np.any(figures <= 0, axis=1), "a share is zero or negative. Merge that class with the next.")
    mixing = np.eye(classes)
    if kind == "cumulative":
        mixing = np.diff(np.eye(classes)[:, :-1], axis=0, prepend=0)
    if kind == "means":
        figures, scale = figures * population, population / (figures * population).sum(axis=1, keepdims=True)
    else:
        sums, scale = figures.sum(axis=1), np.full(figures.shape, 1 / total)
        wrong = seen & (np.abs(sums - total) > classes * step / 2 + _SLACK * total)
        hint = " If they are class means, add `values: means`." if wrong[seen].all() else ""
        rows.refuse(
            wrong, f"the shares add up to {sums[wrong.argmax()]:g}, not {total}, which is more than rounding.{hint}"
        )
    errors = scale[..., None] * mixing * step / math.sqrt(12)
    return kind, figures / figures.sum(axis=1, keepdims=True), population, errors @ errors.transpose(0, 2, 1)


def _check_order(rows: _Rows, relative_means: Floats, seen: Flags) -> list[str]:
    rises = (relative_means[:, 1:] / relative_means[:, :-1]).min(axis=1)
    rows.refuse(
        seen & (rises < _FAR_OUT_OF_ORDER), "a class is far poorer than the one before. List them from the poorest up."
    )
    if not (slight := seen & (rises < 1 - 1e-9)).any():
        return []
    return [
        f"{rows.name(int(slight.argmax()))}: the shares are slightly out of order, in {slight.sum()} period(s) in all."
    ]


def _timeline(rows: _Rows, spec: SharesSpec) -> tuple[Calendar | None, list[str | None], Integers]:
    """Each period's label, and its row or -1."""
    count = len(rows.first)
    if not spec.period:
        return (
            (Calendar("number", count, 1), [str(n + 1) for n in range(count)], np.arange(count))
            if count > 1
            else (None, [None], np.arange(1))
        )
    texts = year_first(without_footnotes(rows.first.labels(spec.period).to_pylist()))
    rows.first.refuse(
        np.array(unreadable(texts)),
        spec.period,
        "is no clear period, or not like the first. Write 2024, 2024Q1, 2024-03 or 2024-03-31.",
    )
    calendar, places = place_periods(texts)
    if places.max() >= MOST_PERIODS:
        raise InputError(f"{rows.table.path}: the periods span over {MOST_PERIODS:,} steps. Look for a mistyped one.")
    if not spec.repeated:
        rows.refuse(
            repeats(places),
            "this period is repeated. Set data.repeated to `first` or `last` to keep that row, or to `both` to keep "
            "them as successive periods, as after a survey's redesign; or pick one series with data.where.",
        )
    in_time = np.arange(count)[:: -1 if places[0] > places[-1] and spec.repeated == "both" else 1]
    at_place: list[list[int]] = [[] for _ in range(places.max() + 1)]
    for row in in_time:
        at_place[places[row]].append(int(row))
    labels: list[str | None] = []
    chosen: list[int] = []
    for place, own in enumerate(at_place):
        own = own if spec.repeated == "both" else own[-1:] if spec.repeated == "last" else own[:1]
        labels += [calendar.label(place) + (f" ({n + 1})" if n else "") for n in range(len(own) or 1)]
        chosen += own or [-1]
    return calendar._replace(first=calendar.first + int(places.max()) * calendar.step), labels, np.array(chosen)


def read_shares(spec: SharesSpec) -> Shares:
    table = chosen_rows(open_data(spec), spec)
    if not 1 <= len(table) <= MOST_PERIODS * (MOST_SHARES if len(spec.shares) == 1 else 1):
        raise InputError(f"{table.path}: {len(table):,} rows are too few or too many for one series. See data.where.")
    rows = _Rows(table, spec)
    figures = rows.figures(spec.shares)
    seen = np.asarray(~np.isnan(figures).all(axis=1))
    rows.refuse(seen & np.isnan(figures).any(axis=1), "some shares are missing. Fill them in, or empty them all.")
    calendar, labels, chosen = _timeline(rows, spec)
    seen &= np.isin(np.arange(seen.size), chosen)
    if not seen.any():
        raise InputError(f"{table.path}: no period has any shares. Check data.shares.")
    kind, shares, population, rounding = _as_shares(rows, spec, figures, seen)
    warnings = _check_order(rows, shares / population, seen)
    sizes = np.full(seen.size, math.nan if isinstance(spec.sample_size, str) else spec.sample_size or math.nan, float)
    if isinstance(spec.sample_size, str):
        sizes = rows.first.numbers(spec.sample_size)
    rows.refuse(
        np.asarray(seen & ~(sizes >= shares.shape[1]) & (spec.sample_size is not None)),
        "the sample size is missing or too small.",
    )

    present = (chosen >= 0) & seen[chosen]
    source = chosen[last_seen(present)]
    account = [f"Read {present.sum():,} period(s) of {shares.shape[1]} classes from {table.path.name}, as {kind}."]
    account += [f"Missing: {(~present).sum():,} period(s) between them."] * (not present.all())
    digest = digest_of(present, shares[source], population[source], np.nan_to_num(sizes[source]))
    sample = Indicators(**dict.fromkeys(NAMES, math.nan))
    record = DataRecord(
        sample=SampleRecord(n=int(present.sum()), classes=shares.shape[1], **as_json(sample)), left_out={}
    )
    common = account, table.notices, warnings, digest, "shares", float(present.sum()), sample, record
    return Shares(
        *common, labels, calendar, present, shares[source], population[source], sizes[source], rounding[source]
    )
