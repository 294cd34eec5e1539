"""One formula serves samples, models, pools and outside evidence."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.indicators import definitions
from incdist_cli.indicators.definitions import INDICATORS, Indicator
from incdist_cli.indicators.of_sample import SamplePopulation
from incdist_cli.likelihoods.outside_evidence import evidence_term, implied_figures
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.numerics.density import evaluate_all
from incdist_cli.spec.sections import FigureSpec
from tests import reference
from tests.support import QUICK, SAMPLE, model_of, prior_of, read_facts, read_rows


def interquartile_range(p):
    return p.quantile(0.75) - p.quantile(0.25)


def below_5000(p):
    return p.rank_of(5000.0)


OTHERS = {
    "ge_2": Indicator("", "index", definitions.entropy, {"alpha": 2}),
    "atkinson_15": Indicator("", "fraction", definitions.atkinson, {"aversion": 1.5}),
    "middle_40": Indicator("", "share", definitions.share, {"last": 0.9, "first": 0.5}),
    "iqr": Indicator("", "money", interquartile_range),
    "poor": Indicator("", "share", below_5000),
}


def of_model(indicators, values, model=None, as_observed=False):
    model = model or model_of()
    columns = indicator_columns(model, model.row(values)[None], indicators, as_observed)
    return {name: column[0] for name, column in columns.items()}


@settings(max_examples=60)
@given(st.floats(0.5, 12), st.floats(0.3, 8), st.floats(1.1, 8), st.floats(-4, 5).filter(lambda x: abs(x) > 0.02))
def test_a_power_mean_of_any_order_has_its_closed_form(a, lower_index, upper_index, order):
    shape = a, 1e4, lower_index / a, upper_index / a
    atkinson = {"x": Indicator("", "index", definitions.atkinson, {"aversion": 1 - order})}
    found = 1 - of_model(atkinson, dict(zip("abpq", shape)), model_of("gb2", {}))["x"]
    if -lower_index + 0.02 < order < upper_index - 0.02:
        exact = reference.gb2_moment(order, *shape) ** (1 / order) / reference.gb2_moment(1, *shape)
        assert found == pytest.approx(exact, rel=1e-5, abs=1e-12)
    elif not -lower_index - 0.02 < order < upper_index + 0.02:
        assert found == (0 if order < 0 else np.inf)


def test_a_model_and_a_fine_sample_of_it_agree_at_other_arguments():
    incomes = reference.observed_quantile((np.arange(200_000) + 0.5) / 200_000, **reference.BENCHMARK)
    sample = SamplePopulation(incomes, np.ones(incomes.size))
    expected = {name: one.of(sample) for name, one in OTHERS.items()}
    assert of_model(OTHERS, reference.BENCHMARK, as_observed=True) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("name", [*INDICATORS, *OTHERS])
def test_a_formula_compiled_as_outside_evidence_gives_the_same_value(name, monkeypatch):
    monkeypatch.setitem(INDICATORS, name, (INDICATORS | OTHERS)[name])
    model, value = model_of(), of_model({name: INDICATORS[name]}, reference.BENCHMARK)[name]
    figures = [FigureSpec(figure=name, value=value / 2, se=value)]
    posterior = Posterior(prior_of(np.ones(3), reference.BENCHMARK), [evidence_term(figures)])
    expected = -1 / 8 - np.log(value * np.sqrt(2 * np.pi))
    assert evaluate_all(posterior.density, np.empty((1, 0)))[0, 1] == pytest.approx(expected, abs=1e-10)
    assert implied_figures(model, figures, model.row(reference.BENCHMARK)[None]) == value


WITH_ONE_MORE = """
import importlib.util, sys
spec = importlib.util.find_spec("incdist_cli.indicators.definitions")
entry = '    "bottom50_share": Indicator("Bottom 50% share", "share", share, {"first": 0, "last": 0.5}),'
source = spec.loader.get_source(spec.name).replace('    "poverty_rate":', entry + '\\n    "poverty_rate":')
sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
exec(compile(source, spec.origin, "exec"), vars(module))
from incdist_cli.cli.app import main
main()
"""


def test_one_more_entry_reaches_every_table_and_any_release_reports_it(incdist, kept, tmp_path):
    def with_one_more(*words):
        command = [sys.executable, "-c", WITH_ONE_MORE, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    data = {"kind": "micro", "path": SAMPLE.replace("survey", "countries"), "income": "income"}
    data |= {"by": ["country", "year"], "where": {"year": [2010, 2020]}}
    batch = {"changes": {"over": "year"}, "pool": {"population": {"North": 1, "South": 3}}}
    spec = {"data": data, "model": {"family": "lognormal"}, "sampler": QUICK, "batch": batch}
    (tmp_path / "s.yaml").write_text(json.dumps(spec))
    with_one_more("fit", tmp_path / "s.yaml", "--out", out := tmp_path / "batch", "--jobs", 1)
    assert all("bottom50_share" in read_rows(out, table) for table in ("summary", "changes", "pooled"))
    run = out / "North_2010"
    assert read_rows(run)["bottom50_share"]["mean"] == pytest.approx(
        read_facts(run)["sample"]["bottom50_share"], abs=0.02
    )
    assert "Bottom 50% share" in incdist("report", run).stdout  # by a package that lacks the entry
    assert "Bottom 50% share" not in with_one_more("report", kept / "survey")  # of a folder that lacks it
