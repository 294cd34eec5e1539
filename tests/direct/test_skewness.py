"""Intervals of figures that rest on a few clusters."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import incdist_cli as incdist
from incdist_cli.direct.design import Clusters
from incdist_cli.direct.estimator import Estimator
from incdist_cli.indicators.definitions import INDICATORS
from tests.models.flexible.support import fit, rows_of
from tests.support import codes

SHAPE = 2.2  # of a Fisk distribution, whose Gini is one over that
TOP_SHARE = stats.beta.sf(0.99, 1 + 1 / SHAPE, 1 - 1 / SHAPE)


def clustered(rng, count=100, size=50):
    scores = 0.4**0.5 * rng.normal(size=(count, 1)) + 0.6**0.5 * rng.normal(size=(count, size))
    return pd.DataFrame(
        {"y": stats.fisk.ppf(stats.norm.cdf(scores.ravel()), SHAPE), "psu": np.arange(count).repeat(size)}
    )


def estimates(rows, names):
    design = Clusters(rows.psu.to_numpy(), np.zeros(rows.psu.max() + 1, np.int64))
    estimator = Estimator(rows.y.to_numpy(), np.ones(len(rows)), np.ones(len(rows), bool), design, None)
    return estimator.estimate({name: INDICATORS[name].of for name in names})


def test_the_top_share_is_covered_where_students_interval_misses_it():
    rng = np.random.default_rng(0)
    shares = [estimates(clustered(rng), ["top1_share"])["top1_share"] for _ in range(400)]
    assert np.mean([one.interval[0] < TOP_SHARE < one.interval[1] for one in shares]) > 0.9
    assert np.mean([abs(one.value - TOP_SHARE) < stats.t.ppf(0.975, 99) * one.se for one in shares]) < 0.85


def test_a_figure_with_an_even_error_keeps_students_interval():
    median = estimates(clustered(np.random.default_rng(0), 2000, 5), ["median"])["median"]
    assert median.interval == pytest.approx(stats.t.interval(0.95, 1999, median.value, median.se))


def test_a_fit_with_no_correction_reaches_as_far_as_the_surveys_own_intervals():
    rows = rows_of(fit(clustered(np.random.default_rng(1)), {"psu": "psu"}))
    for name in ("gini", "top1_share"):
        own, direct = rows[name], rows[f"direct_{name}"]
        assert own["hpd_high"] > direct["hpd_high"] - direct["sd"] > direct["median"] + 2.5 * direct["sd"]
        assert own["median"] == pytest.approx(direct["median"], abs=direct["sd"])


@pytest.mark.parametrize(("count", "warns"), [(15, True), (49, True), (50, False)])
def test_too_few_clusters_are_warned_of(count, warns):
    run = incdist.describe(clustered(np.random.default_rng(0), count), "y", psu="psu")
    assert ("too_few_clusters" in codes(run.warnings)) == warns
