"""The `indicators` section: its figures against quadrature, wherever they are used, and its errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import incdist_cli as incdist
from incdist_cli import InputError
from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.indicators.of_sample import SamplePopulation
from incdist_cli.inference.summary import summarise, summarise_columns
from incdist_cli.spec.sections import Spec
from tests import reference
from tests.direct.surveys import rows
from tests.support import QUICK, SAMPLE, micro, model_of

OWN = {
    "poor": {"figure": "fgt", "line": {"of_median": 0.5}},
    "root": {"figure": "fgt", "alpha": 0.5, "line": {"of_mean": 0.5}},
    "severity": {"figure": "fgt", "alpha": 2, "line": 9000},
    "watts": {"figure": "watts", "line": 9000},
    "p75_p25": {"figure": "quantile_ratio", "rank": 0.75, "over": 0.25},
    "middle": {"figure": "share_ratio", "from": 0.5, "to": 0.9, "over": {"to": 0.5}},
    "ge": {"figure": "entropy", "alpha": -0.5},
    "atkinson_15": {"figure": "atkinson", "alpha": 1.5},
}
DEFINED = {name: one for name, one in Spec.model_validate({"indicators": OWN}).all_indicators.items() if name in OWN}


def by_quadrature(density):
    def total(function, first=0.0, last=1e8):
        ends = np.log([max(first, 1e-3), last])
        return integrate.quad(lambda u: function(np.exp(u)) * density(np.exp(u)) * np.exp(u), *ends, limit=200)[0]

    def quantile(rank):
        return optimize.brentq(lambda x: total(np.ones_like, last=x) - rank, 100, 1e6)

    mean, median = total(float), quantile(0.5)
    return {
        "poor": total(np.ones_like, last=median / 2),
        "root": total(lambda x: (1 - 2 * x / mean) ** 0.5, last=mean / 2),
        "severity": total(lambda x: (1 - x / 9000) ** 2, last=9000),
        "watts": total(lambda x: np.log(9000 / x), last=9000),
        "p75_p25": quantile(0.75) / quantile(0.25),
        "middle": total(float, median, quantile(0.9)) / total(float, last=median),
        "ge": (total(lambda x: (x / mean) ** -0.5) - 1) / 0.75,
        "atkinson_15": 1 - total(lambda x: x**-0.5) ** -2 / mean,
    }


def test_a_model_and_a_fine_sample_give_what_quadrature_gives():
    law, model = stats.burr12(2.8, 1.4, scale=20_000), model_of("gb2", {})
    expected = by_quadrature(law.pdf)
    found = indicator_columns(model, model.row({"a": 2.8, "b": 20_000, "p": 1, "q": 1.4})[None], DEFINED, False)
    assert {name: column[0] for name, column in found.items()} == pytest.approx(expected, rel=1e-5)
    sample = SamplePopulation(law.ppf((np.arange(400_000) + 0.5) / 400_000), np.ones(400_000))
    assert {name: one.of(sample) for name, one in DEFINED.items()} == pytest.approx(expected, rel=1e-3)


def test_they_hold_for_a_survey_that_misses_the_rich():
    model, incomes = (
        model_of(),
        reference.observed_quantile((np.arange(200_000) + 0.5) / 200_000, **reference.BENCHMARK),
    )
    found = indicator_columns(model, model.row(reference.BENCHMARK)[None], DEFINED, True)
    expected = {name: one.of(SamplePopulation(incomes, np.ones(incomes.size))) for name, one in DEFINED.items()}
    assert {name: column[0] for name, column in found.items()} == pytest.approx(expected, rel=1e-3)


def test_a_pool_gives_those_of_its_mixed_population():
    laws, ranks = (
        [stats.lognorm(0.5, scale=12_000), stats.lognorm(0.7, scale=25_000)],
        (np.arange(20_000) + 0.5) / 20_000,
    )
    frame = pd.concat(pd.DataFrame({"income": law.ppf(ranks), "country": k}) for k, law in zip("AB", laws))
    spec = {"data": {"kind": "micro", "income": "income", "by": ["country"]}, "model": {"family": "lognormal"}}
    pool = {"over": "country", "population": {"A": 3, "B": 1}}
    pooled = rows(incdist.fit(spec | {"indicators": OWN, "batch": {"pool": pool}}, frame).tables["pooled"])
    expected = by_quadrature(lambda x: 0.75 * laws[0].pdf(x) + 0.25 * laws[1].pdf(x))
    assert {name: pooled[name]["median"] for name in OWN} == pytest.approx(expected, rel=0.01)


def test_one_can_be_outside_evidence():
    spec = {"data": micro(SAMPLE), "indicators": {"severity": OWN["severity"]}, "sampler": QUICK}
    alone = rows(incdist.fit(spec).summary)["severity"]
    figure = {"figure": "severity", "value": alone["mean"] + 4 * alone["sd"], "se": alone["sd"]}
    joined = rows(incdist.fit(spec | {"outside_evidence": [figure]}).summary)["severity"]
    assert (joined["mean"] - alone["mean"]) / alone["sd"] == pytest.approx(2, abs=0.4)  # halfway, as equal errors give


@pytest.mark.parametrize(
    ("indicators", "cause"),
    [
        ({"gini": {"figure": "quantile", "rank": 0.5}}, "already use this name"),
        ({"direct_x": {"figure": "quantile", "rank": 0.5}}, "already use this name"),
        ({"a": {"figure": "quantile", "rank": 0.5}}, "indicators.a"),
        ({"x": {"figure": "quantile", "rank": 99}}, "indicators.x.rank"),
        ({"x": {"figure": "fgt", "line": {"of_median": 60}}}, "write 60% as 0.6"),
        ({"x": {"figure": "fgt", "line": {"of_median": 0.6, "of_mean": 0.5}}}, "give one of"),
        ({"x": {"figure": "share", "from": 0.9, "to": 0.5}}, "must be below"),
        ({"x": {"figure": "fgts"}}, "fgt"),
    ],
)
def test_a_bad_indicator_is_refused_with_its_cause(indicators, cause):
    with pytest.raises(InputError, match=cause):
        incdist.check({"data": micro(SAMPLE), "indicators": indicators})


def test_columns_summed_up_together_are_as_if_one_by_one():
    draws = np.random.default_rng(0).lognormal(size=(500, 4))
    draws[:3, 1], draws[:, 2] = np.inf, 7
    for together, column in zip(summarise_columns(list("abcd"), draws), draws.T):
        assert together[1:7] == pytest.approx(summarise("", column)[1:7], nan_ok=True)
