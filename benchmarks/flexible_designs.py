"""The flexible model where `make validate` is too easy: clustered samples, and a correction carried to households.

The population is that of Spain's four waves. It needs INCDIST_REFERENCE_DATA.
"""

import numpy as np
import pandas as pd
from scipy import special

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.validate import populations, surveys
from benchmarks.validate.__main__ import spec_for

SURVEYS, CORRELATION = 100, 0.4
SHORT = {"sampler": {"draws": 300, "warmup": 400, "thin": 3, "max_steps": 1500}}


def alike(x, groups, size, rng):
    """Incomes in groups whose members' normal scores are correlated."""
    scores = CORRELATION**0.5 * rng.normal(size=(groups, 1)) + (1 - CORRELATION) ** 0.5 * rng.normal(
        size=(groups, size)
    )
    return x[(special.ndtr(scores) * x.size).astype(int)]


def coverage(label, runs, truth):
    summaries = [run.summary.to_pandas().set_index("name") for run in runs]
    for name, value in truth.items():
        own, direct = (pd.DataFrame([one.loc[prefix + name] for one in summaries]) for prefix in ("", "direct_"))
        covered, seen = (np.mean((one.hpd_low <= value) & (value <= one.hpd_high)) for one in (own, direct))
        bias = own["median"].mean() / value - 1
        yield Finding(f"{label}, {name}: coverage (direct {seen:.2f}; bias {bias:+.1%})", covered)


def clustered(x, rng):
    truth = surveys.figures(x) | {"mean": x.mean(), "p90": np.quantile(x, 0.9)}
    spec = {"data": {"kind": "micro", "income": "y", "psu": "psu"}, "model": {"family": "flexible"}} | SHORT
    spec["indicators"] = {"p90": {"figure": "quantile", "rank": 0.9}}
    for count, size in ((100, 50), (15, 200)):
        frames = (
            pd.DataFrame({"y": alike(x, count, size, rng).ravel(), "psu": np.arange(count).repeat(size)})
            for _ in range(SURVEYS)
        )
        yield from coverage(f"{count} PSUs", [incdist.fit(spec, data=frame) for frame in frames], truth)


def households(x, rng):
    """Couples whose income is the mean of their taxed ones. The richer member decides whether they respond."""
    couples = alike(x, 500_000, 2, rng)
    spec = spec_for(surveys.tax_table(np.sort(couples, axis=None))) | SHORT
    spec["data"]["household"], spec["tax_table"]["comparable"] = "id", "taxed"
    for way in ("hidden", "cut", "smooth"):
        (chance, reported), places, runs = surveys.USED[way](x, rng), x.searchsorted(couples), []
        chance = chance[places.max(axis=1)]
        for _ in range(SURVEYS // 4):
            seen = reported[places[rng.choice(len(couples), 5000, p=chance / chance.sum())]]
            rows = {"y": seen.mean(axis=1).repeat(2), "taxed": seen.ravel(), "id": np.arange(len(seen)).repeat(2)}
            runs.append(incdist.fit(spec, data=pd.DataFrame(rows)))
        yield from coverage(f"couples, {way}", runs, surveys.figures(couples.mean(axis=1)))


def run():
    x, rng = populations.population("Spain, four waves"), np.random.default_rng(0)
    yield from clustered(x, rng)
    yield from households(x, rng)
