"""Simulation-based calibration (Talts and others 2018): if the posterior is right, the truth's rank in it is uniform.

Truths and data come from SciPy, so a fault in the package's priors, likelihood or sampler cannot cancel out.
"""

import numpy as np
from scipy import stats

from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.inference.samplers import SAMPLERS
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.spec.sections import SamplerSpec
from tests import reference
from tests.support import posterior_of

MEDIAN = 10_000
NAMES = [*reference.BENCHMARK, "gini", "log_likelihood"]


def draw_truth(rng):
    """From the default priors, with their constraints."""
    while True:
        a, b, p, q = rng.lognormal(np.log([3, MEDIAN, 1, 1]), 1)
        p_bar, delta, t = rng.beta([8, 1, 25], [5, 5, 1])
        if a * q > 1 and 0.5 <= p_bar < t:
            return {"a": a, "b": b, "p": p, "q": q, "p_bar": p_bar, "delta": delta, "t": t}


def ranks_of_truth(seed, rows, sampler, power=1.0):
    """Each quantity's rank among 100 draws, spread evenly over [0, 1]. A `power` other than 1 is a wrong model."""
    rng = np.random.default_rng(seed)
    truth = draw_truth(rng)
    income, ones = reference.simulate(rows, rng, **truth), np.ones(rows)
    posterior = posterior_of(income, power * ones, median=MEDIAN)
    settings = SamplerSpec(**sampler)
    points = SAMPLERS[settings.method](posterior, settings, Chains(settings.chains, seed), lambda _: True).points
    points = points.reshape(-1, posterior.dimension)
    values = np.vstack([posterior.model.row(truth), posterior.values(points[:: len(points) // 100][:100])])
    table = np.column_stack(
        [
            values,
            model_indicators(posterior.model, values)["gini"],
            [reference.log_likelihood(income, ones, *row) for row in values],
        ]
    )
    return ((table[1:] < table[0]).sum(axis=0) + rng.random(len(NAMES))) / len(table)


def uniformity(ranks, bins=10, names=NAMES):
    """Each quantity's chi-square p-value."""
    return {name: stats.chisquare(np.histogram(column, bins, (0, 1))[0]).pvalue for name, column in zip(names, ranks.T)}
