"""Survey microdata, ready to fit: which rows count, and how much."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.table import Table
from incdist_cli.errors import InputError
from incdist_cli.spec.data import EuSilcSpec, MicroSpec

FEWEST_OBSERVATIONS = 10

CAUSES = {
    "missing_weight": "missing weight",
    "zero_weight": "zero weight",
    "missing_income": "missing income",
    "negative_income": "negative income",
    "zero_income": "zero income",
    "below_min_income": "income below min_income",
}

# Past this share of the weight, the rows left out are no detail.
_MUCH_LEFT_OUT = 0.05


@dataclass(frozen=True)
class Survey:
    income: Floats  # of the rows used
    fitted_income: Floats  # the same, with any rounding undone
    weight: Floats  # scaled to add up to `effective_size`: each row's power in the likelihood
    observations: int  # households, if rows are their members
    effective_size: float  # Kish's
    all_income: Floats  # also the incomes that are too low to fit
    all_weight: Floats
    left_out: dict[str, int]  # by each of CAUSES
    description: list[str]  # what was read
    notices: list[str]

    @property
    def digest(self) -> str:
        """SHA-256 of what the likelihood sees."""
        return hashlib.sha256(
            self.fitted_income.astype("<f8").tobytes() + self.weight.astype("<f8").tobytes()
        ).hexdigest()

    @property
    def account(self) -> list[str]:
        """What was read, used and left out, in sentences."""
        worth = (
            "" if round(self.effective_size) == self.income.size else f", worth {self.effective_size:,.0f} equal ones"
        )
        return [
            *self.description,
            f"Using {self.income.size:,} rows{worth}. Left out: {_in_words(self.left_out)}.",
        ]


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


def build_survey(
    path: Path,
    income: Floats,
    weight: Floats,
    households: Integers | None,
    spec: MicroSpec | EuSilcSpec,
    description: list[str],
    notices: list[str],
) -> Survey:
    """Leave out the rows that cannot be fitted, counting each under its first cause."""
    faults = (np.isnan(weight), weight == 0, np.isnan(income), income < 0, income == 0, income < spec.min_income)
    used, left_out = np.ones(income.size, bool), {}
    for cause, faulty in zip(CAUSES, faults):
        left_out[cause] = int(np.count_nonzero(used & faulty))
        used &= ~faulty
    known = (weight > 0) & ~np.isnan(income)

    if used.any():
        weight = weight / weight[used].max()  # squares of huge weights would overflow
    totals = weight[used] if households is None else np.bincount(households[used], weight[used])
    observations = int(np.count_nonzero(totals))
    if observations < FEWEST_OBSERVATIONS:
        raise InputError(
            f"{path}: too few rows: {observations} usable observation(s), and a fit needs at least "
            f"{FEWEST_OBSERVATIONS} (rows left out: {_in_words(left_out)}). Check the file, the columns named "
            "in the spec, and data.where."
        )
    effective_size = float(totals.sum() ** 2 / np.sum(totals**2))
    if effective_size < FEWEST_OBSERVATIONS / 2:
        raise InputError(
            f"{path}: too few rows carry the weight: the sample is worth {effective_size:.1f} equal observations. "
            "Look for a weight that is far too large."
        )
    if np.ptp(income[used]) <= 1e-9 * income[used].max():
        raise InputError(
            f"{path}: all incomes are equal ({income[used][0]:g}), so there is no distribution to fit. "
            "Check that the spec names the right column."
        )
    if (lost := 1 - weight[used].sum() / np.nansum(weight)) > _MUCH_LEFT_OUT:
        notices = [
            *notices,
            f"The rows left out hold {lost:.0%} of the weight. The fit describes only those with a usable income.",
        ]
    power = weight[used] * (effective_size / totals.sum())
    step = spec.rounded_to if isinstance(spec, MicroSpec) else None
    return Survey(
        income=income[used],
        fitted_income=_spread_rounded(income[used], power, step) if step else income[used],
        weight=power,
        observations=observations,
        effective_size=effective_size,
        all_income=income[known],
        all_weight=weight[known],
        left_out=left_out,
        description=description,
        notices=notices,
    )
