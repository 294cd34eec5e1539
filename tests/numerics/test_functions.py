import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from incdist_cli.numerics import chebyshev, elementary
from incdist_cli.numerics.lanes import WIDTH, fill, lane, load, store
from incdist_cli.numerics.special import beta_tail, both_tails, log_beta


@numba.njit
def exp_and_log(x):
    out = np.empty((2, x.size))
    for i in range(0, x.size, WIDTH):
        store(out[0, i:], elementary.exp(load(x[i:])))
        store(out[1, i:], elementary.log(load(x[i:])))
    return out


@numba.njit
def beta_tails(p, q, log_odds):
    below, above = both_tails(beta_tail(p, q, log_beta(p, q), fill(log_odds)))
    return lane(below, 0), lane(above, 0)


@numba.njit
def read_series(values, x):
    series = chebyshev.transform(chebyshev.TO_SERIES, load(values))
    value = chebyshev.evaluate(series, fill(x))
    return lane(value, 0), lane(chebyshev.solve(values, value), 0), chebyshev.integral(load(values))


def test_vector_exp_and_log_agree_with_numpy():
    x = np.concatenate([np.linspace(-700, 700, 16_000), np.linspace(-1, 1, 16_000)])
    np.testing.assert_allclose(exp_and_log(x)[0], np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(exp_and_log(np.exp(x))[1], np.log(np.exp(x)), rtol=1e-15, atol=1e-18)


def test_vector_exp_and_log_treat_the_ends_as_numpy_does():
    x = np.resize([0.0, -1.0, np.inf, -np.inf, np.nan, 1e4, -1e4, 1e300, -1e300, 1.0], WIDTH)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exp_and_log(x), [np.exp(x), np.log(x)], rtol=1e-15)


@given(st.floats(-4, 7), st.floats(-4, 7), st.floats(-40, 40))
def test_beta_tails_agree_with_scipy(log_p, log_q, log_odds):
    p, q = np.exp([log_p, log_q])
    x = special.expit(-abs(log_odds))
    if log_odds < 0:
        expected = special.betainc(p, q, x), special.betaincc(p, q, x)
    else:
        expected = special.betaincc(q, p, x), special.betainc(q, p, x)
    np.testing.assert_allclose(np.exp(beta_tails(p, q, log_odds)), expected, rtol=1e-8, atol=1e-250)


def test_a_beta_tail_keeps_its_logarithm_where_it_would_underflow():
    assert beta_tails(1.0, 3.0, 500.0)[1] == pytest.approx(-1500.0)


@given(st.floats(-1, 1))
def test_a_series_evaluates_inverts_and_integrates(x):
    assert read_series(np.exp(chebyshev.NODES), x) == pytest.approx((np.exp(x), x, np.e - 1 / np.e), abs=1e-10)
