"""How far real tax tables lie from surveys, and real concepts of income from each other.

This is the evidence for the sizes of a table's shared errors. It needs INCDIST_REFERENCE_DATA.
"""

import numpy as np
import pandas as pd

from benchmarks.measure import Finding
from benchmarks.reference_data import reference_folder
from benchmarks.tax_pairs import pairs

RANKS = (0.5, 0.9, 0.95, 0.999)


def _size(label, values):
    values = np.asarray(values, float)
    return Finding(f"{label} ({values.size}; {values.min():+.2f} to {values.max():+.2f})", np.sqrt(np.mean(values**2)))


def of_surveys(folder):
    """At P90, surveys miss few people, so most of a gap there is one of concept."""
    levels, counts = [], []
    for _, data, table in pairs(folder / "tax-pairs"):
        rows = pd.read_csv(data["path"]).dropna(subset=[data["income"], data["weight"]])
        weight = rows[data["weight"]]
        surveyed = np.quantile(rows[data["income"]], 0.9, weights=weight, method="inverted_cdf")
        levels.append(np.log(table.set_index("p").threshold[0.9] / surveyed))
        counts += [np.log(table.adults.iloc[0] / weight.sum())] if "adults" in table else []
    yield _size("level: tax table over survey at P90", levels)
    yield _size("people: the table's adults over the survey's", counts)


def _slopes(first, second):
    """How the logarithm of the ratio of two incomes changes with that of the second, between the `RANKS`."""
    return np.diff(np.log(first / second), axis=1) / np.diff(np.log(second), axis=1)


def of_concepts(folder):
    rows = pd.read_csv(folder / "populations" / "wid_gpercentiles.csv.gz").assign(p=lambda own: own.p.round(6))
    thresholds = rows[rows.p.isin(RANKS)].pivot(index=["component", "country", "year"], columns="p", values="thr")
    earlier = thresholds.rename(lambda year: year + 2, level="year")
    comparisons = {
        "fiscal and pre-tax": (thresholds.loc["fiinc992j"], thresholds.loc["ptinc992j"]),
        "pre-tax and disposable": (thresholds.loc["ptinc992j"], thresholds.loc["diinc992j"]),
        "two years apart": (earlier, thresholds),
    }
    for label, pair in comparisons.items():
        first, second = pair[0].align(pair[1], join="inner")
        below, near, above = _slopes(first.to_numpy(), second.to_numpy()).T
        for part, values in (("P50 to P90", below), ("P90 to P95", near), ("P95 to P99.9", above)):
            yield _size(f"slope, {label}: {part}", values)


def of_one_table(folder):
    """Spain's table prints top means, and shares that imply others."""
    table = pd.read_csv(folder / "tax-pairs" / "spain_tax_top_2003_2012.csv")
    gaps = np.log(table.bracket_mean_from_shares / table.bracket_mean_published)
    yield _size(
        "own: Spain's two means of a bracket, less their year's gap",
        gaps - gaps.groupby(table.survey_year).transform("mean"),
    )


def run():
    for part in (of_surveys, of_concepts, of_one_table):
        yield from part(reference_folder())
