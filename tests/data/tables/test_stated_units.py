"""`ranked`, `uprate`, `count_unit` and `amount_unit`: a table that is stated otherwise is the same table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import incdist_cli as incdist
from incdist_cli.data.tables.grouped import read_grouped
from incdist_cli.data.tables.tax_table import read_tax_table
from incdist_cli.errors import InputError
from incdist_cli.io.frames import as_arrow, providing
from incdist_cli.spec.data import GroupedSpec
from incdist_cli.spec.tax import TaxTableSpec
from tests.models.flexible.support import SIZE, fit, population, rows_of, survey, table, tax
from tests.support import codes

FRAME = "<data frame>"
BY_RANK = {"rank": "p", "lower": "low", "mean": "mean"}


def read(rows, surveyed=None, **keys):
    with providing({FRAME: as_arrow(rows)}):
        return read_tax_table(TaxTableSpec(path=FRAME, **keys), surveyed)


def figures(found):
    return np.array([one[1:] for one in found.figures])


@settings(max_examples=15)
@given(st.floats(0.3, 1), st.floats(0.8, 1.5), st.sampled_from([12, 1000]))
def test_an_old_table_of_taxpayers_in_another_unit_is_the_plain_one(share, growth, unit):
    rows = table()
    stated = rows.assign(p=1 - (1 - rows.p) / share, low=rows.low / unit / growth, mean=rows["mean"] / unit / growth)
    found = read(stated, **BY_RANK, ranked=share * SIZE, population=SIZE, amount_unit=unit, uprate=growth)
    assert np.allclose(figures(found), figures(read(rows, **BY_RANK)))


def test_shares_are_of_the_income_of_those_who_are_ranked():
    taxpayers = population()[SIZE // 2 :]
    rows = table(taxpayers, (0.8, 0.9, 0.98)).assign(share=lambda own: own["mean"] * own.n / taxpayers.sum())
    found = read(rows, SIZE, rank="p", share="share", overall_mean=taxpayers.mean(), ranked=taxpayers.size)
    assert np.allclose(figures(found), figures(read(table(ranks=(0.9, 0.95, 0.99)), rank="p", mean="mean")))


def test_counts_and_totals_in_other_units_give_the_same_means():
    rows = table().assign(total=lambda own: own["mean"] * own.n / 1e6, n=lambda own: own.n / 1000, all=SIZE / 1000)
    keys = {"lower": "low", "count": "n", "count_unit": 1000, "total": "total", "total_unit": 1e6}
    for whole in ({"population": SIZE}, {"population": "all"}, {"unit": "adult", "surveyed": SIZE}):
        assert np.allclose(figures(read(rows, **keys, **whole)), figures(read(table(), **BY_RANK)))


@pytest.mark.parametrize("bounds", [{"label": "label"}, {"lower": "low"}, {"lower": "low", "upper": "high"}])
def test_a_table_of_classes_takes_the_units_too(bounds):
    def classes(unit, **keys):
        low, high = np.array([0, 10, 20, 50]) * unit, np.array([10, 20, 50, np.inf]) * unit
        label = [f"{a} to {b:.0f}" if b < np.inf else f"{a} and over" for a, b in zip(low, high)]
        columns = {"low": low, "high": high, "label": label, "mean": np.array([6, 15, 31, 90]) * unit}
        with providing({FRAME: as_arrow(pd.DataFrame(columns | {"n": np.array([900, 1500, 1100, 200]) * unit}))}):
            return read_grouped(GroupedSpec(path=FRAME, count="n", mean="mean", **bounds, **keys), True).printed

    plain, stated = classes(1000), classes(1, count_unit=1000, amount_unit=1000)
    assert np.allclose(plain[:4], stated[:4]) and stated.size == np.inf


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ranked": 2 * SIZE, "population": SIZE}, "is only 400,000"),
        ({"ranked": SIZE}, "do not add up to a population"),
        ({"uprate": 104}, "1.04 for 4%"),
        ({"uprate": 0.04}, "1.04 for 4%"),
        ({"path": table(population() / 1000)}, "amount_unit: 1000"),
        ({"count_unit": 1000}, "needs a `count`"),
        ({"rank": None, "count": "n", "population": SIZE, "ranked": SIZE}, "Counts already say"),
    ],
)
def test_keys_that_cannot_be_right_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        fit(survey(2000), tax_table=tax(**keys))


def test_means_above_their_brackets_midpoints_are_warned_of():
    assert not read(table(), **BY_RANK).warnings
    higher = table().assign(mean=lambda own: own["mean"] * [1.05, 1, 1, 1])
    assert codes(read(higher, **BY_RANK).warnings) == ["tax_means_imply_rising_density"]


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("tax-ranks-among-taxpayers-population-ignored", {"tax_table.ranked": 30_000_000}),
        ("tax-bounds-in-other-unit", {"tax_table.amount_unit": 1000}),
        ("tax-counts-in-thousands-advice-then-false-warning", {}),
    ],
)
def test_the_tables_that_users_sent_give_their_true_gini(reference_data, case, changes):
    run = incdist.fit(reference_data.parent / "cases" / case / "spec.yaml", settings=changes)
    gini, same = rows_of(run)["gini"], run.to_frame("sensitivity").loc["same", "gini"]
    assert not run.warnings and gini["hpd_low"] < 0.49 < gini["hpd_high"]
    assert same.estimate == pytest.approx(0.49, abs=0.008) and rows_of(run)["direct_gini"]["median"] < 0.465
