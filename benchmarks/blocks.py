"""The cost of one evaluation for each family and pair of blocks, over that of GB2 with lpu and truncation.

Each is timed at its own posterior draws, on 9,900 rows simulated from it.
"""

import functools

import numpy as np

from benchmarks.measure import Finding, best_seconds
from incdist_cli.distributions.missing_rich.simulate import simulate_incomes
from incdist_cli.inference.samplers import auto
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.numerics.density import evaluate_all
from incdist_cli.spec.sections import SamplerSpec
from tests.kit import BLOCK_PAIRS, FAMILY_VALUES, combination
from tests.support import posterior_of

SETTINGS = SamplerSpec(chains=2, draws=250, warmup=1000, thin=8)


def evaluations(*names):
    model, values = combination(*names)
    posterior = posterior_of(simulate_incomes(model, model.row(values), 9900, np.random.default_rng(0)), model=model)
    points = auto.sample(posterior, SETTINGS, Chains(SETTINGS.chains, 1), lambda _: True).points
    return functools.partial(evaluate_all, posterior.density, points.reshape(-1, posterior.dimension))


def run():
    main = evaluations("gb2", "lpu", "truncation")
    for family in FAMILY_VALUES:
        seconds = best_seconds(main, *(evaluations(family, *pair) for pair in BLOCK_PAIRS), repeats=25)
        ratio, pair = max(zip(np.array(seconds[1:]) / seconds[0], BLOCK_PAIRS))
        yield Finding(f"{family}: dearest, {' + '.join(filter(None, pair))}", ratio, most=5)
