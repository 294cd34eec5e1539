"""Ways to miss the rich, and a population's tax table. A way gives each person's chance to respond, and report."""

import numpy as np
import pandas as pd

from benchmarks.validate.populations import RANKS, SIZE

ROWS = 10_000
TABLE_RANKS = np.array([0.9, 0.95, 0.99, 0.999])
_EVERYONE = np.ones(SIZE)


def _over(x, rank):
    return np.maximum(x / x[round(rank * SIZE)], 1)


def whole(x, rng):
    return _EVERYONE, x


def hidden(x, rng):
    """30% of income above P90 is hidden."""
    return _EVERYONE, x - 0.3 * np.maximum(x - x[round(0.9 * SIZE)], 0)


def cut(x, rng):
    """Nobody above P99 responds."""
    return 1.0 * (RANKS < 0.99), x


def smooth(x, rng):
    """Above z = P90, the chance to respond is (x/z)^-0.5, and the report is z (x/z)^0.8."""
    return _over(x, 0.9) ** -0.5, x * _over(x, 0.9) ** -0.2


def latin(x, rng):
    """Response falls as in the median of 101 Latin American surveys (De Rosa, Flores and Morgan)."""
    return np.interp(-np.log1p(-RANKS), -np.log1p(-np.array([0.95, 0.99, 0.999])), [1, 0.77, 0.12]), x


def some_hide(x, rng):
    """Above P95, every other person hides 60% of the excess, so ranks change. Nobody above P99.9 responds."""
    return 1.0 * (RANKS < 0.999), x - 0.6 * rng.integers(2, size=SIZE) * np.maximum(x - x[round(0.95 * SIZE)], 0)


def gradual(x, rng):
    """From P80, response falls in line with the rank to 60%, and the report is z (x/z)^0.9."""
    return np.interp(RANKS, [0.8, 1], [1, 0.6]), x * _over(x, 0.8) ** -0.1


def steps(x, rng):
    """Response falls to 85% at P93 and to 40% at P99.5, and 15% of income above P97 is hidden."""
    return np.select([RANKS > 0.995, RANKS > 0.93], [0.4, 0.85], 1.0), x - 0.15 * np.maximum(
        x - x[round(0.97 * SIZE)], 0
    )


# The priors were chosen on the first five.
USED = {way.__name__: way for way in (whole, hidden, cut, smooth, gradual)}
ASIDE = {way.__name__: way for way in (latin, some_hide, steps)}


def draw_survey(x, way, rng):
    chance, reported = (USED | ASIDE)[way](x, rng)
    return reported[np.searchsorted(np.cumsum(chance), rng.random(ROWS) * chance.sum())]


def tax_table(x):
    starts = np.round(TABLE_RANKS * x.size).astype(int)
    return {
        "p": TABLE_RANKS,
        "threshold": x[starts],
        "mean": np.add.reduceat(x, starts) / np.diff(starts, append=x.size),
    }


def table_keys(table):
    """The section `tax_table` that reads what `tax_table` gave."""
    return {"path": pd.DataFrame(table), "rank": "p", "lower": "threshold", "mean": "mean"}


def replaced(survey, table):
    """The simple correction: each of the survey's top groups gets the table's mean."""
    group = np.searchsorted(table["p"], (np.arange(survey.size) + 0.5) / survey.size) - 1
    return np.where(group < 0, np.sort(survey), table["mean"][group])


def figures(x):
    """Of equally weighted incomes, worked out apart from the package."""
    x = np.sort(x)
    gini = (2 * np.arange(1, x.size + 1) - x.size - 1) @ x / (x.size * x.sum())
    return {
        "gini": gini,
        "top1_share": x[-x.size // 100 :].sum() / x.sum(),
        "poverty_rate": np.mean(x < 0.6 * np.median(x)),
    }
