import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from incdist_cli.indicators.of_sample import sample_indicators, sample_standard_errors

ROWS = st.lists(st.tuples(st.integers(1, 60), st.integers(1, 5)), min_size=3, max_size=40).map(
    lambda rows: np.array(rows, float).T
)


def test_a_small_sample_by_hand():
    found = sample_indicators(np.arange(1.0, 11.0), np.ones(10))
    assert (found.mean, found.median, found.gini) == pytest.approx((5.5, 5.5, 0.3))
    assert (found.s80_s20, found.palma, found.p90_p10) == pytest.approx((19 / 3, 1.0, 9.5 / 1.5))
    assert (found.poverty_rate, found.poverty_gap) == pytest.approx((0.3, 1 - 2 / 3.3))


@given(ROWS)
def test_the_gini_is_half_the_relative_mean_difference(rows):
    income, weight = rows
    difference = weight @ np.abs(income[:, None] - income) @ weight / weight.sum() ** 2
    assert sample_indicators(income, weight).gini == pytest.approx(difference / 2 / np.average(income, weights=weight))


@given(ROWS, st.floats(1e-6, 1e6))
def test_weights_act_as_repeated_rows_at_any_scale(rows, factor):
    income, weight = rows
    repeated = np.repeat(income, weight.astype(int))
    expected = sample_indicators(repeated, np.ones(repeated.size))
    assert sample_indicators(income, weight * factor) == pytest.approx(expected, nan_ok=True, abs=1e-10)


def test_indices_that_need_positive_incomes_do_not_exist_without_them():
    with_zero, with_loss = (sample_indicators(np.array([low, 1.0, 2.0, 3.0]), np.ones(4)) for low in (0.0, -1.0))
    assert np.isfinite([with_zero.theil, with_zero.atkinson_05, with_loss.gini]).all()
    assert np.isnan([with_zero.mld, with_zero.atkinson_2, with_loss.theil]).all()


def test_the_standard_error_of_the_mean_is_near_the_textbook_one():
    income = np.random.default_rng(0).lognormal(0, 0.5, 6000)
    textbook = income.std() / np.sqrt(income.size)
    assert sample_standard_errors(income, np.ones(income.size))["mean"] == pytest.approx(textbook, rel=0.45)
