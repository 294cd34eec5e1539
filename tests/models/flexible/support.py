"""A population that follows no usual family, and surveys of it."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

import incdist_cli as incdist

SAMPLES = Path(__file__).parents[3] / "data_samples"
DEMO_SURVEY = SAMPLES / "simulated_top_survey.csv"
ANY = {"under_reporting": {"form": "any"}, "non_response": {"form": "any"}}
SHORT = {"draws": 300, "warmup": 400, "thin": 3, "max_steps": 1500}
SIZE = 400_000


@functools.cache
def population():
    """In rising order, with losses, zeros, a heap of pensions and a Pareto top."""
    rng = np.random.default_rng(0)
    income = rng.lognormal(9.9, 0.5, SIZE) + 20_000 * (rng.random(SIZE) < 0.25) * rng.pareto(2.2, SIZE)
    kind = rng.random(SIZE)
    return np.sort(np.select([kind < 0.01, kind < 0.04, kind < 0.12], [-0.2 * income, 0, 9000], income))


def survey(size=8000, seed=1, faulty=True):
    """If `faulty`, the rich respond less often and report less."""
    x, rng = population(), np.random.default_rng(seed)
    over = np.maximum(x / np.quantile(x, 0.9), 1) if faulty else np.ones(SIZE)
    rows = rng.choice(SIZE, size, p=over**-0.5 / np.sum(over**-0.5))
    return pd.DataFrame({"y": (x * over**-0.25)[rows], "sex": rng.choice(["f", "m"], size)})


def table(x=None, ranks=(0.9, 0.95, 0.99, 0.999)):
    x = population() if x is None else np.sort(x)
    starts = np.round(np.array(ranks) * x.size).astype(int)
    counts = np.diff(starts, append=x.size)
    return pd.DataFrame({"p": ranks, "low": x[starts], "mean": np.add.reduceat(x, starts) / counts, "n": counts})


def tax(rows=None, **keys):
    """An exact table, which is declared so. A key that is None is left out."""
    columns = {"rank": "p", "lower": "low", "mean": "mean"}
    keys = {"path": table() if rows is None else rows, "concept": "same"} | columns | keys
    return {name: value for name, value in keys.items() if value is not None}


def fit(rows, data=None, **sections):
    usual = {"data": {"kind": "micro", "income": "y"} | (data or {}), "model": {"family": "flexible"}, "sampler": SHORT}
    return incdist.fit(usual | sections, data=rows, jobs=1)


def rows_of(run):
    return {row["name"]: row for row in run.summary.to_pylist()}


def truth(x=None):
    x = population() if x is None else np.sort(x)
    gini = (2 * np.arange(1, x.size + 1) - x.size - 1) @ x / (x.size * x.sum())
    return {"gini": gini, "mean": x.mean(), "top1_share": x[-x.size // 100 :].sum() / x.sum()}


def errors_off(run, wanted):
    """The largest gap, in posterior standard deviations."""
    rows = rows_of(run)
    return max(abs(rows[name]["median"] - value) / rows[name]["sd"] for name, value in wanted.items())
