"""One ABC simulation and distance on Silva's benchmark, against vectorised NumPy that samples, sorts and groups."""

import functools

import numpy as np

from benchmarks.measure import Finding, best_seconds
from incdist_cli.numerics.density import simulate_all
from tests import reference
from tests.support import abc_posterior_of

CALLS = 200


def with_numpy(increments, rows, rng, a, b, p, q, p_bar, delta, t):
    z, ceiling = reference.gb2_quantile(np.array([p_bar, t]), a, b, p, q)
    count = int(rows / t + 5 * np.sqrt(rows * (1 - t)))
    true = b * (rng.standard_gamma(p, count) / rng.standard_gamma(q, count)) ** (1 / a)
    true = np.sort(true[true <= ceiling][:rows])
    reported = np.minimum(true, z + (1 - delta) * (true - z))
    return np.abs(reported.reshape(100, -1).sum(axis=1) / rows - increments).sum()


def run():
    rng, works = np.random.default_rng(0), []
    increments = reference.observed_quantile(np.arange(0.005, 1, 0.01), **reference.BENCHMARK) / 100
    for rows in (9_900, 990_000):
        posterior = abc_posterior_of(np.arange(1, 101) * (rows // 100), increments)
        point = posterior.coordinates(posterior.model.row(reference.BENCHMARK | {"p_bar": 0.501})[None])
        works.append(functools.partial(simulate_all, posterior.simulator, np.repeat(point, CALLS, axis=0), rng))
    baseline = functools.partial(with_numpy, increments, 9_900, rng, **reference.BENCHMARK)
    small, large, theirs = np.array(best_seconds(*works, lambda: [baseline() for _ in range(CALLS)])) / CALLS
    yield Finding("NumPy at 9,900 rows: microseconds", 1e6 * theirs)
    yield Finding("ours at 9,900 rows: microseconds, with the prior", 1e6 * small)
    yield Finding("times faster", theirs / small, least=30)
    yield Finding("ours at 990,000 rows over ours at 9,900", large / small, most=2)
