"""Effective draws a second on tables of deciles, one core, warm-up included.

Singh-Maddala: the worst parameter, against emcee over scipy.stats and over the same likelihood written out in NumPy.
The mixture: the Gini of Kakamu's first example, against the paper's sampler.
"""

import time

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

from benchmarks.measure import Finding
from incdist_cli.models.simulation import Simulation
from incdist_cli.spec.sections import Spec
from incdist_cli.workflows.dispatcher import fit
from incdist_cli.workflows.planning import Source, plan_with
from tests.support import EXAMPLE_1

WALKERS, STEPS, BURN_IN = 16, 6000, 500


def simulated(family, parameters, size):
    simulate = {"kind": "grouped", "n": size, "parameters": parameters}
    return Simulation(Spec.model_validate({"model": {"family": family}, "simulate": simulate})).dataset(0)


def fitted(data, family, **sampler):
    spec = Spec.model_validate({"model": {"family": family}, "sampler": sampler})
    return fit(plan_with(spec, Source(None, data, None)))


def rate(run, names):
    ess = min(row["ess_bulk"] for row in run.diagnostics.to_pylist() if row["name"] in names)
    return ess / run.facts["seconds"]["sampling"]


def with_scipy(bounds, a, b, q):
    return stats.burr12.cdf(bounds, a, q, scale=b), stats.burr12.logpdf(bounds, a, q, scale=b)


def with_numpy(bounds, a, b, q):
    power = (bounds / b) ** a
    return 1 - (1 + power) ** -q, np.log(a * q * power / bounds) - (q + 1) * np.log1p(power)


def emcee_rate(table, median, cdf_and_log_density):
    inside, centre = table.counts - np.append(np.ones(table.bounds.size), 0), np.log([3, median, 1])

    def log_posterior(x):
        a, b, q = np.exp(x)
        cdf, log_density = cdf_and_log_density(table.bounds, a, b, q)
        likelihood = inside @ np.log(np.diff(cdf, prepend=0, append=1)) + log_density.sum()
        return likelihood - 0.5 * np.sum((x - centre) ** 2) if a * q > 1 else -np.inf

    starts = np.log([2, 30_000, 1.8]) + 1e-3 * np.random.default_rng(0).normal(size=(WALKERS, 3))
    sampler, started = emcee.EnsembleSampler(WALKERS, 3, log_posterior), time.perf_counter()
    sampler.run_mcmc(emcee.State(starts, random_state=np.random.RandomState(0).get_state()), STEPS)
    seconds = time.perf_counter() - started
    return array_stats.ess(sampler.get_chain(discard=BURN_IN).T, method="bulk").min() / seconds


def run():
    data = simulated("singh-maddala", {"a": 2, "b": 30_000, "q": 1.8}, 10_000)
    ours = float(np.median([rate(fitted(data, "singh-maddala", seed=seed), "abq") for seed in range(5)]))
    yield Finding("singh-maddala, auto on defaults: effective draws a second", ours)
    for label, likelihood, least in (("scipy.stats", with_scipy, 100), ("plain NumPy", with_numpy, None)):
        theirs = emcee_rate(data.table, data.table.bounds[4], likelihood)
        yield Finding(f"emcee over {label}: effective draws a second", theirs)
        yield Finding(f"auto over emcee with {label}", ours / theirs, least=least)

    tables = [simulated("lognormal-mixture", EXAMPLE_1, size) for size in (10_000, 1_000_000)]
    small, large = (fitted(table, "lognormal-mixture", chains=2, max_steps=1) for table in tables)
    augmented = fitted(tables[0], "lognormal-mixture", method="rjmcmc-augmented", chains=2)
    yield Finding("mixture, auto: effective draws of the Gini a second", rate(small, ["gini"]))
    yield Finding("mixture, rjmcmc-augmented: the same", rate(augmented, ["gini"]))
    yield Finding("auto over rjmcmc-augmented", rate(small, ["gini"]) / rate(augmented, ["gini"]), least=50)
    seconds = large.facts["seconds"]["sampling"] / small.facts["seconds"]["sampling"]
    yield Finding("auto: seconds for the same draws at n = 1,000,000, over n = 10,000", seconds, most=2)
    yield Finding("auto at n = 1,000,000: effective draws of the Gini a second", rate(large, ["gini"]))
