"""Linearised errors against derivatives taken numerically, and Rubin's rules against their formula."""

import functools
import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from incdist_cli.direct.decomposition import parts_by
from incdist_cli.direct.design import Clusters
from incdist_cli.direct.estimator import Estimator
from incdist_cli.indicators import definitions
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.indicators.of_sample import SamplePopulation
from tests.direct import surveys

STANDARD = {name: one.of for name, one in INDICATORS.items()}
SMOOTH = {name: STANDARD[name] for name in ("mean", "gini", "theil", "mld", "atkinson_05", "atkinson_1", "atkinson_2")}
SMOOTH["ge_2"] = functools.partial(definitions.entropy, alpha=2)
SMOOTH["severity"] = functools.partial(definitions.fgt, alpha=2, amount=0, of_median=0, of_mean=0.6)
SMOOTH["watts"] = functools.partial(definitions.watts, amount=0, of_median=0, of_mean=0.6)
SMOOTH["middle"] = functools.partial(definitions.share, first=0.5, last=0.9)


def estimator_of(income, weight, psu):
    design = Clusters(psu, np.zeros(psu.max() + 1, int))
    return Estimator(income, weight, np.ones(income.size, bool), design, None)


def test_a_survey_is_freed_without_the_garbage_collector():
    """The command seldom runs it, so a cycle would keep every wave of a batch in memory."""
    estimator = estimator_of(np.arange(1.0, 301), np.ones(300), np.arange(300) % 6)
    design = weakref.ref(estimator.design)
    gc.disable()
    try:
        estimator.estimate(STANDARD)
        estimator.estimate(STANDARD, np.arange(300) < 200)
        del estimator
        assert design() is None
    finally:
        gc.enable()


@settings(max_examples=10)
@given(st.integers(0, 2**31))
def test_a_psus_part_in_the_error_is_the_figures_derivative_by_its_weight(seed):
    rng = np.random.default_rng(seed)
    income, weight, psu = rng.lognormal(9, 0.7, 300), rng.uniform(1, 5, 300), np.arange(300) % 6
    figures = SMOOTH | parts_by(rng.integers(3, size=300))
    for name, found in estimator_of(income, weight, psu).estimate(figures).items():
        low, high = (
            np.array([figures[name](SamplePopulation(income, weight * (1 + step * (psu == k)))) for k in range(6)])
            for step in (-1e-6, 1e-6)
        )
        assert found.deviations == pytest.approx((high - low) / 2e-6 * np.sqrt(6 / 5), abs=0.01 * found.se), name


def test_errors_of_figures_with_quantiles_match_their_spread_over_samples():
    rng, names = np.random.default_rng(0), ("median", "p90_p10", "s80_s20", "palma", "poverty_rate", "poverty_gap")
    figures, psu, found = {name: STANDARD[name] for name in names}, np.arange(3000) // 10, []
    for _ in range(400):
        income = np.exp(rng.normal(0, 0.4, 300)[psu] + rng.normal(0, 0.5, 3000))
        found.append(estimator_of(income, rng.uniform(1, 3, 3000), psu).estimate(figures))
    for name in names:
        spread = np.std([one[name].value for one in found])
        assert np.mean([one[name].se for one in found]) == pytest.approx(spread, rel=0.12), name


def test_a_groups_poverty_rate_carries_the_error_of_the_national_line():
    rng, psu, found = np.random.default_rng(1), np.arange(2000), []
    for _ in range(400):
        poorer = rng.random(2000) < 0.4
        income = np.exp(rng.normal(-0.8 * poorer, np.where(poorer, 0.2, 0.7)))
        found.append(estimator_of(income, np.ones(2000), psu).estimate({"": STANDARD["poverty_rate"]}, poorer)[""])
    spread, rate = np.std([one.value for one in found]), np.mean([one.value for one in found])
    assert spread > 1.4 * np.sqrt(rate * (1 - rate) / 800)  # which a fixed line would give
    assert np.mean([one.se for one in found]) == pytest.approx(spread, rel=0.12)


def test_the_median_of_heaped_incomes_is_still_covered():
    rng, psu, held = np.random.default_rng(2), np.arange(2000), []
    for _ in range(300):
        income = np.round(rng.lognormal(np.log(20.4), 0.6, 2000))
        low, high = estimator_of(income, rng.uniform(1, 2, 2000), psu).estimate(STANDARD)["median"].interval
        held.append(low <= 20 <= high)
    assert np.mean(held) > 0.93


def test_implicates_are_combined_by_rubins_rules():
    rng = np.random.default_rng(3)
    known, imputed = rng.lognormal(9, 0.6, 400), rng.random(400) < 0.4
    copies = [np.where(imputed, rng.lognormal(9 + shift, 0.6, 400), known) for shift in (-0.1, 0, 0.05, 0.1, 0.2)]
    frame = pd.DataFrame({"income": np.concatenate(copies), "weight": 1.0, "copy": np.repeat(range(5), 400)})
    means, within = np.mean(copies, axis=1), np.mean(stats.sem(copies, axis=1) ** 2)
    for shuffled, keys in ((frame, {}), (frame.assign(id=frame.index % 400).sample(frac=1), {"household": "id"})):
        found = surveys.estimator(shuffled, implicate="copy", **keys).estimate(STANDARD)["mean"]
        assert (found.value, found.variance) == pytest.approx((means.mean(), within + 1.2 * means.var(ddof=1)))
        assert 4 < found.freedom < 20
    assert surveys.read(frame, implicate="copy").size < 400


def test_what_would_give_away_a_household_is_withheld():
    found = estimator_of(np.arange(1.0, 151), np.ones(150), np.arange(150)).estimate(STANDARD)
    assert [name for name, one in found.items() if np.isnan(one.value)] == ["top1_share", "top01_share"]
