"""Tax tables that differ from the survey, against a known truth."""

import numpy as np
import pandas as pd
import pytest

import incdist_cli as incdist
from incdist_cli.errors import InputError
from tests.models.flexible.support import ANY, SHORT, errors_off, fit, population, rows_of, survey, table, tax, truth
from tests.support import codes


def under(run, assumption):
    return {row["name"]: row for row in run.tables["sensitivity"].to_pylist() if row["assumption"] == assumption}


def holds(row, value):
    return row["hpd_low"] <= value <= row["hpd_high"]


@pytest.fixture(scope="module")
def gross():
    """Above the median, the table's income rises by 1.08% for each 1% of the survey's."""
    x = population()
    own = tax(table(x * np.maximum(x / np.median(x), 1) ** 0.08), concept=None)
    variants = {"top_only": {"tax_table.trust_from": 0.99}, "plain": {"tax_table": None}}
    return own, fit(survey(), tax_table=own, sensitivity=variants, sampler={})


def test_the_default_holds_the_truth_where_an_exact_reading_misses_it(gross):
    _, run = gross
    assert run.resolved.tax_table.concept == "near"
    for name in ("gini", "top1_share"):
        assert holds(rows_of(run)[name], truth()[name]) and not holds(under(run, "same")[name], truth()[name])
    assert rows_of(run)["gini"]["hpd_low"] > rows_of(run)["direct_gini"]["median"]


@pytest.mark.parametrize(
    ("assumption", "changes"), [("same", {"concept": "same"}), ("top_only", {"trust_from": 0.99}), ("plain", None)]
)
def test_an_assumption_gives_what_a_run_of_its_own_gives(gross, assumption, changes):
    own, run = gross
    alone = fit(survey(), tax_table=changes and own | changes, sampler={})
    assert under(run, assumption)["gini"]["median"] == rows_of(alone)["gini"]["median"]
    assert ("sensitivity" in alone.tables) == (assumption == "top_only")


def test_the_report_shows_the_assumptions_and_what_would_narrow_the_interval(gross, tmp_path):
    folder = gross[1].save(tmp_path / "run").folder
    assert gross[1].tables["sensitivity"]["quotable"].to_numpy().all()
    text = " ".join(str(incdist.report(folder, figures=tmp_path / "figures")).split())
    assert f"If the table were exact, the Gini would be {under(gross[1], 'same')['gini']['median']:.3f}" in text
    assert "would narrow" in text and "top_only: tax_table.trust_from = 0.99" in text
    assert (tmp_path / "figures" / "sensitivity.pdf").exists()


def test_a_variant_gets_the_defaults_of_its_own_family():
    spec = {"data": {"kind": "micro", "income": "y"}, "model": {"family": "flexible"}, "tax_table": tax()}
    assert "gb2" in incdist.check(spec | {"sensitivity": {"family": {"model.family": "gb2"}}}, data=survey(2000))


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ({"a": {"tax_table.trust_form": 0.9}}, "sensitivity.a.*trust_from"),
        ({"a": {"tax_table.comparable": "absent"}}, "sensitivity.a.*absent"),
        ({"a": {"output": "elsewhere"}}, "no key of a fit"),
        ({"a": {"model.family": "none"}}, "needs a model"),
        ({"same": {"tax_table.error": 0.02}}, "name is taken"),
    ],
)
def test_a_faulty_variant_is_refused_by_its_name(variant, words):
    with pytest.raises(InputError, match=words):
        fit(survey(2000), tax_table=tax(concept=None), sensitivity=variant)


def test_a_variants_path_counts_from_the_spec_and_a_batch_sees_it_change(tmp_path):
    pd.concat([survey(2000, seed).assign(year=seed) for seed in (1, 2)]).to_csv(tmp_path / "survey.csv")
    for name in ("tax", "other"):
        table().to_csv(tmp_path / f"{name}.csv")
    (spec := tmp_path / "spec.yaml").write_text(
        "data: {kind: micro, path: survey.csv, income: y, by: year}\nmodel: {family: flexible}\n"
        "tax_table: {path: tax.csv, rank: p, lower: low, concept: same}\n"
        f"sensitivity: {{other: {{tax_table.path: other.csv}}}}\nsampler: {SHORT}\n"
    )
    first = incdist.fit(spec, out=tmp_path / "run").tables["sensitivity"].to_pandas().query("name == 'gini'")
    table(1.1 * population()).to_csv(tmp_path / "other.csv")
    second = incdist.fit(spec, out=tmp_path / "run").tables["sensitivity"].to_pandas().query("name == 'gini'")
    assert list(second.year) == [1, 2] and np.all(second["median"] > first["median"] + 0.005)


def test_under_level_the_low_rows_reveal_the_factor():
    rows = table(1.1 * population(), (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999))
    level, same = (fit(survey(), tax_table=tax(rows, concept=concept)) for concept in ("level", "same"))
    wanted = {name: truth()[name] for name in ("gini", "mean")}
    assert errors_off(level, wanted) < 3 < errors_off(same, wanted) and rows_of(level)["gini"]["sd"] < 0.006


def test_a_table_below_the_survey_neither_narrows_the_interval_nor_lowers_the_mean():
    whole = survey(faulty=False)
    run, agreed = (fit(whole, tax_table=tax(table(factor * population()), concept=None)) for factor in (0.8, 1))
    rows = rows_of(run)
    assert "tax_table_conflict" in codes(run.warnings)
    assert rows["gini"]["sd"] > max(rows["direct_gini"]["sd"], rows_of(agreed)["gini"]["sd"])
    assert rows["mean"]["median"] > rows["direct_mean"]["median"] > under(run, "same")["mean"]["median"]


def test_an_absurd_correction_must_not_be_quoted():
    blocks = {"under_reporting": {"form": "lpu"}, "non_response": {"form": "none"}}
    run = fit(survey(3000), missing_rich=blocks, priors={"p_bar": 0.8, "delta": 0.9})
    assert [warning.severity for warning in run.warnings if warning.code == "absurd_correction"] == ["fatal"]


def test_an_outside_mean_far_above_the_surveys_is_warned_of():
    rows = survey(3000, faulty=False)
    for factor in (1.03, 1.21):
        figure = {"figure": "mean", "value": factor * rows.y.mean(), "se": 200}
        run = fit(rows, missing_rich=ANY, outside_evidence=[figure])
        assert ("outside_mean_goes_to_top" in codes(run.warnings)) == (factor > 1.1)


def test_outside_evidence_on_the_income_narrows_a_carried_correction_as_reweighting_does():
    rows = survey().assign(taxed=lambda own: own.y, y=lambda own: 3 * own.y.clip(0) ** 0.85)
    sections = {"tax_table": tax(concept=None, comparable="taxed"), "sampler": {}}
    draws = fit(rows, **sections).draws.to_pandas()
    figure = {"figure": "mean", "value": draws["mean"].quantile(0.8), "se": 0.4 * draws["mean"].std()}
    weights = np.exp(-0.5 * ((draws["mean"] - figure["value"]) / figure["se"]) ** 2)

    run = fit(rows, outside_evidence=[figure], **sections)

    for name in ("mean", "gini", "pass_through"):
        mean = np.average(draws[name], weights=weights)
        sd = np.sqrt(np.average((draws[name] - mean) ** 2, weights=weights))
        assert rows_of(run)[name]["mean"] == pytest.approx(mean, abs=0.25 * sd), name
        assert rows_of(run)[name]["sd"] == pytest.approx(sd, rel=0.15), name
    assert run.record.outside_evidence[0].fitted == pytest.approx(figure["value"], abs=figure["se"])
