import numpy as np
import pytest
from scipy import special, stats

from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.indicators.definitions import NAMES, Indicators
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.indicators.of_pool import Member, Pooled
from incdist_cli.indicators.of_sample import sample_indicators
from tests.support import model_of

MODEL = model_of("singh-maddala", {})


def member(share, price_level, **values):
    own = model_indicators(MODEL, MODEL.row(values)[None])
    return Member(Distribution(MODEL, values, False), Indicators(*(own[name][0] for name in NAMES)), share, price_level)


def test_every_indicator_is_that_of_the_members_quantiles_taken_together():
    edges = special.expit(np.linspace(-25, 25, 1_000_001))
    ranks, weights = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    incomes = [stats.burr12(3, 1.5, scale=30 / 1.5).ppf(ranks), stats.burr12(1.8, 1.3, scale=4 / 0.6).ppf(ranks)]
    expected = sample_indicators(np.concatenate(incomes), np.concatenate([0.3 * weights, 0.7 * weights]))._asdict()
    found = Pooled([member(0.3, 1.5, a=3, b=30, q=1.5), member(0.7, 0.6, a=1.8, b=4, q=1.3)]).indicators()._asdict()
    assert found.pop("atkinson_2") == pytest.approx(expected.pop("atkinson_2"), rel=1e-3)
    assert found == pytest.approx(expected, rel=2e-4)


def test_a_population_pooled_with_itself_is_unchanged_even_with_a_heavy_tail():
    half = member(0.5, 1, a=1.5, b=10, q=0.8)
    assert Pooled([half, half]).indicators() == pytest.approx(half.indicators, rel=2e-4)
