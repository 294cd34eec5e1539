"""A repeated batch does only the work that a change calls for, and ends as a new one would."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import incdist_cli as incdist
from incdist_cli.batch import between_waves, fitting, ledger, pooling
from tests.batch.waves import LOGNORMAL, NO_MODEL, contents, fitted, households, silc_spec, stacked, write_silc
from tests.support import QUICK

ANCHORED = {"anchored": {"figure": "fgt", "line": {"of_median": 0.6, "anchor": 2010}}}
DEFLATOR = {"2010": 100, "2011": 103, "2012": 105}


@pytest.fixture
def work(monkeypatch):
    """The units whose data were parsed, and the pairs and pools that were worked out."""
    done = {"parsed": [], "pairs": [], "pools": []}

    def watch(module, name, kind, describe):
        function = getattr(module, name)

        def watched(*arguments):
            done[kind].append(describe(*arguments))
            return function(*arguments)

        monkeypatch.setattr(module, name, watched)

    watch(fitting, "_plan", "parsed", lambda task: task.unit.name)
    watch(between_waves, "differences", "pairs", lambda first, last, *_: f"{first.name} {last.name}")
    watch(pooling, "_pool", "pools", lambda _, pool: " ".join(pool.members))
    return done


@pytest.fixture
def again(tmp_path, work):
    """Fit a spec into the same folder, and check that the result is that of a new batch. `work` is this command's."""

    def fit(spec, data=None):
        fresh = incdist.fit(spec, data, out=tmp_path / "fresh", force=True)
        for names in work.values():
            names.clear()
        batch = incdist.fit(spec, data, out=tmp_path / "out")
        assert contents(batch) == contents(fresh) == contents(incdist.load(tmp_path / "out"))
        return batch

    return fit


def change(file, column, how):
    rows = pd.read_csv(file)
    rows.assign(**{column: how(rows[column])}).to_csv(file, index=False)


def test_with_nothing_changed_nothing_is_parsed_or_worked_out(again, work, tmp_path):
    pool = {"population": {"AT": 1, "BE": 2}}
    spec = silc_spec(tmp_path / "silc", years=(2010, 2011), model=LOGNORMAL, sampler=QUICK, breakdown=["DB040"])
    assert len(fitted(again(spec | {"batch": {"pool": pool}}))) == 4 and len(work["pools"]) == 2
    for file in (tmp_path / "silc").iterdir():
        file.touch()
    batch = again(spec | {"batch": {"pool": pool}, "about": {"title": "New words"}})
    assert not fitted(batch) and not any(work.values())
    assert {"changes", "growth", "dominance", "groups", "pooled", "pooled_curve"} <= set(batch.tables)

    again(spec | {"batch": {"pool": {"population": pool["population"] | {"BE_2011": 3}}}})
    assert work == {"parsed": [], "pairs": [], "pools": ["AT_2011 BE_2011"]}


def test_a_project_may_move(work, tmp_path):
    incdist.fit(silc_spec(tmp_path / "silc"), out=tmp_path / "out")
    moved = tmp_path / "elsewhere"
    for name in ("silc", "out"):
        shutil.move(tmp_path / name, moved / name)
    before = {kind: list(names) for kind, names in work.items()}
    batch = incdist.fit(silc_spec(moved / "silc", countries=()), out=moved / "out")
    assert not fitted(batch) and work == before


@pytest.mark.parametrize(("part", "column"), [("H", "HX090"), ("D", "DB090")])
def test_a_changed_file_refits_its_wave_and_that_wave_s_changes(again, work, tmp_path, part, column):
    again(spec := silc_spec(tmp_path / "silc"))
    change(tmp_path / "silc" / f"UDB_cAT11{part}.csv", column, lambda values: values + 1)
    assert fitted(again(spec)) == ["AT_2011"]
    assert work == {"parsed": ["AT_2011"], "pairs": ["AT_2010 AT_2011", "AT_2011 AT_2012"], "pools": []}


def test_a_file_saved_anew_with_the_same_data_is_parsed_once_and_not_refitted(again, work, tmp_path):
    again(spec := silc_spec(tmp_path / "silc"))
    file = tmp_path / "silc" / "UDB_cAT11H.csv"
    pd.read_csv(file).to_csv(file, index=False, sep=";")
    assert not fitted(again(spec)) and work["parsed"] == ["AT_2011"] and not work["pairs"]
    assert not fitted(again(spec)) and not work["parsed"]


def test_a_new_wave_costs_only_its_own_changes(again, work, tmp_path):
    again(spec := silc_spec(tmp_path / "silc"))
    write_silc(tmp_path / "silc", "AT", 2013)
    assert fitted(again(spec)) == ["AT_2013"] and work["pairs"] == ["AT_2012 AT_2013", "AT_2010 AT_2013"]


def by_year(**data):
    keys = {"kind": "micro", "income": "income", "weight": "weight", "household": "id", "by": "year"}
    return {"data": keys | data, "model": NO_MODEL, "batch": {"changes": {}}}


def test_a_data_frame_is_known_by_its_values(again, work):
    again(by_year(), rows := stacked())
    assert not fitted(again(by_year(), stacked())) and not any(work.values())
    rows.loc[rows.year == 2012, "income"] += 1
    assert fitted(again(by_year(), rows)) == ["2012"] and work["pairs"] == ["2011 2012", "2010 2012"]


def test_other_ids_change_no_run_but_do_change_which_households_are_paired(again):
    first = again(by_year(), rows := stacked((2010, 2011)))
    rows.loc[rows.year == 2011, "id"] += 1
    second = again(by_year(), rows)
    assert not fitted(second)
    assert [batch.tables["changes"]["shared"][0].as_py() for batch in (first, second)] == [300, 0]


@pytest.mark.parametrize(
    ("changes", "pairs"), [({"shared": False}, 3), ({"deflator": {"2010": 1, "2011": 1, "2012": 2}}, 2)]
)
def test_the_batch_section_changes_only_the_changes(again, work, changes, pairs):
    again(by_year(), stacked())
    again(by_year() | {"batch": {"changes": changes}}, stacked())
    assert not work["parsed"] and len(work["pairs"]) == pairs


def test_an_anchored_line_follows_its_anchor_and_the_deflator(again, tmp_path):
    spec = silc_spec(tmp_path / "silc", indicators=ANCHORED)
    again(spec | {"batch": {"changes": {"deflator": DEFLATOR}}})
    spec["batch"] = {"changes": {"deflator": DEFLATOR | {"2012": 120}}}
    assert fitted(again(spec)) == ["AT_2012", "BE_2012"]
    change(tmp_path / "silc" / "UDB_cBE10H.csv", "HX090", lambda incomes: 1.1 * incomes)
    assert fitted(again(spec)) == ["BE_2010", "BE_2011", "BE_2012"]


def test_a_joined_file_counts_as_data(again, tmp_path):
    rows = stacked()
    rows.drop(columns="weight").to_csv(tmp_path / "incomes.csv", index=False)
    rows[["id", "year", "weight"]].to_csv(weights := tmp_path / "weights.csv", index=False)
    again(spec := by_year(path=str(tmp_path / "incomes.csv"), join={"path": str(weights), "key": ["id", "year"]}))
    change(weights, "weight", lambda values: values + (rows.year == 2011))
    assert fitted(again(spec)) == ["2011"]


def test_a_tax_table_counts_as_data(tmp_path):
    table = pd.DataFrame({"year": [2010, 2010, 2011, 2011], "rank": [0.9, 0.99] * 2, "lower": [50_000, 100_000] * 2})
    table.to_csv(file := tmp_path / "tax.csv", index=False)
    tax_table = {"path": str(file), "rank": "rank", "lower": "lower"}
    spec = by_year() | {"model": LOGNORMAL, "sampler": QUICK, "tax_table": tax_table, "batch": None}
    incdist.fit(spec, stacked((2010, 2011)), out=tmp_path / "out")
    change(file, "lower", lambda amounts: amounts + 1000 * (table.year == 2011))
    assert fitted(incdist.fit(spec, stacked((2010, 2011)), out=tmp_path / "out")) == ["2011"]


def test_a_table_of_regions_counts_as_data(tmp_path):
    table = pd.DataFrame({"region": [0, 1, 2], "sampled": 500, "responding": [300, 350, 400]})
    table.to_csv(file := tmp_path / "regions.csv", index=False)
    response = {"non_response": {"form": "logistic", "regions": {"path": str(file)}}, "baseline": False}
    spec = by_year(region="third") | {"model": LOGNORMAL, "sampler": QUICK, "missing_rich": response, "batch": None}
    rows = stacked((2010,)).assign(third=lambda rows: rows.age % 3)
    incdist.fit(spec, rows, out=tmp_path / "out")
    change(file, "responding", lambda counts: counts + 10)
    assert fitted(incdist.fit(spec, rows, out=tmp_path / "out")) == ["2010"]


def test_another_spec_or_version_refits_every_unit(again, monkeypatch):
    again(by_year(), stacked())
    assert len(fitted(again(spec := by_year(where={"age": ">= 18"}), stacked()))) == 3
    monkeypatch.setattr(fitting, "__version__", "99")
    assert len(fitted(again(spec, stacked()))) == 3


def halve_means(file):
    table = pq.read_table(file)
    place = table.column_names.index("mean")
    pq.write_table(table.set_column(place, "mean", pa.array(np.asarray(table["mean"]) / 2)), file)


@pytest.mark.parametrize(
    "damage",
    [
        shutil.rmtree,
        lambda folder: (folder / "curve.parquet").unlink(),
        lambda folder: (folder / "deciles.parquet").write_text("cut"),
        lambda folder: (folder / "spec.yaml").write_text("data: ["),
        lambda folder: halve_means(folder / "summary.parquet"),
    ],
)
def test_a_damaged_run_is_refitted(again, tmp_path, damage):
    again(by_year(), stacked())
    damage(tmp_path / "out" / "2011")
    assert fitted(again(by_year(), stacked())) == ["2011"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: halve_means(folder / "changes.parquet"),
        lambda folder: (folder / "growth.parquet").unlink(),
        lambda folder: (folder / ledger.FILE).unlink(),
        lambda folder: (folder / ledger.FILE).write_bytes((folder / ledger.FILE).read_bytes()[:-9]),
    ],
)
def test_damage_to_the_batch_s_own_files_refits_nothing(again, work, tmp_path, damage):
    again(by_year(), stacked())
    damage(tmp_path / "out")
    assert not fitted(again(by_year(), stacked())) and len(work["pairs"]) == 3


def test_a_file_that_changes_while_the_batch_runs_is_not_vouched_for(again, tmp_path):
    for seed, name in enumerate("ab"):
        households(seed).to_csv(tmp_path / f"{name}.csv", index=False)
    spec = {"data": {"kind": "micro", "path": str(tmp_path / "*.csv"), "income": "income"}, "model": NO_MODEL}
    at_first = (tmp_path / "b.csv").read_bytes()
    incdist.fit(spec, out=tmp_path / "out", progress=lambda *_: households(5).to_csv(tmp_path / "b.csv", index=False))
    (tmp_path / "b.csv").write_bytes(at_first)
    assert fitted(again(spec)) == ["b"]
