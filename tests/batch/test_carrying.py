"""Waves with no tax table borrow from those with one."""

import base64
import re

import numpy as np
import pandas as pd
import pytest

import incdist_cli as incdist
from incdist_cli.errors import BatchError, InputError
from tests.models.flexible.support import errors_off, population, rows_of, survey, table, tax, truth
from tests.support import codes

GROWTH = 1.05  # of all incomes in a year
SAMPLER = {"draws": 400, "warmup": 400, "thin": 4}


def waves(years, country="A", size=4000, **keys):
    parts = (survey(size, year, **keys).assign(year=year, country=country) for year in years)
    return pd.concat(part.assign(y=part.y * GROWTH ** (part.year - 2010)) for part in parts)


def tables(years, country="A", factor=1.0):
    parts = (
        table(factor * GROWTH ** (year - 2010) * population()).assign(year=year, country=country) for year in years
    )
    return pd.concat(parts)


def spec_for(rows, carry=True, **keys):
    spec = {"data": {"kind": "micro", "income": "y", "by": ["country", "year"]}, "model": {"family": "flexible"}}
    return spec | {"tax_table": tax(rows, **keys), "sampler": SAMPLER, "batch": {"carry": carry, "changes": {}}}


def by_run(batch, column):
    return dict(zip(*(batch.tables["units"][name].to_pylist() for name in ("run", column))))


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """A has tables for 2010 and 2012, and one for a year with no survey. B has none."""
    rows = pd.concat([waves((2010, 2011, 2012, 2015, 2016)), waves((2010, 2011), "B")])
    spec = spec_for(tables((2005, 2010, 2012))) | {"breakdown": ["sex"]}
    spec["batch"]["pool"] = {"population": {"A": 1, "B": 1}}
    return incdist.fit(spec, data=rows, out=tmp_path_factory.mktemp("carried") / "batch")


def test_a_carried_wave_has_the_true_figures_with_a_doubt_that_grows_with_the_distance(batch):
    assert list(by_run(batch, "correction").values()) == [
        "table",
        "carried",
        "table",
        "carried",
        "carried",
        "none",
        "none",
    ]
    for year in (2011, 2015, 2016):
        run = batch.parts[f"A_{year}"]
        assert errors_off(run, truth(GROWTH ** (year - 2010) * population())) < 1.5
        assert rows_of(run)["gini"]["hpd_low"] > rows_of(run)["direct_gini"]["median"]
    doubts = [
        rows_of(batch.parts[name])["top1_share"]["sd"] for name in ("A_2012", "A_2011", "A_2015", "A_2016", "B_2011")
    ]
    assert doubts == sorted(doubts)


def test_what_has_no_table_or_no_wave_is_said(batch):
    said = {finding.code: finding for finding in batch.findings}
    assert "B 2010 to 2011" in said["series_without_tax_table"] and "2005" in said["tax_table_for_no_wave"]
    assert "gap_jumps" not in said and "tax_table_carried" in codes(batch.parts["A_2011"].notes)


def test_every_table_tells_carried_waves_from_the_others(batch):
    for name in ("summary", "groups", "changes", "growth", "dominance"):
        assert "carried" in batch.tables[name]["correction"].to_pylist(), name
    assert set(batch.tables["pooled"]["correction"].to_pylist()) == {"none"}


def test_the_report_marks_them_and_gives_no_middle_of_a_range(batch, tmp_path):
    text = " ".join(str(incdist.report(batch.folder, out=tmp_path / "report.html")).split())
    assert "a change into such a wave tells little about the top" in text and "only a wide range" in text
    assert f"{rows_of(batch.parts['B_2011'])['gini']['median']:.3f} in 2011" not in text
    first_figure = re.search(r'base64,([^"]+)', (tmp_path / "report.html").read_text("utf-8"))[1]
    assert "Table carried" in base64.b64decode(first_figure).decode()
    assert "tax tables of other waves (2010, 2012)" in " ".join(str(incdist.report(batch.parts["A_2015"])).split())


def test_a_carried_waves_file_and_groups_agree_with_its_run(batch):
    run = batch.parts["A_2015"]
    rows = incdist.impute(run, data=waves([2015])).table.to_pandas()
    assert errors_off(run, {"mean": np.average(rows.income_corrected, weights=rows.weight_corrected)}) < 1
    groups = run.tables["groups"].to_pandas().pivot(index="group", columns="name", values="mean")
    assert errors_off(run, {"mean": groups["mean"] @ groups.population_share}) < 0.4


def test_two_waves_that_borrow_alike_differ_more_surely_than_either_is_known(batch):
    change = (
        batch.tables["changes"].to_pandas().set_index(["country", "from", "to", "name"]).loc["A", 2015, 2016, "gini"]
    )
    assert change.sd < rows_of(batch.parts["A_2016"])["gini"]["sd"] and change.hpd_low < 0 < change.hpd_high


def test_a_new_table_refits_only_what_depends_on_it_whatever_the_cores(tmp_path):
    rows = pd.concat([waves((2010, 2011, 2012), size=2000), waves((2010, 2011), "B", 2000)])
    known, out = pd.concat([tables([2010]), tables([2010], "B")]), tmp_path / "batch"
    incdist.fit(spec_for(known), data=rows, out=out)
    assert set(by_run(incdist.fit(spec_for(known), data=rows, out=out), "status").values()) == {"skipped"}
    resumed = incdist.fit(more := spec_for(pd.concat([known, tables([2012])])), data=rows, out=out)
    assert [name for name, status in by_run(resumed, "status").items() if status == "fitted"] == ["A_2011", "A_2012"]
    afresh = incdist.fit(more, data=rows, jobs=2)
    assert all(resumed.tables[name].equals(afresh.tables[name]) for name in ("summary", "changes"))


def test_a_jump_is_warned_of_and_a_break_stops_the_carrying():
    rows = pd.concat([waves([2010]), waves((2011, 2012), faulty=False), waves([2009])])
    known = tables((2010, 2011))
    assert "gap_jumps" in codes(incdist.fit(spec_for(known), data=rows).warnings)
    broken = incdist.fit(spec_for(known, {"breaks": {"A": [2011, 2030]}}), data=rows)
    assert codes(broken.warnings) == ["break_outside_series"] and "2030" in broken.warnings[0]
    lenders = [broken.parts[name].resolved.tax_table.carried.waves for name in ("A_2009", "A_2012")]
    assert lenders == [["2010"], ["2011"]]


def test_nothing_is_borrowed_from_a_wave_that_failed():
    known = pd.concat([tables([2010]), tables([2012], factor=1000)])
    with pytest.raises(BatchError) as failure:
        incdist.fit(spec_for(known), data=waves((2010, 2011, 2012), size=2000))
    batch = failure.value.output
    assert batch.parts["A_2011"].resolved.tax_table.carried.waves == ["2010"] and "tax_table_not_lent" in codes(
        batch.warnings
    )


def test_nothing_is_borrowed_from_a_wave_that_must_not_be_quoted():
    spec = spec_for(tables([2010])) | {"sampler": {"draws": 20, "warmup": 20, "max_steps": 1}}
    batch = incdist.fit(spec, data=waves((2010, 2011), size=2000))
    assert by_run(batch, "correction")["A_2011"] == "none" and "tax_table_not_lent" in codes(batch.warnings)


def test_waves_with_no_order_get_the_range_and_the_batch_goes_on():
    names = {2010: "before", 2011: "after"}
    rows, known = (own.assign(year=own.year.map(names)) for own in (waves(names, size=2000), tables([2010])))
    batch = incdist.fit(spec_for(known), data=rows)
    assert by_run(batch, "correction") == {"A_after": "none", "A_before": "table"}
    assert "carry_without_order" in codes(batch.warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"batch.carry": None}, "set `batch.carry`"),
        ({"batch.carry": {"over": "wave"}}, "do not differ by 'wave'"),
        ({"batch.carry": {"breaks": ["soon"]}}, "must be periods"),
        ({"model.family": "gb2"}, "only `model.family: flexible`"),
        ({"tax_table": None}, "needs `tax_table`"),
    ],
)
def test_what_cannot_be_carried_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        incdist.check(spec_for(tables([2010])), data=waves((2010, 2011), size=2000), settings=changes)


def test_a_difference_in_concept_cancels_in_a_change_but_not_across_a_break():
    """The second year's rich are richer, and both tables are 10% too high."""
    x = population()
    richer = x * np.maximum(x / np.quantile(x, 0.9), 1) ** 0.15
    rows = pd.concat([survey(20_000, year).assign(year=year, country="A") for year in (2010, 2011)])
    known = pd.concat([table(1.1 * own).assign(year=year) for year, own in ((2010, x), (2011, richer))])

    def change(carry):
        changes = incdist.fit(spec_for(known, carry, concept="near"), data=rows).tables["changes"].to_pandas()
        return changes.set_index("name").loc["top1_share"]

    joint, apart = change(False), change({"breaks": [2011]})
    assert joint.hpd_low < truth(richer)["top1_share"] - truth(x)["top1_share"] < joint.hpd_high
    assert joint.hpd_low > 0 and joint.sd < 0.5 * apart.sd


def test_a_jump_in_the_tables_level_does_not_pass_for_a_sure_change():
    rows = pd.concat([survey(20_000, year).assign(year=year, country="A") for year in (2010, 2011)])
    known = pd.concat([table(factor * population()).assign(year=year) for year, factor in ((2010, 1), (2011, 1.2))])
    batch = incdist.fit(spec_for(known, False, concept="near"), data=rows)
    change = batch.tables["changes"].to_pandas().set_index("name").loc["gini"]
    assert "tax_tables_unlike" in codes(batch.warnings) and change.hpd_low < 0 < change.hpd_high


def test_a_table_that_where_leaves_out_is_carried_and_adds_nothing_to_what_the_survey_says_of_the_level():
    batch = incdist.fit(spec_for(tables((2010, 2011)), where={"year": 2010}), data=waves((2010, 2011), size=1000))
    assert by_run(batch, "correction") == {"A_2010": "table", "A_2011": "carried"}
    rows = rows_of(batch.parts["A_2011"])
    assert rows["mean"]["sd"] > 0.9 * rows["direct_mean"]["sd"]


def test_spains_waves_without_a_table_borrow_through_its_adults(reference_data):
    spec = {"data": {"kind": "eu-silc", "path": reference_data / "silc-spain-whole", "where": {"year": [2013, 2016]}}}
    known = {"path": reference_data / "tax-pairs" / "spain_tax_top_2003_2012.csv", "by": "survey_year"}
    known |= {"rank": "p", "lower": "threshold", "unit": "adult"}
    batch = incdist.fit(spec | {"model": {"family": "flexible"}, "tax_table": known, "batch": {"carry": True}})
    assert by_run(batch, "correction") == {"ES_2013": "table", "ES_2016": "carried"}
    rises = [rows_of(run)["gini"]["median"] - rows_of(run)["direct_gini"]["median"] for run in batch.parts.values()]
    assert rises == pytest.approx([0.009, 0.009], abs=0.007)  # as Carranza, Morgan and Nolan find with register incomes
