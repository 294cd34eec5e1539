"""The units that a tax table ranks, against the same built with pandas."""

import numpy as np
import pandas as pd
import pytest

import incdist_cli as incdist
from incdist_cli.errors import InputError
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.io.frames import providing
from incdist_cli.workflows.planning import make_plan
from incdist_cli.workflows.requests import one_request
from tests.models.flexible.support import SHORT, errors_off, fit, population, rows_of, table, tax, truth
from tests.support import codes
from tests.whole_waves import OF_ADULTS, whole_wave, write_wave


def plan_of(data, rows=None, **keys):
    spec = {"data": data, "model": {"family": "flexible"}, "tax_table": tax(**{"concept": None} | keys)}
    loaded, frames = one_request(spec, (), {"data.path": rows})
    with providing(frames):
        return make_plan(loaded.spec)


def in_file(run):
    """The indicators of its corrected microdata."""
    rows = incdist.impute(run).table.to_pandas().query("status != 'left_out'")
    found = sample_indicators(rows.income_corrected.to_numpy(), rows.weight_corrected.to_numpy())
    return {"gini": found.gini, "mean": found.mean, "top1_share": found.top1_share}


def ranked(plan):
    """The units' incomes in rising order, and their total weight."""
    taxed = plan.data.records.taxed
    return np.sort(taxed.values[taxed.known]), taxed.weight[taxed.known].sum()


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    """A wave in which a household's first two adults are partners, and its persons with their taxable incomes."""
    files = whole_wave(1500, np.random.default_rng(0))
    r, place = files["r"], files["r"].RB030 % 100
    partner = r.RB030 + np.select([place == 1, place == 2], [1, -1], np.nan)
    r["RB240"] = partner.where(partner.isin(r.RB030[r.RX020 >= 16]) & (r.RX020 >= 16))
    persons = r.merge(files["p"].drop(columns="PX030"), "left", left_on="RB030", right_on="PB030")
    capital = files["h"].set_index("HB030")[["HY040G", "HY090G"]].sum(axis=1)
    is_of_age = persons.RX020 >= 18
    shared = persons.RX030.map(capital) * is_of_age / is_of_age.groupby(persons.RX030).transform("sum")
    persons["taxable"] = persons[[name for name in OF_ADULTS if name != "PY140G"]].sum(axis=1) + shared
    return {"kind": "eu-silc", "path": write_wave(files, tmp_path_factory.mktemp("wave"))}, persons


@pytest.mark.parametrize("weighted_by", ["person", "household"])
@pytest.mark.parametrize(
    ("keys", "youngest", "by"),
    [
        ({"unit": "person"}, 0, "RB030"),
        ({"unit": "adult"}, 20, "RB030"),
        ({"unit": "adult", "adult_age": 30}, 30, "RB030"),
        ({"unit": "couple"}, 20, "couple"),
        ({"unit": "household"}, 0, "RX030"),
        ({"unit": {"id": "RB090"}}, 16, ["RX030", "RB090"]),
    ],
)
def test_eu_silcs_units_are_those_that_pandas_builds(wave, weighted_by, keys, youngest, by):
    data, persons = wave
    persons = persons.assign(couple=persons[["RB030", "RB240"]].min(axis=1))
    units = persons.groupby(by).agg(income=("taxable", "sum"), age=("RX020", "max"), weight=("RB050", "first"))
    units = units[units.age >= youngest]
    plan = plan_of(data | {"unit": weighted_by}, rows=None, path=table(units.income, (0.9, 0.99)), **keys)
    incomes, weight = ranked(plan)
    assert np.allclose(incomes, np.sort(units.income)) and weight == pytest.approx(units.weight.sum())
    assert plan.spec.tax_table.comparable == "taxable" and "tax_table_scale" not in codes(plan.data.warnings)


def test_a_households_total_counts_once_whatever_the_rows_are(wave):
    data, _ = wave
    gross = pd.read_csv(data["path"]).HY010
    for more in ({}, {"where": {"age": ">= 0"}}):
        plan = plan_of(data | more, path=table(gross, (0.9, 0.99)), unit="household", comparable="gross")
        assert np.allclose(ranked(plan)[0], np.sort(gross))


def test_raw_files_and_a_table_give_a_corrected_run_whose_file_agrees_with_it(wave):
    data, persons = wave
    adults = persons.taxable[persons.RX020 >= 20]
    richer = table(adults * np.maximum(adults / adults.quantile(0.9), 1) ** 0.5, (0.9, 0.95, 0.99))
    spec = {"data": data, "model": {"family": "flexible"}, "tax_table": tax(richer, unit="adult"), "sampler": SHORT}
    run = incdist.fit(spec)
    assert rows_of(run)["gini"]["hpd_low"] > rows_of(run)["direct_gini"]["median"]
    assert errors_off(run, in_file(run)) < 1.5


def test_equivalised_income_against_a_table_is_warned_of_unless_the_spec_says_how_they_compare(wave):
    data, persons = wave
    own = {"path": table(persons.taxable[persons.RX020 >= 20], (0.9, 0.99))}
    assert "tax_table_scale" in codes(plan_of(data, **own).data.warnings)
    for keys in ({"unit": "adult"}, {"concept": "near"}):
        assert "tax_table_scale" not in codes(plan_of(data, **own | keys).data.warnings)


def test_a_refit_of_the_stored_spec_gives_that_warning_again(wave, tmp_path):
    data, persons = wave
    table(persons.taxable[persons.RX020 >= 20], (0.9, 0.99)).to_csv(tmp_path / "tax.csv")
    spec = {"data": data, "model": {"family": "flexible"}, "tax_table": tax(tmp_path / "tax.csv", concept=None)}
    incdist.fit(spec | {"sampler": SHORT}).save(tmp_path / "run")
    assert incdist.load(tmp_path / "run").resolved.tax_table.concept == "near"
    assert "tax_table_scale" in codes(incdist.fit(tmp_path / "run" / "spec.yaml").warnings)


def test_couples_that_lack_their_wives_are_warned_of(wave):
    data, persons = wave
    own = table(persons.taxable[persons.RX020 >= 20], (0.9, 0.99))
    assert "tax_units_lack_members" in codes(
        plan_of(data | {"where": {"sex": "male"}}, path=own, unit="couple").data.warnings
    )


@pytest.fixture(scope="module")
def families():
    """Two adults and a child in each household."""
    incomes = np.random.default_rng(0).choice(population(), (2000, 3)) * [1, 1, 0]
    columns = {"own": incomes.ravel(), "y": incomes.mean(axis=1).repeat(3), "id": np.arange(2000).repeat(3)}
    return pd.DataFrame(columns | {"years": np.tile([40, 38, 9], 2000)})


MICRO = {"kind": "micro", "income": "y", "household": "id"}
WITH_AGE = MICRO | {"derive": {"age": "years"}}


@pytest.mark.parametrize(
    ("data", "keys", "code"),
    [
        (MICRO, {}, "tax_table_scale"),
        (WITH_AGE, {"unit": "adult"}, "tax_table_scale"),
        (MICRO, {"comparable": "own"}, "children_among_tax_units"),
        (WITH_AGE, {"comparable": "own"}, "children_among_tax_units"),
        (MICRO, {"comparable": "own", "unit": "adult"}, "children_among_tax_units"),
    ],
)
def test_a_spec_that_ranks_the_wrong_people_or_income_is_warned_of(families, data, keys, code):
    assert code in codes(plan_of(data, families, **keys).data.warnings)
    assert not plan_of(WITH_AGE, families, comparable="own", unit="adult").data.findings[1:]


def test_each_implicate_has_its_own_units(families):
    copies = pd.concat([families.assign(copy=copy, own=families.own * copy) for copy in (1, 2)])
    totals = copies.groupby(["copy", "id"]).own.sum()
    data = {"kind": "micro", "income": "own", "implicate": "copy"}
    assert np.allclose(ranked(plan_of(data, copies, path=table(totals), unit={"id": "id"}))[0], np.sort(totals))


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (MICRO, {"unit": "couple"}, "id: COLUMN"),
        (MICRO, {"unit": "adult", "adult_age": 18}, "derive: .age"),
        (MICRO, {"unit": {"id": "absent"}}, "tax_table.unit.id"),
        ({"kind": "micro", "income": "y"}, {"unit": {"id": "years"}}, "only 3 unit"),
        ({"kind": "micro", "income": "y", "size": "years"}, {"unit": "adult"}, "rows are households"),
        (WITH_AGE, {"unit": "adult", "adult_age": 50}, "no adults aged 50"),
        (MICRO, {"unit": "family"}, "household"),
    ],
)
def test_units_that_cannot_be_built_are_refused(families, data, keys, words):
    with pytest.raises(InputError, match=words):
        plan_of(data, families, **keys)


def test_a_table_of_couples_corrects_their_members_own_incomes():
    x, rng = population(), np.random.default_rng(1)
    couples = rng.permutation(x).reshape(-1, 2)
    chance = np.maximum(couples.max(axis=1) / np.quantile(x, 0.9), 1) ** -0.7
    drawn = couples[rng.choice(len(couples), 5000, p=chance / chance.sum())]
    rows = pd.DataFrame({"y": drawn.ravel(), "id": np.arange(5000).repeat(2)})
    run = fit(rows, tax_table=tax(table(couples.sum(axis=1)), unit={"id": "id"}))
    assert (
        errors_off(run, truth()) < 3
        and truth()["gini"] - rows_of(run)["direct_gini"]["median"] > 5 * rows_of(run)["gini"]["sd"]
    )
    assert errors_off(run, in_file(run)) < 1.5
