"""Incomes with a flat or a steep stretch below the top."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from incdist_cli.distributions.class_table import QUANTILE, RANK_OF
from incdist_cli.indicators.of_classes import ClassPopulations
from incdist_cli.models.registry import kind_for
from tests.models.flexible.support import ANY, errors_off, fit, rows_of, survey, table, tax, truth
from tests.support import BOTH_BLOCKS, QUICK, codes

SIZE = 400_000
RANKS = (np.arange(SIZE) + 0.5) / SIZE


@functools.cache
def rough(shape):
    x = 20_000 * stats.fisk.ppf(RANKS, 2.8)
    if shape == "plateau":
        band = (RANKS > 0.86) & (RANKS < 0.94)
        return np.where(band, x[band].mean() + 0.15 * (x - x[band].mean()), x)
    low, high = np.quantile(x, [0.72, 0.85])
    return x * (x.clip(low, high) / low) ** 2


def sample(x, chance=None, size=10_000):
    return pd.DataFrame(
        {"y": np.random.default_rng(3).choice(x, size, p=None if chance is None else chance / chance.sum())}
    )


@pytest.mark.parametrize("shape", ["plateau", "shoulder"])
def test_a_whole_survey_keeps_its_own_figures_and_its_range_holds_the_truth(shape):
    plain, alone = fit(sample(rough(shape)), sampler={}), fit(sample(rough(shape)), missing_rich=ANY)
    assert "rough_below_the_top" in codes(plain.notes) and not plain.warnings
    own = {name: rows_of(plain)[f"direct_{name}"]["median"] for name in ("gini", "mean", "top10_share")}
    assert errors_off(plain, own) < 1
    gini = rows_of(alone)["gini"]
    assert gini["hpd_low"] < truth(rough(shape))["gini"] < gini["median"] < own["gini"] + 0.05


@pytest.mark.parametrize("shape", ["plateau", "shoulder"])
def test_faults_that_start_inside_the_stretch_are_undone(shape):
    x = rough(shape)
    over = np.maximum(x / np.quantile(x, 0.8), 1)
    run = fit(sample(x * over**-0.1, over**-0.4), tax_table=tax(table(x)))
    assert errors_off(run, truth(x)) < 3.5 and rows_of(run)["gini"]["sd"] < 0.006
    assert truth(x)["gini"] - rows_of(run)["direct_gini"]["median"] > 0.03


def test_with_known_faults_the_stretch_is_the_survey_with_those_undone():
    """Hidden income is put back row by row, and each row is weighted by one over its chance to respond."""
    rows, start, delta, gamma = sample(rough("plateau"), size=40_000), 0.8, 0.3, 0.5
    blocks = {"under_reporting": {"form": "lpu"}, "non_response": {"form": "income-proportional"}}
    run = fit(rows, missing_rich=blocks, priors={"p_bar": start, "delta": delta, "t": start, "gamma_1": gamma})
    stored = kind_for(run.resolved).stored(run)
    drawn = ClassPopulations(stored.tables(stored.whole_draws, as_observed=False))
    z = np.median(drawn.at(QUANTILE, [start]))
    true = np.where(rows.y > z, z + (rows.y - z) / (1 - delta), rows.y)
    weight, incomes = np.maximum(true / z, 1) ** gamma, z * np.array([0.9, 1.2, 1.8])
    wanted = [weight[true < income].sum() / weight[true < z].sum() * start for income in incomes]
    assert np.median(drawn.at(RANK_OF, incomes), axis=0) == pytest.approx(wanted, abs=0.006)  # half a piece
    assert abs(wanted[-1] - np.mean(rows.y < incomes[-1])) > 0.02


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_top_is_not_taken_as_rough(seed):
    assert "rough_below_the_top" not in codes(fit(survey(seed=seed, faulty=False)).notes)


def test_a_familys_correction_that_rests_on_such_a_misfit_must_not_be_quoted():
    run = fit(sample(rough("plateau")), model={"family": "singh-maddala"}, missing_rich=BOTH_BLOCKS, sampler=QUICK)
    assert [one.severity for one in run.warnings if one.code == "correction_rests_on_misfit"] == ["fatal"]
