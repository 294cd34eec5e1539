"""How often 95% intervals hold the truth, for each family and block, over 200 surveys of 2,000 rows each."""

import numpy as np
from scipy import stats

from benchmarks.measure import Finding
from tests.recovery import CASES, recover

SURVEYS = 200
SAMPLER = {"chains": 2, "draws": 500, "warmup": 2000, "thin": 8, "max_steps": 100_000}

# All of some fifty parameters pass 99 times in 100 if the intervals are right.
LEAST = 100 * stats.binom.ppf(0.01 / 50, SURVEYS, 0.95) / SURVEYS


def run():
    for case in CASES:
        results = [recover(case, seed, 2000, SAMPLER) for seed in range(SURVEYS)]
        for name in results[0]:
            held, flagged = 100 * np.mean([result[name] for result in results], axis=0)
            yield Finding(f"{case}: {name}, % held (flagged as led by the prior in {flagged:.0f}%)", held, least=LEAST)
