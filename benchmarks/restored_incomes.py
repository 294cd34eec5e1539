"""The fall in the Gini and a Kakwani index, where the rich are removed from a sample and a table restores them.

Spain's wave of 2018 is the population, with each household's amounts blurred by one factor of about 2%, so that they do
not tie. The table is exact, and of disposable income. The ways to miss the rich are those of `make validate`. Income
that is hidden is either a part of every source, taxes too, or untaxed market income, which breaks the assumption that
restored income is made up as reported income is. It needs INCDIST_REFERENCE_DATA.
"""

import numpy as np
import pandas as pd

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.spanish_persons import persons_of, redistribution
from benchmarks.validate import surveys
from benchmarks.validate.populations import SIZE
from benchmarks.validate.scoring import spec_for

SURVEYS, YEAR = 20, 2018
AMOUNTS = ["disposable", "market", "gross", "tax"]
WAYS = {
    "nobody above P99 responds": (surveys.cut, False),
    "response falls as in Latin America": (surveys.latin, False),
    "fewer respond, and they hide a part of all sources": (surveys.smooth, False),
    "30% above P90 is hidden, all of it untaxed": (surveys.hidden, True),
}
ROWS_OF = {"fall in the Gini": ("incomes", "market", "gini_change"), "Kakwani index": ("sources", "tax", "kakwani")}


def population_of(year, rng):
    rows = persons_of(year)
    people = rows[AMOUNTS].sample(SIZE, replace=True, weights=rows.weight, random_state=rng)
    return people.mul(np.exp(0.02 * rng.standard_normal(SIZE)), axis=0).sort_values("disposable", ignore_index=True)


def draw_survey(people, way, is_untaxed, rng):
    chance, reported = way(people.disposable.to_numpy(), rng)
    rows = np.searchsorted(np.cumsum(chance), rng.random(surveys.ROWS) * chance.sum())
    survey = people.iloc[rows].reset_index(drop=True)
    hidden = survey.disposable - reported[rows]
    if is_untaxed:
        return survey.assign(**{name: survey[name] - hidden for name in AMOUNTS[:3]})
    return survey.mul(1 - (hidden / survey.disposable).fillna(0), axis=0)


def study(year, count, seed=0):
    """A row for each survey, figure and side: the estimate's error, and its interval's width and coverage."""
    people = population_of(year, rng := np.random.default_rng(seed))
    truth = redistribution(*(people[name].to_numpy() for name in AMOUNTS), np.ones(SIZE))
    spec = spec_for(surveys.tax_table(people.disposable.to_numpy()))
    spec["data"]["income"] = "disposable"
    spec |= {"incomes": ["market"], "sources": {"columns": ["tax"], "ranked_by": "gross"}}
    results = []
    for label, (way, is_untaxed) in WAYS.items():
        for _ in range(count):
            run = incdist.fit(spec, data=draw_survey(people, way, is_untaxed, rng), jobs=1)
            for figure, (table, key, name) in ROWS_OF.items():
                for side, prefix in (("uncorrected", "direct_"), ("corrected", "")):
                    row = run.to_frame(table).loc[key, prefix + name]
                    scores = {"error": abs(row.estimate - truth[figure]), "width": row.high - row.low}
                    scores["coverage"] = float(row.low <= truth[figure] <= row.high)
                    results.append({"way": label, "figure": figure, "side": side} | scores)
    return pd.DataFrame(results)


def run():
    results = study(YEAR, SURVEYS)
    as_assumed = results[results.way.map(lambda way: not WAYS[way][1]) & (results.side == "corrected")]
    for figure, coverage in as_assumed.groupby("figure").coverage.mean().items():
        yield Finding(f"{figure}: coverage of the corrected one, where the mix is as assumed", coverage, least=0.85)
    means = results.groupby(["figure", "way", "side"], sort=False).mean()
    for figure in ROWS_OF:
        for way in WAYS:
            own = means.loc[figure].loc[way]
            yield Finding(f"{figure}; {way}", SURVEYS)
            yield from (Finding(f"    {side}: {score}", own.loc[side, score]) for side in own.index for score in own)
