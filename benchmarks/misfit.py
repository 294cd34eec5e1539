"""How often a model's figure is marked as missing the survey's own: where the family is right, and where it is not."""

import numpy as np
import pandas as pd
from scipy import stats

import incdist_cli as incdist
from benchmarks.measure import Finding
from tests.support import QUICK

SURVEYS, ROWS = 100, 10_000


def marks(draw):
    rng, found = np.random.default_rng(0), []
    for _ in range(SURVEYS):
        spec = {"data": {"kind": "micro", "income": "income"}, "sampler": QUICK}
        summary = incdist.fit(spec, pd.DataFrame({"income": draw(rng)})).summary.to_pandas()
        found.append(summary.set_index("name").misfit.dropna().astype(float))
    return pd.DataFrame(found)


def run():
    law = stats.burr12(2.6, 1.2, scale=20_000)  # a GB2
    right = marks(lambda rng: law.rvs(ROWS, rng))
    yield Finding("GB2 is the truth: % of figures marked", 100 * right.mean().mean(), most=1)
    yield Finding("    % of surveys with any mark", 100 * right.any(axis=1).mean())
    halved = marks(lambda rng: np.minimum(own := law.rvs(ROWS, rng), np.sqrt(own * law.ppf(0.98))))
    yield Finding("the top 2% have a tail half as heavy: % of top 1% shares marked", 100 * halved.top1_share.mean())
