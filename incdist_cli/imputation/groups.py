"""A national model's population, shared out among the groups of its survey.

The model says what income goes with each rank, and the survey's rows say which groups hold that rank. So the groups
add up to the model's population, the missing rich included, and those are taken to be like the richest who answered.
"""

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.imputation.missing_rich import DONORS, slice_means

_TOP_SLICES = -np.diff(np.append(np.geomspace(1, 1e-6, 60), 0))  # of that top, ever thinner
_ODDS = np.linspace(-14, 14, 561)


def share_out(weights: Floats, population: Distribution, observed: Distribution) -> tuple[Floats, Floats, Integers]:
    """From the weights of rows in the order of their incomes: incomes, population shares, and the row of each."""
    grid, body = special.expit(_ODDS), weights.size - min(DONORS, max(1, weights.size // 10))
    true_odds = special.logit(observed.correct(observed.quantile(grid))[2].clip(1e-15, 1 - 1e-15))
    seen = special.logit((np.cumsum(weights[:body]) / weights.sum()).clip(1e-15, 1 - 1e-9))
    edges = np.append(0, special.expit(np.interp(seen, _ODDS, np.fmax.accumulate(true_odds))))
    middles = special.logit((edges[1:] + edges[:-1]) / 2)
    incomes = np.exp(np.interp(middles, _ODDS, np.log(population.quantile(grid))))
    top = slice_means(population, edges[-1], 1.0, _TOP_SLICES)
    shares = (1 - edges[-1]) * np.outer(_TOP_SLICES, weights[body:] / weights[body:].sum())
    rows = np.append(np.arange(body), np.tile(np.arange(body, weights.size), top.size))
    return np.append(incomes, np.repeat(top, shares.shape[1])), np.append(np.diff(edges), shares) + 1e-300, rows
