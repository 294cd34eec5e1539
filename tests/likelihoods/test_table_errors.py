import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import incdist_cli as incdist
from incdist_cli.data.tables.tax_table import TaxFigure, TaxTable
from incdist_cli.likelihoods import table_errors
from tests.models.flexible.support import survey, table, tax

RANKS = np.array([0.5, 0.9, 0.95, 0.99, 0.999])
XI = 0.4


def pareto_table(concept, **keys):
    figures = [TaxFigure("threshold", rank, rank, 1000 * (1 - rank) ** -XI) for rank in RANKS]
    return TaxTable(figures, 0.01, None, [], [], concept=concept, **keys)


def test_the_covariance_is_that_of_the_manuals_formula():
    x, rng = XI * np.log(0.1 / (1 - RANKS)), np.random.default_rng(0)
    a, b, c, d, n = rng.normal(0, [0.10, 0.05, 0.05, 0.07, 0.05], (200_000, 5)).T[:, :, None]
    errors = a + b * x + c * np.maximum(x - x[2], 0) + d * np.minimum(x, 0) + n * XI
    errors += rng.normal(0, 0.03, errors.shape)
    assert np.allclose(table_errors.covariance(pareto_table("near")), np.cov(errors.T), rtol=0.03)


def test_under_level_only_two_errors_are_shared_and_under_same_none():
    assert np.allclose(table_errors.covariance(pareto_table("same", seen_gap=0.3)), 0.01**2 * np.eye(5))
    shared = table_errors.covariance(pareto_table("level")) - 0.01**2 * np.eye(5)
    assert np.allclose(shared, 0.1**2 + (0.05 * XI) ** 2, rtol=0.02)


@given(st.floats(0.01, 1), st.floats(0, 0.5))
def test_a_seen_gap_widens_every_figures_error(gap, count_gap):
    usual = pareto_table("near")
    wider = dataclasses.replace(usual, seen_gap=gap, seen_count_gap=count_gap)
    assert np.all(np.diag(table_errors.covariance(wider)) > np.diag(table_errors.covariance(usual)))


def test_an_even_gap_is_no_misfit_but_a_lone_one_is():
    near = pareto_table("near")
    assert np.abs(table_errors.own_parts(near, np.full(5, 0.1))).max() < 0.01
    assert table_errors.own_parts(near, np.array([0, 0, 0.2, 0, np.nan]))[2] > 0.1


def test_a_familys_likelihood_of_the_table_is_scipys_joint_normal():
    """With all parameters fixed, two tables' log likelihoods differ by what the table adds."""
    mu, sigma, rows = 9.9, 0.6, table()
    spec = {"data": {"kind": "micro", "income": "y"}, "model": {"family": "lognormal"}}
    spec |= {"priors": {"mu": mu, "sigma2": sigma**2}, "sampler": {"draws": 4}}
    none = {"under_reporting": {"form": "none"}, "non_response": {"form": "none"}}
    incomes = survey(500).query("y > 0")
    with_table = incdist.fit(
        spec | {"tax_table": tax(rows, mean=None, concept="near"), "missing_rich": none}, data=incomes
    )
    added = (with_table.draws["log_likelihood"][0].as_py()) - incdist.fit(spec, data=incomes).draws["log_likelihood"][
        0
    ].as_py()

    figures = [TaxFigure("threshold", p, p, low) for p, low in zip(rows.p, rows.low)]
    errors = table_errors.covariance(TaxTable(figures, 0.01, None, [], [], concept="near"))
    density = stats.multivariate_normal(mu + sigma * stats.norm.ppf(rows.p), errors)
    assert added == pytest.approx(density.logpdf(np.log(rows.low)) - np.log(rows.low).sum(), abs=1e-3)
