"""Concepts and sources in a corrected run, on a population whose rich pay more tax."""

import numpy as np
import pandas as pd
import pytest

import incdist_cli as incdist
from benchmarks.spanish_persons import concentration
from benchmarks.validate import surveys
from benchmarks.validate.populations import SIZE
from tests.support import QUICK, codes


@pytest.fixture(scope="module")
def world():
    """A population, and a run on a survey in which one in five of its richest 5% responds."""
    rng = np.random.default_rng(0)
    net = np.sort(np.exp(10 + rng.logistic(0, 0.33, SIZE)))
    tax = -net * np.interp(np.arange(SIZE) / SIZE, [0.5, 0.95, 0.96], [0, 0.2, 0.7]) * rng.uniform(0.7, 1.3, SIZE)
    people = pd.DataFrame({"net": net, "tax": tax, "market": net - tax})
    survey = people.sample(8000, weights=np.where(np.arange(SIZE) < 0.95 * SIZE, 1, 0.2), replace=True, random_state=1)
    spec = {"data": {"kind": "micro", "income": "net"}, "model": {"family": "flexible"}}
    spec["tax_table"] = {
        "path": pd.DataFrame(surveys.tax_table(net)),
        "rank": "p",
        "lower": "threshold",
        "mean": "mean",
        "concept": "same",
    }
    return people, incdist.fit(spec | {"incomes": ["market"], "sources": ["market", "tax"]}, data=survey, jobs=1)


def test_the_corrected_fall_in_the_gini_is_near_the_truth_and_the_surveys_own_is_not(world):
    people, run = world
    ginis = [concentration(people[name], people[name], np.ones(SIZE)) for name in ("net", "market")]
    truth, falls = ginis[0] - ginis[1], run.to_frame("incomes").loc["market"]
    assert falls.low["direct_gini_change"] > truth + 0.01
    assert abs(falls.estimate["gini_change"] - truth) < abs(falls.estimate["direct_gini_change"] - truth) / 3
    assert "restored_income_has_reported_mix" in codes(run.findings)


def test_the_corrected_contributions_add_up_to_the_corrected_gini(world):
    _, run = world
    contributions, ginis = run.to_frame("sources").estimate.xs("contribution", level="name"), run.to_frame().estimate
    assert ginis["gini"] > ginis["direct_gini"] + 0.04
    assert contributions.sum() == pytest.approx(ginis["gini"], abs=0.003)


def test_a_familys_misfit_gives_no_tax_to_those_who_pay_none_and_its_lost_rows_are_named(world):
    survey = world[0].sample(2000, random_state=2).reset_index(drop=True)
    survey.loc[:29, ["net", "market", "tax"]] = [-60_000, -60_000, 0]
    survey["part"] = survey.net.where(survey.net > survey.net.median())
    spec = {"data": {"kind": "micro", "income": "net"}, "missing_rich": {"non_response": {"form": "truncation"}}}
    spec |= {"incomes": ["part"], "sources": ["market", "tax"], "sampler": QUICK}
    run = incdist.fit(spec, data=survey, jobs=1)
    assert run.to_frame("source_deciles").loc["tax", 2, "mean"][["low", "high"]].tolist() == [0, 0]
    assert run.to_frame("incomes").estimate["part", "reranking"] == pytest.approx(0, abs=1e-6)
    assert "corrected_without_low_incomes" in codes(run.warnings)
