"""Standard errors against those of R's survey package, version 4.1.1. r_survey.R prints the constants."""

import functools

import pytest

from incdist_cli.indicators import definitions
from incdist_cli.indicators.definitions import INDICATORS
from tests.direct import surveys

FIGURES = {name: INDICATORS[name].of for name in ("mean", "theil", "median", "gini")}
FIGURES["poor"] = functools.partial(definitions.fgt, alpha=0, amount=15_000, of_median=0, of_mean=0)
CLUSTERS = {"strata": "stratum", "psu": "psu"}


def errors(frame, **data):
    estimator = surveys.estimator(frame, **data)
    north = estimator.estimate(FIGURES, (frame.region == "north").to_numpy())["mean"]
    return {name: one.se for name, one in estimator.estimate(FIGURES).items()} | {"north": north.se}


@pytest.mark.parametrize(
    ("data", "first_row", "expected", "median"),
    [
        ({}, 0, (521.6314, 0.01008873, 812.4013, 0.008562791), 577.8629),
        ({"strata": "stratum"}, 0, (510.2184, 0.01000654, 808.6208, 0.008565329), 570.7062),
        (CLUSTERS, 0, (1398.203, 0.01619295, 1724.899, 0.007773661), 1119.043),
        (CLUSTERS, 60, (1470.308, 0.01707713, 1757.503, 0.007764507), 1254.375),  # leaves a stratum with one PSU
    ],
)
def test_strata_and_psus(data, first_row, expected, median):
    found = errors(surveys.clustered()[first_row:], **data)
    assert [found[name] for name in ("mean", "poor", "north", "theil")] == pytest.approx(expected, rel=1e-6)
    assert found["median"] == pytest.approx(median, rel=0.03)  # R ends Woodruff's interval on other rows


@pytest.mark.parametrize(
    ("columns", "keys", "expected"),
    [
        ("bootstrap", {}, (1349.966, 0.01586731, 1630.154, 0.006615242)),
        ("jackknife", {}, (1398.215, 0.01619317, 1725.071, 0.006489561)),
        ("jk1", {"method": "jackknife"}, (1366.889, 0.01692327, 1508.25, 0.006598922)),
        ("brr", {}, (1407.055, 0.01624871, 1740.608, 0.007463636)),
        ("fay", {"rho": 0.3}, (1404.367, 0.01623169, 1735.518, 0.007081799)),
        ("sdr", {}, (1473.738, 0.01650751, 1708.289, 0.007440598)),
    ],
)
def test_replicate_weights(columns, keys, expected):
    found = errors(surveys.clustered(), replicates={"columns": f"{columns}_*", "method": columns} | keys)
    assert [found[name] for name in ("mean", "poor", "north", "gini")] == pytest.approx(expected, rel=1e-6)
    assert found["median"] == pytest.approx(1119, rel=0.25)  # the linearised one; rows drawn one by one would give 578
