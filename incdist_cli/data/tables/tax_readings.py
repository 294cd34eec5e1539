"""Signs that a tax table's rows each take in all those above them, or that its means do not go with its thresholds."""

import re
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.findings import Finding, material
from incdist_cli.spec.tax import TaxTableSpec

_OF_ALL_ABOVE = re.compile(r"(?i)\b(top ?(avg|average|mean|share|inc)\w*|and over|or more|above|cum\w*)\b")
_CLEAR_MISFIT = 0.05  # between a bracket's mean and that of a Pareto curve
_ADVICE = "If so, the results are wrong: set tax_table.cumulative to `above`. If not, set it to `none`."

NAME_SEEMS_CUMULATIVE = material(
    "tax_column_seems_cumulative",
    "By its name, the tax table's '{column}' takes in everyone above each threshold. " + _ADVICE,
)
MEANS_SEEM_CUMULATIVE = material(
    "tax_means_seem_cumulative",
    "The tax table's means are too high for their brackets, as if each were of everyone above. " + _ADVICE,
)
MEANS_RISE = material(
    "tax_means_imply_rising_density",
    "In {count} bracket(s) of the tax table's top, the mean lies above the midpoint, as in that from "
    "P{percentile:.4g}: {mean:,.6g} against {midpoint:,.6g}. People would then grow more numerous as incomes rise, "
    "which is rare among the rich. The means may be of another income than the thresholds. If in doubt, give the "
    "thresholds alone.",
)
_TOP, _CLEARLY_ABOVE = 0.9, 1.01  # the rank from which a density must fall, and a factor that is more than rounding


@np.errstate(all="ignore")
def _means_seem_cumulative(ranks: Floats, thresholds: Floats, means: Floats) -> bool:
    """Between two high thresholds, incomes nearly follow a Pareto curve. That says what the bracket's mean must be."""
    above, sizes = 1 - ranks, np.diff(ranks)
    slopes = np.diff(np.log(thresholds)) / -np.diff(np.log(above))
    expected = -np.diff(above * thresholds) / (1 - slopes) / sizes
    misfits = np.abs(np.log(np.array([means[:-1], -np.diff(above * means) / sizes]) / expected))
    if not (usable := (ranks[:-1] >= 0.5) & np.isfinite(misfits).all(axis=0)).any():
        return False
    as_stated, as_cumulative = misfits[:, usable].mean(axis=1)
    return bool(as_stated > max(_CLEAR_MISFIT, 2 * as_cumulative))


def about_cumulation(spec: TaxTableSpec, ranks: Floats, thresholds: Floats, means: Floats) -> Iterator[Finding]:
    """For a table whose labels do not say what each row holds."""
    names = [name for key, name in spec.columns if key in ("count", "mean", "total", "share")]
    named = [name for name in names if _OF_ALL_ABOVE.search(name.replace("_", " "))]
    if len(named) > bool(spec.across):  # the last of several columns may well be "and over"
        yield NAME_SEEMS_CUMULATIVE(column=named[0])
    elif _means_seem_cumulative(ranks, thresholds, means):
        yield MEANS_SEEM_CUMULATIVE()


def about_rising_density(ranks: Floats, thresholds: Floats, means: Floats) -> Iterator[Finding]:
    """Where the density falls, a bracket's mean lies below its midpoint."""
    midpoints = (thresholds[:-1] + thresholds[1:]) / 2
    rising = np.flatnonzero((ranks[:-1] >= _TOP - 1e-9) & (midpoints > 0) & (means[:-1] > _CLEARLY_ABOVE * midpoints))
    for first in rising[:1]:
        yield MEANS_RISE(count=rising.size, percentile=100 * ranks[first], mean=means[first], midpoint=midpoints[first])
