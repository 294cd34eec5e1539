"""The figures of Eurostat and of Ethiopia's statistical agency, and errors that others computed from the same rows."""

import pandas as pd
import pytest

import incdist_cli as incdist
from benchmarks import direct_coverage
from tests.direct import surveys
from tests.direct.surveys import rows
from tests.support import QUICK


def spain(folder, year, **sections):
    data = {"kind": "eu-silc", "path": str(folder / "silc-spain" / f"esudb{year % 100}h.csv.gz")}
    return incdist.fit({"data": data, **sections})


@pytest.mark.parametrize("year", [2011, 2012, 2016, 2018])
def test_spain_gives_eurostats_figures(reference_data, year):
    run = spain(reference_data, year, sampler=QUICK)
    ginis = pd.read_csv(reference_data / "shares" / "eurostat_gini.csv", index_col=["geo", "year"]).gini
    assert round(rows(run.summary)["direct_gini"]["mean"], 3) == ginis["ES", year]
    printed = pd.read_csv(reference_data / "agency" / "eurostat_ilc_di01.tsv", sep="\t", index_col=0)[f"{year} "]
    deciles = rows(run.tables["deciles"], "name", "decile")
    assert rows(run.summary)["direct_median"]["mean"] == pytest.approx(float(printed["D5,TC,EUR,ES"]), abs=1)
    for k in range(1, 11):
        assert deciles["direct_share", k]["mean"] == pytest.approx(float(printed[f"D{k},SHARE,EUR,ES"]) / 100, abs=1e-3)
        if k < 10:
            assert deciles["direct_cut_off", k]["mean"] == pytest.approx(float(printed[f"D{k},TC,EUR,ES"]), abs=1)


@pytest.mark.parametrize(("year", "errors"), [(2011, (0.0052, 191, 0.0047)), (2018, (0.0037, 187, 0.0053))])
def test_spains_errors_are_those_of_a_bootstrap_of_its_psus(reference_data, year, errors):
    summary = rows(spain(reference_data, year).summary)
    found = [summary[f"sample_{name}"]["sd"] for name in ("gini", "mean", "poverty_rate")]
    assert found == pytest.approx(errors, rel=0.12)
    for name in ("gini", "mean"):
        assert summary[name]["sd"] == pytest.approx(summary[f"sample_{name}"]["sd"], rel=0.2)


def test_ethiopias_errors_are_the_published_ones(reference_data):
    keys = {"income": "percapita_expenditure", "weight": "pw_w4", "strata": "strata", "psu": "ea_id"}
    run = surveys.fit(reference_data / "design" / "ethiopia_2018.csv.gz", {"breakdown": ["saq01"]}, **keys)
    mean, groups = rows(run.summary)["direct_mean"], rows(run.tables["groups"], "group", "name")
    assert (round(mean["mean"], 1), round(mean["sd"], 1)) == (1140.4, 50.9)
    for row in pd.read_csv(reference_data / "design" / "ethiopia_2018_published.csv").itertuples():
        found = groups[f"{row.saq01}.0", "direct_gini"] if row.saq01 else rows(run.summary)["direct_gini"]
        assert 100 * found["mean"] == pytest.approx(row.gini_computed, abs=1e-3)
        assert 100 * found["sd"] == pytest.approx(row.SE, rel=0.1)


def test_chiles_mean_has_the_error_that_r_gives(reference_data):
    keys = {"income": "ytotcorh", "weight": "expc", "strata": "varstrat", "psu": "varunit"}
    estimator = surveys.estimator(reference_data / "design" / "chile_los_rios_2017.csv.gz", **keys)
    found = estimator.estimate({"": lambda p: p.mean()})[""]
    assert (round(found.value), round(found.se)) == (1_036_342, 69_507)


def test_intervals_hold_on_clustered_samples_of_spain(reference_data):
    covered = direct_coverage.study(direct_coverage.spain(reference_data), 800, 300, seed=1).mean()
    for name in direct_coverage.JUDGED:
        assert 0.91 < covered[name] < 0.985 and 0.91 < covered[f"change in {name}"] < 0.985
    assert covered["as if independent, change in median"] > 0.985
