"""Waves with no tax table: how well the gap to the survey is carried over, in real Latin American series.

Each year's real survey top is spliced onto one body, and the truth is the greater of the survey and the tax data.
Tables are exact. The usual sizes of the gap's steps are estimated on all countries but the one that is scored. The data
begin at P97, so they cannot show a drift below that.
"""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.reference_data import reference_folder
from benchmarks.validate import surveys
from benchmarks.validate.populations import RANKS, SIZE
from benchmarks.validate.scoring import judged, rng_for
from incdist_cli.data.tables.tax_table import TaxFigure
from incdist_cli.likelihoods import table_drift

COUNTRIES = ["BRA", "COL", "DOM", "URY", "CHL", "ARG", "ECU", "CRI"]  # Mexico has one year only
BODY = 1000 * np.exp(0.75 * special.ndtri(RANKS))
FARTHEST, BETWEEN = 5, "between two tables"
JUDGED = ("gini", "top1_share", "mean")


@functools.cache
def _tops():
    return pd.read_csv(reference_folder() / "tax-pairs" / "latin_america_tops.csv")


def _spliced(ranks, multiples):
    """The body below the first of these ranks, and above it these multiples of the income there."""
    depths, known, start = -np.log1p(-RANKS), -np.log1p(-ranks), round(ranks[0] * SIZE)
    logs = np.interp(depths, known, np.log(multiples)) + 0.5 * np.maximum(depths - known[-1], 0)
    return np.append(BODY[:start], BODY[start] * np.exp(logs[start:]))


def wave(country, year):
    """The population as the survey sees it, and as it is."""
    top = _tops().query("country == @country and year == @year").sort_values("rank")
    ranks, seen = top["rank"].to_numpy(), top.survey.to_numpy()
    return _spliced(ranks, seen), _spliced(ranks, np.maximum.accumulate(np.maximum(seen, top.tax.to_numpy())))


@functools.cache
def _factors(country):
    """A country's years, and the common factor of its tables in each."""
    years = _tops().query("country == @country").year.unique()
    tables = [surveys.tax_table(wave(country, year)[1]) for year in years]
    ranks, ends = surveys.TABLE_RANKS, np.append(surveys.TABLE_RANKS[1:], 1)
    places = [*(("threshold", rank, rank) for rank in ranks), *(("mean", *pair) for pair in zip(ranks, ends))]
    values = np.array([np.append(table["threshold"], table["mean"]) for table in tables])
    figures = [TaxFigure(*place, value) for place, value in zip(places, values[0])]
    return years.astype(float), table_drift.factors(figures, np.log(values))


def usual_steps(countries):
    """`drift` and `noise`, by the likelihood of each year's factor given those before, as a batch would carry it."""

    def badness(logs):
        walk, total = table_drift.Walk(*np.exp(logs)), 0.0
        for years, values in map(_factors, countries):
            for count in range(1, years.size):
                weights = walk.weights(years[:count] - years[count])
                contrast, times = np.append(-weights, 1), years[: count + 1]
                surprise = walk.surprise(years[:count], values[:count])[0] if count > 1 else 0.0
                scale, freedom = table_drift.learnt_scale(surprise, count - 1)
                spread = scale * np.sqrt(-contrast @ walk.variogram(times, times) @ contrast)
                total -= stats.t.logpdf(contrast @ values[: count + 1], freedom, scale=spread)
        return total

    best = optimize.minimize(badness, np.log([0.04, 0.02]), bounds=[np.log([0.005, 0.5])] * 2)
    return dict(zip(("drift", "noise"), np.exp(best.x).round(4).tolist()))


def _trials(years):
    """The years with tables, the years in the batch, and for each year that is scored its label."""
    for last in years[:-1]:
        if later := {year: f"{year - last} year(s) on" for year in years if 0 < year - last <= FARTHEST}:
            known = [year for year in years if year <= last]
            yield known, [*known, *later], later
    for year in years[1:-1]:
        yield [other for other in years if other != year], years, {year: BETWEEN}


def _pairs(years, scored):
    """The changes into the first two years that are scored. The second is between two carried waves."""
    return [[years[years.index(year) - 1], year] for year in list(scored)[:2]]


def backtest(country, number):
    years = _factors(country)[0].astype(int).tolist()
    rows, tables, truth = [], [], {}
    for year in years:
        seen, true = wave(country, year)
        incomes = rng_for(country, str(year), number=number).choice(seen, surveys.ROWS)
        rows.append(pd.DataFrame({"year": year, "y": incomes}))
        tables.append(pd.DataFrame(surveys.tax_table(true)).assign(year=year))
        truth[year] = surveys.figures(true) | {"mean": true.mean()}
    rows, tables = pd.concat(rows), pd.concat(tables)
    carry = usual_steps([other for other in COUNTRIES if other != country])
    with tempfile.TemporaryDirectory() as folder:  # one for all trials, so that a wave with a table is fitted once
        for known, in_batch, scored in _trials(years):
            table = surveys.table_keys(tables[tables.year.isin(known)]) | {"concept": "same"}
            spec = {"data": {"kind": "micro", "income": "y", "by": "year"}, "model": {"family": "flexible"}}
            spec |= {"tax_table": table, "batch": {"carry": carry, "changes": {"pairs": _pairs(in_batch, scored)}}}
            batch = incdist.fit(spec, data=rows[rows.year.isin(in_batch)], out=Path(folder) / "batch", jobs=1)
            yield from _scores(batch, scored, truth)


def _scores(batch, scored, truth):
    for year, label in scored.items():
        run = batch.parts[str(year)]
        summary, codes = {row["name"]: row for row in run.summary.to_pylist()}, {one.severity for one in run.warnings}
        keys = {"fit": label, "year": year, "converged": run.converged, "fatal": "fatal" in codes}
        for figure in JUDGED:
            row = keys | {"figure": figure, "warned": bool(codes - {"detail"})}
            row["sample_error"] = judged(summary[f"direct_{figure}"], truth[year][figure])["error"]
            yield (
                row
                | judged(summary[figure], truth[year][figure])
                | {"bias": summary[figure]["median"] - truth[year][figure]}
            )
    for change in (row for row in batch.tables["changes"].to_pylist() if row["name"] in JUDGED[:2]):
        figure, first, last = change["name"], change["from"], change["to"]
        row = {"fit": "change from a carried wave" if first in scored else "change from a table", "figure": figure}
        row |= {"converged": change["converged"], "fatal": not change["converged"]}
        yield row | judged(change, truth[last][figure] - truth[first][figure])


def about_backtest(rows):
    means = rows.groupby(["figure", "fit"])[["error", "covered", "width"]].mean()
    for label, error, width in ((BETWEEN, 0.012, 0.07), ("1 year(s) on", 0.015, 0.09)):
        yield Finding(f"{label}: the Gini's error", means.error["gini", label], most=error)
        yield Finding("  width", means.width["gini", label], most=width)
    for (figure, label), covered in means.covered.items():
        yield Finding(f"{label}: coverage of {figure}", covered, least=None if figure == "mean" else 0.9)
