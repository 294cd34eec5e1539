import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.indicators.of_sample import sample_indicators
from tests import reference
from tests.support import model_of


def indicators(values, as_observed=False):
    model = model_of()
    columns = model_indicators(model, model.row(reference.BENCHMARK | values)[None], as_observed)
    return {name: column[0] for name, column in columns.items()}


def test_the_benchmark_has_its_known_values():
    population, observed = indicators({}), indicators({}, as_observed=True)
    assert (population["mean"], population["gini"]) == pytest.approx((15053.759456, 0.3479454208), rel=1e-9)
    assert (observed["mean"], observed["gini"]) == pytest.approx((13614.388680, 0.2971444044), rel=1e-9)


@settings(max_examples=60)
@given(st.floats(0.5, 20), st.floats(1.02, 12), st.floats(1.02, 12), st.sampled_from([1e-3, 1e7]))
def test_population_indicators_equal_their_closed_forms(a, lower_index, upper_index, b):
    p, q = lower_index / a, upper_index / a
    shape = a, b, p, q
    mean, median = reference.gb2_moment(1, *shape), reference.gb2_quantile(0.5, *shape)
    mld = np.log(mean / b) - (special.digamma(p) - special.digamma(q)) / a
    lorenz = {rank: reference.gb2_lorenz(rank, *shape) for rank in (0.2, 0.4, 0.8, 0.9, 0.99, 0.999)}
    poor = float(reference.gb2_cdf(0.6 * median, *shape))
    expected = {
        "mean": mean,
        "median": median,
        "gini": reference.gb2_gini(*shape),
        "theil": (special.digamma(p + 1 / a) - special.digamma(q - 1 / a)) / a - np.log(mean / b),
        "mld": mld,
        "atkinson_05": 1 - reference.gb2_moment(0.5, *shape) ** 2 / mean,
        "atkinson_1": 1 - np.exp(-mld),
        "atkinson_2": 1 - 1 / reference.gb2_moment(-1, *shape) / mean,
        "s80_s20": (1 - lorenz[0.8]) / lorenz[0.2],
        "p90_p10": reference.gb2_quantile(0.9, *shape) / reference.gb2_quantile(0.1, *shape),
        "palma": (1 - lorenz[0.9]) / lorenz[0.4],
        "top10_share": 1 - lorenz[0.9],
        "top1_share": 1 - lorenz[0.99],
        "top01_share": 1 - lorenz[0.999],
        "poverty_rate": poor,
        "poverty_gap": 1 - reference.gb2_quantile(poor / 2, *shape) / (0.6 * median),
    }
    assert indicators(dict(zip("abpq", shape))) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("values", [{"p_bar": 0.1, "delta": 0.8, "t": 0.7}, {"q": 0.3, "delta": 0.95}])
def test_observed_indicators_equal_those_of_a_fine_grid_of_quantiles(values):
    ranks = (np.arange(200_000) + 0.5) / 200_000
    grid = sample_indicators(reference.observed_quantile(ranks, **reference.BENCHMARK | values), np.ones(ranks.size))
    assert indicators(values, as_observed=True) == pytest.approx(grid._asdict(), rel=5e-4)


def test_what_needs_an_infinite_mean_does_not_exist():
    found = indicators({"a": 2.0, "q": 0.45})
    assert found["mean"] == np.inf
    assert {name for name, value in found.items() if np.isfinite(value)} == {
        "median",
        "p90_p10",
        "poverty_rate",
        "poverty_gap",
    }


def test_atkinson_2_is_one_where_the_harmonic_mean_is_zero():
    assert indicators({"a": 2.0, "p": 0.45})["atkinson_2"] == 1
