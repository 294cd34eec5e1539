"""Labels and number formats."""

import math
from collections.abc import Callable, Mapping
from typing import Any

Format = Callable[[float], str]

ABSENT = "n/a"


def significant(reference: float, digits: int) -> Format:
    """A fixed number of decimals, enough for `digits` digits of `reference`."""
    size = math.floor(math.log10(abs(reference))) if reference and math.isfinite(reference) else 0
    if not -7 < size < 13:
        return "{:.7g}".format
    return f"{{:,.{max(0, digits - 1 - size)}f}}".format


_INDEX, _RATIO, _PERCENT = "{:.3f}".format, "{:.2f}".format, "{:.1%}".format

# None marks an amount of money.
INDICATORS: dict[str, tuple[str, Format | None]] = {
    "mean": ("Mean", None),
    "median": ("Median", None),
    "gini": ("Gini", _INDEX),
    "theil": ("Theil", _INDEX),
    "mld": ("Mean log dev.", _INDEX),
    "atkinson_05": ("Atkinson (0.5)", _INDEX),
    "atkinson_1": ("Atkinson (1)", _INDEX),
    "atkinson_2": ("Atkinson (2)", _INDEX),
    "s80_s20": ("S80/S20", _RATIO),
    "p90_p10": ("P90/P10", _RATIO),
    "palma": ("Palma", _RATIO),
    "top10_share": ("Top 10% share", _PERCENT),
    "top1_share": ("Top 1% share", _PERCENT),
    "top01_share": ("Top 0.1% share", "{:.2%}".format),
    "poverty_rate": ("Poverty rate", _PERCENT),
    "poverty_gap": ("Poverty gap", _PERCENT),
}


def indicator_format(name: str, median_income: float) -> Format:
    return INDICATORS[name][1] or significant(median_income, 4)


def parameter_format(estimate: Mapping[str, Any]) -> Format:
    """Precise enough to show the interval's width: t may be 0.9998 to 1.0000."""
    width = estimate["hpd_high"] - estimate["hpd_low"]
    return significant(min(width, abs(estimate["median"]) / 10 or width), 2) if width else "{:,.7g}".format


def number(value: float | None, form: Format) -> str:
    return ABSENT if value is None or math.isnan(value) else form(value)


def interval(estimate: Mapping[str, Any], form: Format) -> str:
    low, high = estimate["hpd_low"], estimate["hpd_high"]
    if low is None:
        return ABSENT
    return f"{form(low)} or more" if high is None else f"{form(low)} to {form(high)}"
