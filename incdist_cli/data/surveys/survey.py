"""Survey microdata, ready to fit: which rows count, and how much."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.aggregates import safe_bounds
from incdist_cli.data.dataset import Incomes, as_json, digest_of, extremes_of
from incdist_cli.data.surveys.records import COMPARABLE, INCOME, Records
from incdist_cli.data.surveys.suspicions import about_odd_figures, suspicions
from incdist_cli.direct.design import Clusters, Replicates
from incdist_cli.errors import InputError, SpecError
from incdist_cli.findings import notes_among, warnings_among
from incdist_cli.indicators.definitions import INDICATORS, Indicators
from incdist_cli.indicators.of_sample import mean_excess, sample_indicators
from incdist_cli.parameters import Scale
from incdist_cli.spec.data import EuSilcSpec, MicroSpec
from incdist_cli.store.record import DataRecord, DesignRecord, SampleRecord

FEWEST_OBSERVATIONS = 10
_USUAL_TAIL_INDEX = 3
_SINGLE_PRECISION = 2**-23
_MOST_GAIN = 4  # of the effective size by design, over Kish's

CAUSES = {
    "negative_weight": "negative weight",
    "missing_weight": "missing weight",
    "zero_weight": "zero weight",
    "missing_income": "missing income",
    "negative_income": "negative income",
    "zero_income": "zero income",
    "below_min_income": "income below min_income",
}


@dataclass(frozen=True)
class Survey(Incomes):
    used: Flags  # which of the records
    income: Floats  # of the rows used
    fitted_income: Floats  # the same, with any rounding undone
    weight: Floats  # scaled to add up to the effective size: each row's power in the likelihood
    bottom_code: float | None
    top_code: float | None
    records: Records | None = None  # simulated data have none

    @property
    def identity(self) -> list[Any]:
        if self.records is None:
            return super().identity
        records, design = self.records, self.records.design.design
        arrays = [records.income, records.weight, *(groups.of_row for groups in records.groups.values())]
        arrays += [column.values for name, column in records.columns.items() if name != INCOME]
        if isinstance(design, Clusters):
            arrays += [design.psu, design.stratum]
        if isinstance(design, Replicates):
            arrays.append(design.weights @ np.nan_to_num(records.income))
        return [*super().identity, digest_of(*arrays), [groups.labels for groups in records.groups.values()]]

    @property
    def shows_all(self) -> bool:
        return not (self.top_code or self.bottom_code)

    def scale(self) -> Scale:
        income = self.income
        if self.top_code:  # coded rows stand for a Pareto tail
            coded, income = income >= self.top_code, income.copy()
            above = 1 - (np.arange(coded.sum()) + 0.5) / max(1, coded.sum())
            income[coded] = self.top_code * above ** (-1 / _USUAL_TAIL_INDEX)
        return Scale(self.sample.median, functools.partial(mean_excess, income, self.weight))

    @functools.cached_property
    def _classes(self) -> tuple[Floats, Integers, Floats]:
        """The classes' bounds, each row's class, and its income unless that is censored."""
        bottom, top, income = self.bottom_code or -np.inf, self.top_code or np.inf, self.fitted_income
        placed = np.where(income <= bottom, 0, np.where(income >= top, np.inf, income))
        codes = tuple(code for code in (self.bottom_code, self.top_code) if code)
        bounds = safe_bounds(placed, self.weight, codes)
        bounds = bounds[(bounds >= bottom) & (bounds <= top)]
        return bounds, np.searchsorted(bounds, placed), np.where(placed == income, income, np.nan)

    def class_weights(self) -> Floats:
        classes = self._classes[1]
        return np.asarray(np.bincount(classes, self.weight**2) / np.bincount(classes, self.weight))

    def in_classes(self) -> tuple[Floats, Floats, Floats]:
        """A class that holds a censored income has no mean."""
        bounds, classes, income = self._classes
        sizes = np.asarray(np.bincount(classes, self.weight), float)
        return bounds, sizes, np.bincount(classes, self.weight * income) / sizes


def _in_words(left_out: dict[str, int]) -> str:
    return ", ".join(f"{count:,} with {CAUSES[cause]}" for cause, count in left_out.items() if count) or "none"


def _spread_rounded(income: Floats, weight: Floats, step: float) -> Floats:
    """Spread the weight at each multiple of `step` evenly over the incomes that round to it."""
    multiple = np.round(income / step)
    rows = np.flatnonzero(np.abs(income / step - multiple) < 1e-9 * multiple)
    rows = rows[np.argsort(multiple[rows], kind="stable")]
    heap = np.unique(multiple[rows], return_inverse=True)[1]
    sizes = np.bincount(heap, weight[rows])
    below = np.cumsum(weight[rows]) - weight[rows] / 2 - (np.cumsum(sizes) - sizes)[heap]
    spread = income.copy()
    spread[rows] += step * (below / sizes[heap] - 0.5)
    return spread


def _leave_out(records: Records, min_income: float | None) -> tuple[Flags, dict[str, int]]:
    """The rows that can be fitted, and the others counted under their first cause. With None, any income can be."""
    income, weight = records.income, records.weight
    negative = (weight if records.stated_weight is None else records.stated_weight) < 0
    faults = [negative, np.isnan(weight), weight == 0, np.isnan(income)]
    faults += [] if min_income is None else [income < 0, income == 0, income < min_income]
    used, left_out = np.ones(income.size, bool), dict.fromkeys(CAUSES, 0)
    for cause, faulty in zip(CAUSES, faults):
        left_out[cause] = int(np.count_nonzero(used & faulty))
        used &= ~faulty
    if not left_out["negative_weight"]:  # a batch resumes only if the causes are the same as in the runs that it has
        del left_out["negative_weight"]
    return used, left_out


def _why_so_few(records: Records, used: Flags, left_out: dict[str, int]) -> str:
    """What to look at, by the commonest cause."""
    if (rows := int(used.sum())) >= FEWEST_OBSERVATIONS:
        return f"The {rows:,} rows are of only so many households. Check data.household and data.implicate."
    cause = max(left_out, key=left_out.__getitem__)
    if used.size < FEWEST_OBSERVATIONS:
        return "The file has too few rows, or data.where or data.by leaves too few."
    if cause == "below_min_income":
        return "Lower data.min_income, which is in the same unit as the incomes."
    if records.gaps:
        return " ".join(records.gaps)
    return f"Check the column of {cause.partition('_')[2]}s that the spec names, and any codes in data.missing."


def _sizes(records: Records, used: Flags, left_out: dict[str, int]) -> tuple[int, float]:
    """The number of observations, and Kish's effective size."""
    path, weight = records.table.path, records.weight[used]
    totals = weight if records.households is None else np.bincount(records.households[used], weight)
    observations = int(np.count_nonzero(totals))
    if observations < FEWEST_OBSERVATIONS:
        raise InputError(
            f"{path}: too few rows: {observations} usable observation(s), and a fit needs at least "
            f"{FEWEST_OBSERVATIONS} (rows left out: {_in_words(left_out)}). {_why_so_few(records, used, left_out)}"
        )
    totals = totals / totals.max()  # squares of huge weights would overflow
    effective_size = float(totals.sum() ** 2 / np.sum(totals**2))
    if effective_size < FEWEST_OBSERVATIONS / 2:
        raise InputError(
            f"{path}: too few rows carry the weight: the sample is worth {effective_size:.1f} equal observations. "
            "Look for a weight that is far too large."
        )
    return observations, effective_size


def _by_design(records: Records, used: Flags, kish: float) -> float:
    """A design that seems far better than its weights allow has too few PSUs to tell, so the gain is limited."""
    size = records.estimator(used).equal_observations()
    return float(np.clip(size, FEWEST_OBSERVATIONS / 2, _MOST_GAIN * kish)) if math.isfinite(size) else kish


def _describe_censoring(income: Floats, bottom: float | None, top: float | None) -> list[str]:
    if not (bottom or top):
        return []
    low, high = int(np.sum(income <= (bottom or 0))), int(np.sum(income >= (top or np.inf)))
    if bottom and top and bottom >= top:
        raise SpecError("data.bottom_code", f"it must lie below top_code, which is {top:,.10g}. Are they swapped?")
    if income.size - low - high < FEWEST_OBSERVATIONS:
        raise SpecError(
            "data.top_code" if top and high >= low else "data.bottom_code",
            f"this leaves {max(0, income.size - low - high)} uncensored rows. Check the codes and their units.",
        )
    sides = ((bottom, low, "below bottom_code"), (top, high, "above top_code"))
    return [f"Censored: {count:,} rows at or {side}." for code, count, side in sides if code]


def _publishable(indicators: Indicators, income: Floats, weight: Floats) -> dict[str, Any]:
    """Without a top share that rests on one or two incomes, which could be worked out from it."""
    second = income.max(initial=-np.inf, where=income < income.max())
    held = weight[income >= second].sum() / weight.sum()
    withheld = [name for name, one in INDICATORS.items() if one.top and held >= one.top * (1 - 1e-9)]
    return as_json(indicators) | dict.fromkeys(withheld)


def _extremes(records: Records) -> Iterator[str]:
    known, stated = records.known, records.stated_weight
    income, weight = records.income[known], records.weight[known]
    columns = [("Incomes", income, weight / weight.max())]
    columns += [] if stated is None else [("Weights", stated[~np.isnan(stated)], np.ones(np.sum(~np.isnan(stated))))]
    for name, values, shares in columns:
        yield extremes_of(name, values, shares)


def _used_incomes(records: Records, used: Flags, spec: MicroSpec | EuSilcSpec) -> Floats:
    income = records.income[used]
    for code in filter(None, (spec.bottom_code, spec.top_code)):  # a column in single precision cannot hold it exactly
        income = np.where(np.abs(income - code) < _SINGLE_PRECISION * code, code, income)
    if np.ptp(income) <= 1e-9 * income.max():
        raise InputError(
            f"{records.table.path}: all incomes are equal ({income[0]:g}), so there is no distribution to fit. "
            "Check that the spec names the right column."
        )
    return income


def _unrounded(income: Floats, weight: Floats, spec: MicroSpec | EuSilcSpec) -> Floats:
    """With the spec's rounding undone, except where an income may be censored."""
    if not (step := spec.rounded_to):
        return income
    lowest = spec.bottom_code + step / 2 if spec.bottom_code else 0
    exact = (income > lowest) & (income < (spec.top_code or np.inf) - step / 2)
    return np.where(exact, _spread_rounded(income, weight, step), income)


def build_survey(records: Records, spec: MicroSpec | EuSilcSpec, all_incomes: bool = False) -> Survey:
    """Choose the rows that count, scale their weights to the effective size, and describe the result.

    all_incomes: whether zero and negative incomes count too. If not, `spec.min_income` is the least that does.
    """
    used, left_out = _leave_out(records, None if all_incomes else spec.min_income)
    observations, kish = _sizes(records, used, left_out)
    income, weight = _used_incomes(records, used, spec), records.weight[used]
    design, known = records.design, records.known
    effective_size = _by_design(records, used, kish) if design.is_stated and spec.effective_size == "design" else kish
    power = weight / weight.sum() * effective_size
    fitted = _unrounded(income, power, spec)

    sample = sample_indicators(income, power)
    everyone = sample_indicators(records.income[known], records.weight[known])
    record = DataRecord(
        sample=SampleRecord(
            n=income.size, observations=observations, effective_n=effective_size, **_publishable(sample, income, power)
        ),
        sample_all=SampleRecord(
            n=int(known.sum()), **_publishable(everyone, records.income[known], records.weight[known])
        ),
        left_out=left_out,
        design=DesignRecord(
            description=design.words, freedom=design.design.freedom(np.flatnonzero(known)), kish_n=kish
        ),
    )

    worth = "" if round(effective_size) == income.size else f", worth {effective_size:,.0f} equal ones"
    account = [*records.description, design.words] if design.is_stated else list(records.description)
    account.append(f"Using {income.size:,} rows{worth}. Left out: {_in_words(left_out)}.")
    account += _describe_censoring(income, spec.bottom_code, spec.top_code)
    hashed = [fitted, power, np.array([code for code in (-(spec.bottom_code or 0), spec.top_code) if code])]
    if COMPARABLE in records.columns:
        hashed.append(np.nan_to_num(records.columns[COMPARABLE].values))
    return Survey(
        account=account,
        extremes=list(_extremes(records)),
        notices=[*records.notices, *records.gaps, *notes_among(design.notices), *about_odd_figures(everyone)],
        warnings=[
            *records.warnings,
            *warnings_among(design.notices),
            *suspicions(records.income, records.weight, used, records.households, spec, records.explained),
        ],
        digest=digest_of(*hashed),
        likelihood="microdata",
        size=effective_size,
        sample=sample,
        record=record,
        used=used,
        income=income,
        fitted_income=fitted,
        weight=power,
        bottom_code=spec.bottom_code,
        top_code=spec.top_code,
        records=records,
    )


def simulated_survey(income: Floats) -> Survey:
    """A simple random sample of these incomes, with no file behind it."""
    ones = np.ones(income.size)
    sample, digest = sample_indicators(income, ones), digest_of(income, ones)
    record = DataRecord(sample=SampleRecord(n=income.size), left_out={})
    return Survey(
        [], [], [], digest, "microdata", income.size, sample, record, ones > 0, income, income, ones, None, None
    )
