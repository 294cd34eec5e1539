"""A tax table's figure is known as well as its stated error says, and no better."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import incdist_cli as incdist

MU = 10
SIGMA = 0.5
DEFAULT_ERROR = 0.01
LEAST_EFFECTIVE_DRAWS = 400  # of a run that has converged


@pytest.mark.parametrize(
    ("family", "rows", "stated"), [("lognormal", 200, {}), ("lognormal", 200, {"error": 0.005}), ("flexible", 2000, {})]
)
def test_a_figure_that_only_the_table_measures_has_the_tables_error(family, rows, stated):
    """The table gives the top 1%'s mean, of which the survey says next to nothing.

    Precisions add up. The survey's own error is over 5% in each case, which takes less than 2% off the table's.
    """
    top_mean = np.exp(MU + SIGMA**2 / 2) * stats.norm.sf(stats.norm.ppf(0.99) - SIGMA) / 0.01
    table = {"path": pd.DataFrame({"p": [0.99], "mean": [top_mean]}), "rank": "p", "mean": "mean"} | stated
    table["concept"] = "same"
    survey = pd.DataFrame({"y": np.random.default_rng(0).lognormal(MU, SIGMA, rows)})
    spec = {"data": {"kind": "micro", "income": "y"}, "model": {"family": family}, "tax_table": table}

    run = incdist.fit(spec, data=survey, jobs=1)

    draws = run.draws.to_pandas()
    relative_error = np.log(draws["top1_share"] * draws["mean"]).std()
    assert run.converged
    assert relative_error == pytest.approx(
        stated.get("error", DEFAULT_ERROR), rel=4 / np.sqrt(2 * LEAST_EFFECTIVE_DRAWS)
    )
