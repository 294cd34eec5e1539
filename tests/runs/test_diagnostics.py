import numpy as np
import pytest
from arviz_stats.base import array_stats

from incdist_cli.inference.diagnostics import diagnose


@pytest.mark.parametrize("decimals", [0, 9])
def test_the_quicker_normal_scores_leave_arviz_figures_as_they_are(decimals):
    draws = np.random.default_rng(0).normal(size=(4, 301)).cumsum(axis=1).round(decimals)  # with ties, and without
    found = diagnose("x", draws)
    assert found.ess_bulk == pytest.approx(float(array_stats.ess(draws, method="bulk")), rel=1e-9)
    assert found.rhat == pytest.approx(float(array_stats.rhat(draws)), rel=1e-6)
