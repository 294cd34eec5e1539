"""The flexible model on real files. benchmarks/validate and benchmarks/tax_pairs.py do this at length."""

import numpy as np
import pandas as pd
import pytest

import incdist_cli as incdist
from benchmarks import tax_pairs
from benchmarks.validate import populations, surveys
from benchmarks.validate.parts import survey_of
from benchmarks.validate.scoring import spec_for
from tests.models.flexible.support import errors_off, rows_of


@pytest.mark.parametrize(("name", "way"), [("US SCF 2019", "smooth"), ("PL 2014 ptinc992j", "cut")])
def test_a_survey_of_a_real_population_is_put_right_by_its_table(reference_data, name, way):
    x, rows = populations.population(name), survey_of(name, way, 0)
    run = incdist.fit(spec_for(surveys.tax_table(x)), data=pd.DataFrame({"y": rows}))
    assert run.converged and errors_off(run, surveys.figures(x)) < 3.5
    assert surveys.figures(x)["gini"] - surveys.figures(rows)["gini"] > 10 * rows_of(run)["gini"]["sd"]


def test_spains_household_incomes_are_corrected_through_the_fiscal_ones(reference_data):
    run, found = tax_pairs.carried(reference_data / "tax-pairs")
    assert errors_off(run, found) < 2
    rows = rows_of(run)
    assert rows["top01_share"]["hpd_low"] > rows["direct_top01_share"]["median"]
    assert np.isclose(rows["poverty_rate"]["median"], rows["direct_poverty_rate"]["median"], atol=0.005)
