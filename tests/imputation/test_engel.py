import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.nonparametric.kernel_regression import KernelReg

from incdist_cli.imputation import checks
from incdist_cli.imputation.checks import kolmogorov_distance
from incdist_cli.imputation.engel import Donors, cross_validated, fit_curves, rule_of_thumb
from incdist_cli.imputation.smoothing import smooth
from incdist_cli.imputation.spending import impute_spending
from incdist_cli.spec.imputation import EngelSpec
from incdist_cli.workflows.expenditure import impute_expenditure
from tests.budgets import households, us_scores


def test_kernel_means_equal_statsmodels_and_a_weight_is_a_repeat():
    rng, bandwidths = np.random.default_rng(0), np.array([0.3, 0.5])
    x, at, y, repeats = rng.normal(size=(203, 2)), rng.normal(size=(50, 2)), rng.random(203), rng.integers(0, 4, 203)
    theirs = KernelReg(y.repeat(repeats), x.repeat(repeats, axis=0), "cc", "lc", bandwidths).fit(at)[0]
    ours = smooth(x / bandwidths, 1.0 * repeats, y[:, None], at / bandwidths).means[:, 0]
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)
    left_out = smooth(x / bandwidths, np.ones(203), y[:, None], None).means[0, 0]
    assert left_out == pytest.approx(KernelReg(y[1:], x[1:], "cc", "lc", bandwidths).fit(x[:1])[0][0])


def test_donors_are_drawn_by_their_kernel_weights():
    x, weights, count = np.linspace(-2, 2, 37)[:, None], np.arange(37) % 3.0, 10_000
    drawn = smooth(x, weights, x, np.zeros((count, 1)), (np.arange(count)[:, None] + 0.5) / count).drawn[:, 0]
    chances = weights * stats.norm.pdf(x[:, 0])
    np.testing.assert_allclose(np.bincount(drawn, minlength=37) / count, chances / chances.sum(), atol=1.5 / count)


def test_coefficients_are_recovered_and_their_robust_errors_match_their_spread():
    rng, scores = np.random.default_rng(1), []
    for _ in range(200):
        x = rng.normal(size=(600, 1))
        z = np.hstack([x**2, -x]) / 2 + rng.normal(size=(600, 2))
        y = np.sin(x) + z @ [[2.0], [-1]] + z[:, :1] * rng.normal(size=(600, 1))
        donors = Donors(x, z, y, rng.uniform(0.2, 2, 600))
        curves = fit_curves(donors, rule_of_thumb(donors) / 2)
        scores.append((curves.coefficients[:, 0] - [2, -1]) / curves.errors[:, 0])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.3 and np.abs(np.std(scores, axis=0) - 1).max() < 0.2


def test_cross_validation_smooths_a_flat_curve_more_than_a_wavy_one():
    rng = np.random.default_rng(2)
    x, noise = rng.normal(size=(2, 500, 1))
    flat, wavy = (Donors(x, x[:, :0], y, np.ones(500)) for y in (noise, np.sin(8 * x) + 0.1 * noise))
    assert cross_validated(wavy) < rule_of_thumb(flat) < cross_validated(flat)


def test_two_part_keeps_zeros_spread_and_dependence():
    rng = np.random.default_rng(3)
    ours, theirs = (
        Donors(
            np.log(own["income"])[:, None],
            np.column_stack([own["children"], own["region"] == "south"]).astype(float),
            np.column_stack([own["food"], own["tobacco"]]),
            np.ones(5000),
        )
        for own in (households(5000, rng), households(5000, rng))
    )
    imputed = impute_spending(ours, rule_of_thumb(ours), "two-part", None, theirs.smooth, theirs.linear, rng)
    for rows in (
        theirs.smooth[:, 0] < 10,
        theirs.smooth[:, 0] > 10.6,
        theirs.linear[:, 0] > 1,
        theirs.linear[:, 1] > 0,
    ):
        assert stats.ks_2samp(imputed[rows], theirs.goods[rows]).statistic.max() < 0.08
    assert stats.spearmanr(imputed).statistic == pytest.approx(stats.spearmanr(theirs.goods).statistic, abs=0.06)
    distance = kolmogorov_distance(imputed[:, 1], theirs.goods[:, 1], np.ones(5000))
    assert distance == pytest.approx(stats.ks_2samp(imputed[:, 1], theirs.goods[:, 1]).statistic)


@settings(max_examples=40)
@given(st.integers(0, 1000), st.sampled_from(["none", "residual", "two-part"]), st.floats(1e-3, 10), st.floats(0, 1))
def test_shares_are_finite_and_add_up(seed, noise, bandwidth, zeros):
    rng = np.random.default_rng(seed)
    goods = rng.random((40, 3)) * (rng.random((40, 3)) >= [0, zeros, zeros])
    donors = Donors(*rng.normal(size=(2, 40, 2)), goods / goods.sum(axis=1, keepdims=True), rng.random(40))
    x, linear = rng.normal(size=(2, 30, 2))
    imputed = impute_spending(donors, np.full(2, bandwidth), noise, 1.0, 100 * x, linear, rng)
    np.testing.assert_allclose(imputed.sum(axis=1), 1, rtol=1e-6)
    assert noise == "none" or imputed.min() >= 0


@pytest.mark.parametrize("noise", ["none", "residual", "two-part"])
def test_the_uk_shares_still_add_to_one(reference_data, noise):
    path, goods = (
        str(reference_data / "budget" / "uk_fes_1980.csv"),
        ["wfood", "wfuel", "wcloth", "walc", "wtrans", "wother"],
    )
    spec = EngelSpec(donor=path, recipient=path, goods=goods, smooth=["totexp", "age"], linear="children", noise=noise)
    table, _ = impute_expenditure(spec)
    np.testing.assert_allclose(sum(table[f"{good}_imputed"].to_numpy() for good in goods), 1, atol=1e-12)


def test_two_part_matches_true_us_spending(reference_data):
    for scores in us_scores(reference_data, "two-part"):
        assert abs(scores["zeros"] - scores["true zeros"]) < 0.03 and scores["kolmogorov"] < 0.05
        assert abs(scores["mean over true"] - 1) < 0.1


def test_histograms_give_each_class_its_share_of_the_buyers():
    donors, imputed = np.array([0.0, 1, 2, 5]), np.array([0.0, 0, 3, 9, 9, 9])
    rows = list(checks.histogram_rows("x", np.array([2.0, 6]), donors, np.array([7.0, 1, 1, 2]), imputed))
    assert [(row["upper"], row["donor"], row["recipient"]) for row in rows] == [
        (2, 0.5, 0),
        (6, 0.5, 0.25),
        (None, 0, 0.75),
    ]
