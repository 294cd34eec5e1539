"""A small recovery study. `make bench ONLY=recovery` runs the full one."""

import numpy as np
import pytest
from scipy import stats

from tests.recovery import CASES, recover

SURVEYS = 8
SAMPLER = {"chains": 2, "draws": 150, "warmup": 1500, "thin": 10}


@pytest.mark.parametrize("case", CASES)
def test_intervals_hold_the_truth(case):
    results = [recover(case, seed, 1000, SAMPLER) for seed in range(SURVEYS)]
    for name in results[0]:
        held, flagged = np.sum([result[name] for result in results], axis=0)
        assert held >= stats.binom.ppf(1e-4, SURVEYS, 0.95)
        if name in ("zeta", "sigma"):
            assert flagged == SURVEYS
