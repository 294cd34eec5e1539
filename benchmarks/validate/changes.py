"""Changes between waves whose tax tables share a difference in concept, which nobody knows."""

import numpy as np
import pandas as pd

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.validate import populations, surveys
from benchmarks.validate.populations import SIZE
from benchmarks.validate.scoring import judged, rng_for
from incdist_cli.inference.summary import summarise

YEARS, WAYS = (2010, 2011, 2014), ("hidden", "smooth", "latin", "steps")
JUDGED = ("gini", "top1_share")


def _above(x, rank, power):
    return x * np.maximum(x / x[round(rank * SIZE)], 1) ** power


def series(x, way, rng):
    """Surveys, tables and truths. Inequality moves from year to year, and the tables' difference moves a little too."""
    level, slope, top_slope = rng.normal(0, [0.07, 0.04, 0.04])
    rows, tables, truths = [], [], {}
    for year in YEARS:
        true = 1.03 ** (year - YEARS[0]) * _above(x, 0.5, rng.normal(0, 0.04))
        slopes = rng.normal([slope, top_slope], 0.005)
        taxed = _above(_above(true, 0.5, slopes[0]), 0.95, slopes[1]) * rng.lognormal(level, 0.01)
        rows.append(pd.DataFrame({"year": year, "y": surveys.draw_survey(true, way, rng)}))
        tables.append(pd.DataFrame(surveys.tax_table(taxed)).assign(year=year))
        truths[year] = surveys.figures(true)
    return pd.concat(rows), pd.concat(tables), truths


def changes(name, number):
    for way in WAYS:
        rng = rng_for(name, way, "changes", number=number)
        rows, tables, truths = series(populations.population(name), way, rng)
        spec = {"data": {"kind": "micro", "income": "y", "by": "year"}, "model": {"family": "flexible"}}
        batch = incdist.fit(
            spec | {"tax_table": surveys.table_keys(tables), "batch": {"changes": {}}}, data=rows, jobs=1
        )
        for row in (row for row in batch.tables["changes"].to_pylist() if row["name"] in JUDGED):
            figure, first, last = row["name"], row["from"], row["to"]
            before, after = (batch.parts[str(year)].draws[figure].to_numpy() for year in (first, last))
            shuffled = summarise(figure, after - rng.permutation(before))
            keys = {"fit": f"{last - first} year(s)", "figure": figure, "way": way, "converged": row["converged"]}
            keys |= {"fatal": not row["converged"], "warned": np.nan, "sample_error": np.nan}
            keys["shuffled_width"] = shuffled.hpd_high - shuffled.hpd_low
            yield keys | judged(row, truths[last][figure] - truths[first][figure])


def about_changes(rows):
    for figure, means in rows.groupby("figure").mean(numeric_only=True).iterrows():
        yield Finding(f"change in {figure}: coverage", means.covered, least=0.9)
        yield Finding(
            f"  width, {means.width:.4f}, over that of shuffled draws", means.width / means.shuffled_width, most=0.5
        )
