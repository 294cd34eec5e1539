"""The data in classes, for a run to keep: enough to draw and to check a fit, and nobody's record."""

from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats
from incdist_cli.data.classes import Classes
from incdist_cli.data.survey import Survey

FEWEST_IN_A_CLASS = 10
_HEAP = 30  # rows with one value count as one, since they may be a household, unless they are this many
_RANKS = np.concatenate([[0.01], np.arange(1, 39) / 40, [0.96, 0.97, 0.98, 0.99, 0.995, 0.998, 0.999]])


def safe_bounds(values: Floats, weights: Floats, codes: tuple[float, ...] = ()) -> Floats:
    """Round numbers near the quantiles of positive values, and any `codes`, that leave no class too small."""
    distinct, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(np.bincount(place, weights)) / weights.sum()
    near = distinct[np.searchsorted(ranks, _RANKS).clip(max=distinct.size - 1)]
    below = np.append(0, np.cumsum(np.where(counts >= _HEAP, counts, 1)))
    bounds, taken = [], 0
    for bound in sorted({*(float(f"{value:.3g}") for value in near if 0 < value < np.inf), *codes}):
        count = below[np.searchsorted(distinct, bound, "right")]
        if min(count - taken, below[-1] - count) >= FEWEST_IN_A_CLASS:
            bounds.append(bound)
            taken = count
    return np.array(bounds)


def _of_survey(survey: Survey) -> tuple[Floats, Floats, Floats]:
    """A class that holds a censored income has no mean."""
    bottom, top, income = survey.bottom_code or 0, survey.top_code or np.inf, survey.fitted_income
    placed = np.where(income <= bottom, 0, np.where(income >= top, np.inf, income))
    codes = tuple(code for code in (survey.bottom_code, survey.top_code) if code)
    bounds = safe_bounds(placed, survey.weight, codes)
    bounds = bounds[(bounds >= bottom) & (bounds <= top)]
    classes = np.searchsorted(bounds, placed)
    sizes = np.asarray(np.bincount(classes, survey.weight), float)
    return bounds, sizes, np.bincount(classes, survey.weight * np.where(placed == income, income, np.nan)) / sizes


def classes_table(data: Survey | Classes) -> Any:
    """`lower` is null for a table of means alone, and `upper` also for the top class."""
    bounds: Floats | None
    if isinstance(data, Survey):
        bounds, sizes, means = _of_survey(data)
    else:
        sizes, bounds, means = data.table[:3]
    ends = np.full(sizes.size + 1, np.nan) if bounds is None else np.concatenate([[0], bounds, [np.nan]])
    columns = {"lower": ends[:-1], "upper": ends[1:], "share": sizes / sizes.sum(), "mean": means}
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
