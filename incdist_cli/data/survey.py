"""Survey microdata, ready to fit: which rows count, and how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.dataset import Dataset, as_json, digest_of
from incdist_cli.data.suspicions import suspicions
from incdist_cli.errors import InputError, SpecError
from incdist_cli.indicators.definitions import Indicators
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.io.table import Table
from incdist_cli.spec.data import EuSilcSpec, MicroSpec

FEWEST_OBSERVATIONS = 10
_TOP_SHARES = {"top10_share": 0.1, "top1_share": 0.01, "top01_share": 0.001}

CAUSES = {
    "missing_weight": "missing weight",
    "zero_weight": "zero weight",
    "missing_income": "missing income",
    "negative_income": "negative income",
    "zero_income": "zero income",
    "below_min_income": "income below min_income",
}


@dataclass(frozen=True)
class Records:
    """A survey's rows as they were read."""

    table: Table
    income: Floats  # NaN where missing, as for `weight`
    weight: Floats
    households: Integers | None
    regions: Any  # Arrow labels, or None
    description: list[str]
    notices: list[str]


@dataclass(frozen=True)
class Survey(Dataset):
    used: Flags  # which of the records
    income: Floats  # of the rows used
    fitted_income: Floats  # the same, with any rounding undone
    weight: Floats  # scaled to add up to Kish's effective size: each row's power in the likelihood
    bottom_code: float | None
    top_code: float | None


def _in_words(left_out: dict[str, int]) -> str:
    return ", ".join(f"{count:,} with {CAUSES[cause]}" for cause, count in left_out.items() if count) or "none"


def read_weights(table: Table, name: str) -> Floats:
    weight = table.numbers(name)
    table.refuse(weight < 0, name, "is a negative weight. Correct it, or remove the row.")
    return weight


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


def _leave_out(records: Records, min_income: float) -> tuple[Flags, dict[str, int]]:
    """The rows that can be fitted, and the others counted under their first cause."""
    income, weight = records.income, records.weight
    faults = (np.isnan(weight), weight == 0, np.isnan(income), income < 0, income == 0, income < min_income)
    used, left_out = np.ones(income.size, bool), {}
    for cause, faulty in zip(CAUSES, faults):
        left_out[cause] = int(np.count_nonzero(used & faulty))
        used &= ~faulty
    return used, left_out


def _sizes(records: Records, used: Flags, left_out: dict[str, int]) -> tuple[int, float]:
    """The number of observations, and Kish's effective size."""
    path, weight = records.table.path, records.weight[used]
    totals = weight if records.households is None else np.bincount(records.households[used], weight)
    observations = int(np.count_nonzero(totals))
    if observations < FEWEST_OBSERVATIONS:
        raise InputError(
            f"{path}: too few rows: {observations} usable observation(s), and a fit needs at least "
            f"{FEWEST_OBSERVATIONS} (rows left out: {_in_words(left_out)}). Check the file, the columns named "
            "in the spec, and data.where."
        )
    totals = totals / totals.max()  # squares of huge weights would overflow
    effective_size = float(totals.sum() ** 2 / np.sum(totals**2))
    if effective_size < FEWEST_OBSERVATIONS / 2:
        raise InputError(
            f"{path}: too few rows carry the weight: the sample is worth {effective_size:.1f} equal observations. "
            "Look for a weight that is far too large."
        )
    return observations, effective_size


def _describe_censoring(income: Floats, bottom: float | None, top: float | None) -> list[str]:
    low, high = int(np.sum(income <= (bottom or 0))), int(np.sum(income >= (top or np.inf)))
    if income.size - low - high < FEWEST_OBSERVATIONS:
        raise SpecError(
            "data.top_code" if top else "data.bottom_code",
            f"this leaves {max(0, income.size - low - high)} uncensored rows. Check the codes and their units.",
        )
    sides = ((bottom, low, "below bottom_code"), (top, high, "above top_code"))
    return [f"Censored: {count:,} rows at or {side}." for code, count, side in sides if code]


def _publishable(indicators: Indicators, income: Floats, weight: Floats) -> dict[str, float | None]:
    """Without a top share that rests on one or two incomes, which could be worked out from it."""
    second = income.max(initial=-np.inf, where=income < income.max())
    held = weight[income >= second].sum() / weight.sum()
    return as_json(indicators) | {name: None for name, top in _TOP_SHARES.items() if held >= top * (1 - 1e-9)}


def build_survey(records: Records, spec: MicroSpec | EuSilcSpec) -> Survey:
    used, left_out = _leave_out(records, spec.min_income)
    observations, effective_size = _sizes(records, used, left_out)
    income, weight = records.income[used], records.weight[used]
    if np.ptp(income) <= 1e-9 * income.max():
        raise InputError(
            f"{records.table.path}: all incomes are equal ({income[0]:g}), so there is no distribution to fit. "
            "Check that the spec names the right column."
        )
    power = weight / weight.sum() * effective_size
    step, bottom, top = (
        (spec.rounded_to, spec.bottom_code, spec.top_code) if isinstance(spec, MicroSpec) else [None] * 3
    )
    fitted = income
    if step:
        exact = (income > (bottom or 0) + step / 2 * bool(bottom)) & (income < (top or np.inf) - step / 2)
        fitted = np.where(exact, _spread_rounded(income, power, step), income)

    known = (records.weight > 0) & ~np.isnan(records.income)
    sample, everyone = sample_indicators(income, power), sample_indicators(records.income[known], records.weight[known])
    worth = "" if round(effective_size) == income.size else f", worth {effective_size:,.0f} equal ones"
    sizes = {"n": income.size, "observations": observations, "effective_n": effective_size}
    return Survey(
        account=[
            *records.description,
            f"Using {income.size:,} rows{worth}. Left out: {_in_words(left_out)}.",
            *_describe_censoring(income, bottom, top),
        ],
        notices=records.notices,
        warnings=list(suspicions(records.income, records.weight, used, records.households, spec)),
        digest=digest_of(fitted, power, np.array([code for code in (-(bottom or 0), top) if code])),
        likelihood="microdata",
        size=effective_size,
        sample=sample,
        facts={
            "sample": sizes | _publishable(sample, income, power),
            "sample_all": {"n": int(known.sum())}
            | _publishable(everyone, records.income[known], records.weight[known]),
            "left_out": left_out,
        },
        used=used,
        income=income,
        fitted_income=fitted,
        weight=power,
        bottom_code=bottom,
        top_code=top,
    )


def simulated_survey(income: Floats) -> Survey:
    ones = np.ones(income.size)
    sample, digest = sample_indicators(income, ones), digest_of(income, ones)
    return Survey([], [], [], digest, "microdata", income.size, sample, {}, ones > 0, income, income, ones, None, None)
